"""The report's section on one reference method against every other, by size ratio."""

from collections.abc import Iterator
from dataclasses import replace

from ..analysis.factors import Design
from ..analysis.standings import choose_reference
from ..analysis.summary import Results
from .blocks import Block, Heading
from .factorial_tables import build_estimates_table
from .names import Names
from .ratio_figures import build_gap_picture, build_ratio_heatmap
from .ratio_tables import (
    build_best_rival_table,
    build_losses_table,
    build_mean_ratio_table,
    build_published_table,
    build_ratio_table,
)

_METRICS = "size", "coverage", "true_coverage", "conditional_gap", "estimated_gap", "n_intervals"


def build_comparison_section(results: Results) -> Iterator[Block]:
    """Yield the ratios, the losses and the estimates of the jobs in which the reference ran."""
    reference = choose_reference(results.jobs, results.manifest.display.reference)
    jobs = [r for r in results.jobs if reference in r.methods and len(r.methods[reference].values)]
    if not jobs:
        return
    design, names = Design.from_jobs(jobs), Names(results, use_study_titles=False)
    yield Heading("Comparison")
    yield from build_best_rival_table(design, reference, names)
    yield from build_ratio_heatmap(design, reference, names)
    yield from build_published_table(design, reference, names, "published")
    yield from build_gap_picture(design, reference, names)
    yield from build_losses_table(design, reference, names)
    yield Heading("Every method", 3)
    yield from build_ratio_table(design, reference, names, "ratios")
    if len(design.methods) > 1:
        yield build_mean_ratio_table(design)
    for metric in (*_METRICS, "seconds"):
        if metric in design.metrics:
            table = build_estimates_table(design, [metric], names, f"all_{metric}")
            yield replace(table, folded=True, on_terminal=False)

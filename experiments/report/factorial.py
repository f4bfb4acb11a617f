"""The report's sections on a design: every method in every cell, for a whole run or by part."""

from collections.abc import Iterator

from ..analysis.factors import Design
from ..analysis.standings import choose_reference
from ..analysis.summary import JobResult, Results
from .blocks import Block, Bullets, Heading
from .chart import build_chart
from .facets import build_facets_picture
from .factorial_tables import build_estimates_table, build_paired_table, build_ranks_table
from .names import Names
from .nested_loop import build_nested_loop_picture
from .ratio_tables import build_published_table, build_ratio_table
from .study_figures import build_stream_picture


def build_factorial_section(results: Results) -> Iterator[Block]:
    """Yield the tables and figures of all the jobs, if they are several or the user asks."""
    if len(results.jobs) > 1 or results.manifest.display.asks_for_results:
        yield Heading("Results")
        yield from build_factorial_blocks(results, results.jobs, "factorial")


def build_factorial_blocks(results: Results, jobs: list[JobResult], name: str) -> Iterator[Block]:
    """Yield the tables and figures of some jobs; their files' names start with ``name``."""
    display, design, names = results.manifest.display, Design.from_jobs(jobs), Names(results)
    if not (metrics := _select_metrics(design, display.metrics)):
        return
    yield build_estimates_table(design, metrics, names, name)
    for metric in metrics if design.factors else []:
        chart = build_chart(design, metric, names)
        yield build_facets_picture(chart, f"{name}_{metric}")
        yield build_nested_loop_picture(chart, f"{name}_{metric}_nested_loop")
    reference = choose_reference(jobs, display.reference)
    if any(reference in result.methods and len(result.methods) > 1 for result in jobs):
        yield build_ranks_table(design, metrics, reference, names, f"{name}_ranks")
        yield build_paired_table(design, metrics, reference, names, f"{name}_paired")


def build_parts_section(results: Results) -> Iterator[Block]:
    """Yield every metric and the size ratios of each part of a suite, as a design of its own."""
    names = Names(results, use_study_titles=False)
    for part, jobs in results.group_by_part().items():
        design, name = Design.from_jobs(jobs), f"part_{part}"
        reference = choose_reference(jobs, results.manifest.display.reference)
        yield Heading(f"Results of {part}")
        yield build_estimates_table(design, design.metrics, names, name, title="Every metric")
        yield from build_ratio_table(design, reference, names, f"{name}_ratios")
        yield from build_published_table(design, reference, names, f"{name}_published")
        yield from build_stream_picture(design, names, f"{name}_coverage")
        if notes := list(dict.fromkeys(note for result in jobs for note in result.job.notes)):
            yield Bullets(notes)


def _select_metrics(design: Design, requested: list[str] | None) -> list[str]:
    """Return the measured ones of ``requested``; by default coverage, sizes, and the user's."""
    if requested is None:
        user_metrics = dict.fromkeys(m for r in design.results for m in r.job.user_metrics)
        requested = [design.coverage_metric, "size", "n_values", *user_metrics]
    return [metric for metric in requested if metric in design.metrics]

"""The report's section on coverage against its guarantee, and on convergence to the oracle."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from ..analysis.factors import Design
from ..analysis.summary import Results
from ..analysis.theory import BAND_STANDARD_ERRORS, fit_log_slope, get_coverage_band, locate_in_band
from .blocks import Block, Bold, Bullets, Heading, Paragraph
from .chart import build_chart
from .facets import build_facets_picture
from .factorial_tables import TableEntry, build_cell_table, build_estimates_table
from .names import Names
from .numbers import with_error


def build_theory_section(results: Results) -> Iterator[Block]:
    """Yield the rates of each part whose n_train and n_cal grow together; else its coverage."""
    names = Names(results)
    for part, jobs in results.group_by_part().items():
        design = Design.from_jobs(jobs)
        innermost_keys = {key for factor in design.factors[-1:] for key in factor.keys}
        has_rate = innermost_keys >= {"n_train", "n_cal"} and "hausdorff" in design.metrics
        build_blocks = _build_rate_blocks if has_rate else _build_band_blocks
        yield Heading(f"Results of {part}")
        yield from build_blocks(design, names, f"theory_{part}")


def _build_band_blocks(design: Design, names: Names, name: str) -> Iterator[Block]:
    metric, rows = design.coverage_metric, []
    bands = [get_coverage_band(result) for result in design.results]
    counts: dict[str, Counter[str]] = {method: Counter() for method in design.methods}
    for cell, band, estimates in zip(
        design.cells, bands, design.get_estimates(metric), strict=True
    ):
        entries = [TableEntry("Top of the band", f"{band[1]:.4f}", {"band_top": band[1]})]
        for method, estimate in zip(design.methods.values(), estimates, strict=True):
            key, text, position = method.name, "-", None
            if estimate.replicates > 1:  # otherwise there is no standard error
                position = locate_in_band(estimate, *band)
                counts[key][position] += 1
                text = f"{estimate.value:.4f} ({estimate.se:.4f})"
            fields = {key: estimate.value, f"{key}_se": estimate.se, f"{key}_position": position}
            is_outside = position in ("below", "above")
            entries.append(TableEntry(method.label, Bold(text) if is_outside else text, fields))
        rows.append((cell, entries))
    yield Paragraph(
        "With n calibration rows, a split-conformal set covers with probability between the level "
        "and the level plus 1/(n + 1). A cell is outside that band if it misses it by more than "
        f"{BAND_STANDARD_ERRORS} standard errors."
    )
    yield Bullets(
        [
            f"{design.methods[method].label}: {count['inside']} of {count.total()} cells are "
            f"inside the band, {count['below']} below it and {count['above']} above it."
            for method, count in counts.items()
        ]
    )
    if design.factors:
        chart = build_chart(design, metric, names)
        yield build_facets_picture(replace(chart, band_tops=np.array(bands)[:, 1]), name)
    note = "Standard errors in brackets. Bold cells are outside the band."
    yield build_cell_table(design, names, rows, names.metric(metric), note, name)


def _build_rate_blocks(design: Design, names: Names, name: str) -> Iterator[Block]:
    rows = []
    pairs = zip(design.cells, design.get_estimates("hausdorff"), strict=True)
    for _, curve in groupby(pairs, lambda pair: pair[0].level_indices[:-1]):
        cells, estimates = zip(*curve, strict=True)
        row_counts, entries = [cell.result.job.settings["n_cal"] for cell in cells], []
        for index, method in enumerate(design.methods.values()):
            slope = fit_log_slope(row_counts, [row[index] for row in estimates])
            fields = {method.name: slope.value, f"{method.name}_se": slope.se}
            entries.append(TableEntry(method.label, with_error(slope, sign="-"), fields))
        rows.append((cells[0], entries))
    outer_design = replace(design, factors=design.factors[:-1])
    title = "Slope of the Hausdorff distance to the oracle against the number of rows"
    note = "Least squares on log axes, with standard errors in brackets."
    yield build_cell_table(outer_design, names, rows, title, note, f"{name}_slopes")
    chart = build_chart(design, "hausdorff", names)
    yield build_facets_picture(replace(chart, log_scale_ratio=1), name)
    yield build_estimates_table(design, ["hausdorff"], names, name)

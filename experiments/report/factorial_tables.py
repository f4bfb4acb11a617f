"""Tables with the factors down and the methods across, and a block of lines for each metric."""

import math
from collections import Counter
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from ..analysis.factors import Design, DesignCell
from ..analysis.paired import clear_winners
from ..analysis.standings import compute_mean_ranks, get_comparable_methods, run_paired_tests
from ..analysis.summary import NO_ESTIMATE, Estimate, JobResult
from ..errors import WARNING
from .blocks import Bold, Subheading, Table
from .names import Names
from .numbers import with_errors
from .study_tables import describe_sizes

_FAILED, _UNDERCOVERS = "\N{DOUBLE DAGGER}", "\N{DAGGER}"
_FLAGS = {
    _UNDERCOVERS: "coverage is clearly more than 0.01 below the level.",
    _FAILED: "some replicates failed, and are left out.",
}
# Cells whose values are further apart than this ratio do not share their decimals.
_MAX_SCALE_RATIO = 100


class TableEntry(NamedTuple):
    """One entry of a table's row: its column's heading, its text, and its CSV fields."""

    heading: str
    text: str
    fields: dict[str, Any]


def build_cell_table(
    design: Design,
    names: Names,
    rows: list[tuple[DesignCell, list[TableEntry]]],
    title: str,
    note: str,
    name: str,
    text_entry_count: int = 0,
) -> Table:
    """Return a table whose rows each start with a cell's levels; all have the same headings."""
    factors = names.get_factor_headings(design)
    texts = [[*names.get_cell_levels(design, cell), *(e.text for e in row)] for cell, row in rows]
    records = [
        design.get_settings(cell) | {k: v for entry in row for k, v in entry.fields.items()}
        for cell, row in rows
    ]
    return Table(
        title,
        [*factors, *(entry.heading for entry in rows[0][1])],
        texts,
        note + _explain_flags(texts, " In one of the two methods, "),
        text_columns=len(factors) + text_entry_count,
        name=name,
        numbers=pd.DataFrame(records),
        on_terminal=len(rows[0][1]) <= 8,
    )


def build_estimates_table(
    design: Design, metrics: list[str], names: Names, name: str, title: str | None = None
) -> Table:
    """Return each metric's estimate and Monte Carlo error, for each cell and method."""
    methods, results = list(design.methods), design.results
    counts_vary = len({result.job.replicates for result in results}) > 1
    rows: list[list[str]] = []
    records = []
    for metric in metrics:
        grid = design.get_estimates(metric)
        texts, winners = _format_grid(grid, design.cells, metric), clear_winners(results, metric)
        rows.append([Subheading(names.metric(metric))])
        for cell, estimates, cell_texts, winner in zip(
            design.cells, grid, texts, winners, strict=True
        ):
            if metric not in cell.result.metrics:
                continue
            replicates, flags = cell.result.job.replicates, get_flags(cell.result, metric)
            row = names.get_cell_levels(design, cell) + [f"{replicates:,}"] * counts_vary
            record = {"metric": metric} | design.get_settings(cell)
            for method, estimate, text in zip(methods, estimates, cell_texts, strict=True):
                is_winner = winner is not None and winner.method.name == method
                row.append(Bold(text) if is_winner else flags.get(method, "") + text)
                record |= {method: estimate.value, f"{method}_se": estimate.se}
            rows.append(row)
            records.append(record | {"replicates": replicates})
    notes = [f"{describe_sizes(results)}Monte Carlo standard errors in brackets."]
    if any(isinstance(text, Bold) for row in rows for text in row):
        notes.append(
            "Bold marks a method that is better than every other that competes, by paired t tests "
            "at the 5% level with Holm's correction over a metric's lines."
        )
    warnings = dict.fromkeys(n for r in results for n in r.job.notes if n.startswith(WARNING))
    header = [*names.get_factor_headings(design), *["Replicates"] * counts_vary]
    return Table(
        title or _make_title(design, metrics, names),
        [*header, *(method.label for method in design.methods.values())],
        rows,
        " ".join([*notes, *warnings]) + _explain_flags(rows, " Here "),
        text_columns=len(header),
        name=name,
        numbers=pd.DataFrame(records),
        on_terminal=True,
    )


def build_paired_table(
    design: Design, metrics: list[str], reference: str, names: Names, name: str
) -> Table:
    """Return each method's difference from the reference, within replicates."""
    methods = [method for method in design.methods.values() if method.name != reference]
    rows: list[list[str]] = []
    records = []
    for metric in metrics:
        tests = run_paired_tests(design.results, reference, metric)
        test_grid = [[tests.get((i, m.name)) for m in methods] for i in range(len(design.cells))]
        grid = [[test.difference if test else NO_ESTIMATE for test in row] for row in test_grid]
        texts = _format_grid(grid, design.cells, metric, sign="+")
        rows.append([Subheading(names.metric(metric))])
        for cell, cell_tests, cell_texts in zip(design.cells, test_grid, texts, strict=True):
            row, flags = names.get_cell_levels(design, cell), get_flags(cell.result, metric)
            for method, test, text in zip(methods, cell_tests, cell_texts, strict=True):
                if test is None:
                    row.append(text)
                    continue
                flag = max(flags[method.name], flags[reference])
                is_significant = test.is_counted and test.outcome != "tied"
                row.append(Bold(text) if is_significant else flag + text)
                records.append(
                    {
                        "metric": metric,
                        **design.get_settings(cell),
                        "method": method.name,
                        "reference": reference,
                        **test.difference._asdict(),
                        "holm_p": test.adjusted_p,
                        "outcome": test.outcome,
                        "counts": test.is_counted,
                    }
                )
            rows += [row] * any(cell_tests)
    header = names.get_factor_headings(design)
    return Table(
        f"Each method minus {design.methods[reference].label}",
        [*header, *(method.label for method in methods)],
        rows,
        "Mean differences within replicates, with Monte Carlo standard errors in brackets. Bold "
        "ones differ from zero by a paired t test at the 5% level, with Holm's correction over all "
        "of a metric's differences." + _explain_flags(rows, " In one of the two methods, "),
        text_columns=len(header),
        name=name,
        numbers=pd.DataFrame(records),
        on_terminal=len(design.cells) == 1,
    )


def build_ranks_table(
    design: Design, metrics: list[str], reference: str, names: Names, name: str
) -> Table:
    """Return each method's mean rank, and the cells in which it differs from the reference."""
    columns = {"smaller": "Lower", "tied": "Too close", "larger": "Higher", None: "Not counted"}
    rows: list[list[str]] = []
    records = []
    for metric in metrics:
        tests = run_paired_tests(design.results, reference, metric)
        ranks, ranked_count = compute_mean_ranks(design.results, metric)
        rows.append([Subheading(names.metric(metric))])
        for method in design.methods.values():
            counts = Counter(
                columns[test.outcome if test.is_counted else None]
                for (_, other), test in tests.items()
                if other == method.name
            )
            rank = ranks.get(method.name, math.nan)
            rank_texts = ["-", "-"] if math.isnan(rank) else [f"{rank:.2f}", str(ranked_count)]
            count_texts = [str(counts[column]) if counts else "-" for column in columns.values()]
            rows.append([method.label, *rank_texts, *count_texts])
            record = {"metric": metric, "method": method.name, "reference": reference}
            totals = {c.lower().replace(" ", "_"): counts[c] for c in columns.values()}
            records.append(record | {"mean_rank": rank, "cells_ranked": ranked_count} | totals)
    label = design.methods[reference].label
    return Table(
        f"Mean ranks, and cells against {label}",
        ["Method", "Mean rank", "Cells ranked", *columns.values()],
        rows,
        "Rank 1 is the best. For a coverage, that is the nearest to the level; for a metric where "
        "neither direction is better, it is the lowest. The counts are of cells in which a method "
        f"is clearly lower or higher than {label}, by paired t tests at the 5% level with Holm's "
        "correction over all of a metric's tests. A method that failed in a replicate ranks last "
        "in that cell, and the cell is not counted. For a metric where one direction is better, "
        "the same goes for a method that clearly covers too little.",
        name=name,
        numbers=pd.DataFrame(records),
        on_terminal=len(design.cells) > 1,
    )


def get_flags(result: JobResult, metric: str) -> dict[str, str]:
    """Return each method's footnote symbol: empty, unless it failed or undercovers."""
    comparable = get_comparable_methods(result, metric)
    return {
        name: _FAILED if m.failures else "" if name in comparable or not m.trials else _UNDERCOVERS
        for name, m in result.methods.items()
    }


def _explain_flags(rows: list[list[str]], prefix: str) -> str:
    used = {text[:1] for row in rows for text in row}
    return "".join(f" {flag}{prefix}{meaning}" for flag, meaning in _FLAGS.items() if flag in used)


def _format_grid(
    grid: list[list[Estimate]], cells: list[DesignCell], metric: str, sign: str = "", depth: int = 0
) -> list[list[str]]:
    """Return the entries as text, with the same decimals as far as the cells' scales allow.

    If the scales are too far apart, each level of the factor at ``depth`` gets its own decimals,
    and so on with the factors inside it.
    """
    medians = [
        pd.Series([abs(m.estimate(metric).value) for m in cell.result.methods.values()]).median()
        for cell in cells
    ]
    scales = [median for median in medians if 0 < median < math.inf]
    has_inner_factor = depth < len(cells[0].level_indices)
    if scales and max(scales) > _MAX_SCALE_RATIO * min(scales) and has_inner_factor:
        rows = []
        pairs = zip(grid, cells, strict=True)
        for _, level in groupby(pairs, lambda pair: pair[1].level_indices[depth]):
            level_grid, level_cells = map(list, zip(*level, strict=True))
            rows += _format_grid(level_grid, level_cells, metric, sign, depth + 1)
        return rows
    is_built_in = all(metric not in cell.result.job.user_metrics for cell in cells)
    entries = [entry for row in grid for entry in row]
    texts = iter(with_errors(entries, metric if is_built_in else "size", sign))
    return [[next(texts) for _ in row] for row in grid]


def _make_title(design: Design, metrics: list[str], names: Names) -> str:
    *others, last = map(names.metric, metrics)
    shown = f"{', '.join(others)} and {last}" if others else last
    job = design.results[0].job
    # A scenario's title defaults to its function's name, which is unsuitable for a caption.
    is_untitled = str(job.scenario.get("_target_")).endswith(f".{job.title}")
    has_one_title = all(result.job.title == job.title for result in design.results)
    return f"{job.title}: {shown}" if has_one_title and not is_untitled else shown

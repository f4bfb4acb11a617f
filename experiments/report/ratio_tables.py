"""Tables of size ratios: to a reference method, its best rival, and published sizes."""

import math
from collections import Counter
from collections.abc import Iterator

from ..analysis.factors import Design
from ..analysis.paired import contenders, difference, outcomes, size_ratio
from ..analysis.published_sizes import get_published_size
from ..analysis.standings import compute_mean_size_ratios, find_best_rival, run_paired_tests
from ..analysis.summary import NO_ESTIMATE, Estimate
from .blocks import Bold, Table
from .factorial_tables import TableEntry, build_cell_table, get_flags
from .names import Names
from .numbers import with_error

_OUTCOME_LABELS = {"smaller": "Smaller", "tied": "Too close", "larger": "Larger", "": "Not counted"}


def build_ratio_table(design: Design, reference: str, names: Names, name: str) -> Iterator[Table]:
    """Yield each method's mean size over the reference's, if any cell has both."""
    tests, rows = run_paired_tests(design.results, reference, "size"), []
    for index, cell in enumerate(design.cells):
        methods, flags, entries = cell.result.methods, get_flags(cell.result, "size"), []
        for other, record in design.methods.items():
            if test := tests.get((index, other)):
                ratio = size_ratio(methods[other], methods[reference])
                entry = _make_entry(record.label, other, ratio)
                text = max(flags[other], flags[reference]) + entry.text
                is_significant = test.is_counted and test.outcome != "tied"
                entries.append(entry._replace(text=Bold(text) if is_significant else text))
            elif other != reference:
                entries.append(_make_entry(record.label, other, NO_ESTIMATE))
        rows.append((cell, entries))
    if tests:
        title = f"Each method's size over that of {design.methods[reference].label}"
        note = (
            "Ratios of mean sizes, with standard errors in brackets. Bold ones differ from 1 by a "
            "paired t test at the 5% level, with Holm's correction over them all."
        )
        yield build_cell_table(design, names, rows, title, note, name)


def build_best_rival_table(design: Design, reference: str, names: Names) -> Iterator[Table]:
    """Yield the reference's size over its best rival's and the oracle's, if it has a rival."""
    pairs = [
        (cell, cell.result.methods[reference], rival)
        for cell in design.cells
        if (rival := find_best_rival(cell.result, reference))
    ]
    if not pairs:
        return
    differences = {
        index: difference(method, rival)
        for index, (cell, method, rival) in enumerate(pairs)
        if any(method is contender for contender in contenders(cell.result))
    }
    corrected = dict(zip(differences, outcomes(list(differences.values())), strict=True))
    rows = []
    for index, (cell, method, rival) in enumerate(pairs):
        outcome = corrected.get(index, "")
        uncorrected = outcomes([differences[index]])[0] if outcome else ""
        entries = [
            _make_text_entry("Best rival", "best_rival", rival.method.label),
            _make_text_entry("Outcome", "outcome", _OUTCOME_LABELS[outcome]),
            _make_text_entry("Uncorrected", "uncorrected", _OUTCOME_LABELS[uncorrected]),
            _make_text_entry("Replicates", "replicates", cell.result.job.replicates),
            _make_entry("Over best rival", "over_best_rival", size_ratio(method, rival)),
        ]
        for record in (record for record in design.methods.values() if record.reference):
            other = cell.result.methods.get(record.name)
            ratio = size_ratio(method, other) if other else NO_ESTIMATE
            entries.append(_make_entry(f"Over {record.label}", f"over_{record.name}", ratio))
        rows.append((cell, entries))
    counts = Counter(corrected.values())
    title = (
        f"Size of {design.methods[reference].label} against its best rival: clearly smaller on "
        f"{counts['smaller']}, too close to tell on {counts['tied']}, clearly larger on "
        f"{counts['larger']}"
    )
    note = (
        "The best rival has the smallest sets on these same draws, among the methods that never "
        "failed, do not clearly cover too little, and are not variants, named "
        f"{reference.partition('_')[0]}_*. The outcome is that of a paired t test at the 5% level, "
        f"with Holm's correction for {len(corrected)} tests; with few replicates, even a large "
        "difference may be too close to tell. It is not counted if the method itself failed or "
        "covers too little."
    )
    yield build_cell_table(design, names, rows, title, note, "best_rival", text_entry_count=3)


def build_losses_table(design: Design, reference: str, names: Names) -> Iterator[Table]:
    """Yield each method with a clearly smaller size or conditional gap than the reference."""
    label, rows = design.methods[reference].label, []
    for cell in design.cells:
        method = cell.result.methods[reference]
        for metric in filter(None, ["size", method.gap_metric]):
            for other in contenders(cell.result):
                if outcomes([difference(other, method, metric)]) == ["smaller"]:
                    entries = [
                        TableEntry("Metric", names.metric(metric), {"metric": metric}),
                        TableEntry("Method", other.method.label, {"method": other.method.name}),
                        _make_entry("Its value", "value", other.estimate(metric), metric),
                        _make_entry(label, "reference_value", method.estimate(metric), metric),
                        _make_entry("Size ratio", "size_ratio", size_ratio(other, method)),
                    ]
                    rows.append((cell, entries))
    if rows:
        note = (
            f"Each line is a method that is lower than {label} by a paired t test at the 5% level. "
            "There is no correction for the number of tests, since that would hide losses. The "
            f"ratio is that method's size over that of {label}."
        )
        title = f"Where {label} loses"
        yield build_cell_table(design, names, rows, title, note, "losses", text_entry_count=2)


def build_published_table(
    design: Design, reference: str, names: Names, name: str
) -> Iterator[Table]:
    """Yield the reference's size over the published one, if any cell has both."""
    sizes = [
        (cell, cell.result.methods[reference], published)
        for cell in design.cells
        if reference in cell.result.methods and (published := get_published_size(cell.result))
    ]
    rows = []
    for cell, method, published in sizes:
        size = method.estimate("size")
        ratio = size._replace(value=size.value / published.size, se=size.se / published.size)
        entries = [
            _make_text_entry("Method", "published_method", published.method),
            _make_text_entry("Its size", "published_size", published.size),
            _make_entry(method.method.label, "size", size, "size"),
            _make_entry("Ours over theirs", "over_published", ratio),
        ]
        if any(other.gap is not None for *_, other in sizes):
            entries += [
                _make_text_entry("Their gap", "published_gap", published.gap),
                _make_entry("Our gap", "gap", method.estimate("estimated_gap")),
            ]
        rows.append((cell, entries))
    if rows:
        caveat = "These compare whole pipelines, and the standard errors are of our sizes alone."
        note = " ".join([caveat, *dict.fromkeys(published.source for *_, published in sizes)])
        title = "Beside published sizes"
        yield build_cell_table(design, names, rows, title, note, name, text_entry_count=1)


def build_mean_ratio_table(design: Design) -> Table:
    """Return the geometric mean over the cells of the size ratio of every pair of methods."""
    ratios = compute_mean_size_ratios(design.results)
    labels = [design.methods[name].label for name in ratios]
    texts = ratios.map(_format_ratio).to_numpy()
    return Table(
        "Size ratios of all pairs of methods",
        ["Method", *labels],
        [[label, *row] for label, row in zip(labels, texts, strict=True)],
        "The size of the line's method over that of the column's, as a geometric mean over the "
        "cells in which both ran without a failure. If two methods differ in one component, their "
        "ratio is that component's effect.",
        name="mean_ratios",
        numbers=ratios.reset_index(names="method"),
    )


def _make_entry(
    heading: str, key: str, estimate: Estimate, metric: str | None = None
) -> TableEntry:
    """Return an estimate with the decimals of ``metric``; without one, with three."""
    if metric:
        text = with_error(estimate, metric)
    else:
        text = _format_ratio(estimate.value) + f" ({estimate.se:.3f})" * math.isfinite(estimate.se)
    return TableEntry(heading, text, {key: estimate.value, f"{key}_se": estimate.se})


def _make_text_entry(heading: str, key: str, value: str | float | None) -> TableEntry:
    return TableEntry(heading, "-" if value is None else str(value), {key: value})


def _format_ratio(ratio: float) -> str:
    return "-" if math.isnan(ratio) else f"{ratio:z.3f}"

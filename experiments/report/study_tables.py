"""A study's tables: the paper's, with its numbers beside ours, and those of any other run."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from ..analysis.bands import PaperCell
from ..analysis.paired import clear_winners, difference, smallest
from ..analysis.paper import method_changes, published, published_estimate
from ..analysis.summary import NO_ESTIMATE, Estimate, JobResult, varying_settings
from ..store.metrics import MAIN_METRICS, Metric, is_group_coverage, our_metric
from .blocks import Bold, Table
from .numbers import as_printed, with_errors

BOLD_RULE = (
    "All methods of a study see the same draws. Bold marks a size, gap, distance or time that is "
    "clearly below every other method's, by paired t tests at the 5% level with Holm's correction "
    "over a table's settings. Where the smallest are too close to tell apart, nothing is bold. "
    "These tests leave out the oracle, the methods run as published, any method that failed in a "
    "replicate, and any whose coverage is clearly more than 0.01 below the level."
)
SAME_ROWS_CAVEAT = (
    "On real data every replicate splits the same rows, so the standard errors and tests describe "
    "the splitting of that table only, not how another sample would come out."
)
_BOLD_BY_DIRECTION = "Bold marks the method that is clearly best, by the same tests as for sizes."
_FROM_SMALLEST, _FROM_REFERENCE = "size_minus_smallest", "size_minus_reference"
_MOST_GROUP_COLUMNS = 4
_GROUPS = (
    "A split with no test row in a group is left out of that group's mean; summary.csv has the "
    "counts."
)
_TIMES = "Times are seconds per replicate; the paper's come from other machines and languages."


def study_title(jobs: list[JobResult]) -> str:
    """Return the title of a study's jobs, which a sweep may vary."""
    return ", ".join(dict.fromkeys(result.job.title for result in jobs))


def paper_tables(result: JobResult) -> Iterator[Table]:
    """Yield the paper's tables of a study that ran at its settings."""
    job = result.job
    for index, cells in published().loc[job.study].groupby("table"):
        metrics = list(cells.index.unique("metric"))
        table = _table([result], metrics, f"table{index}", beside_paper=True)
        title = f"Table {index}. {job.title}"
        note = f"{table.note} {_TIMES}" if "seconds" in metrics else table.note
        if changes := method_changes(result):
            title += f", with {' '.join(changes)}"
        yield replace(table, title=title, note=note, on_terminal=True)


def run_tables(
    jobs: list[JobResult], with_main: bool, reference: str | None = None
) -> Iterator[Table]:
    """Yield a study's tables over all its settings: main metrics, paired differences, groups."""
    job, title = jobs[0].job, study_title(jobs)
    metrics = list(dict.fromkeys(metric for result in jobs for metric in result.metrics))
    if with_main:
        main = _table(jobs, MAIN_METRICS, job.study)
        yield replace(main, on_terminal=True)
    from_user = _user_metrics(jobs)
    if from_user:
        table = _table(jobs, list(from_user), f"{job.study}_metrics")
        directions = [f"{m.label}: {m.better} is better." for m in from_user.values() if m.better]
        note = " ".join([table.note, *directions, *[_BOLD_BY_DIRECTION] * bool(directions)])
        yield replace(table, title=f"{title}: added metrics", note=note, on_terminal=True)
    groups = list(filter(is_group_coverage, metrics))
    finer = [metric for metric in metrics if metric not in {*MAIN_METRICS, *from_user, *groups}]
    difference_column = _FROM_REFERENCE if reference else _FROM_SMALLEST
    paired = _table(jobs, [difference_column, *finer], f"{job.study}_paired", reference=reference)
    base = reference or "the smallest of the competing methods"
    note = f"Differences in size are taken within replicates, from {base}."
    yield replace(paired, title=f"{title}: a closer look", note=note)
    for start in range(0, len(groups) * with_main, _MOST_GROUP_COLUMNS):
        name = f"{job.study}_groups" + (f"_{start // _MOST_GROUP_COLUMNS + 1}" if start else "")
        table = _table(jobs, groups[start : start + _MOST_GROUP_COLUMNS], name)
        yield replace(table, title=f"{title}: coverage by group", note=_GROUPS, on_terminal=True)


def _user_metrics(jobs: list[JobResult]) -> dict[str, Metric]:
    return {name: metric for result in jobs for name, metric in result.job.user_metrics.items()}


def _table(
    jobs: list[JobResult],
    metrics: list[str],
    name: str,
    beside_paper: bool = False,
    reference: str | None = None,
) -> Table:
    keys = varying_settings(jobs)
    entries = [(result, method) for result in jobs for method in result.methods.values()]
    header, rows, numbers = [*keys, "Method"], [], []
    for result, method in entries:
        settings = {key: result.job.settings.get(key) for key in keys}
        rows.append([*map(str, settings.values()), method.method.label])
        numbers.append({**settings, "method": method.method.name})
    from_user = _user_metrics(jobs)
    for metric in metrics:
        if metric in (_FROM_SMALLEST, _FROM_REFERENCE):
            header.append(metric.replace("_", " ").capitalize())
            column, texts = _size_differences(jobs, reference)
        else:
            header.append(from_user.get(metric, our_metric(metric)).label)
            column = [method.estimate(metric) for _, method in entries]
            texts = with_errors(column, "size" if metric in from_user else metric)
        header += ["Paper"] * beside_paper
        winners = clear_winners(jobs, metric)
        for place, (result, method) in enumerate(entries):
            is_winner = any(method is winner for winner in winners)
            rows[place].append(Bold(texts[place]) if is_winner else texts[place])
            numbers[place] |= {metric: column[place].value, f"{metric}_se": column[place].se}
            if beside_paper:
                paper = published_estimate(PaperCell(result.job.study, method.method.name, metric))
                rows[place].append(as_printed(paper.value, metric) if paper else "")
                numbers[place][f"{metric}_published"] = paper.value if paper else None
    failed = [len(method.failures) for _, method in entries]
    if any(failed):
        header.append("Failed")
        rows = [[*row, str(count)] for row, count in zip(rows, failed, strict=True)]
    note = f"{describe_sizes(jobs)}Standard errors in brackets."
    return Table(
        study_title(jobs),
        header,
        rows,
        f"{note} {SAME_ROWS_CAVEAT}" if jobs[0].splits_one_table else note,
        text_columns=len(keys) + 1,
        name=name,
        numbers=pd.DataFrame(numbers).assign(failed=failed),
    )


def _size_differences(
    jobs: list[JobResult], reference: str | None
) -> tuple[list[Estimate], list[str]]:
    column, shown = [], []
    for result in jobs:
        base = result.methods.get(reference) if reference else smallest(result)
        for method in result.methods.values():
            column.append(difference(method, base) if base else NO_ESTIMATE)
            shown.append(NO_ESTIMATE if method is base else column[-1])
    return column, with_errors(shown, sign="+")


def describe_sizes(jobs: list[JobResult]) -> str:
    """Return a sentence, and a space, with the numbers that the jobs share; or nothing."""
    facts = {
        "replicates": {result.job.replicates for result in jobs},
        "training rows": {result.job.settings["n_train"] for result in jobs},
        "calibration rows": {result.job.settings["n_cal"] for result in jobs},
        "test rows": {result.job.n_test for result in jobs},
    }
    shared = [f"{min(values):,} {name}" for name, values in facts.items() if len(values) == 1]
    if len({result.level for result in jobs}) == 1:
        shared.append(f"level {jobs[0].level:g}")
    return f"{', '.join(shared).capitalize()}. " if shared else ""

"""What a run was asked to reach: a precision, or the figures of a first run."""

import math
from typing import Any

import pandas as pd

from ..analysis.precision import shortfalls
from ..analysis.rerun import RELATIVE_TOLERANCE, compare_summaries
from ..analysis.summary import Results, describe_job, varying_settings
from ..store.manifest import FirstRun
from .blocks import Block, Bold, Paragraph, Table
from .numbers import number

_MOST_LINES_SHOWN = 30


def precision_blocks(results: Results) -> list[Block]:
    """Return which cells fell short of ``precision``, if any cell has one."""
    jobs = [result for result in results.jobs if result.job.precision]
    keys, rows, n_short = varying_settings(jobs), [], 0
    lines: list[dict[str, Any]] = []
    for result in jobs:
        n_short += bool(missed := shortfalls(result))
        for method, metric, (_, se, count), target in missed:
            cell = describe_job(result, keys)
            rows.append(
                [cell, method.method.label, metric, f"{count:,}", number(se, 3), f"{target:g}"]
            )
            where = {"study": result.job.study} | {k: result.job.settings.get(k) for k in keys}
            measured = {"metric": metric, "replicates": count, "se": se, "target": target}
            lines.append(where | {"method": method.method.name} | measured)
    if not n_short:
        return [Paragraph(f"All {len(jobs)} cell(s) reached the precision.")] if jobs else []
    table = Table(
        "Short of the precision",
        ["Cell", "Method", "Metric", "Replicates", "Standard error", "Target"],
        rows,
        "A dash stands for an infinite mean, or for fewer than two values.",
        text_columns=3,
        name="precision",
        numbers=pd.DataFrame(lines),
        on_terminal=True,
    )
    finding = f"{n_short} of {len(jobs)} cell(s) fell short of the precision."
    if any(math.isfinite(line["se"]) for line in lines):
        finding += " Raise replicates to go on: only the new trials are computed."
    return [table, Paragraph(Bold(finding))]


def rerun_blocks(results: Results, summary: str) -> tuple[list[Block], bool]:
    """Return how a bundle's figures compare with the first run's, and whether any differs."""
    if (first := results.manifest.first_run) is None:
        return [], False
    lines = compare_summaries(first.summary, summary)
    differing = lines[~lines["agrees"]].drop(columns="agrees")
    if differing.empty:
        agreed = (
            f"All {len(lines):,} figures but the times, and their standard errors, agree with the "
            f"first run's, to a relative difference of {RELATIVE_TOLERANCE:g}."
        )
        return [Paragraph(agreed)], False
    rows = [
        [
            *(line.study, str(line.cell), line.method, line.metric),
            *(number(value, 10) for value in (line.value_first, line.value_again)),
        ]
        for line in differing.head(_MOST_LINES_SHOWN).itertuples()
    ]
    table = Table(
        "Figures that differ from the first run's",
        ["Study", "Cell", "Method", "Metric", "First run", "This run"],
        rows,
        "Cells are numbered as in summary.csv. tables/rerun.csv has every line that differs, with "
        "its standard error and its replicates.",
        text_columns=4,
        name="rerun",
        numbers=differing,
        on_terminal=True,
    )
    cause = _what_changed(first, results.manifest.runs[-1])
    finding = f"{len(differing):,} of {len(lines):,} figures differ from the first run's. {cause}"
    return [table, Paragraph(Bold(finding))], True


def _what_changed(first: FirstRun, run: dict[str, Any]) -> str:
    before = first.versions | {"the processor": first.processor}
    now = run["versions"] | {"the processor": run["processor"]}
    changed = [f"{k} is {now[k]} and was {v}" for k, v in before.items() if now.get(k, v) != v]
    return f"Here {'; '.join(changed)}." if changed else "Versions and processor are the same."

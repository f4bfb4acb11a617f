"""The verdicts in words and tables."""

import math
from typing import Any

import pandas as pd

from ..analysis.bands import tolerances
from ..analysis.paper import twins
from ..analysis.replication import TOO_SMALL, WITHIN_ALLOWANCE, WITHIN_ERROR
from ..analysis.summary import Estimate, JobResult
from .blocks import Table, metric_label
from .causes import explanations
from .numbers import as_printed, with_error

# The two kinds of match, and then the other verdicts.
OUTCOME_LABELS = {
    WITHIN_ERROR: "Matches within Monte Carlo error",
    WITHIN_ALLOWANCE: "Matches only within the tolerance",
    "matches_as_published": "Matches only as in the authors' scripts",
    "explained": "Explained by a slip in the paper",
    "differs": "Differs",
    TOO_SMALL: "Too few replicates to judge",
}
_DISTANCE = "A distance is our number minus the paper's, in standard errors of that difference."


def outcomes(verdicts: pd.DataFrame) -> pd.Series:
    """Return each cell's key in ``OUTCOME_LABELS``."""
    return verdicts["closeness"].where(verdicts["verdict"] == "matches", verdicts["verdict"])


def verdict_line(verdicts: pd.DataFrame) -> str:
    """Return the counts of the verdicts in a few sentences."""
    counts = outcomes(verdicts).value_counts().reindex(list(OUTCOME_LABELS), fill_value=0)
    sentences = []
    if judged := len(verdicts) - counts[TOO_SMALL]:
        near, allowed = counts[WITHIN_ERROR], counts[WITHIN_ALLOWANCE]
        sentences.append(
            f"Of {judged} published numbers, the methods as the paper describes them reproduce "
            f"{near + allowed}: {near} within Monte Carlo error, and {allowed} more within a "
            "tolerance for differences of implementation. Following the authors' scripts, where "
            f"they depart from the paper, reproduces another {counts['matches_as_published']}. "
            f"Slips in the paper explain {counts['explained']}, which leaves {counts['differs']} "
            "unexplained."
        )
    if counts[TOO_SMALL]:
        sentences.append(
            f"This run is too small to judge {counts[TOO_SMALL]} published numbers: a verdict "
            f"needs at least {tolerances()['min_replicates']} replicates."
        )
    return " ".join(sentences)


def counts_table(judged: pd.DataFrame) -> Table:
    """Return what each verdict means, and how many cells have it."""
    meanings = {
        WITHIN_ERROR: (
            "The method as the paper describes it is within the tolerance set for this number, and "
            f"the difference is at most {tolerances()['monte_carlo_errors']} standard errors"
        ),
        WITHIN_ALLOWANCE: (
            "The difference is more than that, but within the tolerance, which allows for other "
            "random forests and other details of implementation"
        ),
        "matches_as_published": (
            "The method misses the tolerance, but meets it when it is run as in the authors' "
            "scripts"
        ),
        "explained": (
            "The method misses the tolerance, and the run shows that the number printed in the "
            "paper is not this method's"
        ),
        "differs": "Anything else",
    }
    counts = outcomes(judged).value_counts()
    return Table(
        "Verdicts",
        ["Verdict", "Meaning", "Numbers"],
        [[OUTCOME_LABELS[key], text, str(counts.get(key, 0))] for key, text in meanings.items()],
        note=(
            "So that a fault of ours cannot pass for one of the paper's, the third and fourth "
            "verdicts also require that our method never failed, that its coverage is valid, and "
            "that its own value lies in a range that was set independently of this run."
        ),
        text_columns=2,
    )


def unmatched_table(judged: pd.DataFrame, jobs: dict[str, JobResult]) -> Table:
    """Return the cells that do not match, each with its cause and its value as published."""
    rows, not_run = [], set()
    for cell in judged[judged["verdict"] != "matches"].itertuples():
        as_published = ["", ""]
        if cell.method in twins():
            if twin := twins()[cell.method].within(jobs[cell.study]):
                value = with_error(twin.estimate(cell.metric), cell.metric)
                as_published = [value, _signed(cell.twin_distance)]
            elif cell.verdict == "differs":
                not_run.add(twins()[cell.method].names[0])
        why = f": {explanations()[cell.cause]['brief']}" if cell.cause else ""
        verdict = OUTCOME_LABELS[cell.verdict] + why
        rows.append([*_place(cell, jobs), verdict, *_numbers(cell), *as_published])
    note = f"{_DISTANCE} The last two columns are for the method run as in the authors' scripts."
    if not_run:
        note += f" Add {' and '.join(sorted(not_run))} to the methods for a full verdict."
    header = ["Table", "Method", "Metric", "Verdict", "Paper", "Ours", "Distance"]
    header += ["As published", "Its distance"]
    return Table("The numbers that do not match", header, rows, note, text_columns=4)


def distances_table(judged: pd.DataFrame, jobs: dict[str, JobResult]) -> Table:
    """Return the cells that match, the farthest first."""
    matches = judged[judged["verdict"] == "matches"]
    ordered = matches.sort_values("distance", key=abs, ascending=False, kind="stable")
    within = {WITHIN_ERROR: "Monte Carlo error", WITHIN_ALLOWANCE: "The tolerance"}
    return Table(
        "The numbers that match, the farthest first",
        ["Table", "Method", "Metric", "Within", "Paper", "Ours", "Distance"],
        [[*_place(c, jobs), within[c.closeness], *_numbers(c)] for c in ordered.itertuples()],
        note=(
            f"{_DISTANCE} Where the paper prints no standard error, its replicates are taken to "
            "vary as ours do."
        ),
        text_columns=4,
    )


def _place(cell: Any, jobs: dict[str, JobResult]) -> list[str]:
    method = jobs[cell.study].methods[cell.method].method
    return [str(cell.table), method.label, metric_label(cell.metric)]


def _numbers(cell: Any) -> list[str]:
    ours = with_error(Estimate(cell.value, cell.se, 0), cell.metric)
    return [as_printed(cell.published, cell.metric), ours, _signed(cell.distance)]


def _signed(distance: float) -> str:
    return "-" if math.isnan(distance) else f"{distance:+.1f}"

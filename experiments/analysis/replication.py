"""Verdicts: whether each of the paper's numbers is ours, and if not, whether we know why."""

import math
from typing import NamedTuple

import pandas as pd

from .bands import PaperCell, band_of, combined_error, rule_for, tolerances
from .paper import described_method, paper_jobs, published, published_estimate, twins
from .summary import NO_ESTIMATE, Estimate, JobResult, MethodResult, Results

TOO_SMALL = "too_small_to_judge"
WITHIN_ERROR, WITHIN_ALLOWANCE = "within_error", "within_allowance"


class Judgement(NamedTuple):
    """A line of ``replication.csv``."""

    table: int
    study: str
    method: str
    metric: str
    published: float
    value: float
    se: float
    verdict: str
    cause: str
    distance: float
    """Ours minus the paper's, in combined standard errors."""
    closeness: str
    """Of a match: whether Monte Carlo error alone accounts for the distance."""
    twin_value: float
    twin_distance: float


def judge(results: Results) -> pd.DataFrame:
    """Return the lines of ``replication.csv``: a verdict for each published cell that was run."""
    jobs, lines = paper_jobs(results), []
    for index, table in published()["table"].items():
        cell = PaperCell(*index)
        result = jobs.get(cell.study)
        if cell.metric != "seconds" and result is not None and cell.method in result.methods:
            lines.append(_judgement(table, cell, result))
    return pd.DataFrame(lines, columns=Judgement._fields)


def _judgement(table: int, cell: PaperCell, result: JobResult) -> Judgement:
    paper, ours = published_estimate(cell), result.methods[cell.method].estimate(cell.metric)
    assert paper is not None
    verdict, cause = _verdict(cell, result)
    distance, closeness = _distance(ours, paper), ""
    if verdict == "matches":
        is_near = abs(distance) <= tolerances()["monte_carlo_errors"]
        closeness = WITHIN_ERROR if is_near else WITHIN_ALLOWANCE
    twin = _twin(cell, result)
    as_published = twin.estimate(cell.metric) if twin else NO_ESTIMATE
    return Judgement(
        table,
        *cell,
        published=paper.value,
        value=ours.value,
        se=ours.se,
        verdict=verdict,
        cause=cause,
        distance=distance,
        closeness=closeness,
        twin_value=as_published.value,
        twin_distance=_distance(as_published, paper),
    )


def _verdict(cell: PaperCell, result: JobResult) -> tuple[str, str]:
    method = result.methods[cell.method]
    if len(method.trials) < tolerances()["min_replicates"]:
        return TOO_SMALL, ""
    if _agrees_with_paper(method, cell):
        return "matches", ""
    if not _is_sound(method, cell):
        return "differs", ""
    # A slip is a number that the paper prints for this method but took from elsewhere. The method's
    # twin (its variant that follows the authors' scripts) could agree with a slip only by chance,
    # so the twin is not consulted.
    if slip := rule_for("slips", cell):
        evidence = [cell._replace(**changes) for changes in slip["evidence"]]
        if all(_agrees_with_paper(result.methods.get(other.method), other) for other in evidence):
            return "explained", slip["cause"]
    elif _agrees_with_paper(_twin(cell, result), cell) and (rule := rule_for("causes", cell)):
        return "matches_as_published", rule["cause"]
    return "differs", ""


def _twin(cell: PaperCell, result: JobResult) -> MethodResult | None:
    return twins()[cell.method].within(result) if cell.method in twins() else None


def _agrees_with_paper(method: MethodResult | None, cell: PaperCell) -> bool:
    if method is None or len(method.values) < tolerances()["min_replicates"]:
        return False
    return _is_inside("agreement", cell, method.estimate(cell.metric))


def _is_sound(method: MethodResult, cell: PaperCell) -> bool:
    """Say whether a method covers as it should, and has the value that is expected of it."""
    coverage = method.estimate(method.coverage_metric)
    return (
        not method.failures
        and _is_inside("expected", cell._replace(metric="coverage"), coverage)
        and _is_inside("expected", cell, method.estimate(cell.metric))
    )


def _is_inside(kind: str, cell: PaperCell, ours: Estimate) -> bool:
    rule = rule_for(kind, cell._replace(method=described_method(cell.method)))
    return rule is not None and band_of(rule, ours, published_estimate(cell)).holds(ours.value)


def _distance(ours: Estimate, paper: Estimate) -> float:
    error = combined_error(ours, paper)
    return (ours.value - paper.value) / error if error else math.nan

"""Comparisons within replicates, which are sharp because methods share their draws."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.special import stdtr

from .summary import NO_ESTIMATE, Estimate, JobResult, MethodResult, estimate

# How far below the level a method's coverage may be before its small sets stop counting.
_COVERAGE_SLACK = 0.01
_SIGNIFICANCE = 0.05
_ROUNDING_ERROR = 1e-12

Outcome = Literal["smaller", "tied", "larger"]


def difference(first: MethodResult, second: MethodResult, metric: str = "size") -> Estimate:
    """Return first minus second, over the replicates that both finished."""
    if metric not in first.values or metric not in second.values:
        return NO_ESTIMATE
    columns = first.values[metric].align(second.values[metric], join="inner")
    minuend, subtrahend = (column.to_numpy() for column in columns)
    with np.errstate(all="ignore"):
        differences = minuend - subtrahend
        # Two computations of the same sets may round differently, and always in one direction.
        is_rounding = np.abs(differences / subtrahend) < _ROUNDING_ERROR
    return estimate(np.where(is_rounding, 0, differences))


def size_ratio(first: MethodResult, second: MethodResult) -> Estimate:
    """Return first's mean size over second's, with the delta method's standard error."""
    above, below = first.values["size"].align(second.values["size"], join="inner")
    with np.errstate(all="ignore"):
        ratio = np.float64(above.mean()) / below.mean()
    spread = estimate((above - ratio * below) / below.mean())
    return Estimate(float(ratio), spread.se, len(above))


def p_value(gap: Estimate) -> float:
    """Return the two-sided p-value of a paired t test; 1 where there can be no test."""
    if math.isinf(gap.value):
        return 0.0
    if gap.replicates < 2 or not abs(gap.value) > 0 or math.isnan(gap.se):
        return 1.0
    return float(2 * stdtr(gap.replicates - 1, -abs(gap.value) / gap.se)) if gap.se else 0.0


def holm(p_values: Sequence[float]) -> list[float]:
    """Return Holm's adjusted p-values, which hold however the tests depend on each other."""
    order = np.argsort(p_values, kind="stable")
    stepped = np.asarray(p_values, np.float64)[order] * np.arange(len(order), 0, -1)
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(np.maximum.accumulate(stepped), 1)
    return adjusted.tolist()


def outcomes(gaps: Sequence[Estimate]) -> list[Outcome]:
    """Return each difference's sign where it is clear, after Holm's correction over them all."""
    adjusted = holm([p_value(gap) for gap in gaps])
    return [
        "tied" if p > _SIGNIFICANCE else "larger" if gap.value > 0 else "smaller"
        for gap, p in zip(gaps, adjusted, strict=True)
    ]


def is_clearly_positive(gap: Estimate) -> bool:
    """Say whether the 95% t interval of one difference lies above zero."""
    return gap.value > 0 and p_value(gap) <= _SIGNIFICANCE


def contenders(result: JobResult) -> list[MethodResult]:
    """Return the methods that can win: no reference, and none that failed or undercovers."""
    fair = []
    for method in result.methods.values():
        coverage = method.estimate(method.coverage_metric)
        shortfall = coverage._replace(value=result.level - _COVERAGE_SLACK - coverage.value)
        excluded = method.method.reference or method.failures or is_clearly_positive(shortfall)
        if coverage.replicates and not excluded:
            fair.append(method)
    return fair


def smallest(result: JobResult) -> MethodResult | None:
    """Return the contender with the smallest mean size, however slight its lead."""
    return min(contenders(result), key=lambda method: method.estimate("size").value, default=None)


def clear_winners(results: Sequence[JobResult], metric: str) -> list[MethodResult | None]:
    """Return each job's contender that is clearly better than every other one, if there is one.

    Holm's correction is over the jobs. Within a job none is needed, as every test must agree.
    """
    leads = {place: lead for place, r in enumerate(results) if (lead := _lead(r, metric))}
    adjusted = holm([p for _, p in leads.values()])
    clear = {place for place, p in zip(leads, adjusted, strict=True) if p <= _SIGNIFICANCE}
    return [leads[place][0] if place in clear else None for place in range(len(results))]


def _lead(result: JobResult, metric: str) -> tuple[MethodResult, float] | None:
    """Return the best contender, and the largest p-value of its leads over the others."""
    better = result.job.metric(metric).better
    measured = [method for method in contenders(result) if method.estimate(metric).replicates]
    if better is None or len(measured) < 2:
        return None
    is_lower = better == "lower"
    best, *others = sorted(measured, key=lambda m: m.estimate(metric).value, reverse=not is_lower)
    pairs = [(other, best) if is_lower else (best, other) for other in others]
    leads = [difference(*pair, metric) for pair in pairs]
    return best, max(p_value(lead) if lead.value > 0 else 1.0 for lead in leads)

"""Methods over the cells of a design: paired with a reference, by mean rank, and by size ratio."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import rankdata

from ..store.metrics import is_coverage
from .paired import Outcome, contenders, difference, holm, outcomes, p_value
from .summary import Estimate, JobResult, MethodResult


class PairedTest(NamedTuple):
    """A method's metric minus the reference's, in one cell."""

    difference: Estimate
    adjusted_p: float
    outcome: Outcome
    is_counted: bool
    """Whether it can be a win or a loss: not if either method failed, or covers too little."""


def choose_reference(results: list[JobResult], requested: str | None) -> str:
    """Return ``requested``, or else the first competing method that the most cells have."""
    names = [m.name for r in results for m in r.job.methods if not m.reference]
    return requested or max(names or list(results[0].methods), key=names.count)


def run_paired_tests(
    results: list[JobResult], reference: str, metric: str
) -> dict[tuple[int, str], PairedTest]:
    """Return each test by cell index and method name, with Holm's correction over them all."""
    differences = {
        (index, name): estimate
        for index, result in enumerate(results)
        for name, method in result.methods.items()
        if reference in result.methods and name != reference
        if (estimate := difference(method, result.methods[reference], metric)).replicates
    }
    comparable = [get_comparable_methods(result, metric) for result in results]
    adjusted = holm([p_value(estimate) for estimate in differences.values()])
    return {
        (index, name): PairedTest(estimate, p, outcome, {name, reference} <= comparable[index])
        for ((index, name), estimate), p, outcome in zip(
            differences.items(), adjusted, outcomes(list(differences.values())), strict=True
        )
    }


def compute_mean_ranks(results: list[JobResult], metric: str) -> tuple[dict[str, float], int]:
    """Return each competing method's mean rank, and the number of cells in which they all ran.

    Rank 1 is the best: for a coverage, the nearest to the level; for a metric with no better
    direction, the lowest. Ties share their ranks, and methods that are not comparable come last.
    """
    names = list(dict.fromkeys(m.name for r in results for m in r.job.methods if not m.reference))
    ranks = []
    for result in results:
        if metric in result.metrics and set(names) <= set(result.methods):
            comparable = get_comparable_methods(result, metric)
            losses = [_get_loss(result, n, metric) if n in comparable else math.nan for n in names]
            # NaN sorts after infinity, and np.unique takes all NaNs as one value.
            ranks.append(rankdata(np.unique(losses, return_inverse=True)[1]))
    means = np.mean(ranks, axis=0).tolist() if ranks and len(names) > 1 else []
    return dict(zip(names, means, strict=False)), len(ranks)


def _get_loss(result: JobResult, name: str, metric: str) -> float:
    value = result.methods[name].estimate(metric).value
    if is_coverage(metric):
        value = abs(value - result.level)
    rounded = float(f"{value:.12g}")  # so that rounding error breaks no tie
    return -rounded if result.job.metric(metric).better == "higher" else rounded


def get_comparable_methods(result: JobResult, metric: str) -> set[str]:
    """Return the methods that never failed and, if one direction is better, cover enough."""
    if result.job.metric(metric).better is None:
        return {name for name, method in result.methods.items() if not method.failures}
    shown = {n for n, m in result.methods.items() if m.method.reference and not m.failures}
    return shown | {method.method.name for method in contenders(result)}


def is_variant(name: str, reference: str) -> bool:
    """Say whether two method names agree up to the first underscore, like cqr and cqr_tuned."""
    return name.partition("_")[0] == reference.partition("_")[0]


def find_best_rival(result: JobResult, reference: str) -> MethodResult | None:
    """Return the contender with the smallest mean size that is not a variant of ``reference``."""
    rivals = [m for m in contenders(result) if not is_variant(m.method.name, reference)]
    return min(rivals, key=lambda method: method.estimate("size").value, default=None)


def compute_mean_size_ratios(results: list[JobResult]) -> pd.DataFrame:
    """Return the geometric mean over the cells of the row method's size over the column method's.

    A cell counts for a pair if both methods ran in it without a failure.
    """
    sizes = pd.DataFrame(
        {name: math.nan if m.failures else m.estimate("size").value for name, m in methods.items()}
        for methods in (result.methods for result in results)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        return sizes.apply(lambda column: np.exp(np.log(sizes.div(column, axis=0)).mean()))

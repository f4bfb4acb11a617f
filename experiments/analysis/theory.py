"""Estimates against theory: the split-conformal coverage band, and a rate of convergence."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from .summary import Estimate, JobResult

# With many cells, some would lie two standard errors outside the band by chance.
BAND_STANDARD_ERRORS = 3


def get_coverage_band(result: JobResult) -> tuple[float, float]:
    """Return the bounds on the coverage of a split-conformal set, if scores do not tie."""
    return result.level, result.level + 1 / (result.job.settings["n_cal"] + 1)


def locate_in_band(
    estimate: Estimate, low: float, high: float
) -> Literal["below", "inside", "above"]:
    """Return "inside" unless the estimate misses the band by ``BAND_STANDARD_ERRORS``."""
    margin = BAND_STANDARD_ERRORS * estimate.se
    if estimate.value + margin < low:
        return "below"
    return "above" if estimate.value - margin > high else "inside"


def fit_log_slope(row_counts: Sequence[int], estimates: Sequence[Estimate]) -> Estimate:
    """Return the least-squares slope of log value on log row count, with its standard error."""
    if len(set(row_counts)) < 2:
        return Estimate(math.nan, math.nan, len(row_counts))
    values, errors, _ = np.array(estimates).T
    centred = np.log(row_counts) - np.log(row_counts).mean()
    weights = centred / (centred @ centred)
    with np.errstate(divide="ignore", invalid="ignore"):  # the oracle's distance is 0
        slope, error = weights @ np.log(values), np.linalg.norm(weights * errors / values)
    return Estimate(float(slope), float(error), len(row_counts))

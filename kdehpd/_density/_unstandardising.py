"""Mapping a region of standardised residuals to each row's prediction set."""

import numpy as np

from .._predictions import PredictionSets
from .._typing import Floats

ROUNDING = 4 * np.finfo(np.float64).eps


def unstandardise_region(region: Floats, centres: Floats, scales: Floats | float) -> PredictionSets:
    """Return centre + scale * region for each row, given ``(k, 2)`` standardised intervals."""
    lower, upper = _compute_endpoints(centres, scales, region)
    # Intervals that are already sorted and disjoint need no copy and no merging.
    if len(region) and (lower[:, 1:] > upper[:, :-1]).all() and (lower <= upper).all():
        return PredictionSets(lower, upper)
    return PredictionSets.from_bounds(lower, upper)


def _compute_endpoints(
    centres: Floats, scales: Floats | float, region: Floats
) -> tuple[Floats, Floats]:
    """Return the ``(n, k)`` lower and upper endpoints of centre + scale * region."""
    # Widened by rounding error, so that a response tied with an endpoint is always covered.
    region = region + ROUNDING * np.abs(region) * np.array([-1, 1])
    tolerance = np.abs(centres)
    tolerance *= ROUNDING
    # Laid out as (k, n) and filled in place, which is several times faster on many rows.
    lower, upper = np.empty((2, len(region), len(centres)))
    for (start, end), low, high in zip(region, lower, upper, strict=True):
        np.subtract(centres, tolerance, out=low)
        np.add(centres, tolerance, out=high)
        low += scales * start
        high += scales * end
    return lower.T, upper.T

"""Rare modes and tails, which a fixed-bandwidth density misses outside the bulk of the sample."""

import numpy as np

from ..._typing import Floats
from .._kernel_density import Density
from ._mesh import compute_cell_widths

# A residual is in an outlying mode if its distance to the density's support exceeds that to its
# second-nearest neighbour by this factor.
_MIN_DISTANCE_RATIO = 5


def find_outlying_modes(density: Density, residuals: Floats) -> tuple[Floats, Floats]:
    """Return the residuals far outside the density that have two others nearby, and their widths.

    A rare mode has too few rows for the global bandwidth, which is selected for the bulk.
    """
    sorted_values = np.sort(residuals)
    padded = np.pad(sorted_values, 2, constant_values=(-np.inf, np.inf))
    gaps = np.abs(
        [padded[start : start + len(sorted_values)] - sorted_values for start in (0, 1, 3, 4)]
    )
    second_nearest = np.sort(gaps, axis=0)[1]
    distances = np.maximum(density.knots[0] - sorted_values, sorted_values - density.knots[-1])
    is_outlying = _MIN_DISTANCE_RATIO * second_nearest < distances
    if is_outlying.sum() < 2:
        return np.empty(0), np.empty(0)
    min_width = max(density.bandwidth, float(np.median(second_nearest[is_outlying])))
    return sorted_values[is_outlying], np.maximum(second_nearest[is_outlying], min_width)


def make_cauchy_tails(knots: Floats, residuals: Floats) -> Floats:
    """Return a Cauchy density around the residuals, set to zero at the outermost knots."""
    low, median, high = np.quantile(residuals, [0.1, 0.5, 0.9])
    spread = max((high - low) / 2, 1e-9 * (knots[-1] - knots[0]))
    heights = 1 / (1 + ((knots - median) / spread) ** 2)
    heights[[0, -1]] = 0
    return heights / (heights @ compute_cell_widths(knots))

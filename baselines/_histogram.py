"""CHR's conditional histograms, from conditional quantiles."""

import numpy as np

from kdehpd._compile import compiled_in_place, read_only
from kdehpd._typing import Floats

QUANTILES = [level / 100 for level in range(1, 99)]
N_BINS = 199
_FINE_CELLS = 999
_FLOOR = 1e-6
_LEVELS = np.array([0.0, *QUANTILES, 1.0])
# The inner bin edges, counted in fine cells. Only the two fine points around an edge bear on it.
_FINE_EDGES = np.arange(1, N_BINS) * _FINE_CELLS / N_BINS
_FINE_POINTS = (np.floor(_FINE_EDGES)[:, None] + [0, 1]).ravel() / _FINE_CELLS
_SHARES = _FINE_EDGES % 1


def cumulative_histograms(positions: Floats) -> Floats:
    """Return each row's mass below each of the ``N_BINS + 1`` bin edges, from 0 to 1.

    ``positions`` holds each row's sorted ``QUANTILES`` on a scale where the bins span 0 to 1.
    The distribution function is linear between them. Its lowest 1% reaches down to 0, and its
    highest 2% halfway up to 1. It is evaluated on a fine grid, and interpolated from that grid to
    the bin edges. Each fine cell and each bin gets a small extra mass, ``_FLOOR``.
    """
    n_rows = len(positions)
    knots = np.column_stack([np.zeros(n_rows), positions, (positions[:, -1] + 1) / 2])
    cumulative = np.empty((n_rows, N_BINS + 1))
    _accumulate(read_only(knots), np.empty(len(_FINE_POINTS)), cumulative)
    return cumulative


@compiled_in_place
def _accumulate(knots: Floats, below: Floats, cumulative: Floats) -> None:
    for row in range(len(knots)):
        point = 0
        for knot in range(len(_LEVELS) - 1):
            left, right = knots[row, knot], knots[row, knot + 1]
            slope = (_LEVELS[knot + 1] - _LEVELS[knot]) / (right - left)
            while point < len(below) and _FINE_POINTS[point] <= right:
                below[point] = _LEVELS[knot] + slope * (_FINE_POINTS[point] - left)
                point += 1
        for beyond in range(point, len(below)):
            below[beyond] = 1.0
        for inner in range(N_BINS - 1):
            share = _SHARES[inner]
            mass = (1 - share) * below[2 * inner] + share * below[2 * inner + 1]
            mass = (mass + _FINE_EDGES[inner] * _FLOOR) / (1 + _FINE_CELLS * _FLOOR)
            cumulative[row, inner + 1] = (mass + (inner + 1) * _FLOOR) / (1 + N_BINS * _FLOOR)
        cumulative[row, 0], cumulative[row, N_BINS] = 0.0, 1.0

"""Linear interpolation in any units, and fast at very many points in no particular order.

`make bench` compares its speed with ``np.interp``.
"""

import numpy as np

from .._typing import Floats, Integers

_CELL_COUNT = 2**15
_CHUNK_SIZE = 2**15


def interpolate(points: Floats, knots: Floats, values: Floats) -> Floats:
    """Return ``np.interp(points, knots, values)``, using a lookup table instead of bisection."""
    span = knots[-1] - knots[0]
    if not 1e-120 < span < 1e120:
        # In such units a density's slopes would overflow or underflow.
        knot_indices = np.arange(len(knots))
        return np.interp(np.interp(points, knots, knot_indices), knot_indices, values)
    if len(points) < 2 * _CELL_COUNT:
        return np.interp(points, knots, values)

    def find_cells(positions: Floats) -> Integers:
        clipped = np.fmin(np.fmax(positions, knots[0]), knots[-1])  # these also replace NaN
        return ((clipped - knots[0]) * (_CELL_COUNT / span)).astype(np.intp)

    knots_in_cell = np.bincount(find_cells(knots))
    # A cell with no knot lies within one linear segment. A NaN slope marks the other cells.
    left = np.cumsum(knots_in_cell) - 1
    right = np.minimum(left + 1, len(knots) - 1)
    starts, start_values = knots[left], values[left]
    slopes = (values[right] - start_values) / np.where(knots_in_cell, np.nan, knots[right] - starts)
    result = np.empty(len(points))
    for start in range(0, len(points), _CHUNK_SIZE):
        chunk, out = points[start : start + _CHUNK_SIZE], result[start : start + _CHUNK_SIZE]
        cells = find_cells(chunk)
        np.add(slopes.take(cells) * (chunk - starts.take(cells)), start_values.take(cells), out=out)
        fallback_indices = np.flatnonzero(np.isnan(out))
        out[fallback_indices] = np.interp(chunk[fallback_indices], knots, values)
    return result

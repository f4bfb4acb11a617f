"""Exact linear quantile regression at many levels, each solved from the last one's solution.

Some solution passes through as many rows as there are coefficients: its basis. As in Barrodale
and Roberts's simplex method, a step frees one row of the basis and moves the fit for as long as
the pinball loss falls, which is until it meets the row that enters the basis.
"""

import warnings

import numpy as np
from scipy.linalg import qr
from sklearn.exceptions import ConvergenceWarning

from kdehpd._compile import compiled, inlined, inlined_sums
from kdehpd._typing import Floats, Integers

_TOLERANCE = 1e-9
_LEVELS_PER_INVERSE = 10  # then the directions are computed afresh, so that no error builds up


def solve_levels(design: Floats, y: Floats, levels: Floats) -> Floats:
    """Return the coefficients that minimise the pinball loss, a column per sorted level.

    The design must have orthogonal columns of similar length, and ``y`` a spread of about 1.
    """
    n_rows, n_columns = design.shape
    columns = np.ascontiguousarray(design.T)
    # With ties the simplex method could cycle. So they are broken to find each basis, and the
    # coefficients then come from the true responses of its rows.
    untied = y + _TOLERANCE * (1 + np.abs(y)) * np.random.default_rng(0).random(n_rows)
    first_basis = qr(columns, mode="r", pivoting=True)[1][:n_columns].astype(np.intp)
    coefficients = np.empty((n_columns, len(levels)))
    middle = len(levels) // 2
    for outward in (np.arange(middle, len(levels)), np.arange(middle - 1, -1, -1)):
        basis = first_basis.copy()
        for start in range(0, len(outward), _LEVELS_PER_INVERSE):
            indices = outward[start : start + _LEVELS_PER_INVERSE]
            directions, bases = _directions(columns, basis), []
            for level in levels[indices].tolist():
                if not _descend(columns, untied, level, basis, directions):
                    message = f"Quantile regression did not converge at level {level:g}."
                    warnings.warn(f"{message} Sets stay valid.", ConvergenceWarning, stacklevel=2)
                bases.append(basis.copy())
            rows = np.array(bases)
            coefficients[:, indices] = np.linalg.solve(design[rows], y[rows, None])[:, :, 0].T
            if indices[0] == middle:
                first_basis = bases[0]
    return coefficients


def _directions(columns: Floats, basis: Integers) -> Floats:
    """Return in row k the move that raises the fit by 1 at ``basis[k]``, and at no other."""
    return np.ascontiguousarray(np.linalg.inv(columns[:, basis]), dtype=np.float64)


@compiled
def _descend(columns: Floats, y: Floats, level: float, basis: Integers, directions: Floats) -> bool:
    """Step to the best basis, in place, and say whether it was reached."""
    n_columns, n_rows = columns.shape
    coefficients, rise = np.zeros(n_columns), np.empty(n_rows)
    for k in range(n_columns):
        for j in range(n_columns):
            coefficients[j] += y[basis[k]] * directions[k, j]
    _combine(columns, coefficients, rise)
    residuals, sides = np.empty(n_rows), np.empty(n_rows)
    for row in range(n_rows):
        residuals[row] = y[row] - rise[row]
        sides[row] = 1.0 if residuals[row] >= 0 else -1.0
    for row in basis:
        residuals[row] = sides[row] = 0.0
    # Minus the gradient of the loss of the rows outside the basis.
    downhill, spare = np.empty(n_columns), np.empty(n_columns)
    for j in range(n_columns):
        downhill[j] = _downhill_along(columns[j], sides, level)

    rows, distances = np.empty(n_rows, dtype=np.intp), np.empty(n_rows)
    for _ in range(1000 + 100 * n_columns + 10 * n_rows):
        k, sign, descent = _steepest_edge(directions, downhill, level)
        if k < 0:
            return True
        _combine(columns, directions[k], rise)
        n_ahead = 0
        for row in range(n_rows):
            rise[row] *= sign
            place = np.uintp(n_ahead)
            rows[place], distances[place] = row, residuals[row] / rise[row]
            n_ahead += sides[row] * rise[row] > _TOLERANCE
        if n_ahead == 0:
            return False
        n_crossed = _weighted_quickselect(rows, distances, n_ahead, rise, descent)
        entering, leaving, distance = rows[n_crossed], basis[k], max(distances[n_crossed], 0.0)
        for row in range(n_rows):
            residuals[row] -= distance * rise[row]
        for row in rows[:n_crossed]:
            _add_row(downhill, columns, row, -sides[row])
            sides[row] = -sides[row]
        _add_row(downhill, columns, entering, -_slope(level, sides[entering]))
        _add_row(downhill, columns, leaving, _slope(level, -sign))
        residuals[entering], residuals[leaving] = 0.0, -sign * distance
        sides[entering], sides[leaving], basis[k] = 0.0, -sign, entering
        _exchange(directions, k, columns, entering, spare)
    return False


@inlined
def _slope(level: float, side: float) -> float:
    """Return the pinball loss's slope for a residual on this side of 0; 0 for a basis row."""
    return 0.0 if side == 0 else level - (side < 0)


@inlined_sums
def _downhill_along(column: Floats, sides: Floats, level: float) -> float:
    total = 0.0
    for row in range(len(column)):
        total += _slope(level, sides[row]) * column[row]
    return total


@inlined
def _steepest_edge(directions: Floats, downhill: Floats, level: float) -> tuple[int, float, float]:
    """Return the basis position to free (or -1), the move's sign, and how fast the loss falls."""
    best, steepest = (-1, 0.0, 0.0), 0.0
    for k in range(len(downhill)):
        gain = length = 0.0
        for j in range(len(downhill)):
            gain += directions[k, j] * downhill[j]
            length += directions[k, j] ** 2
        for sign, descent in ((1.0, gain - (1 - level)), (-1.0, -gain - level)):
            if descent > _TOLERANCE and descent**2 / length > steepest:
                best, steepest = (k, sign, descent), descent**2 / length
    return best


@inlined
def _weighted_quickselect(
    rows: Integers, distances: Floats, count: int, rise: Floats, descent: float
) -> int:
    """Return the place of the row where the loss stops falling, with nearer rows put before it.

    Each row that the fit crosses takes its ``abs(rise)`` off the descent. This is quickselect.
    """
    low, high = 0, count - 1
    while low < high:
        # The answer is nearly always among the very nearest, so take a low pivot.
        pivot = low
        for place in range(low, high + 1, 16):
            if distances[place] < distances[pivot]:
                pivot = place
        _swap(rows, distances, pivot, high)
        split, nearer = low, 0.0
        for place in range(low, high):
            if distances[place] < distances[high]:
                nearer += abs(rise[rows[place]])
                _swap(rows, distances, place, split)
                split += 1
        _swap(rows, distances, split, high)
        if nearer >= descent:
            high = split - 1
            continue
        descent -= nearer + abs(rise[rows[split]])
        if descent <= 0 or split == high:
            return split
        low = split + 1
    return low


@inlined
def _swap(rows: Integers, distances: Floats, a: int, b: int) -> None:
    rows[a], rows[b] = rows[b], rows[a]
    distances[a], distances[b] = distances[b], distances[a]


@inlined
def _exchange(directions: Floats, k: int, columns: Floats, entering: int, rises: Floats) -> None:
    """Update the directions for a new row in place ``k`` of the basis."""
    size = len(directions)
    for i in range(size):
        rises[i] = 0.0
        for j in range(size):
            rises[i] += directions[i, j] * columns[j, entering]
    for j in range(size):
        directions[k, j] /= rises[k]
    rises[k] = 0.0
    for i in range(size):
        for j in range(size):
            directions[i, j] -= rises[i] * directions[k, j]


@inlined
def _combine(columns: Floats, weights: Floats, out: Floats) -> None:
    for row in range(len(out)):
        out[row] = 0.0
    for j in range(len(weights)):
        weight, column = weights[j], columns[j]
        for row in range(len(out)):
            out[row] += weight * column[row]


@inlined
def _add_row(total: Floats, columns: Floats, row: int, weight: float) -> None:
    for j in range(len(total)):
        total[j] += weight * columns[j, row]

"""Quantile regression of the scores on the conditions, by a parametric simplex method.

In the dual problem each row has a share from 0 to 1: 1 if it lies above the fit, 0 if below, and
between for the rows of the basis, which the fit passes through. The rows, weighted by their shares,
must add up to a given total. A new row or another level only moves that total. As it moves along a
line, the basis's shares change until one reaches 0 or 1. That row then leaves the basis, and the
fit turns until it meets another. Importing this loads numba.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import qr

from .._compile import compiled
from .._typing import Floats, Integers

# Ties could make the simplex cycle, so the scores are perturbed by up to this relative amount. The
# fitted values still come from the true scores.
_TIE_BREAK = 1e-10
_NEGLIGIBLE = 1e-9
# A round of steps looks only at the rows nearest to the fit: at first _NEAR_ROWS for each
# coefficient. After each round everything is recomputed, so that rounding error does not build up.
_NEAR_ROWS, _STEPS_PER_ROUND = 32, 128
_MOST_ROUNDS_PER_ROW = 20


class Vertex(NamedTuple):
    """A solution: its basis, each row's side of the fit (0 in the basis), and the rows' total."""

    basis: Integers
    sides: Floats
    total: Floats


class Walk(NamedTuple):
    """The solutions along a line of totals."""

    end: Vertex
    places: Floats
    """How far along the line, from 0 to 1, each solution begins."""
    fits: Floats
    """Each solution's fitted value at the row ``watched``; inf once the total is infeasible."""


class QuantilePath:
    """Follows the solution as the total moves, for orthogonal columns of similar length."""

    def __init__(self, design: Floats, scores: Floats, scale: float) -> None:
        self.design, self.scores = design, scores
        self._columns = np.ascontiguousarray(design.T)
        self._lengths = np.linalg.norm(design, axis=1)
        noise = np.random.default_rng(0).random(len(scores))
        self._untied = scores + _TIE_BREAK * (scale + np.abs(scores)) * noise

    def first_basis(self, level: float) -> Integers:
        """Return a starting basis: independent rows with scores near the ``level`` quantile."""
        n_rows, n_columns = self.design.shape
        ranks = np.argsort(np.argsort(self._untied))
        nearness = np.maximum(1 / (1 + np.abs(ranks - level * n_rows)), 1e-4)
        return qr(self._columns * nearness, mode="r", pivoting=True)[1][:n_columns].astype(np.intp)

    def vertex(self, basis: Integers) -> Vertex:
        """Return the fit through the rows ``basis``, with a total for which that fit is optimal."""
        sides = np.where(self._residuals(basis)[1] > 0, 1.0, -1.0)
        sides[basis] = 0
        return Vertex(basis, sides, self._columns @ ((1 + sides) / 2))

    def walk(self, start: Vertex, total: Floats, watched: Floats, enough: float = np.inf) -> Walk:
        """Move the total to ``total``, or until the fit at ``watched`` is above ``enough``."""
        basis, sides, move = start.basis, start.sides.copy(), total - start.total
        place, n_near, records = 0.0, _NEAR_ROWS * len(basis), []
        for _ in range(_MOST_ROUNDS_PER_ROW * len(sides)):
            inverse, residuals = self._residuals(basis)
            shares = (start.total + place * move - self._columns @ (sides > 0)) @ inverse
            near, radius = self._near(residuals * sides, n_near)
            state = np.searchsorted(near, basis), sides[near], inverse, residuals[near]
            record = np.empty((2, _STEPS_PER_ROUND + 1))
            n_steps, place = _step(
                (self._columns.take(near, axis=1), self.scores[near], radius),
                (*state, np.clip(shares, 0, 1)),
                move,
                watched,
                place,
                record,
            )
            basis, sides[near] = near[state[0]], state[1]
            records.append(record[:, :n_steps])
            if place == 1 or records[-1][1].max() > enough:
                return Walk(Vertex(basis, sides, start.total + place * move), *np.hstack(records))
            n_near *= 2 if n_steps < _STEPS_PER_ROUND // 8 else 1
        raise RuntimeError(
            "The calibration on these conditions did not converge, as can happen when some of "
            "them nearly repeat others. Leave those out."
        )

    def _near(self, gaps: Floats, count: int) -> tuple[Integers, float]:
        """Return the rows nearest to the fit, and how far it can move before it meets another."""
        if 2 * count > len(gaps):
            return np.arange(len(gaps)), np.inf
        distances = np.maximum(gaps, 0) / self._lengths
        radius = float(np.partition(distances, count)[count])
        return np.flatnonzero(distances <= radius), radius

    def _residuals(self, basis: Integers) -> tuple[Floats, Floats]:
        inverse: Any = np.linalg.inv(self.design[basis])
        return inverse, self._untied - (inverse @ self._untied[basis]) @ self._columns


@compiled
def _step(
    rows: Any, state: Any, move: Any, watched: Any, place: float, record: Any
) -> tuple[int, float]:
    """Pivot in place; return the number of solutions recorded, and the place on the line."""
    (columns, scores, radius), (basis, sides, inverse, residuals, shares) = rows, state
    size, n_rows = columns.shape
    rates, rises, pivot = np.empty(size), np.empty(n_rows), np.empty(size)
    moved = np.zeros(size)
    for step in range(record.shape[1] - 1):
        fit, leaving, room = 0.0, -1, 1 - place
        for k in range(size):
            rates[k] = weight = 0.0
            for j in range(size):
                rates[k] += move[j] * inverse[j, k]
                weight += watched[j] * inverse[j, k]
            # Rounding error in a weight of 0 would let an outlying score into every fit.
            fit += weight * scores[basis[k]] if abs(weight) > _NEGLIGIBLE else 0.0
            if abs(rates[k]) > _NEGLIGIBLE:
                until_bound = max(((rates[k] > 0) - shares[k]) / rates[k], 0.0)
                if until_bound < room:
                    leaving, room = k, until_bound
        record[0, step], record[1, step] = place, fit
        if leaving < 0:
            return step + 1, 1.0
        place += room
        for k in range(size):
            shares[k] += room * rates[k]

        new_side = 1.0 if rates[leaving] > 0 else -1.0
        for row in range(n_rows):
            rises[row] = 0.0
        for j in range(size):
            slope, column = -new_side * inverse[j, leaving], columns[j]
            for row in range(n_rows):
                rises[row] += slope * column[row]
        entering, turn = -1, np.inf
        for row in range(n_rows):
            approach, gap = sides[row] * rises[row], max(sides[row] * residuals[row], 0.0)
            if (approach > _NEGLIGIBLE) & (gap < turn * approach):
                entering, turn = row, gap / approach
        if entering < 0 and radius == np.inf:
            record[0, step + 1], record[1, step + 1] = place, np.inf
            return step + 2, 1.0
        distance = 0.0
        for j in range(size):
            moved[j] -= turn * new_side * inverse[j, leaving]
            distance += moved[j] ** 2
        if entering < 0 or distance**0.5 > radius:
            return step + 1, place
        for row in range(n_rows):
            residuals[row] -= turn * rises[row]

        for k in range(size):
            pivot[k] = 0.0
            for j in range(size):
                pivot[k] += columns[j, entering] * inverse[j, k]
        for j in range(size):
            scaled = inverse[j, leaving] / pivot[leaving]
            for k in range(size):
                inverse[j, k] -= scaled * pivot[k]
            inverse[j, leaving] = scaled
        sides[basis[leaving]], shares[leaving] = new_side, 1.0 * (sides[entering] > 0)
        basis[leaving], sides[entering] = entering, 0.0
    return record.shape[1] - 1, place

"""A FlexCode conditional density (Izbicki and Lee, 2017) on the unit interval.

The density is a Fourier series, whose coefficients are the conditional means of the basis
functions. It is read at the middles of ``N_CELLS`` equal cells and is constant within each.
"""

from functools import lru_cache

import numpy as np

from kdehpd._compile import compiled, compiled_in_place, inlined, inlined_sums, read_only
from kdehpd._typing import Floats, Integers

N_CELLS = 1000
MIDDLES = (np.arange(N_CELLS) + 0.5) / N_CELLS
BUMP_THRESHOLDS = np.linspace(0, 0.45, 15)
# The search for bumps skips this many cells at once, if a vectorised test finds no end among them.
_BLOCK = 64


def fourier_basis(positions: Floats, n_functions: int) -> Floats:
    """Return the orthonormal functions after the constant, sine before cosine; 0 outside [0, 1]."""
    order = np.arange(n_functions)
    angles = 2 * np.pi * positions[:, None] * (order // 2 + 1)
    inside = (positions >= 0) & (positions <= 1)
    return np.sqrt(2) * np.sin(angles + np.pi / 2 * (order % 2)) * inside[:, None]


@lru_cache(maxsize=32)
def waves_at_middles(n_functions: int) -> Floats:
    """Return the basis functions on the cells, a row for each."""
    return read_only(fourier_basis(MIDDLES, n_functions).T)


def choose_n_functions(coefficients: Floats, basis: Floats) -> int:
    """Return how many functions give the least L2 loss on held-out rows; it may be 0."""
    losses = (coefficients**2 - 2 * coefficients * basis).mean(axis=0)
    return int(np.argmin(np.cumsum(np.r_[0.0, losses])))


def choose_bump_threshold(masses: Floats, cells: Integers) -> float:
    """Return the threshold with the least L2 loss on held-out rows; under ties, the largest.

    ``masses`` must have had no bump removed, and ``cells`` holds each response's cell, or -1 for
    none.
    """
    losses = _bump_losses(masses, cells, BUMP_THRESHOLDS)
    return float(BUMP_THRESHOLDS[losses <= losses.min() + 1e-12][-1])


def cell_masses(coefficients: Floats, waves: Floats, bump_threshold: float) -> Floats:
    """Return each row's probability of each cell; ``waves`` has a row per basis function.

    The series is lowered until its positive part has mass 1. Bumps (stretches of positive
    density) lighter than the threshold are then removed, except the heaviest, and the rest
    is scaled up.
    """
    masses = np.empty((len(coefficients), N_CELLS))
    bumps = np.empty(N_CELLS, dtype=np.intp), np.empty(N_CELLS)
    _fill_masses(read_only(coefficients), read_only(waves), float(bump_threshold), *bumps, masses)
    return masses


def masses_up_to(masses: Floats, heights: Floats) -> Floats:
    """Return each row's total over the cells whose mass is at most the row's height."""
    totals = np.empty(len(masses))
    _fill_totals(read_only(masses), read_only(heights), totals)
    return totals


@compiled_in_place
def _fill_masses(
    coefficients: Floats,
    waves: Floats,
    bump_threshold: float,
    stops: Integers,
    weights: Floats,
    masses: Floats,
) -> None:
    for row in range(len(coefficients)):
        mass = masses[row]
        _sum_series(coefficients[row], waves, mass)
        shift = _excess(mass)
        for cell in range(N_CELLS):
            mass[cell] = max(mass[cell] - shift, 0.0)
        n_bumps = _find_bumps(mass, stops, weights)
        least = min(bump_threshold * N_CELLS, _largest(weights[:n_bumps]))
        kept, start = 0.0, 0
        for bump in range(n_bumps):
            kept += weights[bump] * (weights[bump] >= least)
        for bump in range(n_bumps):
            cells = mass[start : stops[bump]]
            factor, start = (weights[bump] >= least) / kept, stops[bump]
            for cell in range(len(cells)):
                cells[cell] *= factor


@compiled_in_place
def _fill_totals(masses: Floats, heights: Floats, totals: Floats) -> None:
    for row in range(len(masses)):
        totals[row] = _sum_up_to(masses[row], heights[row])


@inlined
def _sum_series(coefficients: Floats, waves: Floats, heights: Floats) -> None:
    for cell in range(N_CELLS):
        heights[cell] = 1.0
    n_in_fours = len(waves) - len(waves) % 4
    # Four terms in each pass over the cells, which saves three quarters of the loads and stores.
    for first in range(0, n_in_fours, 4):
        four, w = coefficients[first:], waves[first:]
        a, b, c, d = four[0], four[1], four[2], four[3]
        for cell in range(N_CELLS):
            heights[cell] += a * w[0, cell] + b * w[1, cell] + c * w[2, cell] + d * w[3, cell]
    for term in range(n_in_fours, len(waves)):
        coefficient, wave = coefficients[term], waves[term]
        for cell in range(N_CELLS):
            heights[cell] += coefficient * wave[cell]


@inlined_sums
def _excess(heights: Floats) -> float:
    """Return the shift down after which the positive heights average 1 over all cells."""
    shift = 0.0
    while True:  # Newton's method on a convex broken line, which it solves exactly
        total, count = 0.0, 0
        for cell in range(N_CELLS):
            total += max(heights[cell] - shift, 0.0)
            count += heights[cell] > shift
        step = (total - N_CELLS) / count
        if not step > 1e-12 * (1 + shift):
            return shift
        shift += step


@inlined
def _find_bumps(mass: Floats, stops: Integers, weights: Floats) -> int:
    """Fill in the cell after each bump and the bump's mass, and return their number."""
    count = start = 0
    for first in range(0, N_CELLS, _BLOCK):
        last = min(first + _BLOCK, N_CELLS)
        if last < N_CELLS and not _has_stop(mass[first : last + 1]):
            continue
        for cell in range(first + 1, last + 1):
            if mass[cell - 1] > 0 and (cell == N_CELLS or mass[cell] == 0):
                stops[count], weights[count] = cell, _sum_up_to(mass[start:cell], np.inf)
                count, start = count + 1, cell
    return count


@inlined
def _has_stop(mass: Floats) -> bool:
    n_stops = 0
    for cell in range(len(mass) - 1):
        n_stops += (mass[cell] > 0) & (mass[cell + 1] == 0)
    return n_stops > 0


@inlined_sums
def _sum_up_to(mass: Floats, height: float) -> float:
    total = 0.0
    for cell in range(len(mass)):
        total += mass[cell] if mass[cell] <= height else 0.0
    return total


@inlined
def _largest(weights: Floats) -> float:
    largest = 0.0
    for bump in range(len(weights)):
        largest = max(largest, weights[bump])
    return largest


@compiled
def _bump_losses(masses: Floats, cells: Integers, thresholds: Floats) -> Floats:
    losses = np.zeros(len(thresholds))
    stops, weights = np.empty(N_CELLS, dtype=np.intp), np.empty(N_CELLS)
    for row in range(len(masses)):
        n_bumps = _find_bumps(masses[row], stops, weights)
        squares, observed, start = np.zeros(n_bumps), np.zeros(n_bumps), 0
        for bump in range(n_bumps):
            for cell in range(start, stops[bump]):
                squares[bump] += masses[row, cell] ** 2
            if start <= cells[row] < stops[bump]:
                observed[bump] = masses[row, cells[row]]
            start = stops[bump]
        for index in range(len(thresholds)):
            least = min(thresholds[index], _largest(weights[:n_bumps]))
            kept = square = height = 0.0
            for bump in range(n_bumps):
                if weights[bump] >= least:
                    kept += weights[bump]
                    square += squares[bump]
                    height += observed[bump]
            losses[index] += (square / kept**2 - 2 * height / kept) * N_CELLS / len(masses)
    return losses

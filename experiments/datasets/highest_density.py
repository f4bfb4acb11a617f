"""The highest-density region of a known continuous distribution, found numerically."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from scipy.optimize.elementwise import find_root

from kdehpd import PredictionSets
from kdehpd._typing import Floats, Integers

_TAIL_PROBABILITY = 1e-10
_DENSITY_LIMITS = 1e-200, 1e200


class Component(Protocol):
    def call_method(self, method: str, x: Any, *arguments: Any) -> Floats:
        """Call a method of a scipy distribution, with its parameters at each ``x``."""


class Density(Protocol):
    """A continuous distribution at each ``x``; its components' quantiles define the grid."""

    @property
    def components(self) -> Sequence[Component]: ...

    def pdf(self, values: Floats, x: Any, /) -> Floats: ...

    def cdf(self, values: Floats, x: Any, /) -> Floats: ...


def find_highest_density_sets(
    density: Density, x: Any, level: float, knot_count: int
) -> PredictionSets:
    """Return the smallest set with probability ``level`` at each ``x``.

    The density is interpolated between ``knot_count`` points per component, but the probability
    comes from the distribution function: coverage is exact, and the size has second-order error.
    """
    column = x[:, None]
    grids = [_make_grid(component, column, knot_count) for component in density.components]
    grid = np.sort(np.hstack(grids), axis=1)
    densities = np.clip(np.nan_to_num(density.pdf(grid, column)), 0, _DENSITY_LIMITS[1])
    # Break ties on an interval of constant density in favour of its middle.
    densities *= 1 - 1e-7 * np.abs(np.linspace(-1, 1, grid.shape[1]))
    densities[:, [0, -1]] = 0

    def find_crossings(log_cutoffs: Floats, rows: Integers) -> tuple[Integers, Floats]:
        cutoffs = np.exp(log_cutoffs)
        inside = densities[rows] >= cutoffs[:, None]
        indices, knot = np.nonzero(inside[:, 1:] != inside[:, :-1])
        before, after = (rows[indices], knot), (rows[indices], knot + 1)
        fraction = (cutoffs[indices] - densities[before]) / (densities[after] - densities[before])
        crossings = grid[before] + fraction * (grid[after] - grid[before])
        return indices[::2], crossings.reshape(-1, 2)

    def compute_excess_mass(log_cutoffs: Floats, rows: Integers) -> Floats:
        indices, bounds = find_crossings(log_cutoffs, rows)
        masses = np.diff(density.cdf(bounds, column[rows[indices]]))[:, 0]
        return np.asarray(np.bincount(indices, masses, len(rows)) - level, dtype=np.float64)

    rows = np.arange(len(x))
    # The cut-off is above this density, since points of lower density hold at most half of alpha.
    min_cutoff = np.maximum(0.5 * (1 - level) / (grid[:, -1] - grid[:, 0]), _DENSITY_LIMITS[0])
    bracket = np.log(min_cutoff), np.log(densities.max(axis=1)) + 1e-9
    root = find_root(compute_excess_mass, bracket, args=(rows,), tolerances={"fatol": 1e-8})
    return group_intervals_by_row(*find_crossings(root.x, rows), len(x))


def group_intervals_by_row(rows: Integers, bounds: Floats, n_rows: int) -> PredictionSets:
    """Return sets from a list of intervals, each with its row, in the order of the rows."""
    counts = np.bincount(rows, minlength=n_rows)
    padded = np.full((n_rows, counts.max(), 2), np.nan)
    padded[np.arange(counts.max()) < counts[:, None]] = bounds
    return PredictionSets.from_bounds(padded[..., 0], padded[..., 1])


def _make_grid(component: Component, x: Floats, knot_count: int) -> Floats:
    """Return points that are dense near the median and at both ends, where the density may jump."""
    levels = np.array([_TAIL_PROBABILITY, 0.25, 0.5, 0.75, 1 - _TAIL_PROBABILITY])
    quantiles = component.call_method("ppf", x, levels)
    low, q1, median, q3, high = np.broadcast_to(quantiles, (len(x), 5)).T[..., None]
    iqr = q3 - q1
    start, stop = np.arcsinh((low - median) / iqr), np.arcsinh((high - median) / iqr)
    body = median + iqr * np.sinh(start + (stop - start) * np.linspace(0, 1, knot_count))
    edge_offsets = iqr * np.append(-1e-8, np.geomspace(1e-8, 0.1, knot_count // 16))
    return np.hstack([low + edge_offsets, body, high - edge_offsets])

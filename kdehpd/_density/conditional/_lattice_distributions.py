"""The distributions of some rows whose responses lie on a lattice.

A value's cell extends half a step to each side, and its probability is the cell's mass under a
continuous distribution. The cell of a bound also includes all the mass beyond it, as the top of a
rating scale does.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._typing import Booleans, Floats, Integers
from .._lattice import Lattice
from .._support import Bounds
from ._curve_distributions import CurveDistributions
from ._curves import Curves, interpolate_rows

# A narrower cell's mass, in units of the row's scale, would be lost in rounding error.
_MIN_CELL_WIDTH = 1e-6
# No pivot within the bounds has this magnitude. Above it, a pivot counts the steps beyond a bound.
_OUT_OF_BOUNDS_PIVOT = 1000.0


@dataclass(frozen=True)
class LatticeDistributions:
    """Continuous distributions without bounds, rounded to a lattice within bounds."""

    continuous: CurveDistributions
    lattice: Lattice
    bounds: Bounds

    def __getitem__(self, indices: Integers) -> Self:
        return replace(self, continuous=self.continuous[indices])

    @property
    def curves(self) -> Curves:
        return self.continuous.curves

    def get_curve_distributions(self) -> CurveDistributions:
        """Return curves with knots on the lattice, where the height is probability / step."""
        continuous, lattice, n_rows = self.continuous, self.lattice, len(self.curves.positions)
        first, last = lattice.get_index_range(*self.bounds)
        spike_indices = lattice.get_indices([*continuous.atoms, *filter(np.isfinite, self.bounds)])
        # Beside a spike the curve must decrease within one step, however far apart the knots are.
        spike_neighbours = np.tile(np.add.outer(spike_indices, [-1, 0, 1]).ravel(), (n_rows, 1))
        knots = lattice.get_indices(
            continuous.centres[:, None] + continuous.unit * self.curves.positions
        )
        outer_knots = knots.min(axis=1) - 1, knots.max(axis=1) + 1
        knots = np.clip(
            np.rint(np.column_stack([knots, spike_neighbours, *outer_knots])), first - 1, last + 1
        )
        direction = np.sign(continuous.unit)
        knots = direction * _sort_distinct_first(direction * knots)

        probabilities = self._compute_cell_probabilities(knots)
        for column, atom in enumerate(np.rint(lattice.get_indices(continuous.atoms))):
            probabilities += (knots == atom) * self.curves.atom_probabilities[:, column, None]
        positions = (lattice.get_values(knots) - continuous.centres[:, None]) / continuous.unit
        heights = probabilities * abs(continuous.unit / lattice.step)
        curves = Curves.from_heights(positions, heights)
        # Widened by rounding error, by which the lattice's own values may exceed the bounds.
        bounds = self.bounds[0] - lattice.tolerance, self.bounds[1] + lattice.tolerance
        return replace(continuous, curves=curves, atoms=np.empty(0), bounds=bounds)

    def compute_densities(self, y: Floats) -> Floats:
        """Return the nearest value's probability / step, or a point mass's probability."""
        knots = np.rint(self.lattice.get_indices(y))[:, None]
        densities = self._compute_cell_probabilities(knots)[:, 0] / self.lattice.step
        return np.where(
            np.isin(y, self.continuous.atoms), self.continuous.compute_densities(y), densities
        )

    def compute_cdf(self, y: Floats, tie_weight: Floats | Booleans) -> Floats:
        """Return P(Y < y) + ``tie_weight`` * P(Y = y) at each row."""
        above, below = self.lattice.get_index_range(y, y)
        open_cdf, closed_cdf = self._compute_index_cdf(above - 1), self._compute_index_cdf(below)
        return open_cdf + tie_weight * (closed_cdf - open_cdf)

    def compute_pivots(self, y: Floats) -> Floats:
        """Return the randomised distribution function at ``y``, extrapolated beyond [0, 1]."""
        continuous, values = self.continuous, self.lattice.get_neighbours(y)[1]
        indices = np.rint(self.lattice.get_indices(values))
        first, last = self.lattice.get_index_range(*self.bounds)
        offsets = continuous.compute_offsets(values)
        tail_coordinates = np.sign(continuous.unit) * continuous.compute_tail_coordinates(offsets)
        steps = indices - np.clip(indices, first, last)
        levels = self.compute_cdf(values, tie_weight=np.random.default_rng(0).random(len(y)))
        return np.where(
            steps, steps + np.sign(steps) * _OUT_OF_BOUNDS_PIVOT, levels + tail_coordinates
        )

    def compute_quantiles(self, pivots: Floats, rounding_direction: float = 1.0) -> Floats:
        """Return the values that have the given pivots, with a column for each."""
        clipped_pivots = np.clip(pivots, -_OUT_OF_BOUNDS_PIVOT, _OUT_OF_BOUNDS_PIVOT)
        is_within = pivots == clipped_pivots
        unrounded = self.continuous.compute_quantiles(np.where(is_within, pivots, 0.5))
        rounded = self.lattice.round_responses(unrounded, self.bounds)
        first, last = self.lattice.get_index_range(*self.bounds)
        outer_indices = np.where(pivots < 0, first, last) + pivots - clipped_pivots
        quantiles = np.where(is_within, rounded, self.lattice.get_values(outer_indices))
        return quantiles + rounding_direction * self.lattice.tolerance * (quantiles != 0)

    def _compute_index_cdf(self, indices: Floats) -> Floats:
        """Return the probability that k is at most each row's index."""
        first, last = self.lattice.get_index_range(*self.bounds)
        masses = self.continuous.compute_cdf(
            self.lattice.get_values(indices + 0.5), tie_weight=np.ones(1)
        )
        return np.select([indices < first, indices >= last], [0.0, 1.0], masses)

    def _compute_cell_probabilities(self, indices: Floats) -> Floats:
        """Return each cell's probability, without point masses; rows of ``indices`` are sorted."""
        continuous, lattice = self.continuous, self.lattice
        first, last = lattice.get_index_range(*self.bounds)
        half_widths = np.maximum(0.5, _MIN_CELL_WIDTH * continuous.scales / lattice.step)[:, None]
        edges = (
            np.where(indices <= first, -np.inf, indices - half_widths),
            np.where(indices >= last, np.inf, indices + half_widths),
        )
        without_atoms = Curves.from_heights(self.curves.positions, self.curves.heights)
        cumulative_mass = without_atoms.compute_cumulative_mass()
        below, above = (
            interpolate_rows(
                (lattice.get_values(edge) - continuous.centres[:, None]) / continuous.unit,
                self.curves.positions,
                cumulative_mass,
            )
            for edge in edges
        )
        return np.abs(above - below) / (2 * half_widths) * ((first <= indices) & (indices <= last))


def discretise_distributions(
    continuous: CurveDistributions, lattice: Lattice | None, bounds: Bounds
) -> CurveDistributions | LatticeDistributions:
    """Round ``continuous`` to ``lattice`` within ``bounds``; without a lattice, return it as is."""
    return continuous if lattice is None else LatticeDistributions(continuous, lattice, bounds)


def _sort_distinct_first(values: Floats) -> Floats:
    """Sort each row, with every repeat replaced by the row's largest value."""
    values = np.sort(values)
    values[:, 1:] = np.where(values[:, 1:] == values[:, :-1], values[:, -1:], values[:, 1:])
    return np.sort(values)

"""The distributions of some rows, in the user's units: their densities and quantiles."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._typing import Booleans, Floats, Integers
from .._support import Bounds
from .._unstandardising import ROUNDING
from ._curves import Curves, interpolate_rows
from ._mesh import TAIL_EXTENT_FACTOR

_ROUND_TRIP_TOLERANCE = 1e-11  # of response -> pivot -> response, relative to the row's scale


@dataclass(frozen=True)
class CurveDistributions:
    """Curves over the offset from each row's centre, (y - centre) / unit.

    A response's pivot is its row's distribution function there. Beyond the outermost knots it is
    extrapolated past 0 or 1, by the logarithm of the distance, so that every calibrated quantile is
    finite.
    """

    centres: Floats
    unit: float
    """Negative if the response is reflected."""
    curves: Curves
    atoms: Floats
    bounds: Bounds
    scales: Floats
    """In the user's units."""
    slopes: Floats
    """The response's derivative in the model's units, at each centre; see ``Units.slopes``."""
    tail_scale: float | None = None
    """The unit of distances beyond the knots; by default, a fraction of each row's knot range."""

    def __getitem__(self, indices: Integers) -> Self:
        return replace(
            self,
            centres=self.centres[indices],
            curves=Curves._make(array[indices] for array in self.curves),
            scales=self.scales[indices],
            slopes=self.slopes[indices],
        )

    def get_curve_distributions(self) -> CurveDistributions:
        """Return the distributions whose curves a conformity score thresholds: these, unchanged."""
        return self

    def compute_densities(self, y: Floats) -> Floats:
        """Return the density at each row's response, or its probability if it is a point mass."""
        offsets, (low, high) = self.compute_offsets(y), self.bounds
        is_inside = (self.compute_tail_coordinates(offsets) == 0) & (y >= low) & (y <= high)
        heights = self.interpolate_values(offsets, self.curves.heights)
        densities = is_inside * heights / abs(self.unit)
        rows, atoms = np.nonzero(y[:, None] == self.atoms)
        densities[rows] = self.curves.atom_probabilities[rows, atoms]
        return densities

    def compute_cdf(self, y: Floats, tie_weight: Floats | Booleans) -> Floats:
        """Return P(Y < y) + ``tie_weight`` * P(Y = y) at each row."""
        cumulative = self.interpolate_values(
            self.compute_offsets(y), self.curves.compute_cumulative_mass()
        )
        tie_masses = ((y[:, None] == self.atoms) * self.curves.atom_probabilities).sum(axis=1)
        lower_masses = cumulative - tie_masses if self.unit > 0 else 1 - cumulative
        return lower_masses + tie_weight * tie_masses

    def compute_pivots(self, y: Floats) -> Floats:
        """Return the randomised distribution function at ``y``, extrapolated beyond [0, 1]."""
        # At a point mass, the probability integral transform adds a uniform fraction of that mass.
        levels = self.compute_cdf(y, tie_weight=np.random.default_rng(0).random(len(y)))
        return levels + np.sign(self.unit) * self.compute_tail_coordinates(self.compute_offsets(y))

    def compute_quantiles(self, pivots: Floats, rounding_direction: float = 1.0) -> Floats:
        """Return the responses that have the given pivots, with a column for each."""
        positions, cumulative = self.curves.positions, self.curves.compute_cumulative_mass()
        pivots = np.broadcast_to(pivots, (len(positions), pivots.shape[-1]))
        levels = pivots if self.unit > 0 else 1 - pivots
        below, above = cumulative[:, 0] - levels.T, levels.T - cumulative[:, -1]
        offsets = interpolate_rows(levels, cumulative, positions)
        offsets += self.compute_tail_distances(above).T
        offsets -= self.compute_tail_distances(below).T
        quantiles = self.restore_responses(offsets, rounding_direction)
        tolerances = _ROUND_TRIP_TOLERANCE * self.scales[:, None]
        quantiles += rounding_direction * tolerances / 2 * ~np.isin(quantiles, self.atoms)
        # Rounding error must not move a quantile outside the bounds.
        quantiles = np.where(abs(pivots - 0.5) <= 0.5, np.clip(quantiles, *self.bounds), quantiles)
        # Responses may be tied at a bound, so a quantile within the tolerance is set to it.
        for bound in filter(np.isfinite, self.bounds):
            quantiles[np.abs(quantiles - bound) <= tolerances] = bound
        return quantiles

    def compute_offsets(self, y: Floats) -> Floats:
        """Return responses on the scale of the knots."""
        with np.errstate(over="ignore"):
            return np.clip((y - self.centres) / self.unit, -1e290, 1e290)

    def interpolate_values(self, offsets: Floats, values: Floats) -> Floats:
        """Interpolate values on the knots; where knots coincide, take the largest."""
        positions = self.curves.positions
        result = interpolate_rows(offsets[:, None], positions, values)[:, 0]
        rows, knots = np.nonzero(positions == offsets[:, None])
        np.maximum.at(result, rows, values[rows, knots])
        return result

    def _get_tail_scales(self) -> Floats | float:
        if self.tail_scale is not None:
            return self.tail_scale
        spans = self.curves.positions[:, -1] - self.curves.positions[:, 0]
        return np.maximum(spans / TAIL_EXTENT_FACTOR, 1e-15)

    def compute_tail_coordinates(self, offsets: Floats) -> Floats:
        """Return the signed, logarithmic distance beyond the outermost knots."""
        positions = self.curves.positions
        distances = offsets - np.clip(offsets, positions[:, 0], positions[:, -1])
        return np.sign(distances) * np.log1p(np.abs(distances) / self._get_tail_scales())

    def compute_tail_distances(self, tail_coordinates: Floats) -> Floats:
        """Invert ``compute_tail_coordinates``; a coordinate that is not positive gives 0."""
        with np.errstate(over="ignore"):
            return self._get_tail_scales() * np.expm1(np.maximum(tail_coordinates, 0))

    def find_level_intervals(
        self, values: Floats, cutoffs: Floats, left_extension: Any = 0.0, right_extension: Any = 0.0
    ) -> tuple[Floats, Floats]:
        """Return the endpoints of the intervals where ``values`` are at least each row's cut-off.

        An interval that contains the first or the last knot is extended by ``left_extension`` or
        ``right_extension``.
        """
        positions = self.curves.positions
        n_rows, n_knots = positions.shape
        is_inside = np.zeros((n_rows, n_knots + 2), dtype=bool)
        is_inside[:, 1:-1] = values >= cutoffs[:, None]
        rows, next_indices = np.nonzero(is_inside[:, 1:] != is_inside[:, :-1])
        left = (rows, np.maximum(next_indices - 1, 0))
        right = (rows, np.minimum(next_indices, n_knots - 1))
        differences = values[right] - values[left]
        fraction = (cutoffs[rows] - values[left]) / np.where(differences == 0, 1, differences)
        crossings = positions[left] + fraction * (positions[right] - positions[left])
        crossings = np.where(fraction == 1, positions[right], crossings)
        crossings = np.clip(crossings, positions[left], positions[right])
        extensions = [
            np.broadcast_to(extension, n_rows)[rows]
            for extension in (-left_extension, right_extension)
        ]
        crossings += np.select([next_indices == 0, next_indices == n_knots], extensions, 0.0)

        counts = np.bincount(rows, minlength=n_rows)
        endpoints = np.full((n_rows, counts.max(initial=2)), np.nan)
        endpoints[rows, np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]] = crossings
        lower, upper = (endpoints[:, 0::2], endpoints[:, 1::2])[:: 1 if self.unit > 0 else -1]
        lower = self.restore_responses(lower, rounding_direction=-1.0)
        return lower, self.restore_responses(upper, rounding_direction=1.0)

    def restore_responses(self, offsets: Floats, rounding_direction: float) -> Floats:
        """Convert offsets to responses, shifted by the rounding error so that ties are covered."""
        centres = self.centres[:, None]
        with np.errstate(over="ignore", invalid="ignore"):
            distances = self.unit * offsets
            tolerance = ROUNDING * (np.abs(centres) + np.abs(np.nan_to_num(distances)))
            responses = centres + distances + rounding_direction * tolerance
        for atom in self.atoms:
            responses[offsets == (atom - centres) / self.unit] = atom
        return responses

"""Responses with equally spaced values: counts, ratings, half stars, or binary outcomes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._predictions import PredictionSets, get_padded_bounds
from .._typing import Floats
from ._residual_density import estimate_value_spacing

# Above this magnitude, floats are too coarse to distinguish integers and half-integers reliably.
_MAX_EXACT_INTEGER = 2.0**48
_RELATIVE_TOLERANCE = 16 * np.finfo(np.float64).eps


@dataclass(frozen=True)
class Lattice:
    """The values origin + k * step, for every integer k."""

    origin: float
    step: float
    tolerance: float = 0.0
    """The maximum rounding error of a response; 0 for integers."""

    def get_values(self, indices: Floats) -> Floats:
        """Return the value of each k."""
        return self.origin + self.step * indices

    def get_indices(self, y: Any) -> Floats:
        """Return each response's k, which is an integer on the lattice."""
        with np.errstate(over="ignore"):
            return np.clip((np.asarray(y) - self.origin) / self.step, -1e290, 1e290)

    def get_index_range(self, low: Any, high: Any) -> tuple[Floats, Floats]:
        """Return the first and the last k from ``low`` to ``high``."""
        first = np.ceil(self.get_indices(low - self.tolerance))
        return first, np.floor(self.get_indices(high + self.tolerance))

    def get_neighbours(self, y: Floats) -> tuple[Floats, Floats]:
        """Return the lattice values below and above each response; equal if it lies on one."""
        above, below = self.get_index_range(y, y)
        return self.get_values(below), self.get_values(above)

    def round_responses(self, y: Floats, bounds: tuple[float, float] = (-np.inf, np.inf)) -> Floats:
        """Return the nearest values within the bounds."""
        return self.get_values(
            np.clip(np.rint(self.get_indices(y)), *self.get_index_range(*bounds))
        )

    def trim_sets(self, sets: PredictionSets) -> PredictionSets:
        """Shrink each set to the runs of consecutive lattice values that it contains."""
        first, last = self.get_index_range(*get_padded_bounds(sets))
        # Temporarily widen each run by half a step, so that adjacent runs merge.
        cells = PredictionSets.from_bounds(np.where(first <= last, first - 0.5, np.inf), last + 0.5)
        starts, stops = get_padded_bounds(cells)
        lower, upper = self.get_values(starts + 0.5), self.get_values(stops - 0.5)
        # Zero has no rounding error, and is often a bound.
        return PredictionSets(
            lower - self.tolerance * (lower != 0), upper + self.tolerance * (upper != 0)
        )


def find_lattice(y: Floats) -> Lattice | None:
    """Return the lattice that all responses lie on, or None.

    One is found only if the responses are integers, or are often tied.
    """
    values = np.unique(y)
    max_magnitude, span = np.abs(values).max(), values[-1] - values[0]
    if estimate_value_spacing(y):
        step = float(span / np.rint(span / np.diff(values).min()))
        is_exact = max_magnitude < _MAX_EXACT_INTEGER and not (8 * values % 1).any()
        # The origin is the value nearest to zero, so that zero itself is exact.
        origin = float(values[np.abs(values).argmin()])
        lattice = Lattice(
            origin, step, 0.0 if is_exact else float(_RELATIVE_TOLERANCE * max_magnitude)
        )
        if 1000 * lattice.tolerance < step and np.array_equal(*lattice.get_neighbours(values)):
            return lattice
    return (
        Lattice(0.0, 1.0) if max_magnitude < _MAX_EXACT_INTEGER and not (values % 1).any() else None
    )

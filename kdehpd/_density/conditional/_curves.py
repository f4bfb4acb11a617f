"""Each row's distribution as a piecewise-linear density with point masses."""

from typing import Any, NamedTuple

import numpy as np

from ..._compile import compiled_in_place, read_only
from ..._typing import Floats, Integers


class Curves(NamedTuple):
    """Each row's knots, in order, and its distribution.

    A point mass is the middle one of three coincident knots, so its neighbours keep the density.
    """

    positions: Floats
    heights: Floats
    atom_knots: Integers
    atom_probabilities: Floats

    @classmethod
    def from_heights(cls, positions: Floats, heights: Floats) -> Curves:
        """Return curves without point masses."""
        shape = len(positions), 0
        return cls(positions, heights, np.empty(shape, np.intp), np.empty(shape))

    def get_point_masses(self) -> Floats:
        """Return the point mass at each knot."""
        masses = np.zeros(self.positions.shape)
        np.put_along_axis(masses, self.atom_knots, self.atom_probabilities, axis=1)
        return masses

    def compute_cumulative_mass(self) -> Floats:
        """Return the mass up to each knot, its own point mass included."""
        increments = self.get_point_masses()
        increments[:, 1:] += (
            np.diff(self.positions) * (self.heights[:, 1:] + self.heights[:, :-1]) / 2
        )
        return np.cumsum(increments, axis=1)


def find_atom_knots(positions: Floats, atoms: Floats) -> Integers:
    """Return the middle one of the three knots at each point mass of each row."""
    return (positions[:, None, :] < atoms[:, :, None]).sum(axis=2) + 1


def add_heights(
    total: Floats, positions: Floats, knots: Floats, heights: Floats, shifts: Floats, scales: Floats
) -> None:
    """Add to ``total`` the density of shift + scale * t, where t has ``heights`` on ``knots``."""
    _add_heights(total, *map(read_only, (positions, knots, heights, shifts, scales)))


@compiled_in_place
def _add_heights(
    total: Any, positions: Any, knots: Any, height_rows: Any, shifts: Any, scales: Any
) -> None:
    for row in range(len(positions)):
        heights, right = height_rows[min(row, len(height_rows) - 1)], 1
        for column in range(positions.shape[1]):
            point = (positions[row, column] - shifts[row]) / scales[row]
            if knots[0] < point < knots[-1]:
                while knots[right] < point:
                    right += 1
                fraction = (point - knots[right - 1]) / (knots[right] - knots[right - 1])
                height = (1 - fraction) * heights[right - 1] + fraction * heights[right]
                total[row, column] += height / scales[row]


def interpolate_rows(points: Floats, knots: Floats, values: Floats) -> Floats:
    """Interpolate each row at its own points, with constant extrapolation beyond the knots."""
    result = np.empty(points.shape)
    _interpolate_rows(result, *map(read_only, (points, knots, values)))
    return result


@compiled_in_place
def _interpolate_rows(result: Any, points: Any, all_knots: Any, all_values: Any) -> None:
    for row in range(len(points)):
        knots, values, right = all_knots[row], all_values[row], 1
        for column in range(points.shape[1]):
            point = points[row, column]
            while right > 1 and knots[right - 1] >= point:
                right -= 1
            while right < len(knots) - 1 and knots[right] < point:
                right += 1
            step = knots[right] - knots[right - 1]
            fraction = min(max(point - knots[right - 1], 0.0), step) / (step if step > 0 else 1.0)
            interpolated = values[right - 1] + fraction * (values[right] - values[right - 1])
            result[row, column] = values[-1] if point > knots[-1] else interpolated

"""Kernel density estimates by binning and convolution, and their level sets."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from .._typing import Floats
from ._interpolation import interpolate

KNOTS_PER_BANDWIDTH = 16

# Each kernel's half-width and function, in units of its standard deviation, which is the bandwidth.
KERNELS: dict[str, tuple[float, Callable[[Floats], Floats]]] = {
    "gaussian": (5.0, lambda u: np.exp(-0.5 * u**2)),
    "epanechnikov": (5**0.5, lambda u: np.maximum(1 - u**2 / 5, 0)),
}


@dataclass(frozen=True)
class Density:
    """A piecewise-linear density, extrapolated to negative heights outside its support.

    Outside the support, the height is minus the distance to the support. That breaks
    the ties among points of zero density, so that every level set is bounded.
    """

    knots: Floats
    heights: Floats
    bandwidth: float
    slopes: tuple[float, float] = (1.0, 1.0)
    """The rates at which the height decreases before the first knot, and after the last."""

    def compute_heights(self, points: Floats) -> Floats:
        """Return the density within its support, and minus the distance to the support outside."""
        heights = interpolate(points, self.knots, self.heights)
        outside = np.flatnonzero(~((points >= self.knots[0]) & (points <= self.knots[-1])))
        if len(outside):
            outside_points = points[outside]
            heights[outside] = np.minimum(
                self.slopes[0] * (outside_points - self.knots[0]),
                self.slopes[1] * (self.knots[-1] - outside_points),
            )
        return heights

    def get_level_set(self, cutoff: float) -> Floats:
        """Return the ``(k, 2)`` intervals where the height is at least ``cutoff``."""
        # A relative tolerance, so that rounding never excludes a point whose height is ``cutoff``.
        cutoff -= 1e-12 * abs(cutoff)
        is_inside = self.heights >= cutoff
        crossing_indices = np.flatnonzero(is_inside[1:] != is_inside[:-1])
        fraction = (cutoff - self.heights[crossing_indices]) / (
            self.heights[crossing_indices + 1] - self.heights[crossing_indices]
        )
        endpoints = self.knots[crossing_indices] + fraction * (
            self.knots[crossing_indices + 1] - self.knots[crossing_indices]
        )
        if cutoff <= 0:
            lower_endpoint = self.knots[0] + cutoff / self.slopes[0]
            endpoints = np.concatenate(
                [[lower_endpoint], endpoints, [self.knots[-1] - cutoff / self.slopes[1]]]
            )
        return endpoints.reshape(-1, 2)

    def compute_cumulative_mass(self) -> Floats:
        """Return the mass up to each knot."""
        heights = np.maximum(self.heights, 0)
        return np.append(0, np.cumsum(np.diff(self.knots) * (heights[1:] + heights[:-1]) / 2))

    def change_units(self, factor: float) -> Density:
        """Return the density of the sample divided by ``factor``, which may be negative."""
        order = slice(None, None, 1 if factor > 0 else -1)
        heights = np.maximum(self.heights[order], 0) * abs(factor)
        return Density(self.knots[order] / factor, heights, self.bandwidth / abs(factor))

    def truncate_support(self, low: float, high: float) -> Density:
        """Return the density truncated to ``[low, high]``, without renormalising it."""
        low, high = max(low, self.knots[0]), min(high, self.knots[-1])
        is_kept = (self.knots > low) & (self.knots < high)
        first, last = self.compute_heights(np.array([low, high]))
        ramp_width = 1e-6 * self.bandwidth
        knots = np.concatenate(
            [[low - ramp_width, low], self.knots[is_kept], [high, high + ramp_width]]
        )
        heights = np.concatenate([[0, first], self.heights[is_kept], [last, 0]])
        return Density(knots, heights, self.bandwidth)


def estimate_density(
    sorted_values: Floats, bandwidth: float, kernel: str, resolution: int = KNOTS_PER_BANDWIDTH
) -> Density:
    """Estimate the density of a sorted sample, with ``resolution`` knots per bandwidth.

    Knots are placed only near the sample, so outliers and distant modes cost nothing.
    """
    step = bandwidth / resolution
    weights = get_kernel_weights(kernel, resolution)
    knots = _make_knots(sorted_values, step, padding=len(weights) // 2 + 1)
    masses = _bin_sample(sorted_values, knots, step)
    heights = np.convolve(masses, weights / (step * len(sorted_values)), mode="same")
    return Density(*_extrapolate_into_gaps(knots, heights), bandwidth)


@cache
def get_kernel_weights(kernel: str, resolution: int) -> Floats:
    """Return the kernel at the knots within its support, normalised to sum to 1."""
    half_width, function = KERNELS[kernel]
    half_count = int(half_width * resolution)
    weights = function(np.arange(-half_count, half_count + 1) / resolution)
    return weights / weights.sum()


def _make_knots(sorted_values: Floats, step: float, padding: int) -> Floats:
    """Return a uniform grid over each cluster of the sample.

    Each grid is centred on its cluster, so that negating the sample mirrors the knots.
    """
    breaks = np.flatnonzero(sorted_values[1:] - sorted_values[:-1] > 2 * (padding + 2) * step)
    first = np.concatenate([sorted_values[:1], sorted_values[breaks + 1]])
    last = np.concatenate([sorted_values[breaks], sorted_values[-1:]])
    radius = (last - first) / 2
    # One extra knot, since rounding may assign a tiny part of a point's mass to the next knot.
    half_counts = np.ceil(radius / step).astype(np.intp) + padding + 1
    counts = 2 * half_counts + 1
    offsets = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - half_counts - 1, counts)
    return np.repeat(first + radius, counts) + offsets * step


def _bin_sample(sorted_values: Floats, knots: Floats, step: float) -> Floats:
    """Split each point's mass linearly between its two nearest knots, in one pass."""
    starts = np.searchsorted(sorted_values, knots, side="right")
    # Far from zero, several knots can round to the same float. Points at that value then go to the
    # middle one, so that the kernel has enough knots on both sides.
    duplicate_indices = np.flatnonzero(knots[1:] == knots[:-1])
    if len(duplicate_indices):
        sides = (
            np.searchsorted(knots, knots[duplicate_indices], side) for side in ("left", "right")
        )
        lower_duplicates = duplicate_indices[duplicate_indices < sum(sides) // 2]
        starts[lower_duplicates] = np.searchsorted(sorted_values, knots[lower_duplicates])
    cells = np.flatnonzero(starts[1:] > starts[:-1])
    counts = starts[cells + 1] - starts[cells]
    sums = np.add.reduceat(sorted_values, starts[cells])
    upper_masses = np.minimum(np.maximum((sums - counts * knots[cells]) / step, 0), counts)
    masses = np.zeros(len(knots))
    masses[cells] = counts - upper_masses
    masses[cells + 1] += upper_masses
    return masses


def _extrapolate_into_gaps(knots: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """Replace each interval of zero density by a V of slope 1 below zero; trim the two ends."""
    is_positive = heights > 0
    is_kept = is_positive.copy()
    is_kept[1:] |= is_positive[:-1]
    is_kept[:-1] |= is_positive[1:]
    knots, heights = knots[is_kept], heights[is_kept]
    gaps = np.flatnonzero((heights[1:] == 0) & (heights[:-1] == 0))
    if not len(gaps):
        return knots, heights
    radius = (knots[gaps + 1] - knots[gaps]) / 2
    return np.insert(knots, gaps + 1, knots[gaps] + radius), np.insert(heights, gaps + 1, -radius)

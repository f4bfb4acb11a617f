"""Adaptive knots, which are close where a sample is dense, and kernels with matching widths.

A uniform grid cannot resolve both a spike and a long tail with a few hundred knots.
"""

import numpy as np

from ..._typing import Floats, Integers
from .._bandwidth import estimate_support_edges
from .._kernel_density import KERNELS

_MAX_WINDOWS = 64
# A step exceeds its neighbour by at most this fraction.
_MAX_STEP_GROWTH = 0.35
# The tail knots extend this many times the sample's range.
TAIL_EXTENT_FACTOR = 30


def make_adaptive_knots(sorted_values: Floats, min_step: float) -> Floats:
    """Return knots from one edge of a sorted sample to the other."""
    n_rows = len(sorted_values)
    window = max(int(n_rows**0.5 / 1.5), n_rows // _MAX_WINDOWS, 1)
    start_indices = (
        np.linspace(0, n_rows - 1 - window, 2 * n_rows // window).round().astype(np.intp)
    )
    starts, stops = sorted_values[start_indices], sorted_values[start_indices + window]
    spans = stops - starts
    # Abramson's rule: a width proportional to the inverse square root of the density.
    steps = np.clip(0.7 * np.sqrt(spans) * np.sqrt(np.median(spans)), spans / 5, spans)
    min_step = max(min_step, 1e-4 * float(np.median(spans)), 1e-12)
    steps = np.maximum(steps, np.maximum(min_step, 1e-12 * np.abs(starts)))
    low, high = estimate_support_edges(sorted_values)
    knots = [low - steps[0] / 4]
    while knots[-1] <= high:
        distances = np.maximum(np.maximum(starts - knots[-1], knots[-1] - stops), 0)
        knots.append(knots[-1] + (steps + _MAX_STEP_GROWTH * distances).min())
    # Move the last knot back to the edge of the support, which may be sharp.
    knots[-1] = max(high + steps[-1] / 4, (knots[-2] + knots[-1]) / 2)
    return np.array(knots)


def add_tail_knots(knots: Floats, max_extent: float = np.inf) -> tuple[Floats, slice]:
    """Add geometrically spaced knots on both sides; also return the slice of the original ones."""
    extent = min(TAIL_EXTENT_FACTOR * (knots[-1] - knots[0]), max_extent)
    left, right = (
        np.geomspace(np.clip(step / 4, 1e-6 * extent / TAIL_EXTENT_FACTOR, extent / 12), extent, 12)
        for step in (knots[1] - knots[0], knots[-1] - knots[-2])
    )
    extended = np.concatenate([knots[0] - left[::-1], knots, knots[-1] + right])
    return extended, slice(len(left), len(left) + len(knots))


def find_nearest_knots(knots: Floats, values: Floats) -> Integers:
    """Return the index of the knot that is nearest to each value."""
    return np.searchsorted((knots[1:] + knots[:-1]) / 2, values)


def compute_cell_widths(knots: Floats) -> Floats:
    """Return the weights of the trapezoid rule, along the last axis."""
    half_steps = np.diff(knots) / 2
    widths = np.zeros(knots.shape)
    widths[..., 1:] = half_steps
    widths[..., :-1] += half_steps
    return widths


def make_kernel_matrix(knots: Floats, interior: slice, kernel: str, width_factor: float) -> Floats:
    """Return a density on the knots for each interior knot, ``width_factor`` steps wide."""
    half_width, kernel_function = KERNELS[kernel]
    sources = knots[interior]
    distances = np.abs(sources - sources[:, None]) / (width_factor * np.gradient(sources)[:, None])
    rows = np.zeros((len(sources), len(knots)))
    rows[:, interior] = np.where(
        distances < half_width, kernel_function(np.minimum(distances, half_width)), 0
    )
    return rows / (rows @ compute_cell_widths(knots))[:, None]

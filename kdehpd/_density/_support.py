"""The response's support: its point masses, its bounds, and the grid to which it is rounded."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from .._thinning import even_fractions
from .._typing import Booleans, Floats, Integers
from .._validation import describe_row
from ._algorithm1 import QuantileCalibration
from ._bandwidth import estimate_support_edges, fit_density
from ._lattice import Lattice, find_lattice
from ._residual_density import estimate_value_spacing

Bounds = tuple[float, float]
UNBOUNDED: Bounds = (-np.inf, np.inf)

_MAX_ATOMS = 5
_MIN_ATOM_FRACTION, _MIN_ATOM_ROWS = 0.02, 8
_MIN_CONTINUOUS_ROWS = 3
# Minimum ratio of a point mass's count to its neighbours' counts. The mode of an ordinary count
# distribution stays below it.
_MIN_FREQUENCY_RATIO = 4
_MIN_HEAPED_FRACTION, _MAX_MEASURED_HEAPS = 0.05, 500

# New responses often fall outside a small sample's range. So an extreme of the range can be a bound
# only if there are many rows, or if several responses are tied at it.
_MIN_ROWS_FOR_UNTIED_BOUND, _MIN_TIES_AT_BOUND = 150, 3
# A bound without ties must shorten the sets by at least this fraction, at _REFERENCE_LEVEL.
_MIN_SIZE_REDUCTION = 0.02
_REFERENCE_LEVEL = 0.9


def check_bounds(bounds: Any, name: str = "bounds") -> Bounds:
    """Return the user's bounds as two floats, infinite where there is none."""
    if bounds is None:
        return UNBOUNDED
    if isinstance(bounds, Sequence | np.ndarray) and np.shape(np.array(bounds, object)) == (2,):
        limits = [
            default if limit is None else limit
            for limit, default in zip(bounds, UNBOUNDED, strict=True)
        ]
        if all(isinstance(limit, Real) and not isinstance(limit, bool) for limit in limits):
            low, high = map(float, limits)
            if low < high:
                return low, high
    raise ValueError(
        f"{name} must be (low, high) with low < high, where either may be None; got {bounds!r}."
    )


def check_within_bounds(y: Floats, bounds: Bounds, name: str = "y") -> None:
    """Raise ``ValueError`` if any of ``y`` is outside the user's ``bounds``."""
    outside = np.flatnonzero((y < bounds[0]) | (y > bounds[1]))
    if len(outside):
        raise ValueError(
            f"{name} is outside bounds=({bounds[0]:g}, {bounds[1]:g}) in {len(outside)} of "
            f"{len(y)} rows, first {float(y[outside[0]])!r} in {describe_row(outside[0])}. "
            "Correct those rows, or widen the bounds."
        )


def find_atoms(y: Floats) -> Floats:
    """Return the point masses: up to ``_MAX_ATOMS`` very frequent values, most frequent first."""
    values, counts = np.unique(y, return_counts=True)
    # Many frequent values indicate rounding, and a set of isolated points would not be useful.
    background_count = np.sort(np.append(counts, [1] * _MAX_ATOMS))[-_MAX_ATOMS - 1]
    min_count = max(
        _MIN_ATOM_FRACTION * len(y), _MIN_ATOM_ROWS, _MIN_FREQUENCY_RATIO * background_count
    )
    atoms = np.flatnonzero((counts >= min_count) & _is_prominent(counts))
    if len(y) - counts[atoms].sum() < _MIN_CONTINUOUS_ROWS:
        return np.empty(0)
    return values[atoms[np.argsort(-counts[atoms], kind="stable")]]


def estimate_rounding_widths(y: Floats, lattice: Lattice | None = None) -> Floats:
    """Return the width of each response's rounding interval; 0 if it is not rounded.

    If only some responses are rounded, values heap on a coarser grid than the rest. A heap is a
    value that is far more frequent than its neighbours.
    """
    widths = np.full(len(y), estimate_value_spacing(y) if lattice is None else lattice.step)
    values, value_indices, counts = np.unique(y, return_inverse=True, return_counts=True)
    heaps = np.flatnonzero(_is_prominent(counts))
    if len(heaps) < 3 or counts[heaps].sum() < _MIN_HEAPED_FRACTION * len(y):
        return widths
    value_widths = np.zeros(len(values))
    value_widths[heaps] = median_distance = np.median(np.diff(values[heaps]))
    # Large heaps at multiples of 1,000 may lie among smaller ones at multiples of 100. So a heap's
    # width is its distance to the nearest heap with at least a third of its count, up to ten times
    # the median distance.
    for heap in heaps[np.argsort(-counts[heaps], kind="stable")[:_MAX_MEASURED_HEAPS]]:
        similar_heaps = heaps[(3 * counts[heaps] >= counts[heap]) & (heaps != heap)]
        if len(similar_heaps):
            distance = np.abs(values[similar_heaps] - values[heap]).min()
            value_widths[heap] = min(distance, 10 * median_distance)
    return np.maximum(widths, value_widths[value_indices])


def jitter_uneven_responses(y: Floats) -> Floats:
    """Jitter responses within their cells if they lie on an uneven grid, as log counts do.

    A density would otherwise have a spike at each value, where the grid is coarse. Point masses,
    and the minimum and maximum, are unchanged.
    """
    if not estimate_value_spacing(y) or find_lattice(y) is not None:
        return y
    values, value_indices = np.unique(y, return_inverse=True)
    gaps = np.diff(values, prepend=values[0], append=values[-1])
    side_gaps = np.array([gaps[:-1], gaps[1:]])
    # A cell extends halfway to each neighbour, but no further than the gap on its other side, since
    # a neighbour may be an outlier.
    extents = np.minimum(side_gaps / 2, side_gaps[::-1])[:, value_indices]
    below, above = np.maximum(extents, estimate_rounding_widths(y) / 2)
    jittered = np.clip(y - below + (below + above) * even_fractions(len(y)), values[0], values[-1])
    return np.where(np.isin(y, [values[0], values[-1], *find_atoms(y)]), y, jittered)


def find_bounds(
    y: Floats, restore_responses: Callable[[Floats], Floats], residuals: Floats
) -> Bounds:
    """Estimate bounds: the extremes of ``y`` that have ties, or that sets would far exceed.

    ``restore_responses`` maps k standardised residuals to responses, of shape (rows, k).
    """
    sorted_values = np.sort(y)
    extremes = sorted_values[[0, -1]]
    is_tied = (sorted_values[:, None] == extremes).sum(axis=0) >= _MIN_TIES_AT_BOUND
    is_tied &= extremes[0] < extremes[1]
    bounds = np.where(is_tied, extremes, UNBOUNDED)
    if len(residuals) >= _MIN_ROWS_FOR_UNTIED_BOUND and not is_tied.all():
        edges = np.array(estimate_support_edges(sorted_values))
        edges[np.sign(edges) * np.sign(extremes) < 0] = 0
        density = fit_density(residuals, "auto", "gaussian")
        region = QuantileCalibration(density, np.sort(residuals)).get_region(_REFERENCE_LEVEL)
        endpoints = restore_responses(region.ravel()).reshape(len(residuals), -1, 2)
        sizes, *clipped_sizes = (
            np.abs(np.diff(np.clip(endpoints, *limits))).sum(axis=(1, 2))
            for limits in [UNBOUNDED, (edges[0], np.inf), (-np.inf, edges[1])]
        )
        # Average each row's relative size reduction. If errors are proportional to the response,
        # the few largest sets would dominate a total.
        size_reductions = np.mean((sizes - clipped_sizes) / np.where(sizes, sizes, 1), axis=1)
        bounds = np.where(~is_tied & (size_reductions > _MIN_SIZE_REDUCTION), edges, bounds)
    return float(bounds[0]), float(bounds[1])


def _is_prominent(counts: Integers) -> Booleans:
    """Return whether each of ``counts`` far exceeds both adjacent counts."""
    padded = np.pad(counts, 1, constant_values=1)
    return counts >= _MIN_FREQUENCY_RATIO * np.maximum(padded[:-2], padded[2:])

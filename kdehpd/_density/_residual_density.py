"""The density of held-out residuals, which scores responses under exact calibration.

Coverage holds for any score, so ``bandwidth="auto"`` optimises for small sets with few intervals.
"""

from dataclasses import replace

import numpy as np

from .._thinning import thin
from .._typing import Floats
from ._bandwidth import (
    SEARCH_ROWS,
    estimate_support_edges,
    fit_density,
    make_bandwidth_grid,
    search_bandwidth,
)
from ._kernel_density import Density, estimate_density

# More rows than this would cost time and make no set noticeably smaller.
_MAX_DENSITY_ROWS = 2**16
# A tail residual is dropped unless _MIN_CLUSTER_SIZE residuals lie within _CLUSTER_WIDTH
# bandwidths.
_MIN_CLUSTER_SIZE, _CLUSTER_WIDTH = 5, 2.0
# When a response beyond a sharp edge forces the set to grow, the other endpoint moves at most this
# many times as far.
_MAX_SLOPE = 10.0


def fit_residual_density(
    sample: Floats, bandwidth: str | float, kernel: str, spacing: float
) -> Density:
    """Estimate the density of ``sample``.

    ``bandwidth="auto"`` resolves no detail finer than ``spacing``. It also drops isolated tail
    values, each of which would otherwise get its own interval at high levels.
    """
    if bandwidth != "auto":
        return fit_density(sample, bandwidth, kernel)
    sorted_values = np.sort(thin(sample, _MAX_DENSITY_ROWS))
    search_sample = (
        sorted_values if len(sample) <= SEARCH_ROWS else np.sort(thin(sample, SEARCH_ROWS))
    )
    selected_bandwidth, _ = select_bandwidth(search_sample, kernel, spacing)
    bulk = _drop_isolated_tail_values(sorted_values, selected_bandwidth)
    edges = estimate_support_edges(sorted_values)
    density = estimate_density(bulk, selected_bandwidth, kernel).truncate_support(*edges)
    # At levels so high that a set extends beyond the density's support, it grows faster on the side
    # of a thin tail than on that of a sharp edge.
    bulk_edges = np.array(estimate_support_edges(bulk))
    spreads = np.abs(bulk_edges - bulk[[0, -1]]) + 0.01 * selected_bandwidth
    left, right = np.minimum(spreads.max() / spreads, _MAX_SLOPE).tolist()
    return replace(density, slopes=(left, right))


def select_bandwidth(sorted_values: Floats, kernel: str, spacing: float) -> tuple[float, float]:
    """Return the bandwidth whose leave-one-out sets are smallest, and their mean log size."""
    # Short windows stay within a mode even when there are many modes of a few rows each.
    window = max(int(len(sorted_values) ** 0.5 / 3), 2)
    spans = sorted_values[window:] - sorted_values[:-window]
    max_resolution = 2 * float(np.median(spans)) if len(sorted_values) >= 30 else np.inf
    candidates = make_bandwidth_grid(sorted_values, 0.6 * spacing, max_resolution)
    return search_bandwidth(sorted_values, kernel, candidates)


def estimate_value_spacing(y: Floats) -> float:
    """Return the distance between neighbouring values of a discrete response; else 0."""
    values, counts = np.unique(thin(y, SEARCH_ROWS), return_counts=True)
    # The most frequent value is excluded, since it may be a point mass beside a continuous part.
    other_counts = np.sort(counts)[:-1]
    if not 2 * other_counts[other_counts > 1].sum() > other_counts.sum():
        return 0.0
    return float(np.median(np.diff(values[counts > 1])))


def _drop_isolated_tail_values(sorted_values: Floats, bandwidth: float) -> Floats:
    lag = _MIN_CLUSTER_SIZE - 1
    cluster_starts = np.flatnonzero(
        sorted_values[lag:] - sorted_values[:-lag] <= _CLUSTER_WIDTH * bandwidth
    )
    if not len(cluster_starts):
        return sorted_values
    max_dropped = len(sorted_values) // 16
    start = min(cluster_starts[0], max_dropped)
    stop = max(cluster_starts[-1] + _MIN_CLUSTER_SIZE, len(sorted_values) - max_dropped)
    return sorted_values[start:stop]

"""Bandwidths: two rules of thumb, and a search for the one that gives the smallest sets."""

from numbers import Real
from typing import Any

import numpy as np

from .._typing import Floats
from ._kernel_density import Density, estimate_density, get_kernel_weights

RATES = {"paper": -1 / 3, "silverman": -1 / 5}

# The search averages over a range of levels, so that one fit serves any confidence level.
_SEARCH_LEVELS = np.linspace(0.6, 0.96, 19)
SEARCH_ROWS = 8192
_SEARCH_RESOLUTION = 4
# Relative size reduction required per halving of the bandwidth, since noise favours small ones.
_HALVING_PENALTY = 0.003


def check_bandwidth(bandwidth: Any) -> None:
    """Raise ``ValueError`` unless ``bandwidth`` is a known rule or a positive number."""
    if isinstance(bandwidth, str):
        is_valid = bandwidth in ("auto", *RATES)
    else:
        is_number = isinstance(bandwidth, Real) and not isinstance(bandwidth, bool)
        is_valid = is_number and 0 < float(bandwidth) < np.inf
    if not is_valid:
        raise ValueError(
            "bandwidth must be 'auto', 'paper', 'silverman' or a positive number; "
            f"got {bandwidth!r}."
        )


def fit_density(sample: Floats, bandwidth: str | float, kernel: str) -> Density:
    """Estimate a sample's density with a bandwidth given as a rule or a number."""
    sorted_values = np.sort(sample)
    if bandwidth == "auto":
        stride = -(-len(sample) // SEARCH_ROWS)
        search_sample = np.sort(sample[::stride]) if stride > 1 else sorted_values
        selected_bandwidth, _ = search_bandwidth(
            search_sample, kernel, make_bandwidth_grid(search_sample)
        )
        density = estimate_density(sorted_values, selected_bandwidth, kernel)
        return density.truncate_support(*estimate_support_edges(sorted_values))
    if isinstance(bandwidth, str):
        bandwidth = apply_rule_of_thumb(sorted_values, RATES[bandwidth])
    return estimate_density(sorted_values, float(bandwidth), kernel)


def apply_rule_of_thumb(sorted_values: Floats, rate: float) -> float:
    """Return 0.9 min(sd, IQR / 1.34) n^rate, using only the sd if ties make the IQR zero."""
    n = len(sorted_values)
    centred = sorted_values - sorted_values[n // 2]
    max_deviation = max(-centred[0], centred[-1])
    if max_deviation == 0:
        return 1e-9 * abs(sorted_values[0]) or 1e-100
    centred /= max_deviation  # prevents overflow and underflow of the squares
    standard_deviation = np.sqrt(max(centred @ centred - centred.sum() ** 2 / n, 0) / (n - 1))
    iqr = get_sorted_quantile(centred, 0.75) - get_sorted_quantile(centred, 0.25)
    # Values that differ only by rounding error count as ties.
    is_tied = iqr * max_deviation <= 1e-14 * abs(sorted_values[n // 2])
    spread = standard_deviation if is_tied else min(standard_deviation, iqr / 1.34)
    return float(0.9 * max_deviation * spread * n**rate)


def get_sorted_quantile(sorted_values: Floats, probability: float) -> float:
    """Return the interpolated sample quantile of sorted values, as numpy and R define it."""
    fractional_index = probability * (len(sorted_values) - 1)
    lower_index = int(fractional_index)
    upper_index = min(lower_index + 1, len(sorted_values) - 1)
    lower, upper = sorted_values[lower_index], sorted_values[upper_index]
    return float(lower + (fractional_index - lower_index) * (upper - lower))


def search_bandwidth(sorted_values: Floats, kernel: str, candidates: Floats) -> tuple[float, float]:
    """Return the candidate whose leave-one-out sets are smallest, and their mean log size."""
    size_offset = candidates[-1] / _SEARCH_RESOLUTION
    edges = estimate_support_edges(sorted_values)
    log_sizes = np.array(
        [
            np.log(_compute_set_sizes(sorted_values, bandwidth, kernel, edges) + size_offset).mean()
            for bandwidth in candidates
        ]
    )
    best_index = np.argmin(log_sizes - _HALVING_PENALTY * np.log2(candidates))
    return float(candidates[best_index]), float(log_sizes[best_index])


def make_bandwidth_grid(
    sorted_values: Floats, min_bandwidth: float = 0.0, max_resolution: float = np.inf
) -> Floats:
    """Return three times Silverman's bandwidth, halved repeatedly down to the data's resolution."""
    max_bandwidth = max(3 * apply_rule_of_thumb(sorted_values, RATES["silverman"]), min_bandwidth)
    gaps = np.diff(sorted_values)
    distinct_gaps = gaps[gaps > 1e-6 * max_bandwidth]
    # Tiny gaps count as ties, unless nearly all are well above rounding error: then they are tiny
    # only because the modes are very far apart.
    resolved_gaps = gaps[gaps > 1e-13 * (max_bandwidth + np.abs(sorted_values[1:]))]
    if 2 * len(distinct_gaps) < len(gaps) < 1.1 * len(resolved_gaps):
        distinct_gaps = resolved_gaps
    if not len(distinct_gaps):
        return np.array([max_bandwidth])
    window = int(len(sorted_values) ** 0.5)
    resolution = min(
        np.median(sorted_values[window:] - sorted_values[:-window]) / 2, max_resolution
    )
    # A bandwidth below the spacing of the values would split a count's set into separate points.
    min_candidate = min(
        max(resolution, 0.6 * np.median(distinct_gaps), min_bandwidth), max_bandwidth
    )
    bandwidths = max_bandwidth / 2.0 ** np.arange(int(np.log2(max_bandwidth / min_candidate)) + 1)
    return (
        bandwidths if len(bandwidths) <= 10 else np.concatenate([bandwidths[:3], bandwidths[-7:]])
    )


def estimate_support_edges(sorted_values: Floats) -> tuple[float, float]:
    """Return the sample's range, extended by the spread of its most extreme values.

    The extension is near 0 at a sharp edge, which a kernel would blur, and large in a tail.
    """
    inner_index = min(3, len(sorted_values) - 1)
    low = 2 * sorted_values[0] - sorted_values[inner_index]
    return low, 2 * sorted_values[-1] - sorted_values[-1 - inner_index]


def _compute_set_sizes(
    sorted_values: Floats, bandwidth: float, kernel: str, edges: tuple[float, float]
) -> Floats:
    """Return the size of the level set at each of ``_SEARCH_LEVELS``, by leave-one-out."""
    density = estimate_density(sorted_values, bandwidth, kernel, _SEARCH_RESOLUTION)
    peak_weight, n_rows = get_kernel_weights(kernel, _SEARCH_RESOLUTION).max(), len(sorted_values)
    own_height = peak_weight * _SEARCH_RESOLUTION / bandwidth
    leave_one_out_heights = np.sort(density.compute_heights(sorted_values)) - own_height / n_rows
    cutoffs = leave_one_out_heights[((1 - _SEARCH_LEVELS) * n_rows).astype(np.intp)][:, None]
    low = np.minimum(density.heights[:-1], density.heights[1:])
    high = np.maximum(density.heights[:-1], density.heights[1:])
    with np.errstate(over="ignore"):
        fractions = (high - cutoffs) / np.maximum(high - low, 1e-300)
    lengths = np.diff(np.clip(density.knots, *edges))
    sizes = np.clip(fractions, 0, 1) @ lengths
    # Points with no neighbour within the kernel's support are covered only by a set that spans the
    # whole sample.
    is_isolated = cutoffs[:, 0] < 0.05 * own_height / n_rows
    return np.where(is_isolated, sorted_values[-1] - sorted_values[0], sizes)

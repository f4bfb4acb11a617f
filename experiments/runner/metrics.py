"""The metrics of one replicate."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kdehpd import PredictionRegions, PredictionSets
from kdehpd._predictions import get_padded_bounds, get_region_components
from kdehpd._typing import Floats, Table

from ..datasets.joint_distributions import JointScenarioDistribution
from ..datasets.study import COVERAGE_ROW_COUNT, Subset, TrueDistribution


def compute_metrics(sets: PredictionSets | PredictionRegions, test: Subset) -> dict[str, float]:
    """Return the metrics that need only the test rows; a group with none of them has no value."""
    covered, sizes = sets.contains(test.y), sets.size
    if isinstance(sets, PredictionRegions):
        sizes = sizes ** (1 / test.y.shape[1])
        if any(
            len(get_region_components(sets)[0].get_point_masses(j)) for j in range(test.y.shape[1])
        ):
            warnings.warn(
                "A response has a point mass. The parts of a region that lie on it have no volume, "
                "so these sizes are understated relative to an ellipsoid or a box.",
                stacklevel=1,
            )
    sorted_sizes, row_count = np.sort(sizes), len(sizes)
    metrics = {
        "coverage": _compute_mean(covered),
        "size": _compute_mean(sizes),
        "median_size": float(sorted_sizes[(row_count - 1) // 2] + sorted_sizes[row_count // 2]) / 2,
    }
    if isinstance(sets, PredictionSets):
        metrics["n_intervals"] = _compute_mean(sets.n_intervals)
    for name, mask in test.groups.items():
        if mask.any():
            metrics[f"coverage:{name}"] = _compute_mean(covered[mask])
    return metrics


def count_integers(sets: PredictionSets) -> dict[str, float]:
    """Return the mean number of integers in a set; a length would count a point as 0."""
    lower, upper = get_padded_bounds(sets)
    with np.errstate(invalid="ignore"):
        counts = np.where(lower <= upper, np.floor(upper) - np.ceil(lower) + 1, 0)
    return {"n_values": _compute_mean(counts.sum(axis=1))}


def compute_oracle_metrics(
    sets: PredictionSets,
    X: Table,
    distribution: TrueDistribution,
    oracle: PredictionSets,
    level: float,
) -> dict[str, float]:
    """Return the metrics that need the true distribution, each a mean over the test rows."""
    distance = _compute_mean(compute_hausdorff_distances(sets, oracle))
    return _compute_coverage_metrics(distribution.probability(X, sets), level) | {
        "hausdorff": distance
    }


def compute_joint_metrics(
    regions: PredictionRegions, distribution: JointScenarioDistribution, level: float
) -> dict[str, float]:
    """Return the true coverage and the conditional gap of the first test rows' regions."""
    return _compute_coverage_metrics(
        distribution.compute_leading_probabilities(regions[:COVERAGE_ROW_COUNT]), level
    )


def _compute_coverage_metrics(coverage: Floats, level: float) -> dict[str, float]:
    return {
        "true_coverage": _compute_mean(coverage),
        "conditional_gap": _compute_mean(np.abs(coverage - level)),
    }


def compute_hausdorff_distances(first: PredictionSets, second: PredictionSets) -> Floats:
    """Return each pair's Hausdorff distance: infinite if either set is empty or unbounded."""
    with np.errstate(invalid="ignore"):
        distances = np.maximum(
            _compute_directed_distances(first, second), _compute_directed_distances(second, first)
        )
    is_finite = np.isfinite(first.size + second.size) & (first.n_intervals * second.n_intervals > 0)
    return np.where(is_finite, distances, np.inf)


def _compute_directed_distances(source: PredictionSets, target: PredictionSets) -> Floats:
    """Return the largest distance from a point of ``source`` to ``target``."""
    lower, upper = get_padded_bounds(source)
    starts, stops = get_padded_bounds(target)
    distances = np.maximum(starts[:, 0] - lower[:, 0], upper.max(axis=1) - stops.max(axis=1))
    for gap in range(starts.shape[1] - 1):
        left, right = stops[:, gap, None], starts[:, gap + 1, None]
        # Within a gap of the target, the worst point of an interval is the nearest to the middle.
        points = np.minimum(np.maximum((left + right) / 2, lower), upper)
        depths = np.minimum(points - left, right - points)
        is_valid = (lower <= upper) & (right < np.inf)
        distances = np.maximum(distances, np.where(is_valid, depths, 0).max(axis=1))
    return np.maximum(distances, 0)


def _compute_mean(values: NDArray[Any]) -> float:
    """Return ``values.mean()``, which takes three times as long on a replicate's few rows."""
    return float(values.sum()) / len(values)

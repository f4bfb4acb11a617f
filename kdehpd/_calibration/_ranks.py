"""Conformal ranks and weighted quantiles, with a tolerance for floating-point error."""

import math
from typing import Any

import numpy as np

from .._typing import Floats

# The tolerance of a fractional rank is _RANK_TOLERANCE * max(abs(rank), _MIN_RANK_SCALE).
_RANK_TOLERANCE, _MIN_RANK_SCALE = 1e-13, 1e3


def _subtract_tolerance(ranks: Any) -> Any:
    return ranks - _RANK_TOLERANCE * np.maximum(np.abs(ranks), _MIN_RANK_SCALE)


def ceil_rank(rank: float) -> int:
    """Round up with a tolerance: 100 * 0.55 is 55.00000000000001, and gives 55."""
    return math.ceil(_subtract_tolerance(rank))


def compute_conformal_rank(score_count: int, level: float) -> int:
    """Return ceil((n + 1) * level), which is n + 1 when there are too few scores."""
    return max(ceil_rank((score_count + 1) * level), 1)


def get_min_row_count(level: float) -> int:
    """Return the minimum calibration row count that gives a bounded set at ``level``."""
    row_count = max(math.floor(level / (1 - level)) - 1, 1)
    while compute_conformal_rank(row_count, level) > row_count:
        row_count += 1
    return row_count


def compute_conformal_quantile(scores: Floats, level: float) -> float:
    """Return the score of conformal rank, counted from the smallest; inf if there is none."""
    return float(RankedScores(scores).compute_thresholds(level)[0])


class RankedScores:
    """Sorted calibration scores and their weights; a new row's weight is placed at infinity.

    Weights follow Tibshirani, Barber, Candès and Ramdas (2019), and default to 1.
    """

    def __init__(self, scores: Floats, weights: Floats | None = None) -> None:
        if weights is None:
            self.ordered, self._unit = np.sort(scores), 1.0
            self._weight_before = np.arange(len(scores) + 1, dtype=np.float64)
        else:
            order = np.argsort(scores)
            # After division by the maximum, equal weights are 1 and their sums are exact ranks.
            self.ordered, self._unit = scores[order], weights.max()
            self._weight_before = np.append(0, np.cumsum(weights[order] / self._unit))
        self.total = self._weight_before[-1]

    def compute_thresholds(
        self, level: float | Floats, new_weights: Floats | None = None
    ) -> Floats:
        """Return each new row's threshold (one without weights); inf if its weight is too large."""
        target_weights = level * (self.total + self._normalize_weights(new_weights))
        indices = np.searchsorted(self._weight_before[1:], _subtract_tolerance(target_weights))
        return np.append(self.ordered, np.inf)[indices]

    def sum_exceedance_weights(self, scores: Floats) -> Floats:
        """Return the total weight of the calibration scores that are >= each of ``scores``."""
        return self.total - self._weight_before[np.searchsorted(self.ordered, scores)]

    def weights_to_p_values(
        self, exceedance_weights: Floats | float, new_weights: Floats | None = None
    ) -> Floats:
        """Return (exceedance weight + new weight) / (total weight + new weight) for each row."""
        normalized = self._normalize_weights(new_weights)
        return (exceedance_weights + normalized) / (self.total + normalized)

    def _normalize_weights(self, weights: Floats | None) -> Floats:
        if weights is None:
            return np.ones(1)
        with np.errstate(over="ignore"):
            return np.minimum(weights / self._unit, 1e300)

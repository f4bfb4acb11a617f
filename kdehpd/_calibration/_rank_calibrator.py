"""Thresholds and p-values from the ranks of calibration scores."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._typing import Floats
from ._ranks import RankedScores, compute_conformal_rank, get_min_row_count

# 1 - 0.9 is just under 0.1 in floating point, yet a p-value of 0.1 must not count as above it.
_P_VALUE_TOLERANCE = 1e-15


class Tail(NamedTuple):
    """One side on which a response can miss its set: where ``sign * score`` is too large.

    Nearly every method has one tail. ``SignedInterval`` has a lower and an upper one.
    """

    alpha_fraction: float = 1.0
    """The positive fraction of the miss rate 1 - level that is allotted to this tail."""
    sign: float = 1.0

    def get_level(self, overall_level: float) -> float:
        """Return this tail's confidence level, given ``overall_level``."""
        return (
            overall_level
            if self.alpha_fraction == 1
            else 1 - self.alpha_fraction * (1 - overall_level)
        )


def get_min_score_count(tails: Sequence[Tail], level: float) -> int:
    """Return the minimum score count that gives a finite threshold in every tail."""
    return max(get_min_row_count(tail.get_level(level)) for tail in tails)


class RankCalibrator:
    """The scores of one group, fold or window, ranked in each tail."""

    def __init__(
        self, tails: Sequence[Tail], scores: Floats, weights: Floats | None = None
    ) -> None:
        self.tails = tails
        self.ranked = [RankedScores(tail.sign * scores, weights) for tail in tails]

    def compute_thresholds(self, level: float, new_weights: Floats | None = None) -> Floats:
        """Return thresholds of shape (new rows, tails), or (1, tails) without weights."""
        pairs = zip(self.tails, self.ranked, strict=True)
        by_tail = [
            ranked.compute_thresholds(tail.get_level(level), new_weights) for tail, ranked in pairs
        ]
        return np.array(by_tail).T

    def get_largest_scores(self, count: int) -> Floats:
        """Return the ``count`` largest scores in ascending order, with one column per tail."""
        return np.array([ranked.ordered[-count:] for ranked in self.ranked]).T

    def get_min_votes(self, level: float) -> list[int]:
        """Return, for each tail, the minimum number of calibration scores >= an accepted score."""
        score_count = len(self.ranked[0].ordered)
        ranks = [compute_conformal_rank(score_count, tail.get_level(level)) for tail in self.tails]
        return [score_count + 1 - rank for rank in ranks]

    def sum_exceedance_weights(self, scores: Floats) -> Floats:
        """Return the total weight of the calibration scores >= each score, one row per tail."""
        pairs = zip(self.tails, self.ranked, strict=True)
        return np.array(
            [ranked.sum_exceedance_weights(tail.sign * scores) for tail, ranked in pairs]
        )

    def weights_to_p_values(
        self, exceedance_weights: Floats, new_weights: Floats | None = None
    ) -> Floats:
        """Return each new row's p-value, given its ``exceedance_weights`` in each tail."""
        ranked = self.ranked[0]
        tail_p_values = ranked.weights_to_p_values(exceedance_weights, new_weights)
        min_miss_rates = ranked.weights_to_p_values(0.0, new_weights)
        return join_tails(self.tails, tail_p_values, min_miss_rates)

    def compute_p_values(self, scores: Floats, new_weights: Floats | None = None) -> Floats:
        """Return the largest 1 - level at which each score is within its threshold."""
        return self.weights_to_p_values(self.sum_exceedance_weights(scores), new_weights)


def join_tails(tails: Sequence[Tail], tail_p_values: Floats, min_miss_rates: Floats) -> Floats:
    """Combine the tails' p-values into one for each new row.

    ``min_miss_rates`` are the miss rates below which a tail's threshold is infinite.
    """
    fractions = np.array([[tail.alpha_fraction] for tail in tails])
    # If any tail has too few scores for a level, the set at that level is unbounded.
    combined = np.maximum((tail_p_values / fractions).min(axis=0), min_miss_rates / fractions.min())
    return np.where(combined < 1, np.maximum(combined - _P_VALUE_TOLERANCE, 0), 1.0)

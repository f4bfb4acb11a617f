"""The scoring rule of release 0.2.0, to which the calibration scores in its pickles belong."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._density.conditional import CurveDistributions
from ..._predictions import PredictionSets
from ..._scores.curves import SCORE_STEP, Tidying, compute_knot_conformity, round_scores
from ..._typing import Floats, Integers
from ..._validation import mark_builtin


@mark_builtin
@dataclass(frozen=True)
class Release02Score:
    """Erases rare modes, and continues each row's score from its outermost knots."""

    evenness: float
    max_intervals: int | None
    spacing: float
    penalties: tuple[float, float]
    """What passing each bound adds to the score."""

    def get_level_sets(self, distributions: CurveDistributions) -> _LevelSets:
        """Return the rows' nested sets."""
        min_gap = self.spacing / abs(distributions.unit)
        tidying = Tidying(self.max_intervals, min_gap, min_rare_mass=np.inf)
        conformity, _ = compute_knot_conformity(distributions.curves, self.evenness, tidying)
        return _LevelSets(distributions, conformity, self.penalties)

    def get_score_transform(self, density_model: object) -> None:
        """Leave the scores as they are."""


@dataclass(frozen=True)
class _LevelSets:
    distributions: CurveDistributions
    conformity: Floats
    penalties: tuple[float, float]

    def __getitem__(self, indices: Integers) -> Self:
        return replace(
            self, distributions=self.distributions[indices], conformity=self.conformity[indices]
        )

    def compute_scores(self, y: Floats) -> Floats:
        """Return how badly each row's response conforms."""
        distributions = self.distributions
        offsets = distributions.compute_offsets(y)
        conformity = distributions.interpolate_values(offsets, self.conformity)
        overshoots = np.abs(distributions.compute_tail_coordinates(offsets))
        penalties = np.select(
            [y < distributions.bounds[0], y > distributions.bounds[1]], list(self.penalties), 0.0
        )
        # However high the density is at a bound, what lies beyond gets no credit for it.
        scores = penalties + overshoots - np.where(penalties, np.minimum(conformity, 0), conformity)
        return round_scores(scores)

    def get_sets(self, threshold: float) -> PredictionSets:
        """Return the responses whose score is at most the threshold."""
        distributions = self.distributions
        cutoff = -(np.floor(threshold / SCORE_STEP) + 0.5) * SCORE_STEP
        low, high = distributions.bounds
        segments = [(low, high, 0.0)]
        for start, stop, penalty in [
            (-np.inf, np.nextafter(low, -np.inf), self.penalties[0]),
            (np.nextafter(high, np.inf), np.inf, self.penalties[1]),
        ]:
            if start < stop and cutoff + penalty <= 0:
                segments.append((start, stop, penalty))
        lowers, uppers = [], []
        for start, stop, penalty in segments:
            lower, upper = self._level_sets(cutoff + penalty)
            # Segments meet at the bound itself, so that their intervals join.
            lowers.append(np.where(upper >= start, np.maximum(lower, min(start, high)), np.inf))
            uppers.append(np.where(lower <= stop, np.minimum(upper, max(stop, low)), -np.inf))
        return PredictionSets.from_bounds(np.hstack(lowers), np.hstack(uppers))

    def _level_sets(self, cutoff: float) -> tuple[Floats, Floats]:
        distributions, conformity = self.distributions, self.conformity
        left_extension, right_extension = (
            distributions.compute_tail_distances(np.minimum(conformity[:, k], 0) - cutoff)
            for k in (0, -1)
        )
        return distributions.find_level_intervals(
            conformity, np.full(len(conformity), cutoff), left_extension, right_extension
        )

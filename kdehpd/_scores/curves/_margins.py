"""Extrapolation of sets beyond the core, by a margin on each side of every interval.

The density is unreliable there, so a response is scored only by its distance, in the same way at
every row. A set then extends about as far as the calibration response that determined the
threshold.

A soft bound is a limit estimated from the training responses, such as 0 for amounts. A set crosses
it only once the margin exceeds that bound's crossing margin.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..._density import UNBOUNDED, Bounds, Lattice
from ..._typing import Floats

# One side's margin is at least this fraction of the other's.
_MIN_SIDE_WEIGHT = 0.25
# A wrong soft bound adds at most its crossing margin to a margin. The crossing margin is about the
# margin that new responses need on the other side. Under ratios it is a multiple of the row's
# centre. Otherwise it is a multiple of the range of the few most extreme responses, or some steps
# of a lattice.
_CROSSING_CENTRES, _CROSSING_RANGES, _EXTREME_ROW_COUNT, _CROSSING_STEPS = 5, 2, 4, 3
# A bound within this fraction of the responses' range from 0 supports a soft bound at 0.
_NEAR_ZERO_FRACTION = 0.05
# If this fraction of the responses is tied at a bound, that side's tail counts as this many times
# as long as the longer one.
_CENSORED_FRACTION, _CENSORED_TAIL_FACTOR = 0.05, 4


@dataclass(frozen=True)
class Margins:
    """Converts a response's distance from a set to a score, and a score to margins."""

    side_weights: Floats
    """Each side's fraction of the margin: smaller where training errors had the shorter tail."""
    soft_bounds: Floats
    crossing_margins: Floats
    """The margin above which sets cross each soft bound, in multiples of the row's slope."""
    response_range: float
    """The range of the training responses."""
    min_slope: float

    @classmethod
    def fit(
        cls,
        y: Floats,
        residuals: Floats,
        slopes: Floats,
        *,
        estimated_bounds: Bounds,
        lattice: Lattice | None,
        allow_zero_bound: bool,
    ) -> Self:
        """Fit to the responses and their standardised residuals in the same direction."""
        sorted_values = np.sort(y)
        response_range = float(np.ptp(y))
        bounds = np.array(estimated_bounds)
        extremes, inner_index = sorted_values[[0, -1]], min(_EXTREME_ROW_COUNT, len(y)) - 1
        tied_fractions = (y[:, None] == extremes).mean(axis=0) * np.isfinite(bounds)

        tail_lengths = np.abs(np.array([residuals.min(), residuals.max()]) - np.median(residuals))
        # Ties at a non-zero bound may be censoring, which need not apply to new responses.
        is_censored = (tied_fractions >= _CENSORED_FRACTION) & (bounds != 0)
        tail_lengths[is_censored] = _CENSORED_TAIL_FACTOR * tail_lengths.max()
        side_weights = (
            np.clip(np.sqrt(tail_lengths / tail_lengths.max()), _MIN_SIDE_WEIGHT, 1)
            if tail_lengths.any()
            else np.ones(2)
        )

        has_zero_bound = allow_zero_bound & (extremes * [-1, 1] <= 0)
        extreme_ranges = np.abs(extremes - sorted_values[[inner_index, -1 - inner_index]])[::-1]
        is_near_zero = np.abs(bounds) <= _NEAR_ZERO_FRACTION * response_range
        crossing_distances = has_zero_bound * is_near_zero * _CROSSING_RANGES * extreme_ranges
        soft_bounds = np.where(has_zero_bound, 0.0, UNBOUNDED)
        if lattice is not None:
            steps = np.minimum(
                _CROSSING_STEPS * lattice.step,
                np.where(extremes, 2 * tied_fractions * response_range, np.inf),
            )
            crossing_distances = np.maximum(crossing_distances, steps * (tied_fractions > 0))
            soft_bounds = np.where(tied_fractions > 0, bounds, soft_bounds)
        crossing_margins = crossing_distances / np.median(slopes) / side_weights[::-1]
        if np.ptp(slopes):
            crossing_margins = np.where(soft_bounds == 0, _CROSSING_CENTRES, crossing_margins)
        return cls(side_weights, soft_bounds, crossing_margins, response_range, float(slopes.min()))

    def compute_scores(self, y: Floats, lower: Floats, upper: Floats, slopes: Floats) -> Floats:
        """Return the minimum score, from 0, at which each row's intervals contain its ``y``."""
        with np.errstate(over="ignore"):
            gaps = np.maximum(
                (lower - y[:, None]) / self.side_weights[0],
                (y[:, None] - upper) / self.side_weights[1],
            )
            margins = np.maximum(gaps.min(axis=1), 0)
            violations = self.soft_bounds[0] - y, y - self.soft_bounds[1]
            for violation, crossing_margin in zip(violations, self.crossing_margins, strict=True):
                required = crossing_margin * slopes + violation
                margins = np.where(violation > 0, np.maximum(margins, required), margins)
            units = np.maximum(slopes * (margins <= self.response_range), self.min_slope)
            return np.log1p(margins / units)

    def add_margins(
        self, lower: Floats, upper: Floats, scores: Floats, slopes: Floats
    ) -> tuple[Floats, Floats]:
        """Return the intervals with the margins of each row's score.

        Under ratios a margin is proportional to the row's slope, but only up to the responses'
        range.
        """
        with np.errstate(over="ignore"):
            multiple = np.expm1(scores)
            margins = np.maximum(
                np.minimum(multiple * slopes, self.response_range), multiple * self.min_slope
            )
        margins = np.minimum(margins, np.finfo(np.float64).max / 4)[:, None]
        below, above = (
            np.maximum(margins - crossing_margin * slopes[:, None], 0)
            for crossing_margin in self.crossing_margins
        )
        return (
            np.maximum(lower - self.side_weights[0] * margins, self.soft_bounds[0] - below),
            np.minimum(upper + self.side_weights[1] * margins, self.soft_bounds[1] + above),
        )

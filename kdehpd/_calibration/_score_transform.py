"""A monotone transform of scores, to a scale on which their effects are additive."""

from dataclasses import dataclass

import numpy as np

from .._typing import Floats


@dataclass(frozen=True)
class ScoreTransform:
    """An increasing, piecewise-linear map from ``scores`` to ``values``, linearly extrapolated.

    Ranking scores needs no scale, but regressing them on conditions does. Any increasing map keeps
    the coverage guarantee, as long as ``fit`` has fixed it. ``values`` should grow roughly like the
    sets' sizes: otherwise a row in two groups, whose effects add up, can get a far too large set.
    """

    scores: Floats
    values: Floats

    def apply(self, scores: Floats) -> Floats:
        """Return the transformed value of each score."""
        return _extrapolate(scores, self.scores, self.values)

    def invert(self, values: Floats) -> Floats:
        """Return the score of each transformed value."""
        return _extrapolate(values, self.values, self.scores)


def _extrapolate(points: Floats, knots: Floats, values: Floats) -> Floats:
    left_slope, right_slope = (np.diff(values) / np.diff(knots))[[0, -1]]
    below, above = np.minimum(points - knots[0], 0), np.maximum(points - knots[-1], 0)
    return np.interp(points, knots, values) + (left_slope * below + right_slope * above)

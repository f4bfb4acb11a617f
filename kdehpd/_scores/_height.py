"""The paper's score: one cut-off on one density. It is fast, as all rows share one region."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from .._calibration import ScoreTransform
from .._density import UNBOUNDED, LocationScaleDistributions, SharedDensityModel
from .._predictions import PredictionSets, get_padded_bounds
from .._thinning import thin
from .._typing import Floats, Integers
from .._validation import mark_builtin


@mark_builtin
@dataclass(frozen=True)
class HeightScore:
    """Scores a response by the height of the density at its standardised residual."""

    def get_level_sets(self, distributions: LocationScaleDistributions) -> HeightSets:
        """Return the rows' nested sets."""
        return HeightSets(distributions)

    def get_score_transform(self, density_model: SharedDensityModel) -> ScoreTransform:
        """Return the transform from a score to the relative size of its region."""
        density = density_model.density
        assert density is not None
        heights = np.unique(density.heights[density.heights > 0])
        cutoffs = np.unique([-np.ptp(density.knots), 0, *thin(heights, 64), heights[-1]])[::-1]
        sizes = np.array([np.diff(density.get_level_set(cutoff)).sum() for cutoff in cutoffs])
        # A region stops growing at a sharp edge of the density, but the transform must be strictly
        # increasing.
        return ScoreTransform(-cutoffs, sizes / sizes[-1] + 1e-4 * np.arange(len(sizes)))


@dataclass(frozen=True)
class HeightSets:
    """One region of standardised residuals, shifted and scaled to each row, within bounds."""

    distributions: LocationScaleDistributions

    def __getitem__(self, indices: Integers) -> Self:
        return replace(self, distributions=self.distributions[indices])

    def compute_scores(self, y: Floats) -> Floats:
        """Return minus the density's height at each row's standardised residual."""
        distributions = self.distributions
        residuals, (low, high) = distributions.standardise_responses(y), distributions.bounds
        heights = distributions.density.compute_heights(residuals)
        if distributions.bounds == UNBOUNDED:
            return -heights
        # Sets are clipped to the bounds, so a response at a bound gets the greatest height at or
        # beyond that bound.
        knots = distributions.density.knots
        knot_heights = np.append(distributions.density.heights, -np.inf)
        prefix_maxima = np.append(-np.inf, np.maximum.accumulate(knot_heights))
        suffix_maxima = np.maximum.accumulate(knot_heights[::-1])[::-1]
        knot_indices = np.searchsorted(knots, residuals)
        bound_heights = np.select(
            [y == low, y == high],
            [prefix_maxima[knot_indices], suffix_maxima[knot_indices]],
            -np.inf,
        )
        return np.where((y < low) | (y > high), np.inf, -np.maximum(heights, bound_heights))

    def get_sets(self, threshold: float) -> PredictionSets:
        """Return the responses whose score is at most ``threshold``."""
        distributions = self.distributions
        sets = distributions.unstandardise_region(distributions.density.get_level_set(-threshold))
        if distributions.bounds == UNBOUNDED:
            return sets
        lower, upper = get_padded_bounds(sets)
        clipped = (
            np.where(lower <= upper, np.clip(endpoints, *distributions.bounds), endpoints)
            for endpoints in (lower, upper)
        )
        return PredictionSets.from_bounds(*clipped)

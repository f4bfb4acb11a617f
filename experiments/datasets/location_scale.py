"""A known distribution of y given x: mean(x) + scale(x) * error."""

from functools import lru_cache
from typing import Any

import numpy as np

from kdehpd import PredictionSets
from kdehpd._predictions import get_padded_bounds, interleave_sets
from kdehpd._typing import Floats

from .formula import Formula
from .highest_density import find_highest_density_sets
from .mixture import Mixture
from .predictors import to_points

# If the error is the same at every x, its smallest set is found once, on a finer grid.
_SHARED_KNOT_COUNT, _ROW_KNOT_COUNT = 40_000, 600
# The work grows as knots times components squared. Each component adds its knots to the grid,
# so a large mixture needs fewer for each.
_LARGE_MIXTURE_SIZE, _LARGE_MIXTURE_KNOT_COUNT = 10, 48
_CHUNK_ROWS = 250


class LocationScaleDistribution:
    """Samples y, and gives the probability of any set and the smallest set at each x.

    ``X`` is a table, of which the first ``n_predictors`` columns matter, or one flat column.
    """

    def __init__(self, mean: Formula, scale: Formula, error: Mixture, n_predictors: int) -> None:
        self.mean, self.scale, self.error, self.n_predictors = mean, scale, error, n_predictors

    def sample(self, X: Floats, rng: np.random.Generator) -> Floats:
        """Return one y for each row."""
        x = to_points(X, self.n_predictors)
        return self.mean(x) + self.scale(x) * self.error.sample(x, rng)

    def probability(self, X: Floats, sets: PredictionSets) -> Floats:
        """Return the probability of each set, given its row."""
        lower, upper = get_padded_bounds(sets)
        column = to_points(X, self.n_predictors)[None, :, None]
        scale = np.maximum(self.scale.evaluate(column), 1e-300)
        with np.errstate(over="ignore"):
            errors = (np.array([lower, upper]) - self.mean.evaluate(column)) / scale
        lower_cdf, upper_cdf = self.error.cdf(errors, column)
        return np.where(lower <= upper, upper_cdf - lower_cdf, 0).sum(axis=1)

    def smallest_sets(self, X: Floats, level: float) -> PredictionSets:
        """Return the oracle: the smallest set with probability ``level`` at each row."""
        x = to_points(X, self.n_predictors)
        if self.error.depends_on_x:
            regions = _compute_row_regions(self.error, x.tobytes(), x.dtype, level)
        else:
            regions = _compute_shared_region(self.error, level)
        lower, upper = get_padded_bounds(regions)
        mean, scale = self.mean(x[:, None]), np.maximum(self.scale(x[:, None]), 1e-300)
        return PredictionSets.from_bounds(mean + scale * lower, mean + scale * upper)


@lru_cache(maxsize=16)
def _compute_shared_region(error: Mixture, level: float) -> PredictionSets:
    return find_highest_density_sets(error, np.zeros(1), level, _SHARED_KNOT_COUNT)


@lru_cache(maxsize=1)
def _compute_row_regions(
    error: Mixture, x_bytes: bytes, dtype: Any, level: float
) -> PredictionSets:
    """Find the smallest set at each x; the method ``oracle`` and the metrics both need it."""
    x = np.frombuffer(x_bytes, dtype)
    chunks = np.array_split(np.arange(len(x)), -(-len(x) // _CHUNK_ROWS))
    is_large = len(error.components) > _LARGE_MIXTURE_SIZE
    knot_count = _LARGE_MIXTURE_KNOT_COUNT if is_large else _ROW_KNOT_COUNT
    parts = [
        (rows, find_highest_density_sets(error, x[rows], level, knot_count)) for rows in chunks
    ]
    return interleave_sets(parts, len(x))

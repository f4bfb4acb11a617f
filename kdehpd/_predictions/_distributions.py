"""Calibrated predictive distributions: conformal predictive systems, on estimated pivots."""

from collections.abc import Callable, Iterator
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._calibration import RankedScores
from .._persistence import versioned_pickling
from .._typing import Floats, Integers, Seed
from .._validation import check_level, make_rng
from ._estimated import Distributions

# Rows times calibration rows: the number of values that are in memory at a time.
_MAX_BATCH_VALUES = 2**20


class DistributionBatch(NamedTuple):
    """Some rows of one group: their indices and distributions, and the group's ranked pivots."""

    indices: Integers
    distributions: Distributions
    pivots: RankedScores


@versioned_pickling
class PredictiveDistributions:
    """A calibrated distribution for each row, as ``predict_distribution`` returns them.

    Each distribution is discrete, with one value for each of the n calibration rows. If a
    calibration response lay at the p quantile of its own row's estimated distribution, its value is
    the p quantile of the new row's. Each value has probability 1 / (n + 1). The remaining 1 / (n +
    1) stands for a response above them all, so it lies at infinity, or at the upper bound if
    ``bounds`` gives one. ``mean`` and ``sample`` leave it out.

    ``y`` and ``level`` are one number, or one for each row. ``len`` counts the rows.
    """

    def __init__(self, batches: list[DistributionBatch], upper_bound: float) -> None:
        self._batches, self._upper_bound = batches, upper_bound

    def __len__(self) -> int:
        return sum(len(batch.indices) for batch in self._batches)

    def __repr__(self) -> str:
        return f"PredictiveDistributions({len(self)} rows)"

    def cdf(self, y: ArrayLike) -> Floats:
        """Return the probability that each row's response is at most ``y``."""
        limits = self._broadcast_to_rows(y, "y")

        def compute_cdf(
            indices: Integers, distributions: Distributions, pivots: RankedScores
        ) -> Floats:
            # Bisect on the values and not the pivots, so that rounding cannot contradict ``ppf``.
            low, high = np.zeros(len(indices), np.intp), np.full(len(indices), len(pivots.ordered))
            while (low < high).any():
                middle = np.minimum((low + high) // 2, len(pivots.ordered) - 1)
                values = distributions.compute_quantiles(
                    pivots.ordered[middle, None], rounding_direction=-1.0
                )[:, 0]
                is_below = values <= limits[indices]
                low, high = np.where(is_below, middle + 1, low), np.where(is_below, high, middle)
            return low / (len(pivots.ordered) + 1)

        return np.where(limits >= self._upper_bound, 1.0, self._map_batches(compute_cdf))

    def sf(self, y: ArrayLike) -> Floats:
        """Return the probability that each row's response is above ``y``."""
        return 1 - self.cdf(y)

    def ppf(self, level: ArrayLike) -> Floats:
        """Return an upper bound on each row's response, with probability at least ``level``.

        It is the smallest y whose ``cdf`` reaches the level, and what ``predict_quantiles`` gives.
        """
        if np.ndim(level) == 0:
            level = check_level(np.asarray(level)[()], "level")
        levels = self._broadcast_to_rows(level, "level")
        for invalid_level in levels[(levels <= 0) | (levels >= 1)][:1]:
            check_level(invalid_level, "level")
        return self._map_batches(
            lambda indices, distributions, pivots: compute_calibrated_quantiles(
                distributions, pivots, levels[indices, None], self._upper_bound
            )[:, 0]
        )

    def mean(self) -> Floats:
        """Return the mean of each row's n values."""
        return self._summarise_rows(lambda _, values: values.mean(axis=1))

    def sample(self, n: int = 1, random_state: Seed = None) -> Floats:
        """Return ``n`` draws from each row's distribution, in an array of shape (n_rows, n)."""
        if isinstance(n, bool) or not isinstance(n, Integral) or n < 1:
            raise ValueError(f"n must be a whole number from 1; got {n!r}.")
        draws = make_rng(random_state).random((len(self), n))
        for indices, distributions, pivots in self._batches:
            sampled_pivots = pivots.ordered[(draws[indices] * len(pivots.ordered)).astype(np.intp)]
            draws[indices] = np.minimum(
                distributions.compute_quantiles(sampled_pivots, rounding_direction=0.0),
                self._upper_bound,
            )
        return draws

    def _summarise_rows(self, summarise: Callable[[Integers, Floats], Floats]) -> Floats:
        """Return a number for each row: ``summarise(indices, sorted_values)``, run in chunks."""
        results = np.empty(len(self))
        for indices, distributions, pivots in self._split_batches():
            values = np.minimum(
                distributions.compute_quantiles(pivots.ordered, rounding_direction=0.0),
                self._upper_bound,
            )
            results[indices] = summarise(indices, values)
        return results

    def _split_batches(self) -> Iterator[DistributionBatch]:
        for indices, distributions, pivots in self._batches:
            step = max(_MAX_BATCH_VALUES // len(pivots.ordered), 1)
            for start in range(0, len(indices), step):
                selection = np.arange(start, min(start + step, len(indices)))
                yield DistributionBatch(indices[selection], distributions[selection], pivots)

    def _map_batches(
        self, compute_batch: Callable[[Integers, Distributions, RankedScores], Floats]
    ) -> Floats:
        results = np.empty(len(self))
        for batch in self._batches:
            results[batch.indices] = compute_batch(*batch)
        return results

    def _broadcast_to_rows(self, numbers: ArrayLike, name: str) -> Floats:
        try:
            values = np.ma.filled(np.ma.asarray(numbers, dtype=np.float64), np.nan)
        except TypeError, ValueError:
            raise ValueError(f"{name} must be numbers; got {type(numbers).__name__}.") from None
        if values.shape not in [(), (len(self),), (len(self), 1)]:
            raise ValueError(
                f"{name} must be one number, or one for each of the {len(self)} rows; got shape "
                f"{values.shape}."
            )
        if np.isnan(values).any():
            raise ValueError(f"{name} is NaN in row {np.isnan(values).argmax()} (counting from 0).")
        return np.broadcast_to(values.ravel(), len(self))


def compute_calibrated_quantiles(
    distributions: Distributions, pivots: RankedScores, levels: Floats, upper_bound: float
) -> Floats:
    """Return calibrated quantiles with a column for each level, which may differ by row."""
    thresholds = pivots.compute_thresholds(levels)
    is_finite = np.isfinite(thresholds)
    quantiles = np.where(
        is_finite, distributions.compute_quantiles(np.where(is_finite, thresholds, 0.5)), np.inf
    )
    return np.minimum(quantiles, upper_bound)

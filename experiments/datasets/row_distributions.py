"""The distribution of y at one replicate's test rows, from ``scipy.stats``."""

from typing import Any

import numpy as np
import pandas as pd

from kdehpd import PredictionSets
from kdehpd._predictions import get_padded_bounds
from kdehpd._typing import Floats, Integers, Table

from .highest_density import find_highest_density_sets, group_intervals_by_row
from .indexed_distributions import index_distribution

_KNOT_COUNT, _CHUNK_ROWS = 1000, 250
_MAX_VALUES = 2_000_000  # that a discrete distribution's oracle ranks at once


class RowDistributions:
    """A scipy distribution whose parameters hold one number for each row; ``x`` indexes rows."""

    def __init__(self, distribution: Any, n_rows: int) -> None:
        self._indexed = index_distribution(distribution, (n_rows,))
        self.is_discrete = self._indexed.is_discrete

    @property
    def components(self) -> list[RowDistributions]:
        return [self]

    def call_method(self, method: str, x: Integers, *arguments: Any) -> Floats:
        """Call a method of the distribution, with the parameters of the rows ``x``."""
        with np.errstate(all="ignore"):
            return self._indexed.call_method(method, x, *arguments)

    def compute_ranks(self, y: Floats, rng: np.random.Generator) -> Floats:
        """Return the randomised probability integral transform of the first rows' responses."""
        rows = np.arange(len(y))
        lower_cdf = self.left_cdf(y, rows)
        return lower_cdf + rng.random(len(rows)) * (self.cdf(y, rows) - lower_cdf)

    def pdf(self, values: Floats, x: Integers) -> Floats:
        """Return the density, or for a discrete distribution the probability."""
        return self.call_method("pmf" if self.is_discrete else "pdf", x, values)

    def cdf(self, values: Floats, x: Integers) -> Floats:
        """Return the probability up to and including each value."""
        return self.call_method("cdf", x, np.floor(values) if self.is_discrete else values)

    def left_cdf(self, values: Floats, x: Integers) -> Floats:
        """Return the probability below each value, without the value itself."""
        # A distribution of the user's that is continuous to scipy may still have a point mass.
        previous_values = np.ceil(values) - 1 if self.is_discrete else np.nextafter(values, -np.inf)
        return self.cdf(previous_values, x)


class ScenarioDistribution:
    """Gives the probability of any set, and the smallest set, at the test rows ``X``."""

    def __init__(self, distributions: RowDistributions, rows: Integers, X: Table) -> None:
        self._distributions, self._rows, self._X = distributions, rows, X
        self._oracle_cache: dict[float, PredictionSets] = {}

    def probability(self, X: Table, sets: PredictionSets) -> Floats:
        """Return the probability of each set, given its row."""
        check_test_rows(X, self._X)
        (lower, upper), column = get_padded_bounds(sets), self._rows[:, None]
        upper_cdf = self._distributions.cdf(upper, column)
        lower_cdf = self._distributions.left_cdf(lower, column)
        return np.where(lower <= upper, upper_cdf - lower_cdf, 0).sum(axis=1)

    def smallest_sets(self, X: Table, level: float) -> PredictionSets:
        """Return the oracle; if y is discrete, that is the fewest values that reach the level."""
        check_test_rows(X, self._X)
        if level not in self._oracle_cache:
            chunks = np.array_split(self._rows, -(-len(self._rows) // _CHUNK_ROWS))
            self._oracle_cache[level] = PredictionSets.concatenate(
                compute_smallest_sets(self._distributions, rows, level) for rows in chunks
            )
        return self._oracle_cache[level]


def check_test_rows(X: Table, X_test: Table) -> None:
    """Raise a ``ValueError`` unless ``X`` is ``X_test``, where the distribution is known."""
    if X is not X_test and not pd.DataFrame(X).equals(pd.DataFrame(X_test)):
        raise ValueError(
            "The distribution of a scenario in Python is known only at the replicate's test rows, "
            "as the scenario returned them. For a DataFrame, set the method's "
            "meta.raw_predictors=true."
        )


def compute_smallest_sets(
    distributions: RowDistributions, rows: Integers, level: float
) -> PredictionSets:
    """Return the smallest set with probability ``level``, or more if discrete, at some rows."""
    if not distributions.is_discrete:
        return find_highest_density_sets(distributions, rows, level, _KNOT_COUNT)
    # A first search, without the tails, gives a cut-off that can only be too low. A tail whose
    # whole probability is below that cut-off has no value that reaches it. So a second search,
    # which leaves out only such tails, is exact.
    tails = np.full(len(rows), (1 - level) / 4)
    _, cutoffs = _select_top_values(distributions, rows, level, tails)
    tails = np.minimum(cutoffs, 1 - level) / 4
    return _select_top_values(distributions, rows, level, tails)[0]


def _select_top_values(
    distributions: RowDistributions, rows: Integers, level: float, tails: Floats
) -> tuple[PredictionSets, Floats]:
    """Return the most probable integers between two tails, and their minimum probability."""
    first, last = (distributions.call_method("ppf", rows, q) for q in (tails, 1 - tails))
    width = (last - first).max() + 1
    if not width <= _MAX_VALUES:
        raise ValueError(
            f"The distribution spans more than {_MAX_VALUES:,} integers, too many for "
            "its oracle. Return a continuous one, or none."
        )
    if width * len(rows) > _MAX_VALUES:
        halves = np.array_split(np.arange(len(rows)), 2)
        parts = [_select_top_values(distributions, rows[i], level, tails[i]) for i in halves]
        sets, cutoffs_by_half = zip(*parts, strict=True)
        return PredictionSets.concatenate(sets), np.concatenate(cutoffs_by_half)
    values = first[:, None] + np.arange(width)
    probabilities = distributions.pdf(values, rows[:, None])
    order = np.argsort(-probabilities, axis=1, kind="stable")
    sorted_probabilities = np.take_along_axis(probabilities, order, axis=1)
    # Nine probabilities of 0.1 sum to 0.8999999999999999.
    is_needed = sorted_probabilities.cumsum(axis=1) - sorted_probabilities < level - 1e-12
    is_selected = np.empty_like(is_needed)
    np.put_along_axis(is_selected, order, is_needed, axis=1)
    row_indices, offsets = np.nonzero(np.diff(is_selected, axis=1, prepend=False, append=False))
    bounds = (first[row_indices] + offsets).reshape(-1, 2) - [0, 1]
    cutoffs = sorted_probabilities[np.arange(len(rows)), is_needed.sum(axis=1) - 1]
    return group_intervals_by_row(row_indices[::2], bounds, len(rows)), cutoffs

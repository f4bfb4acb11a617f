"""Optimal distributional conformal prediction (Chernozhukov, Wüthrich and Zhu, 2021)."""

from typing import Any

import numpy as np

from kdehpd import ConformalRegressor, PredictionSets
from kdehpd._models import fit_copy
from kdehpd._typing import Floats, Model, Seed, Table
from kdehpd._validation import Dataset, TableEncoder, check_level, make_rng, mark_builtin

from ._features import apply_features, check_features
from ._linear_quantiles import LinearQuantiles

LEVELS = np.linspace(0.001, 0.999, 200)


@mark_builtin
class DCP(ConformalRegressor):
    """An interval of conditional ranks, centred where it is shortest, from linear quantiles.

    A response's rank is the share of its row's 200 fitted quantiles at or below it. Beyond the
    extreme quantiles the rank continues linearly, below 0 and above 1, so that sets are bounded.
    The score is the rank's distance from the middle of a span of levels: the one, among those with
    the target mass, whose quantiles are closest together.

    Parameters
    ----------
    features : transformer, optional
        Makes the columns to regress on, such as ``PolynomialFeatures``; by default those of X.
        An intercept is added, text is encoded and redundant columns are left out.
    confidence_level : float, default=0.9
        The share of responses that the sets should hold. Its value at ``fit`` is the mass of the
        shortest span; sets at other levels have the same middle.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the split of ``fit_conformalize``, and ``features`` if it has no seed of its own.

    Attributes
    ----------
    features_ : transformer or None
        The fitted transformer.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd.baselines import DCP
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-5, 5, (400, 1))
    >>> model = DCP(random_state=0).fit_conformalize(X, 2 * X[:, 0] + rng.normal(size=400))
    >>> model.predict_set([[1.0], [4.0]]).contains(2.0)
    array([ True, False])
    """

    def __init__(
        self,
        features: Model | None = None,
        *,
        confidence_level: float = 0.9,
        random_state: Seed = None,
    ) -> None:
        self.features = features
        self.confidence_level = confidence_level
        self.random_state = random_state

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_features(self.features)

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        self._fit_quantiles(X, y, arguments)
        self._mass = check_level(self.confidence_level)

    def _fit_quantiles(self, X: Table, y: Floats, arguments: dict[str, Any]) -> None:
        features = self.features
        if features is not None:
            features = fit_copy(features, Dataset(X, y), make_rng(self.random_state))
        self.features_ = features
        columns = apply_features(self.features_, X)
        self._encoder = TableEncoder().fit(columns)
        weights = self._make_training_dataset(X, y, arguments).weights
        self._regression = LinearQuantiles(self._encoder.transform(columns), y, LEVELS, weights)

    def _predict(self, X: Table) -> Floats:
        return self._summarize_batches(X, lambda quantiles: np.median(quantiles, axis=1))

    def _describe(self, X: Table) -> Floats:
        """Return the sorted quantiles."""
        quantiles = self._regression.predict(
            self._encoder.transform(apply_features(self.features_, X))
        )
        quantiles.sort(axis=1)
        # A hair lower, so that rounding cannot lift a quantile above a response that it equals.
        quantiles -= 1e-10 * self._regression.spread
        return quantiles

    def _middles(self, quantiles: Floats) -> Floats:
        """Return the level in the middle of each row's shortest span."""
        starts = LEVELS[: max(np.count_nonzero(1 - self._mass + 1e-12 >= LEVELS), 1)]
        places = np.interp(starts + self._mass, LEVELS, np.arange(len(LEVELS)))
        before = np.minimum(places.astype(np.intp), len(LEVELS) - 2)
        spans = quantiles[:, before] - quantiles[:, : len(starts)]
        spans += (places - before) * (quantiles[:, before + 1] - quantiles[:, before])
        shortest = spans <= spans.min(axis=1, keepdims=True) + 1e-10 * self._regression.spread
        return starts[shortest.argmax(axis=1)] + self._mass / 2

    def _ranks(self, quantiles: Floats, y: Floats) -> Floats:
        """Return the share of quantiles at or below y, continued below 0 and above 1."""
        beyond = y - np.clip(y, quantiles[:, 0], quantiles[:, -1])
        return (quantiles <= y[:, None]).mean(axis=1) + beyond / self._widths(quantiles)

    def _widths(self, quantiles: Floats) -> Floats:
        """Return the distance over which the rank changes by 1 beyond the extreme quantiles."""
        return np.maximum(quantiles[:, -1] - quantiles[:, 0], 1e-3 * self._regression.spread)

    def _score(self, quantiles: Floats, y: Floats, /) -> Floats:
        return np.abs(self._ranks(quantiles, y) - self._middles(quantiles))

    def _sets(self, quantiles: Floats, threshold: float, /) -> PredictionSets:
        middles, widths = self._middles(quantiles), self._widths(quantiles)
        reach = threshold + 1e-13 * (1 + threshold)  # a score equal to the threshold must pass
        low, high = middles - reach, middles + reach
        rows, count = np.arange(len(quantiles)), len(LEVELS)
        first = np.clip(np.ceil(low * count) - 1, 0, count - 1).astype(np.intp)
        last = np.clip(np.floor(high * count), 0, count - 1).astype(np.intp)
        lower = quantiles[rows, first] + np.minimum(low, 0) * widths
        # At a quantile the rank has already stepped up, so the set ends just before it.
        inside = np.nextafter(quantiles[rows, last], -np.inf)
        upper = np.where(high < 1, inside, quantiles[:, -1] + (high - 1) * widths)
        return PredictionSets.from_bounds(lower, upper)

"""Conformal histogram regression (Sesia and Romano, 2021)."""

import math
from typing import Any

import numpy as np

from kdehpd import ConformalRegressor, PredictionSets
from kdehpd._calibration import ScoreTransform
from kdehpd._models import check_quantile_model, fit_copy, predict_quantiles
from kdehpd._typing import Floats, Model, Seed, Table
from kdehpd._validation import check_level, draw_seed, make_rng, mark_builtin

from ._forests import ForestKind, check_forest, check_forest_settings, quantile_forest
from ._histogram import N_BINS, QUANTILES, cumulative_histograms
from ._interval_score import distance_outside
from ._leaf_size import LeafSize, choose_leaf_size
from ._nested_runs import first_steps, runs_at
from ._units import response_range

_PAD = 0.01


@mark_builtin
class CHR(ConformalRegressor):
    """The shortest run of bins of a conditional histogram, at a calibrated mass.

    Each row has a nested sequence of runs, with masses in steps of 0.001. A run is an interval of
    adjacent bins. A response's score is the position of the first run that holds it. If none does,
    it scores worse, by its distance from the largest run.

    Parameters
    ----------
    estimator : quantile regressor, optional
        Anything with ``fit`` and ``predict(X, quantiles=[...])``; by default a quantile forest.
    confidence_level : float, default=0.9
        The share of responses that the sets should hold. Its value at ``fit`` is the mass of the
        run from which the sequence is built; sets at other levels come from the same sequence.
    y_range : (float, float), optional
        The span of the 199 bins. By default the training range without far outliers, and 1% more
        on each side. Sets stay valid when responses fall outside it.
    randomize : bool, default=True
        Drop a run's lighter end bin at random, so that its expected mass is exact. A row's draw
        follows from the seed and its quantiles, not from the rows that are predicted with it.
    n_estimators : int, default=100
        The default forest's number of trees.
    min_samples_leaf : int or "auto", default=5
        The fewest distinct rows in a leaf of the default forest. "auto" takes the number that
        gives the smallest sets in cross-validation on the training rows.
    max_samples_leaf : int or None, default=1
        How many responses each leaf keeps, drawn at random. None keeps them all, which makes
        smoother histograms; above 1,000 training rows it keeps 20.
    forest : "library" or "compiled", default="library"
        What grows the default forest: quantile-forest, or kdehpd's own loops, which
        follow the same rules with other random numbers and are far quicker on small tables.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the draws, the split of ``fit_conformalize``, and the model if it has no seed.

    Attributes
    ----------
    estimator_ : quantile regressor
        The fitted model.
    quantiles_ : list of float
        The levels that it is asked for: 0.01 to 0.98.
    edges_ : ndarray of shape (200,)
        The bin edges.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd.baselines import CHR
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-5, 5, (400, 1))
    >>> model = CHR(random_state=0).fit_conformalize(X, 2 * X[:, 0] + rng.normal(size=400))
    >>> model.predict_set([[1.0], [4.0]]).contains(2.0)
    array([ True, False])
    """

    def __init__(
        self,
        estimator: Model | None = None,
        *,
        confidence_level: float = 0.9,
        y_range: tuple[float, float] | None = None,
        randomize: bool = True,
        n_estimators: int = 100,
        min_samples_leaf: LeafSize = 5,
        max_samples_leaf: int | None = 1,
        forest: ForestKind = "library",
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.confidence_level = confidence_level
        self.y_range = y_range
        self.randomize = randomize
        self.n_estimators = n_estimators
        self.min_samples_leaf = min_samples_leaf
        self.max_samples_leaf = max_samples_leaf
        self.forest = forest
        self.random_state = random_state

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_forest(self.forest)
        if self.estimator is None:
            check_forest_settings(
                self.n_estimators, self.min_samples_leaf, max_samples_leaf=self.max_samples_leaf
            )
        else:
            check_quantile_model(self.estimator)
        if not isinstance(self.randomize, bool | np.bool_):
            raise ValueError(f"randomize must be True or False; got {self.randomize!r}.")
        if self.y_range is not None:
            _check_range(self.y_range)

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        rows = self._make_training_dataset(X, y, arguments)
        low, high = self._span(y)
        self.edges_ = np.linspace(low, high, N_BINS + 1)
        rng = make_rng(self.random_state)
        if self.estimator is None:
            self.estimator_ = quantile_forest(
                self.forest,
                n_estimators=self.n_estimators,
                min_samples_leaf=choose_leaf_size(self, X, y, rng),
                max_samples_leaf=self.max_samples_leaf,
                random_state=draw_seed(rng),
            ).fit(X, y, rows.weights)
        else:
            self.estimator_ = fit_copy(self.estimator, rows, rng)
        self.quantiles_ = list(QUANTILES)
        level = check_level(self.confidence_level)
        self._masses = np.union1d(np.arange(1, 1000) / 1000, [level])
        self._anchor = int(np.searchsorted(self._masses, level))
        keys = rng.integers(2**64, size=len(QUANTILES), dtype=np.uint64)
        self._hash_keys = keys if self.randomize else None

    def _span(self, y: Floats) -> tuple[float, float]:
        if self.y_range is None:
            low, high = response_range(y)
            return low - _PAD * (high - low), high + _PAD * (high - low)
        return _check_range(self.y_range)

    def _predict(self, X: Table) -> Floats:
        return predict_quantiles(self.estimator_, X, [0.5])[:, 0]

    def _describe(self, X: Table) -> Floats:
        """Return the sorted quantiles, on a scale where the bins span 0 to 1."""
        quantiles = np.sort(predict_quantiles(self.estimator_, X, self.quantiles_), axis=1)
        low, high = self.edges_[0], self.edges_[-1]
        return np.clip((quantiles - low) / (high - low), 0.0, 1.0)

    def _score(self, positions: Floats, y: Floats, /) -> Floats:
        """Return the index of the first run that holds y, counted from the end: the last is -1.

        If no run holds y, return its distance from the last and largest run, which is positive.
        """
        steps = first_steps(*self._sequences(positions), self.edges_, np.array(y))
        scores = (steps - len(self._masses)).astype(np.float64)
        beyond = scores == 0
        lower, upper = self._bounds(positions[beyond], len(self._masses) - 1)
        scores[beyond] = distance_outside(lower, upper, y[beyond])
        return scores

    def _sets(self, positions: Floats, threshold: float, /) -> PredictionSets:
        lower, upper = self._bounds(positions, len(self._masses) + math.floor(min(threshold, -1)))
        margin = max(threshold, 0.0)
        return PredictionSets.from_bounds(lower - margin, upper + margin)

    def _get_score_transform(self) -> ScoreTransform:
        """Give the whole sequence of runs the same length as a margin as wide as all the bins."""
        scores = np.array([-len(self._masses), 0, np.ptp(self.edges_)])
        return ScoreTransform(scores, np.array([0.0, 1.0, 2.0]))

    def _bounds(self, positions: Floats, step: int) -> tuple[Floats, Floats]:
        start, stop = runs_at(*self._sequences(positions), step).T
        return np.where(start < stop, self.edges_[start], np.inf), self.edges_[stop]

    def _sequences(self, positions: Floats) -> tuple[Floats, Floats, Floats, int]:
        return cumulative_histograms(positions), self._draws(positions), self._masses, self._anchor

    def _draws(self, positions: Floats) -> Floats:
        if self._hash_keys is None:
            return np.full(len(positions), np.inf)
        # A random linear hash of the bins that the quantiles fall in. The score is then one fixed
        # function of x and y, whatever the order of the rows and however they are batched.
        bins = (positions * N_BINS).astype(np.uint64) + np.uint64(1)
        return (bins @ self._hash_keys) / 2.0**64


def _check_range(y_range: Any) -> tuple[float, float]:
    try:
        low, high = (float(end) for end in y_range)
    except TypeError, ValueError:
        low = high = np.nan
    if not -np.inf < low < high < np.inf:
        raise ValueError(f"y_range must be two finite numbers, the lower first; got {y_range!r}.")
    return low, high

"""HPD-split as computed by the scripts behind the paper's tables."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from kdehpd import PredictionSets
from kdehpd._estimators import ScorelessRegressor
from kdehpd._persistence import versioned_pickling
from kdehpd._typing import Booleans, Floats, Seed, Table
from kdehpd._validation import draw_seed, make_rng, mark_builtin

from .hpd_split import HPDSplit, stretches
from .ranger_forest import RangerForest

_MOST_PIECES = 3
_TUNING_SHARE = 0.3


@versioned_pickling
class HPDSplitPublished(BaseEstimator):
    """The scripts' HPD-split, which has no coverage guarantee; for replication only.

    It pools the training and calibration rows and splits them anew by a coin toss for each row, so
    the model is fitted in ``conformalize``. Each term of the series has a forest of its own. The
    cut-off is an interpolated quantile, a set never leaves the density's estimated support, and the
    gaps after its third piece are filled.

    Parameters
    ----------
    confidence_level, random_state
        As in :class:`HPDSplit`.
    n_estimators : int, default=100
        The number of trees for each term.
    """

    def __init__(
        self, *, confidence_level: float = 0.9, n_estimators: int = 100, random_state: Seed = None
    ) -> None:
        self.confidence_level = confidence_level
        self.n_estimators = n_estimators
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Keep the training rows, whose predictors must be numbers."""
        self.X_, self.y_ = np.array(X, dtype=np.float64), np.array(y, dtype=np.float64)
        return self

    def conformalize(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Split all the rows anew, then fit and calibrate."""
        rows, responses = np.concatenate([self.X_, X]), np.concatenate([self.y_, y])
        rng = make_rng(self.random_state)
        trains = rng.random(len(responses)) < 0.5
        self.model_ = _OnTheGrid(
            _ForestPerTerm(self.n_estimators),
            confidence_level=self.confidence_level,
            random_state=rng,
        )
        self.model_.fit(rows[trains], responses[trains])
        self.model_.conformalize(rows[~trains], responses[~trains])
        return self

    def predict_set(self, X: ArrayLike) -> PredictionSets:
        """Return a set for each row."""
        return self.model_.predict_set(np.asarray(X, dtype=np.float64))


@mark_builtin
class _OnTheGrid(ScorelessRegressor, HPDSplit):
    """HPD-split's density, read at the middles of its cells and cut as the scripts cut it."""

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        super()._fit(X, y, **arguments)
        # Most terms are not chosen, so drop their forests, whose predictions would go unused.
        self._n_outputs = self.n_terms_ - 1
        self.estimator_.keep_first(self._n_outputs)

    def _calibrate_group(self, X: Table, y: Floats) -> Floats:
        """Return the mass of the grid points that are no likelier than the one nearest to y."""
        masses = self._describe(X)
        nearest = self._cells(np.clip(y, self.edges_[0], self.edges_[-1]))
        own = masses[np.arange(len(y)), nearest]
        masses *= masses <= own[:, None]
        return masses.sum(axis=1)

    def _predict_from_calibration(
        self, X: Table, calibration: Floats, level: float
    ) -> PredictionSets:
        masses, left_out = self._describe(X), np.quantile(calibration, 1 - level)
        rising = np.sort(masses, axis=1)
        first = (rising.cumsum(axis=1) > left_out).argmax(axis=1)
        least = rising[np.arange(len(masses)), first]
        points = (self.edges_[:-1] + self.edges_[1:]) / 2
        return published_sets(masses >= least[:, None], points)


def published_sets(chosen: Booleans, points: Floats) -> PredictionSets:
    """Return the sets that the scripts read off each row's chosen points of an even grid.

    A single piece runs from its first point to its last. If there are several pieces, each starts
    one point earlier, and the third is extended over any later ones.
    """
    edges = stretches(chosen)
    firsts, afters = edges[:, ::2][:, :_MOST_PIECES], edges[:, 1::2][:, :_MOST_PIECES].copy()
    counts = np.count_nonzero(firsts >= 0, axis=1)
    afters[np.arange(len(chosen)), counts - 1] = edges.max(axis=1)
    leads = np.where(counts > 1, points[1] - points[0], 0.0)
    lower, upper = np.where(firsts < 0, np.nan, [points[firsts], points[afters - 1]])
    return PredictionSets.from_bounds(lower - leads[:, None], upper)


@mark_builtin
@versioned_pickling
class _ForestPerTerm(BaseEstimator):
    """A forest for each output, whose number of predictors per node is chosen on held-out rows."""

    def __init__(self, n_estimators: int, random_state: Seed = None) -> None:
        self.n_estimators = n_estimators
        self.random_state = random_state

    def fit(self, X: Floats, y: Floats) -> Self:
        rng = make_rng(self.random_state)

        def grow(X: Floats, terms: Floats, count: int) -> RangerForest:
            forest = RangerForest(
                self.n_estimators, draw_seed(rng), max_features=count, forest_per_output=True
            )
            return forest.fit(X, terms)

        counts = np.unique(np.linspace(1, X.shape[1], 5).round()).astype(int)
        self.counts_ = np.ones(y.shape[1], dtype=int)
        if len(counts) > 1:
            held_out = rng.permutation(len(y)) < _TUNING_SHARE * len(y)
            trials = (grow(X[~held_out], y[~held_out], int(count)) for count in counts)
            errors = [((f.predict(X[held_out]) - y[held_out]) ** 2).sum(axis=0) for f in trials]
            self.counts_ = counts[np.argmin(errors, axis=0)]
        self.forests_ = {
            count: grow(X, y[:, self.counts_ == count], count)
            for count in np.unique(self.counts_).tolist()
        }
        return self

    def keep_first(self, n_terms: int) -> None:
        """Drop the forests of the later terms."""
        self.counts_ = self.counts_[:n_terms]
        self.forests_ = {count: self.forests_[count] for count in set(self.counts_.tolist())}
        for count, ranger in self.forests_.items():
            del ranger.forests_[np.count_nonzero(self.counts_ == count) :]

    def predict(self, X: Floats) -> Floats:
        coefficients = np.empty((len(X), len(self.counts_)))
        for count, forests in self.forests_.items():
            coefficients[:, self.counts_ == count] = forests.predict(X)
        return coefficients

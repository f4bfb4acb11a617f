"""Conformalized quantile regression (Romano, Patterson and Candès, 2019)."""

from typing import Any

from kdehpd import ConformalRegressor, PredictionSets
from kdehpd._models import predict_quantiles
from kdehpd._typing import Floats, Model, Seed, Table
from kdehpd._validation import check_level, draw_seed, make_rng, mark_builtin

from ._forests import ForestKind, check_forest, check_forest_settings, quantile_forest
from ._interval_score import distance_outside
from ._leaf_size import LeafSize, choose_leaf_size
from ._quantile_learners import check_estimator, fit_estimator


@mark_builtin
class CQR(ConformalRegressor):
    """The interval between two conditional quantiles, widened or narrowed by calibration.

    Parameters
    ----------
    estimator : quantile regressor or pair of regressors, optional
        By default a quantile forest. Otherwise, alone or as the end of a pipeline:

        - Anything with ``fit`` and ``predict(X, quantiles=[...])``.
        - A learner of one quantile from scikit-learn, LightGBM, XGBoost or CatBoost, with its
          quantile loss set. Copies are fitted at both quantiles, and at the median for ``predict``.
        - A pair ``(lower, upper)``, fitted with their own settings or frozen. ``predict`` gives
          their mean.
    confidence_level : float, default=0.9
        The share of responses that the sets should hold. Its value at ``fit`` sets the two
        quantiles, which leave equal tails; sets at other levels start from the same two.
    n_estimators : int, default=100
        The default forest's number of trees.
    min_samples_split : int, default=6
        The fewest distinct rows in a node that the default forest splits.
    min_samples_leaf : int or "auto", default=1
        The fewest distinct rows in a leaf of the default forest. "auto" takes the number that
        gives the smallest sets in cross-validation on the training rows.
    forest : "library" or "compiled", default="library"
        What grows the default forest: quantile-forest, or kdehpd's own loops, which
        follow the same rules with other random numbers and are far quicker on small tables.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the split of ``fit_conformalize``, and the model if it has no seed of its own.

    Attributes
    ----------
    estimator_ : quantile regressor
        The fitted model.
    quantiles_ : list of float
        The two levels that it is asked for.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd.baselines import CQR
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-5, 5, (400, 1))
    >>> model = CQR(random_state=0).fit_conformalize(X, 2 * X[:, 0] + rng.normal(size=400))
    >>> model.predict_set([[1.0], [4.0]]).contains(2.0)
    array([ True, False])
    """

    def __init__(
        self,
        estimator: Model | None = None,
        *,
        confidence_level: float = 0.9,
        n_estimators: int = 100,
        min_samples_split: int = 6,
        min_samples_leaf: LeafSize = 1,
        forest: ForestKind = "library",
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.confidence_level = confidence_level
        self.n_estimators = n_estimators
        self.min_samples_split = min_samples_split
        self.min_samples_leaf = min_samples_leaf
        self.forest = forest
        self.random_state = random_state

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_forest(self.forest)
        if self.estimator is None:
            check_forest_settings(
                self.n_estimators, self.min_samples_leaf, min_samples_split=self.min_samples_split
            )
        else:
            check_estimator(self.estimator)

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        rows = self._make_training_dataset(X, y, arguments)
        rng = make_rng(self.random_state)
        level = check_level(self.confidence_level)
        # Rounded, so that a model which looks its levels up is asked for 0.05 and not 0.04999...
        self.quantiles_ = [round((1 - level) / 2, 14), round((1 + level) / 2, 14)]
        if self.estimator is None:
            self.estimator_ = quantile_forest(
                self.forest,
                n_estimators=self.n_estimators,
                min_samples_split=self.min_samples_split,
                min_samples_leaf=choose_leaf_size(self, X, y, rng),
                random_state=draw_seed(rng),
            ).fit(X, y, rows.weights)
        else:
            self.estimator_ = fit_estimator(self.estimator, self.quantiles_, rows, rng)

    def _predict(self, X: Table) -> Floats:
        return predict_quantiles(self.estimator_, X, [0.5])[:, 0]

    def _describe(self, X: Table) -> Floats:
        return predict_quantiles(self.estimator_, X, self.quantiles_)

    def _score(self, bounds: Floats, y: Floats, /) -> Floats:
        return distance_outside(bounds[:, 0], bounds[:, 1], y)

    def _sets(self, bounds: Floats, threshold: float, /) -> PredictionSets:
        return PredictionSets.from_bounds(bounds[:, 0] - threshold, bounds[:, 1] + threshold)

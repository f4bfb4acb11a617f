"""A forest grown as R's ranger grows it, for the replication."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator

from kdehpd._models.forest import LeafQuantiles, LeafRows, grow_forest
from kdehpd._persistence import versioned_pickling
from kdehpd._typing import Floats, Seed
from kdehpd._validation import draw_seed, make_rng, mark_builtin


@mark_builtin
@versioned_pickling
class RangerForest(BaseEstimator):
    """A random forest by ranger's rules: a node stays a leaf if its drawn predictors are constant.

    scikit-learn would draw another predictor instead. With two predictors of which one is binary,
    ranger's trees therefore stop at about ten leaves.

    Parameters
    ----------
    n_estimators : int, default=100
        The number of trees.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the trees.
    min_samples_split : int, default=6
        The fewest bootstrap draws, duplicates counted, in a node that is split.
    max_features : int or float, default=1
        The number, or the share, of predictors that a node draws.
    forest_per_output : bool, default=False
        Give each column of y its own forest, as R must, in place of one forest for them all.
    default_quantile : float, optional
        Predict this quantile in place of the mean, as a scale model may need to.
    """

    def __init__(
        self,
        n_estimators: int = 100,
        random_state: Seed = None,
        *,
        min_samples_split: int = 6,
        max_features: float = 1,
        forest_per_output: bool = False,
        default_quantile: float | None = None,
    ) -> None:
        self.n_estimators = n_estimators
        self.random_state = random_state
        self.min_samples_split = min_samples_split
        self.max_features = max_features
        self.forest_per_output = forest_per_output
        self.default_quantile = default_quantile

    def fit(self, X: Floats, y: Floats) -> Self:
        """Grow the trees; ``y`` may have several columns."""
        rng = make_rng(self.random_state)
        self.X_, self.y_ = np.array(X, dtype=np.float64), np.array(y, dtype=np.float64)
        targets = self.y_.T[:, :, None] if self.forest_per_output and self.y_.ndim == 2 else [y]
        self.forests_ = [
            grow_forest(
                self.X_,
                target,
                self.n_estimators,
                seed=draw_seed(rng),
                min_samples_split=self.min_samples_split,
                max_features=self.max_features,
                like_ranger=True,
            )
            for target in targets
        ]
        self._quantiles: LeafQuantiles | None = None
        return self

    def predict(self, X: Floats, quantiles: list[float] | None = None) -> Floats:
        """Return the mean of the trees, or else quantiles of the training responses.

        As in R, a training row's weight is the number of trees in which it shares the new row's
        leaf, in-bag or not.
        """
        if quantiles is None:
            if self.default_quantile is not None:
                return self.predict(X, [self.default_quantile])[:, 0]
            return np.hstack([forest.predict(X) for forest in self.forests_])
        if self.y_.ndim != 1:
            raise ValueError(f"Quantiles need one response per row; y had shape {self.y_.shape}.")
        forest = self.forests_[0]
        if self._quantiles is None:
            self._quantiles = LeafQuantiles(LeafRows.of(forest.apply(self.X_)), self.y_)
        return self._quantiles.predict(forest.apply(X), quantiles, interpolate=False)

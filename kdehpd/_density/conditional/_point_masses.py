"""The conditional probability of each point mass, such as a zero or a censoring limit."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import expit, softmax
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression

from ..._models.forest import grow_forest
from ..._models.search import Features, compress_tails
from ..._process_settings import ignoring
from ..._typing import Floats, Integers, Table
from ..._validation import Folds, draw_seed
from ..._workers import Workers
from ._mixture import fit_mixture_weights

_FOLD_TREE_COUNT, _FINAL_TREE_COUNT = 25, 60
_MAX_ROWS_PER_TREE = 20_000
# No outcome has probability 0, since the continuous part is scaled by the remaining probability.
_MIN_PROBABILITY = 1e-4


@dataclass(frozen=True)
class _Logistic:
    """A fitted logistic regression as plain data, with the names of scikit-learn's own."""

    classes_: Integers
    coef_: Floats
    intercept_: Floats

    def predict_proba(self, features: Floats) -> Floats:
        logits = features @ self.coef_.T + self.intercept_
        if len(self.classes_) > 2:
            return softmax(logits, axis=1)
        return np.hstack([1 - expit(logits), expit(logits)])


class _Classifiers:
    """A constant, a logistic regression and a forest, for outcomes given as indicators."""

    def __init__(self, features: Floats, outcomes: Floats, n_trees: int, seed: int) -> None:
        self.frequencies = outcomes.mean(axis=0)
        self.logistic = self.forest = None
        if features.shape[1] and np.count_nonzero(self.frequencies) > 1:
            regression = LogisticRegression(max_iter=100, tol=1e-3)
            regression.fit(compress_tails(features), outcomes.argmax(axis=1))
            self.logistic = _Logistic(regression.classes_, regression.coef_, regression.intercept_)
            self.forest = grow_forest(
                features,
                outcomes,
                n_trees,
                seed=seed,
                splits="random",
                sampling="subsample",
                max_samples=min(len(features), _MAX_ROWS_PER_TREE),
                min_samples_leaf=int(np.clip(len(features) ** 0.5 / 20, 3, 10)),
                max_features=min(features.shape[1], 30),
            ).for_prediction()

    def predict_probabilities(self, features: Floats) -> Floats:
        """Return the probabilities, with shape (rows, outcomes, classifiers)."""
        probabilities = np.tile(self.frequencies[:, None], (len(features), 1, 3))
        if self.logistic is not None and self.forest is not None:
            probabilities[:, self.logistic.classes_, 1] = self.logistic.predict_proba(
                compress_tails(features)
            )
            probabilities[:, :, 2] = self.forest.predict(features)
        return probabilities + _MIN_PROBABILITY


@dataclass(frozen=True)
class PointMassModel:
    """A mixture of classifiers, weighted by held-out likelihood."""

    features: Features | None
    classifiers: _Classifiers
    weights: Floats

    @classmethod
    def fit(
        cls,
        X: Table | None,
        indicators: Floats,
        folds: Folds,
        rng: np.random.Generator,
        workers: Workers,
        lenient: bool,
    ) -> Self:
        """Fit to ``indicators``, with a column per atom; X=None gives constant probabilities."""
        outcomes, seed = np.column_stack([indicators, 1 - indicators.sum(axis=1)]), draw_seed(rng)
        features, matrix = None, np.empty((len(indicators), 0))
        if X is not None:
            features, matrix = Features.fit(X, outcomes[:, -1], folds, lenient)
        tasks = [
            (np.arange(len(indicators)), _FINAL_TREE_COUNT),
            *((rows, _FOLD_TREE_COUNT) for rows, _ in folds),
        ]
        # They are weighted by held-out likelihood, so it does not matter whether each converged.
        with ignoring(ConvergenceWarning):
            final_classifiers, *fold_classifiers = workers.map(
                lambda task: _Classifiers(matrix[task[0]], outcomes[task[0]], task[1], seed), tasks
            )
        likelihoods = [
            np.einsum(
                "roc,ro->rc",
                classifiers.predict_probabilities(matrix[held_out]),
                outcomes[held_out],
            )
            for classifiers, (_, held_out) in zip(fold_classifiers, folds, strict=True)
        ]
        return cls(features, final_classifiers, fit_mixture_weights(np.vstack(likelihoods)))

    def predict_probabilities(self, X: Table) -> Floats:
        """Return a row of probabilities for each row of X, with a column per atom."""
        matrix = np.empty((X.shape[0], 0)) if self.features is None else self.features(X)
        probabilities = self.classifiers.predict_probabilities(matrix) @ self.weights
        return probabilities[:, :-1] / probabilities.sum(axis=1, keepdims=True)

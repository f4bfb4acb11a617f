"""Cross-conformal, weighted and online calibration, adapted to the interface of a method."""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import clone

from kdehpd import (
    ConformalRegressor,
    CrossConformalRegressor,
    OnlineConformalRegressor,
    PredictionSets,
    shift_weights,
)
from kdehpd._typing import Floats, Seed, Table

from ..datasets.formula import Formula


class CrossConformalMethod:
    """Pools the training and calibration rows, so that it uses the same rows as a split method."""

    def __init__(
        self,
        method: ConformalRegressor,
        cv: Any = 10,
        confidence_level: float = 0.9,
        random_state: Seed = None,
    ) -> None:
        self.method = clone(method).set_params(confidence_level=confidence_level)
        self._regressor = CrossConformalRegressor(self.method, cv, random_state=random_state)

    def fit(self, X: Table, y: Floats) -> Self:
        self._training_data = X, y
        return self

    def conformalize(self, X: Table, y: Floats) -> Self:
        X_train, y_train = self._training_data
        if isinstance(X, pd.DataFrame):
            X_pooled = pd.concat([X_train, X], ignore_index=True)
        else:
            X_pooled = np.vstack([X_train, X])
        self._regressor.fit_conformalize(X_pooled, np.concatenate([y_train, y]))
        return self

    def predict(self, X: Table) -> Floats:
        return self._regressor.predict(X)

    def predict_set(self, X: Table) -> PredictionSets:
        return self._regressor.predict_set(X)


class WeightedMethod:
    """Calibrates the fitted ``base`` with weights for covariate shift.

    ``ratio`` is the likelihood ratio as a formula in x, the first column. If None, it is estimated
    from the training predictors and the predictors of the first call of ``predict_set``.
    """

    def __init__(
        self,
        base: ConformalRegressor,
        ratio: str | float | None = None,
        confidence_level: float = 0.9,
        random_state: Seed = None,
    ) -> None:
        self.base, self.confidence_level, self.random_state = base, confidence_level, random_state
        self._compute_weights: Callable[[Table], Floats] | None = None
        if ratio is not None:
            formula = Formula(ratio, "ratio")
            self._compute_weights = lambda X: formula(np.asarray(X)[:, 0].astype(np.float64))

    def fit(self, X: Table, y: Floats) -> Self:
        self._X_train = X
        return self

    def conformalize(self, X: Table, y: Floats) -> Self:
        self._calibration_data = X, y
        return self

    def predict_set(self, X: Table) -> PredictionSets:
        if self._compute_weights is None:
            self._compute_weights = shift_weights(self._X_train, X, self.random_state)
        X_cal, y_cal = self._calibration_data
        self.base.conformalize(X_cal, y_cal, weights=self._compute_weights(X_cal))
        return self.base.predict_set(X, self.confidence_level, weights=self._compute_weights(X))


class OnlineMethod:
    """An ``OnlineConformalRegressor`` on the fitted ``base``, with the same parameters."""

    def __init__(
        self,
        base: ConformalRegressor,
        confidence_level: float = 0.9,
        step_size: float | None = None,
        window: int | None = None,
    ) -> None:
        self._regressor = OnlineConformalRegressor(
            base, confidence_level, step_size=step_size, window=window
        )

    def fit(self, X: Table, y: Floats) -> Self:
        return self

    def conformalize(self, X: Table, y: Floats) -> Self:
        self._regressor.calibrated_method.conformalize(X, y)
        return self

    def predict_set(self, X: Table) -> PredictionSets:
        return self._regressor.predict_set(X)

    def update(self, X: Table, y: Floats, sets: PredictionSets) -> Self:
        self._regressor.update(X, y, sets)
        return self

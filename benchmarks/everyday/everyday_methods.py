"""The rival that many would reach for first."""

import math
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

from kdehpd import PredictionSets


class Boosted:
    """A boosted prediction, plus or minus a conformal quantile of its absolute errors."""

    def __init__(self, confidence_level: float = 0.9, random_state: int | None = None) -> None:
        self.confidence_level = confidence_level
        self.model = HistGradientBoostingRegressor(max_iter=50, random_state=random_state)

    def fit(self, X: Any, y: Any) -> None:
        self.model.fit(X, y)

    def conformalize(self, X: Any, y: Any) -> None:
        errors = np.append(np.sort(np.abs(y - self.model.predict(X))), np.inf)
        self.radius = errors[math.ceil(round(len(errors) * self.confidence_level, 9)) - 1]

    def predict_set(self, X: Any) -> PredictionSets:
        centres = self.model.predict(X)
        return PredictionSets.from_bounds(centres - self.radius, centres + self.radius)

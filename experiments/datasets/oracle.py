"""The method that uses the true distribution."""

from typing import Self

from kdehpd import PredictionRegions, PredictionSets
from kdehpd._typing import Floats, Table

from .study import TrueDistribution


class Oracle:
    """The smallest set with the stated coverage at each x; it needs no fitting."""

    def __init__(self, law: TrueDistribution, confidence_level: float = 0.9) -> None:
        self.distribution, self.confidence_level = law, confidence_level

    def fit(self, X: Table, y: Floats) -> Self:
        return self

    def conformalize(self, X: Table, y: Floats) -> Self:
        return self

    def predict_set(self, X: Table) -> PredictionSets | PredictionRegions:
        return self.distribution.smallest_sets(X, self.confidence_level)

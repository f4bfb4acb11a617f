"""MAPIE's adaptive conformal inference, for comparison. It comes with the extra ``compare``."""

import warnings
from typing import Self

import numpy as np

from kdehpd import PredictionSets
from kdehpd._persistence import versioned_pickling
from kdehpd._typing import Floats, Model, Table
from kdehpd._validation import check_level

from ._mapie import PredictionColumn, without_side_effects
from ._peer import MAPIE, import_peer


@versioned_pickling
class MapieACI:
    """MAPIE's ``TimeSeriesRegressor(method="aci")``, around a trained model's point predictions.

    An update adapts MAPIE's level, and then replaces its oldest residuals with the new ones.

    Parameters
    ----------
    base : regressor
        A fitted model.
    confidence_level : float, default=0.9
        A whole percentage, since MAPIE rounds its level to two digits.
    gamma : float, default=0.005
        The step size. The default is Gibbs and Candès's, which kdehpd also takes at 90%.
    """

    def __init__(self, base: Model, confidence_level: float = 0.9, gamma: float = 0.005) -> None:
        if round(check_level(confidence_level), 2) != confidence_level:
            raise ValueError(
                "MAPIE's adaptive conformal inference rounds its level to two digits, so the "
                f"level must be a whole percentage, such as 0.95; got {confidence_level}."
            )
        self.base, self.confidence_level, self.gamma = base, confidence_level, gamma
        regression = import_peer(MAPIE)
        self._mapie = regression.TimeSeriesRegressor(PredictionColumn(0), method="aci", cv="prefit")

    def fit(self, X: Table, y: Floats) -> Self:
        return self

    def conformalize(self, X: Table, y: Floats) -> Self:
        with without_side_effects():
            self._mapie.fit(self._centres(X), y)
        return self

    def predict_set(self, X: Table) -> PredictionSets:
        with without_side_effects():
            _, ends = self._mapie.predict(
                self._centres(X), confidence_level=self.confidence_level, allow_infinite_bounds=True
            )
        return PredictionSets.from_bounds(ends[:, 0, 0], ends[:, 1, 0])

    def update(self, X: Table, y: Floats, sets: PredictionSets) -> Self:
        """Learn from a batch. MAPIE counts the misses by itself, and has no use for ``sets``."""
        centres = self._centres(X)
        with without_side_effects(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", message=r"\s*This function behavior has been changed")
            self._mapie.adapt_conformal_inference(centres, y, self.gamma, self.confidence_level)
            self._mapie.update(centres, y)
        return self

    def _centres(self, X: Table) -> Floats:
        return np.reshape(self.base.predict(X), (-1, 1))

"""CHR as computed by the scripts behind the paper's tables."""

from copy import copy

import numpy as np

from kdehpd import PredictionSets
from kdehpd._calibration import RankCalibrator
from kdehpd._estimators import ScorelessRegressor
from kdehpd._typing import Floats, Table
from kdehpd._validation import mark_builtin

from ._histogram import N_BINS
from .chr import CHR


@mark_builtin
class CHRPublished(ScorelessRegressor, CHR):
    """CHR whose bins span the calibration responses, so that no set reaches beyond them."""

    def _calibrate_group(self, X: Table, y: Floats) -> tuple[Floats, Floats]:
        """Return one group's bin edges, and its scores."""
        self.edges_ = np.linspace(y.min(), y.max(), N_BINS + 1)
        return self.edges_, self._score_in_batches(X, y)

    def _predict_from_calibration(
        self, X: Table, calibration: tuple[Floats, Floats], level: float
    ) -> PredictionSets:
        model = copy(self)
        model.edges_, scores = calibration
        return model._predict_at_thresholds(
            X, RankCalibrator(self._get_tails(), scores).compute_thresholds(level)
        )

    def _sets(self, positions: Floats, threshold: float, /) -> PredictionSets:
        return super()._sets(positions, min(threshold, 0.0))

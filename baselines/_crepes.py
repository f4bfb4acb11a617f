"""crepes' normalised intervals as methods."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor

from kdehpd import KDEHPDRegressor, PredictionSets
from kdehpd._models import fit_copy, predict_rows, scale_floor
from kdehpd._persistence import versioned_pickling
from kdehpd._typing import Floats, Model, Seed, Table
from kdehpd._validation import Dataset, mark_builtin

from ._peer import CREPES, CREPES_EXTRAS, MEAN_MODEL, ErrorFeatures, Peer, import_peer

_SCALE_MODEL = "the scale model"


@mark_builtin
class CrepesNormalised(Peer):
    """crepes' normalised conformal regressor, with a model of the error as its difficulty.

    That model is a forest of extremely randomised trees on the absolute held-out residuals.
    Unlike crepes' nearest neighbours, it ignores columns that say nothing about the error.

    Parameters are those of :class:`MapieSplit`.
    """

    _module = CREPES
    _bounds = -np.inf, np.inf

    def _fit_error_model(self, rows: Dataset, rng: np.random.Generator) -> None:
        self.errors_ = features, design, residuals = self._held_out_errors(rows, rng)
        errors = np.abs(residuals)
        floor = scale_floor(errors)
        # In units of the floor, as trees do not split where the variance is tiny.
        forest = fit_copy(
            ExtraTreesRegressor(50, min_samples_leaf=20), Dataset(design, errors / floor), rng
        )
        difficulty = import_peer(CREPES_EXTRAS).DifficultyEstimator()
        self.difficulty_ = difficulty.fit(f=_Difficulty(features, forest), beta=1.0)

    def _calibrate_group(self, X: Table, y: Floats) -> Any:
        # No seed: these intervals are not random, and crepes would seed numpy's global state.
        wrapper = import_peer(self._module).WrapRegressor(_Guarded(self.estimator_))
        return wrapper.calibrate(X, y, de=self.difficulty_)

    def _predict_from_calibration(self, X: Table, calibration: Any, level: float) -> PredictionSets:
        low, high = self._bounds
        # crepes truncates (1 - level) (n + 1), which rounding can leave just under a whole number.
        ends = calibration.predict_int(X, confidence=level - 1e-12, y_min=low, y_max=high)
        return PredictionSets.from_bounds(ends[:, 0], ends[:, 1])


@mark_builtin
class CrepesOnOurModels(CrepesNormalised):
    """crepes' normalised interval on the mean, scale and bounds that KDE-HPD's defaults choose.

    The two methods then differ only in whether sets follow the shape of the errors, and in how
    evenly they cover.

    Parameters
    ----------
    base : KDEHPDRegressor or None, default=None
        A model that is already fitted on the same rows. None fits one with default settings.
    power : float, default=1.0
        The difficulty is the scale to this power. Below 1 the sets are smaller on average and
        cover noisy rows less, like KDE-HPD's sets at an evenness below 1.
    confidence_level : float, default=0.9
    random_state : int, Generator, RandomState or None, default=None
    """

    def __init__(
        self,
        base: KDEHPDRegressor | None = None,
        *,
        power: float = 1.0,
        confidence_level: float = 0.9,
        random_state: Seed = None,
    ) -> None:
        import_peer(self._module)
        self.base = base
        self.power = power
        self.confidence_level = confidence_level
        self.random_state = random_state

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        base = self.base
        if base is None:
            base = KDEHPDRegressor(random_state=self.random_state).fit(X, y, **arguments)
        self.estimator_, self.difficulty_ = base.estimator_, None
        self._bounds = getattr(base, "choice_", {}).get("bounds", CrepesNormalised._bounds)
        if (scale := base.scale_estimator_) is not None:
            floor = scale_floor(np.abs(predict_rows(scale, X, _SCALE_MODEL)))
            difficulty = import_peer(CREPES_EXTRAS).DifficultyEstimator()
            self.difficulty_ = difficulty.fit(
                f=_ScaleDifficulty(scale, floor, self.power), beta=0.0
            )


@versioned_pickling
@dataclass(frozen=True)
class _Guarded:
    """The mean model as crepes calls it: it cannot write into X, and its output is checked."""

    model: Model

    def predict(self, X: Table) -> Floats:
        return predict_rows(self.model, X, MEAN_MODEL)


@versioned_pickling
@dataclass(frozen=True)
class _ScaleDifficulty:
    model: Model
    floor: float
    power: float

    def __call__(self, X: Table) -> Floats:
        return np.maximum(predict_rows(self.model, X, _SCALE_MODEL), self.floor) ** self.power


@versioned_pickling
@dataclass(frozen=True)
class _Difficulty:
    features: ErrorFeatures
    of_error: Model

    def __call__(self, X: Table) -> Floats:
        return self.of_error.predict(self.features(X))

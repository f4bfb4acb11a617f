"""KDE-HPD with a fixed shape or another evenness, reusing the fit of its defaults."""

from copy import copy
from dataclasses import replace
from typing import Any, Self, cast

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator

from kdehpd import KDEHPDRegressor, PredictionSets
from kdehpd._density.conditional import ConditionalDensityModel
from kdehpd._estimators import resolve_evenness
from kdehpd._persistence import versioned_pickling
from kdehpd._typing import Floats, Seed, Table


@versioned_pickling
class KDEHPDVariant(BaseEstimator):
    """Gives the sets of ``KDEHPDRegressor(shape=shape, evenness=evenness)`` without a new search.

    Parameters
    ----------
    base : KDEHPDRegressor or None, default=None
        A model with default settings, already fitted on the same rows. None fits a new one.
    shape : {"fixed"} or None, default=None
    evenness : float or None, default=None
        None keeps the base's.
    confidence_level : float, default=0.9
    random_state : int, Generator, RandomState or None, default=None
        Used only without a base.
    """

    def __init__(
        self,
        base: KDEHPDRegressor | None = None,
        *,
        shape: str | None = None,
        evenness: float | None = None,
        confidence_level: float = 0.9,
        random_state: Seed = None,
    ) -> None:
        self.base = base
        self.shape = shape
        self.evenness = evenness
        self.confidence_level = confidence_level
        self.random_state = random_state

    def fit(self, X: Table, y: ArrayLike) -> Self:
        settings: dict[str, Any] = {"shape": self.shape, "evenness": self.evenness}
        changes = {name: value for name, value in settings.items() if value is not None}
        if self.base is None:
            self.model_ = KDEHPDRegressor(**changes, random_state=self.random_state).fit(X, y)
        else:
            self.model_ = _copy_with_changes(self.base, changes)
        self.model_.set_params(confidence_level=self.confidence_level)
        return self

    def conformalize(self, X: Table, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        self.model_.conformalize(X, y, groups)
        return self

    def predict(self, X: Table) -> Floats:
        return self.model_.predict(X)

    def predict_set(self, X: Table, groups: ArrayLike | None = None) -> PredictionSets:
        return self.model_.predict_set(X, groups=groups)


def _copy_with_changes(base: KDEHPDRegressor, changes: dict[str, Any]) -> KDEHPDRegressor:
    """Return an uncalibrated copy of a fit, with a fixed shape or another evenness."""
    density_model, score = base.density_model_, cast(Any, base.conformity_score_)
    if (
        not isinstance(density_model, ConditionalDensityModel)
        or changes.get("shape", "fixed") != "fixed"
    ):
        raise ValueError(
            "base must be a KDEHPDRegressor that was fitted with default settings, and shape "
            "must be 'fixed' or None."
        )
    model = copy(base).set_params(**changes)
    model._check_parameters()
    for attribute in ("calibration_", "n_calibration_", "pivots_"):
        vars(model).pop(attribute, None)
    if "shape" in changes:
        density_model = density_model.copy_with_fixed_shape()
    evenness = resolve_evenness(model.evenness, model.scale_estimator)
    model.density_model_, model.conformity_score_ = density_model, replace(score, evenness=evenness)
    model.choice_ = {**density_model.get_choices(), "evenness": evenness}
    return model

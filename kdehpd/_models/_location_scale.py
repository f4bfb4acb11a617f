"""The mean and scale models, which turn responses into standardised residuals and back."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._typing import Floats, Integers, Model, Table
from .._validation import (
    Dataset,
    annotate_fold_errors,
    is_fraction,
    is_frozen,
    make_folds,
    split_arguments_by_model,
)
from ._copies import fit_copy, fit_on_rows, predict_part, predict_rows
from ._crossfit import cross_fit
from ._shifts import shifts_widen_modes

_MEAN, _SCALE = "the mean model", "the scale model"
# The least scale, as a share of the typical absolute residual.
_FLOOR_SHARE = 0.01
# Folds that cross-fit the scale model within the rows that trained it.
_SCALE_FOLDS = 3


@dataclass(frozen=True)
class LocationScale:
    """A fitted mean model, and a fitted scale model or None for a scale of 1."""

    mean: Model
    scale: Model | None = None
    floor: float = 0.0

    @property
    def typical_scale(self) -> float:
        """The median absolute residual, or 1 without a scale model."""
        return self.floor / _FLOOR_SHARE or 1.0

    def centres(self, X: Table) -> Floats:
        """Return the mean model's predictions."""
        return predict_rows(self.mean, X, _MEAN)

    def standardise(self, X: Table, y: Floats) -> Floats:
        """Return (y - mean) / scale."""
        residuals = y - self.centres(X)
        if self.scale is not None:
            residuals /= self.scales(X)
        return residuals

    def scales(self, X: Table) -> Floats | float:
        """Return the scale model's predictions, raised to the floor; 1 without a scale model."""
        if self.scale is None:
            return 1.0
        return self.floored(predict_rows(self.scale, X, _SCALE))

    def floored(self, scales: Floats) -> Floats:
        """Raise predicted scales to the floor, with a warning if any is not positive."""
        if (scales <= 0).any():
            warnings.warn(
                f"The scale model predicted values that are not positive; scales below "
                f"{self.floor:.3g} are raised to that floor. Coverage still holds, but a model "
                "with positive predictions would give smaller sets.",
                stacklevel=2,
            )
        return np.maximum(scales, self.floor)


def fit_location_scale(
    mean: Model,
    scale: Model | None,
    rows: Dataset,
    cv: Any,
    rng: np.random.Generator,
    with_residuals: bool,
) -> tuple[LocationScale, Floats]:
    """Fit both models; also return standardised residuals from ``cv``, or none if not wanted."""
    if scale is None and not with_residuals and not is_fraction(cv):
        return LocationScale(fit_copy(mean, rows, rng)), np.empty(0)
    fitted, held, residuals = fit_mean_model(mean, rows, cv, rng)
    models = LocationScale(fitted)
    if scale is not None:
        with rows.select(held) as part:
            models, scales = fit_scale_model(
                models,
                scale,
                replace(part, y=residuals),
                cv=cv,
                rng=rng,
                with_scales=with_residuals,
            )
        residuals = residuals / scales
    return models, residuals if with_residuals else np.empty(0)


def fit_mean_model(
    mean: Model, rows: Dataset, cv: Any, rng: np.random.Generator
) -> tuple[Model, Integers | None, Floats]:
    """Return the fitted model, the rows that have residuals (None for all), and the residuals."""
    X, y = rows.X, rows.y
    if cv is None or is_frozen(mean):
        fitted = fit_copy(mean, rows, rng)
        return fitted, None, y - predict_rows(fitted, X, _MEAN)
    if is_fraction(cv):
        [(first, second)] = make_folds(cv, rows, rng)
        with annotate_fold_errors(0, 1, _MEAN):
            fitted = fit_on_rows(mean, rows, first, rng)
            centres = predict_part(fitted, rows, second, _MEAN)
        return fitted, second, y[second] - centres
    fitted = fit_copy(mean, rows, rng)
    folds = make_folds(cv, rows, rng)
    held, centres, shifts = cross_fit(mean, rows, folds, rng=rng, name=_MEAN, final=fitted)
    residuals = y[held] - centres
    if shifts.any() and shifts_widen_modes(residuals, residuals + shifts):
        residuals += shifts
    return fitted, held, residuals


def fit_scale_model[Models: LocationScale](
    models: Models,
    scale: Model,
    rows: Dataset,
    cv: Any,
    rng: np.random.Generator,
    with_scales: bool = True,
) -> tuple[Models, Floats]:
    """Return ``models`` with a scale model, fitted to the absolute residuals ``abs(rows.y)``.

    Also return each row's scale, or ones if ``with_scales`` is False.
    """
    X, residuals, errors = rows.X, rows.y, np.abs(rows.y)
    rows = replace(rows, y=errors, arguments=split_arguments_by_model(rows.arguments)[1])
    models = replace(models, scale=fit_copy(scale, rows, rng), floor=scale_floor(errors))
    if not with_scales:
        return models, np.ones(len(errors))
    if cv is None or len(errors) < _SCALE_FOLDS:
        scales = predict_rows(models.scale, X, _SCALE)
    else:
        folds = make_folds(_SCALE_FOLDS, rows, rng)
        _, scales, shifts = cross_fit(scale, rows, folds, rng=rng, name=_SCALE, final=models.scale)
        both = np.maximum([scales, scales - shifts], models.floor)
        if shifts.any() and shifts_widen_modes(*(residuals / both)):
            scales = scales - shifts
    return models, models.floored(scales)


def scale_floor(errors: Floats) -> float:
    """Return the least scale allowed, from absolute residuals of which most may be zero."""
    return float(_FLOOR_SHARE * (np.median(errors) or errors.mean() or 1.0))

"""Cloning of users' models, and a warning if a clone retains its fitted state."""

from copy import copy as shallow_copy
from copy import deepcopy
from functools import cache
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, clone

from .._process_settings import ignoring
from .._signatures import get_signature
from .._typing import Floats, Model, Table
from .._warnings import warn_user
from ._dataset import take_rows
from ._estimators import is_frozen, is_pipeline, is_trained
from ._input_protection import protect_input

_SCALAR_TYPES = {type(None), bool, int, float, str}
_FITTED_FLAG_NAMES = {"fitted", "is_fitted", "trained", "is_trained"}
_MAX_PROBE_ROWS = 200
# A model is considered trained if its mean squared error is below this fraction of the variance of
# y.
_MAX_TRAINED_RELATIVE_ERROR = 0.5


def clone_model(model: Model) -> Model:
    """Return scikit-learn's clone of ``model``, or a deep copy if it cannot be cloned."""
    return clone_with_parameters(model)[0]


def clone_with_parameters(model: Model) -> tuple[Model, dict[str, Any], list[Model]]:
    """Return a clone, its nested parameters, and the components that could not be reset."""
    if _has_only_scalar_parameters(model):
        model_class: Any = type(model)
        names = _get_parameter_names(model_class)
        return shallow_copy(model), {name: getattr(model, name) for name in names}, []
    try:
        # Keras warns when it copies an optimiser that has no state yet.
        with ignoring(UserWarning, "Skipping variable loading"):
            copy = _clone_leniently(model)
        was_reset = copy is not model or is_frozen(model)
    except RuntimeError, TypeError, ValueError, AttributeError:
        was_reset = False
    if not was_reset:
        copy = _deep_copy(model)
    parameters = copy.get_params() if hasattr(copy, "get_params") else {}
    if not was_reset:
        return copy, parameters, [copy]
    frozen_prefixes = tuple(f"{name}__" for name, value in parameters.items() if is_frozen(value))
    nested = [value for name, value in parameters.items() if not name.startswith(frozen_prefixes)]
    return copy, parameters, list(filter(_retains_state, [copy, *nested]))


def warn_if_trained(model: Model, not_reset: list[Model], X: Table, y: Floats) -> None:
    """Warn if a component in ``not_reset`` has fitted state, or already predicts ``y``."""
    # An unfitted wrapper raises in predict even if its component is trained, so test both.
    candidates = {id(component): component for component in (model, *not_reset)}.values()
    if any(map(_has_fitted_state, not_reset)) or any(
        _predicts_accurately(component, X, y) for component in candidates
    ):
        warn_user(
            f"{type(not_reset[0]).__name__} seems to be trained already, and scikit-learn's clone "
            "cannot reset it. If it has seen the calibration rows, the sets will undercover. "
            "Pass it untrained; or freeze it with sklearn.frozen.FrozenEstimator, and use only "
            "rows that it has not seen."
        )


def _clone_leniently(model: Any) -> Any:
    """Clone, but accept a constructor that copies its parameters, as CatBoost's does."""
    try:
        return clone(model, safe=False)
    except RuntimeError:
        if type(model) in (list, tuple):
            return type(model)(map(_clone_leniently, model))
        parameters = {
            name: _clone_leniently(value) for name, value in model.get_params(deep=False).items()
        }
        copy = type(model)(**parameters)
        if copy.get_params(deep=False) != parameters:
            raise
        return copy


@cache
def _get_parameter_names(model_class: Any) -> list[str]:
    """Return the constructor's parameter names; some models, such as SVR, store extra ones."""
    return list(get_signature(model_class).parameters)


def _has_only_scalar_parameters(model: Model) -> bool:
    """Return whether a scikit-learn or kdehpd model has only scalar parameters as attributes.

    A shallow copy then equals a clone, and avoids three inspections of the constructor.
    """
    return (
        isinstance(model, BaseEstimator)
        and type(model).__module__.startswith(("sklearn.", "kdehpd."))
        and all(
            type(value) in _SCALAR_TYPES and name.strip("_") == name
            for name, value in vars(model).items()
        )
    )


def _deep_copy(model: Model) -> Model:
    try:
        return deepcopy(model)
    except Exception as error:
        error.add_note(
            f"{type(model).__name__} can be neither cloned nor copied, and only copies are fitted. "
            "Train it yourself, and wrap it in sklearn.frozen.FrozenEstimator."
        )
        raise


def _retains_state(model: Any) -> bool:
    """Return whether ``model`` is a predictor or torch module that ``clone`` cannot reset."""
    if isinstance(model, type) or is_frozen(model):
        return False
    if not hasattr(model, "predict") and not hasattr(model, "state_dict"):
        return False
    clone_method = getattr(type(model), "__sklearn_clone__", BaseEstimator.__sklearn_clone__)
    return not hasattr(model, "get_params") or clone_method is not BaseEstimator.__sklearn_clone__


def _has_fitted_state(model: Any, depth: int = 2) -> bool:
    if isinstance(model, type) or is_frozen(model) or not hasattr(model, "predict"):
        return False
    step_count = getattr(getattr(model, "optimizer", None), "iterations", None)  # Keras
    if is_trained(model) or (hasattr(step_count, "numpy") and np.any(np.asarray(step_count))):
        return True
    return any(
        (value is True and name.strip("_") in _FITTED_FLAG_NAMES)
        or (depth > 0 and _has_fitted_state(value, depth - 1))
        for name, value in getattr(model, "__dict__", {}).items()
    )


def _predicts_accurately(model: Model, X: Table, y: Floats) -> bool:
    # A model without attributes is a fixed formula: it may predict well, but has no fitted state.
    if not getattr(model, "__dict__", True):
        return False
    indices = np.arange(0, len(y), len(y) // _MAX_PROBE_ROWS + 1)
    try:
        with ignoring(Warning):
            sample = protect_input(model, take_rows(X, indices))
            predictions = _predict_without_fitting(deepcopy(model), sample)
            errors = y[indices] - np.asarray(predictions).reshape(y[indices].shape)
            variance = np.var(y[indices], axis=0).mean()
            return bool(np.mean(errors**2) < _MAX_TRAINED_RELATIVE_ERROR * variance)
    except Exception:  # an unfitted model may raise any exception
        return False


def _predict_without_fitting(model: Model, X: Table) -> Any:
    """Return predictions without fitting ``model``, even if its wrapper is unfitted."""
    if is_pipeline(model) and not is_trained(model):
        transformed = model[:-1].fit_transform(X) if len(model) > 1 else X
        return _predict_without_fitting(model[-1], transformed)
    if not hasattr(model, "predict"):  # a bare PyTorch module
        return model.eval()(next(model.parameters()).new_tensor(np.asarray(X))).detach().cpu()
    if not getattr(model, "initialized_", True):  # skorch keeps the weights of a module instance
        model.initialize()
    return model.predict(X)

"""Keyword arguments of a model's ``fit``: validation, routing and per-row indexing."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._typing import Floats, Model, Table
from .._warnings import TrainingDataWarning, warn_user
from ._checks import check_response
from ._estimators import is_frozen
from ._row_indices import describe_row

FitArguments = Mapping[str, Any]
"""Keyword arguments of ``fit``, including ``sample_weight`` if it was passed."""

SAMPLE_WEIGHT = "sample_weight"
_SCALE_PREFIX = "scale_estimator__"
_VALIDATION_NAME_PATTERN = re.compile(r"(^|_)(eval|val|valid|validation)(_|$)")
# Arguments with these names are never per row, even if their length happens to match.
_NON_ROW_NAME_PATTERN = re.compile(r"feature|callback")
# The names of per-row offsets in LightGBM, XGBoost, CatBoost and generalised linear models.
_OFFSET_NAMES = {"init_score", "base_margin", "baseline", "offset", "exposure"}


def check_weights(weights: Any, row_count: int, name: str, hint: str = "") -> Floats:
    """Return ``weights`` as ``row_count`` finite, non-negative floats."""
    if callable(weights):
        raise TypeError(f"{name} must be numbers, one per row: call the function on X first.")
    values = check_response(weights, name)
    if len(values) != row_count:
        raise ValueError(f"X has {row_count} rows, but {name} has {len(values)}.")
    if (values < 0).any():
        row = (values < 0).argmax()
        raise ValueError(
            f"{name} must not be negative, but {describe_row(row)} is {values[row]:g}.{hint}"
        )
    return values


def check_arguments(arguments: FitArguments, X: Table) -> dict[str, Any]:
    """Return validated ``arguments``, without any ``sample_weight`` that is None or constant."""
    checked, row_count = {}, X.shape[0]
    for name, value in arguments.items():
        if name in ("weights", "conditions"):
            raise TypeError(
                f"{name} is a parameter of conformalize and predict_set, not of fit. "
                "Weights for training are sample_weight."
            )
        if _strip_prefix(name) == SAMPLE_WEIGHT:
            if value is None:
                continue
            value = check_weights(value, row_count, name)
            if not value.any():
                raise ValueError(f"Every weight in {name} is zero, so no row is left to train on.")
            if not np.ptp(value):
                continue
        elif _is_offset(name, value) and _get_length(value) != row_count:
            raise ValueError(f"X has {row_count} rows, but {name} has {_get_length(value)}.")
        checked[name] = value
    return checked


def warn_if_offsets(arguments: FitArguments) -> None:
    """Warn for each of ``arguments`` that is a per-row offset, such as ``init_score``."""
    for name in (name for name, value in arguments.items() if _is_offset(name, value)):
        warn_user(
            f"{name} reaches the model's fit but not its predict, so the sets may be far too "
            "large. For an exposure, model y / exposure with sample_weight=exposure, and map the "
            "sets back with transform; or make the offset a column of X.",
            TrainingDataWarning,
        )


def _is_offset(name: str, value: Any) -> bool:
    return _strip_prefix(name) in _OFFSET_NAMES and _get_length(value) is not None


def warn_if_validation_leaks(X: Table, arguments: FitArguments) -> None:
    """Warn if a validation argument contains ``X``, which includes the calibration rows."""

    def contains_X(value: Any) -> bool:
        return value is X or (isinstance(value, list | tuple) and any(map(contains_X, value[:9])))

    for name, value in arguments.items():
        if is_validation_argument(name) and contains_X(value):
            warn_user(
                f"{name} holds X itself, so the model sees its calibration rows, and the sets may "
                "undercover. Validate on rows that are not in X."
            )


def check_argument_targets(
    arguments: FitArguments, mean_model: Model, scale_model: Model, method_name: str
) -> None:
    """Raise TypeError for an argument whose target model is built in; warn if it is frozen."""
    for name in arguments:
        is_for_scale = name.startswith(_SCALE_PREFIX)
        model = scale_model if is_for_scale else mean_model
        parameter = "scale_estimator" if is_for_scale else "estimator"
        if is_frozen(model):
            warn_user(f"{name} has no effect, since {parameter} is frozen.")
        elif name != SAMPLE_WEIGHT and (model is None or isinstance(model, str)):
            raise TypeError(
                f"fit got the argument {name!r}, but this {method_name} has no {parameter} of "
                "yours to pass it to. The built-in models take sample_weight alone."
            )


def split_arguments_by_model(arguments: FitArguments) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the mean model's arguments and the scale model's, with the prefix removed."""
    mean_arguments: dict[str, Any] = {}
    scale_arguments: dict[str, Any] = {}
    for name, value in arguments.items():
        target = scale_arguments if name.startswith(_SCALE_PREFIX) else mean_arguments
        target[name.removeprefix(_SCALE_PREFIX)] = value
    return mean_arguments, scale_arguments


def is_validation_argument(name: str) -> bool:
    """Return whether ``name`` is a validation argument, such as ``eval_set`` or ``X_val``."""
    return bool(_VALIDATION_NAME_PATTERN.search(_strip_prefix(name)))


def is_per_row(name: str, value: Any, row_count: int) -> bool:
    """Return whether the argument ``name`` has one entry for each training row."""
    is_excluded = is_validation_argument(name) or _NON_ROW_NAME_PATTERN.search(_strip_prefix(name))
    return not is_excluded and _get_length(value) == row_count


def _strip_prefix(name: str) -> str:
    return name.rpartition("__")[2]


def _get_length(value: Any) -> int | None:
    if isinstance(value, list | tuple | range):
        return len(value)
    shape: Any = getattr(value, "shape", ())
    return shape[0] if len(shape) else None

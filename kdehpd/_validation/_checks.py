"""Validation of confidence levels, responses and model predictions."""

from numbers import Real
from typing import Any

import numpy as np

from .._typing import Floats, Table
from ._row_indices import describe_row
from ._tables import check_table, preserve_missing


def check_level(level: Any, name: str = "confidence_level") -> float:
    """Return a probability strictly between 0 and 1."""
    if isinstance(level, bool) or not isinstance(level, Real):
        is_sequence = name == "confidence_level" and isinstance(level, list | tuple | np.ndarray)
        hint = " For several levels, call predict_set once for each." if is_sequence else ""
        raise ValueError(
            f"{name} must be one number between 0 and 1, such as 0.9; got {level!r}.{hint}"
        )
    # Convert via str, so that float32(0.9) becomes 0.9 rather than 0.89999998.
    value = float(str(level)) if isinstance(level, np.floating) else float(level)
    if not 0 < value < 1:
        hint = f" For {value:g}%, use {value / 100:g}." if 1 < value < 100 else ""
        raise ValueError(f"{name} must be strictly between 0 and 1; got {level}.{hint}")
    return value


def check_response(y: Any, name: str = "y") -> Floats:
    """Return one finite float64 per row; a single column is flattened."""
    if y is None:
        raise ValueError("This method requires y to be passed, but the target y is None.")
    try:
        y = preserve_missing(y)
        values = np.asarray(y)
    except ValueError:
        raise ValueError(f"{name} must have one value per row; got rows of several.") from None
    if values.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: {name} must be real numbers.")
    if values.dtype.kind in "mM":
        raise ValueError(f"{name} must be numbers, not dates or durations; convert it first.")
    if values.ndim == 2 and values.shape[1] == 1:
        values = values[:, 0]
    if values.ndim != 1:
        description = f"shape {values.shape}" if values.ndim else f"a {type(y).__name__}"
        is_multivariate = name == "y" and values.ndim == 2 and values.shape[1] > 1
        hint = " For several responses at once, use kdehpd.JointHPDRegressor." * is_multivariate
        raise ValueError(f"{name} must have one value per row; got {description}.{hint}")
    try:
        floats = values.astype(np.float64, copy=False)
    except TypeError, ValueError:
        floats = np.array([_to_float_or_nan(value) for value in values])
    is_finite = np.isfinite(floats)
    is_masked = np.ma.getmaskarray(y).ravel() if isinstance(y, np.ma.MaskedArray) else None
    if is_masked is not None:  # masked entries contain fill values, not data
        is_finite &= ~is_masked
    if not is_finite.all():
        index, *other_indices = np.flatnonzero(~is_finite)
        text = "NaN" if str(values[index]) == "nan" else str(values[index])
        if is_masked is not None and is_masked[index]:
            text = "masked"
        suffix = f" (and {len(other_indices)} more rows are not finite)" if other_indices else ""
        raise ValueError(
            f"{name} must be finite numbers, but {describe_row(index)} is {text}{suffix}."
        )
    return floats


def check_predictions(predictions: Any, row_count: int, model_name: str) -> Floats:
    """Return the ``predictions`` of ``model_name`` as ``row_count`` finite floats."""
    values = check_response(predictions, f"The predictions of {model_name}")
    if len(values) != row_count:
        raise ValueError(f"{model_name} returned {len(values)} predictions for {row_count} rows.")
    return values


def check_X_y(X: Table, y: Any, *, allow_empty: bool = False) -> tuple[Table, Floats]:
    """Return validated ``X`` and ``y``, which must have the same row count."""
    return check_row_counts(X, check_response(y), allow_empty=allow_empty)


def check_row_counts(
    X: Table, response: Floats, *, allow_empty: bool = False
) -> tuple[Table, Floats]:
    """Validate ``X``, and check that its row count equals that of the validated ``response``."""
    table = check_table(X)
    if table.shape[0] != len(response):
        raise ValueError(f"X has {table.shape[0]} rows, but y has {len(response)}.")
    if not len(response) and not allow_empty:
        raise ValueError("X and y have no rows.")
    return table, response


def is_missing(value: Any) -> bool:
    """Return whether a scalar is None, NaN, NaT, NA or masked."""
    try:
        return value is None or value is np.ma.masked or bool(value != value)
    except TypeError:  # bool(pandas.NA) raises
        return True
    except ValueError:  # so does bool(array), but an array is not a missing value
        return False


def _to_float_or_nan(value: Any) -> float:
    try:
        return float(value)
    except TypeError, ValueError:
        return np.nan

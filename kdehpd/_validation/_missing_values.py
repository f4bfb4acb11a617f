"""Warning for a non-text column whose missing rate is far higher than in training."""

import numpy as np

from .._typing import Table
from .._warnings import warn_user
from ._checks import is_missing
from ._columns import Column, Values
from ._tables import is_pandas

# A warning requires this count and this fraction of missing values in the new rows. The training
# column needs at least as many rows, and a missing fraction low enough to rule out chance.
_MIN_MISSING_COUNT, _MIN_MISSING_FRACTION = 20, 0.25
_MAX_TRAINING_MISSING_FRACTION = 0.05


def has_low_missing_rate(values: Values) -> bool:
    """Return whether a training column has enough rows and a low enough missing rate."""
    max_count = _MAX_TRAINING_MISSING_FRACTION * len(values)
    return len(values) >= _MIN_MISSING_COUNT and _count_missing(values) <= max_count


def may_have_many_missing(X: Table) -> bool:
    """Return whether a numeric array or pandas table has enough missing values for a warning."""
    if X.shape[0] < _MIN_MISSING_COUNT:
        return False
    missing_mask = X.isna().to_numpy() if is_pandas(X) else np.isnan(X)
    return bool(np.count_nonzero(missing_mask) >= _MIN_MISSING_FRACTION * X.shape[0])


def warn_if_many_missing(column: Column) -> None:
    """Warn if ``column`` has a high missing rate, as after a failed conversion or join."""
    missing_count, row_count = _count_missing(column.values), len(column.values)
    if missing_count >= max(_MIN_MISSING_COUNT, _MIN_MISSING_FRACTION * row_count):
        warn_user(
            f"Column {column.name!r} is missing in {missing_count} of {row_count} rows, but was "
            "rarely or never missing in training. If a conversion or a join lost its values, "
            "restore them; otherwise these rows need calibration rows like them."
        )


def _count_missing(values: Values) -> int:
    if values.dtype.kind == "O":
        return sum(map(is_missing, values.tolist()))
    return int(np.count_nonzero(values != values))

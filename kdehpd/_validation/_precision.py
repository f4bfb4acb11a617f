"""Recovery of a column's recurring values after a change of floating-point precision.

A model may use such values as category labels, and 0.1 as a float32 or a Decimal does not equal 0.1
as a float64.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._warnings import warn_user
from ._checks import is_missing
from ._columns import Column, Values

_MAX_DISTINCT_COUNT = 1000
# Integers up to these magnitudes are exactly representable in each type.
_MAX_EXACT_FLOAT32, _MAX_EXACT_FLOAT64 = 2**24, 2**53
_MAX_ROUNDING_ERROR = 1e-3


@dataclass(frozen=True)
class RecurringNumbers:
    """The sorted distinct values of a low-cardinality numeric column."""

    originals: Values
    """The values in the column's original type; ``floats`` has them as float64."""
    floats: Values

    @classmethod
    def fit(cls, values: Values) -> Self | None:
        """Return None if the cardinality is high, or if all values are exact in float32."""
        if values.dtype.kind not in "fiuO":
            return None
        # A prefix rejects most columns, which avoids sorting all values.
        for sample in (values[: 2 * _MAX_DISTINCT_COUNT], values):
            floats = _as_floats(sample)
            distinct = np.unique(floats[np.isfinite(floats)])
            if len(distinct) > min(_MAX_DISTINCT_COUNT, len(values) / 2):
                return None
        if ((distinct == distinct.round()) & (np.abs(distinct) <= _MAX_EXACT_FLOAT32)).all():
            return None
        distinct, first_indices = np.unique(floats, return_index=True)
        is_finite = np.isfinite(distinct)
        return cls(values[first_indices[is_finite]], distinct[is_finite])

    def restore(self, column: Column) -> Values:
        """Replace each value that equals exactly one training value after rounding."""
        if column.values.dtype == self.originals.dtype and column.values.dtype.kind != "O":
            # Fast path: usually no value changes, which the distinct values alone can confirm.
            distinct = np.unique(column.values)
            if self._restore_values(Column(column.name, distinct)) is distinct:
                return column.values
        return self._restore_values(column)

    def _restore_values(self, column: Column) -> Values:
        values, floats = column.values, _as_floats(column.values)
        fitted_size, new_size = _get_float_size(self.originals), _get_float_size(values)
        narrow_dtype = np.dtype(f"f{min(fitted_size, new_size, 4)}")
        with np.errstate(over="ignore"):
            rounded_training = self.floats.astype(narrow_dtype)
            rounded = floats.astype(narrow_dtype)
        left_indices = np.searchsorted(rounded_training, rounded)
        right_indices = np.searchsorted(rounded_training, rounded, side="right")
        match_counts = (right_indices - left_indices) * np.isfinite(rounded)
        if new_size < fitted_size and (match_counts > 1).any():
            self._warn_of_collision(column, left_indices[(match_counts > 1).argmax()])
        match_indices = np.minimum(left_indices, len(rounded_training) - 1)
        is_changed = match_counts == 1
        if min(fitted_size, new_size) == 8:
            # Large identifiers and timestamps are distinct values, however small the relative
            # difference.
            is_changed &= np.abs(floats - self.floats[match_indices]) < _MAX_ROUNDING_ERROR
            is_changed &= np.abs(floats) < _MAX_EXACT_FLOAT64
        has_objects = "O" in (values.dtype.kind, self.originals.dtype.kind)
        replacements = self.originals[match_indices]
        is_changed[is_changed] = (
            values[is_changed].astype(object) != replacements[is_changed].astype(object)
            if has_objects
            else floats[is_changed] != self.floats[match_indices[is_changed]]
        )
        if not is_changed.any():
            return values
        unchanged = values.astype(object) if self.originals.dtype.kind == "O" else floats
        return np.where(is_changed, replacements, unchanged)

    def _warn_of_collision(self, column: Column, index: int) -> None:
        first_value, second_value = self.originals[index : index + 2].tolist()
        warn_user(
            f"Column {column.name!r} is now {column.values.dtype}, which cannot tell the training "
            f"values {first_value!r} and {second_value!r} apart. Give it the type that it had in "
            "fit."
        )


def _as_floats(values: Values) -> Values:
    if values.dtype.kind != "O":
        return values.real.astype(np.float64, copy=False)
    reals: list[Any] = [np.nan if is_missing(value) else value.real for value in values.tolist()]
    return np.array(reals, dtype=np.float64)


def _get_float_size(values: Values) -> int:
    """Return the item size in bytes; integer and object dtypes count as float64."""
    return min(values.dtype.itemsize, 8) if values.dtype.kind == "f" else 8

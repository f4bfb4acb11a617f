"""Conversion of a column's values to string labels or to floats."""

import reprlib
from datetime import UTC, date, datetime
from typing import Any

import numpy as np

from .._typing import Floats
from ._checks import is_missing
from ._columns import Values, as_objects
from ._kinds import Kind, infer_common_kind, infer_value_kind
from ._row_indices import describe_row
from ._text import is_missing_marker, parse_value

_ONE_DAY = np.timedelta64(1, "D")


def as_label(value: Any) -> str | None:
    """Return a category as a string, or None if it is missing.

    1 and 1.0 give the same label, as does one instant in different time zones.
    """
    if type(value) is str:
        return value
    if is_missing(value):
        return None
    if isinstance(value, date):
        return str(to_naive_utc(parse_value(value)))
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def to_naive_utc(timestamp: datetime) -> datetime:
    """Convert a timezone-aware ``timestamp`` to naive UTC; return a naive one unchanged."""
    return timestamp.astimezone(UTC).replace(tzinfo=None) if timestamp.tzinfo else timestamp


def as_labels(column: Values) -> list[str | None]:
    """Return the label of each value in ``column``; None for a missing value."""
    return list(map(as_label, as_objects(column).tolist()))


def as_numbers(column: Values, name: Any, *, allow_infinity: bool = False) -> Floats:
    """Return ``column`` as float64 with NaN for missing values; temporal values are in days."""
    if column.dtype.kind == "c":
        raise ValueError(f"Complex data not supported: column {name!r} must be real numbers.")
    if column.dtype.kind in "mM":
        return _to_days(column)
    if column.dtype.kind in "fiub":
        values = column.astype(np.float64, copy=False)
    else:
        values = _objects_as_numbers(column.tolist(), name)
    if not allow_infinity and np.isinf(values).any():
        row = np.flatnonzero(np.isinf(values))[0]
        raise ValueError(f"Column {name!r} holds infinity in {describe_row(row)}.")
    return values


def _objects_as_numbers(objects: list[Any], name: Any) -> Floats:
    indices = [
        i for i, item in enumerate(objects) if not (is_missing(item) or is_missing_marker(item))
    ]
    items, values = [objects[index] for index in indices], np.full(len(objects), np.nan)
    match infer_common_kind(items):
        case Kind.DATES:
            values[indices] = _to_days(np.array(items, dtype="datetime64[us]"))
        case Kind.ZONED_DATES:
            timestamps = list(map(to_naive_utc, items))
            values[indices] = _to_days(np.array(timestamps, dtype="datetime64[us]"))
        case Kind.PERIODS:
            starts = [period.start_time for period in items]
            values[indices] = _to_days(np.array(starts, dtype="datetime64[us]"))
        case Kind.DURATIONS:
            values[indices] = _to_days(np.array(items, dtype="timedelta64[us]"))
        case Kind.TIMES:
            seconds = [
                3600 * t.hour + 60 * t.minute + t.second + t.microsecond / 1e6 for t in items
            ]
            values[indices] = np.divide(seconds, 86400)
        case Kind.INTERVALS:
            values[indices] = as_numbers(np.array(list(map(_get_midpoint, items))), name)
        case _:
            values[indices] = [_to_float(objects[index], name, index) for index in indices]
    return values


def _to_float(value: Any, name: Any, row_index: int) -> float:
    try:
        return float(value)
    except (TypeError, ValueError) as error:
        description = f"{reprlib.repr(value)} in {describe_row(row_index)}"
        if infer_value_kind(value) in (Kind.TEXT, Kind.BYTES):
            raise ValueError(
                f"Column {name!r} held numbers in training, but now: {description}."
            ) from None
        raise TypeError(
            f"Column {name!r} must hold one kind of number, date or text, but has "
            f"{description}: {error}."
        ) from None


def _to_days(column: Values) -> Floats:
    elapsed = column - np.datetime64("1970-01-01") if column.dtype.kind == "M" else column
    return np.asarray(elapsed / _ONE_DAY)


def _get_midpoint(interval: Any) -> Any:
    """Return an interval's midpoint, or its only finite endpoint."""
    finite = [end for end in (interval.left, interval.right) if end not in (-np.inf, np.inf)]
    return interval.mid if len(finite) == 2 else next(iter(finite), np.nan)

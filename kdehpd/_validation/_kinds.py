"""Inference of a column's logical type, its ``Kind``."""

from datetime import UTC, date, time, timedelta
from enum import StrEnum
from numbers import Number
from typing import Any

import numpy as np

from ._checks import is_missing
from ._columns import Column, as_objects


class Kind(StrEnum):
    """The logical type of a column. The values appear in error messages."""

    NUMBERS = "numbers"
    BOOLEANS = "booleans"
    TEXT = "text"
    BYTES = "bytes"
    DATES = "dates without a time zone"
    ZONED_DATES = "dates with a time zone"
    DURATIONS = "durations"
    TIMES = "times of day"
    PERIODS = "periods"
    INTERVALS = "intervals"
    OBJECTS = "other objects"
    MIXED = "values of several kinds"
    EMPTY = "no values"


def infer_column_kind(column: Column) -> Kind:
    """Infer a column's kind from its dtype, or from its values if the dtype is ambiguous."""
    values = column.values
    match values.dtype.kind:
        case "f":
            is_empty = np.isnan(values[:1]).all() and np.isnan(values).all()
            return Kind.EMPTY if is_empty else Kind.NUMBERS
        case "i" | "u" | "c":
            return Kind.NUMBERS
        case "b":
            return Kind.BOOLEANS
        case "M" | "m" if np.isnat(values[:1]).all() and np.isnat(values).all():
            return Kind.EMPTY
        case "M":
            return Kind.DATES if column.time_zone is None else Kind.ZONED_DATES
        case "m":
            return Kind.DURATIONS
    return infer_common_kind(get_distinct_values(column))


def infer_common_kind(values: list[Any]) -> Kind:
    """Return the common kind of the non-missing ``values``; MIXED if they have several."""
    examples = {(type(value), getattr(value, "tzinfo", None) is None): value for value in values}
    kinds = {infer_value_kind(value) for value in examples.values()}
    if kinds == {Kind.NUMBERS, Kind.BOOLEANS}:
        return Kind.NUMBERS
    return Kind.MIXED if len(kinds) > 1 else next(iter(kinds), Kind.EMPTY)


def infer_value_kind(value: Any) -> Kind:
    """Return the kind of a non-missing scalar."""
    if isinstance(value, str):
        return Kind.TEXT
    if isinstance(value, bytes):
        return Kind.BYTES
    if isinstance(value, bool | np.bool_):
        return Kind.BOOLEANS
    if isinstance(value, timedelta | np.timedelta64):  # first: timedelta64 is also a Number
        return Kind.DURATIONS
    if isinstance(value, Number):
        return Kind.NUMBERS
    if isinstance(value, date | np.datetime64):
        return Kind.DATES if getattr(value, "tzinfo", None) is None else Kind.ZONED_DATES
    if isinstance(value, time):
        return Kind.TIMES
    if hasattr(type(value), "start_time"):
        return Kind.PERIODS
    return Kind.INTERVALS if hasattr(type(value), "mid") else Kind.OBJECTS


def to_python_values(column: Column) -> list[Any]:
    """Return a column's values as a list of Python objects."""
    values = as_objects(column.values).tolist()
    if column.time_zone is not None and column.values.dtype.kind == "M":
        return [value and value.replace(tzinfo=UTC) for value in values]
    return values


def get_distinct_values(column: Column) -> list[Any]:
    """Return the non-missing values, deduplicated if they are hashable."""
    values = to_python_values(column)
    try:
        values = list(dict.fromkeys(values))
    except TypeError:  # unhashable values, such as lists
        return [value for value in values if not is_missing(value)]
    return [value for value in values if isinstance(value, str) or not is_missing(value)]

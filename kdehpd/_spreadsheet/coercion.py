"""Parses a column of new rows to the type, unit and categories that it had in training."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .._io import InputError
from .._io.column_parser import ColumnParser
from .._io.dates import NAT
from .._io.messages import MISSING, WARNING
from .._io.raw_table import DAYS, PERCENT_FORMAT
from .._io.strings import MISSING_SPELLINGS
from .._io.text_column import TextColumn
from .schema import ColumnSchema

_KIND_NAMES = {"number": "numbers", "datetime": "dates", "boolean": "true or false"}
# Plain numbers that are this many times larger than the fractions are percentage points.
_MIN_POINTS_RATIO = 20


def coerce_column(parser: ColumnParser, name: str, expected: ColumnSchema) -> Any:
    """Return a column's values with the ``expected`` type, or raise if that would change them."""
    if expected.kind == "category":
        return _coerce_categories(parser, parser.get_text(name), expected)
    if expected.kind == "datetime":
        return _coerce_dates(parser, name, expected)
    text = parser.get_text(name).nonmissing
    if not len(text.cells):
        values = np.full(len(parser.table), np.nan)
    elif text.booleans is not None and expected.has_zero_or_one:
        values = text.expand_values(text.booleans)
    elif expected.kind == "boolean":
        if not (is_binary := np.isin(text.texts, ["0", "1"])).all():
            raise _build_type_error(text, is_binary, expected)
        values = text.expand_values(np.array(text.texts, dtype=float))
    elif column := parser.get_native_numbers(name) or parser.parse_numbers(
        text, expected.decimal_mark
    ):
        _check_units(parser, name, ColumnSchema.from_column(column), expected)
        values = column.values
    else:
        raise _build_type_error(text, text.match_numbers(), expected)
    return pd.array(values, "boolean") if expected.kind == "boolean" else values


def _coerce_dates(parser: ColumnParser, name: str, expected: ColumnSchema) -> Any:
    if not (column := parser.get_native_dates(name)):
        text = parser.get_text(name).nonmissing
        if not len(text.cells):
            return np.full(len(parser.table), NAT)
        if not text.dates:
            raise _build_type_error(text, text.match_dates(), expected)
        column = parser.parse_dates(text, expected.dayfirst)
    if {expected.has_timezone, column.format.has_timezone} == {True, False}:
        raise InputError(
            f"The times in {name!r} have a time zone in one file and none in the other, so they "
            "would be hours apart. Write them in the same way."
        )
    return column.values


def _build_type_error(text: TextColumn, is_valid: Any, expected: ColumnSchema) -> InputError:
    return InputError(
        t"Column {text.name!r} holds {_KIND_NAMES[expected.kind]} in the training file, but here "
        t"{text.format_first(~is_valid)}.\nWrite it as in the training file; or, if it means "
        t"missing, list it in {MISSING}."
    )


def _check_units(
    parser: ColumnParser, name: str, actual: ColumnSchema, expected: ColumnSchema
) -> None:
    units = {expected.unit, actual.unit} - {None, PERCENT_FORMAT}
    # Durations are read as days, whatever the unit of the training file's plain numbers.
    is_mismatch = (
        len(units - {""}) > 1 or units == {"", "%"} or expected.unit != actual.unit == DAYS
    )
    if expected.is_percent != actual.is_percent:
        # A plain 0.85 has the same unit as 85%, and a plain 85 does not.
        max_fraction, max_plain = (
            max(abs(column.minimum), abs(column.maximum))
            for column in ((actual, expected) if actual.is_percent else (expected, actual))
        )
        is_mismatch |= 0 < _MIN_POINTS_RATIO * max_fraction < max_plain
    if is_mismatch:
        raise InputError(
            f"Column {name!r} is in {actual.unit or 'no unit'!r}, but in the training file it is "
            f"in {expected.unit or 'no unit'!r}. Write it in the same way."
        )
    if actual.unit != expected.unit == DAYS:
        parser.notes.append(
            f"{WARNING}{name!r} held durations in the training file. Its plain numbers here are "
            "read as days: if they are in another unit, their sets are wrong."
        )


def _coerce_categories(parser: ColumnParser, text: TextColumn, expected: ColumnSchema) -> Any:
    """Match each cell to a known category: by its value label, its text, or its canonical form."""
    categories, cells = set(expected.categories), text.nonmissing.texts
    canonical_forms = dict(
        zip(cells, parser.canonicalize_labels(text.nonmissing) or cells, strict=True)
    )
    is_categorical = pa.types.is_dictionary(parser.table.columns[text.name].type)
    value_labels = parser.table.value_labels.get(text.name, {})
    # A spreadsheet that opened the file may have removed the leading zeros of 007.
    padded_codes = {label.lstrip("0"): label for label in categories if label.isdecimal()}
    if len(padded_codes) < sum(map(str.isdecimal, categories)):
        padded_codes = {}

    def match_category(cell: str) -> str | None:
        canonical = canonical_forms.get(cell, cell)
        label = value_labels.get(canonical) or expected.value_labels.get(canonical)
        padded = padded_codes.get(canonical.lstrip("0")) if canonical else None
        for candidate in label, cell, canonical, padded:
            if candidate in categories:
                return candidate
        is_declared = label or (cell and is_categorical)
        return label or cell if is_declared or cell.lower() not in MISSING_SPELLINGS else None

    return text.expand_labels(list(map(match_category, text.texts)))

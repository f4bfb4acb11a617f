"""Infers each column's type and parses it to numbers, datetimes, booleans or categories."""

import re
from collections.abc import Set
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._typing import Booleans, Floats
from .conventions import FileConventions, check_year_position
from .dates import detect_timezone, format_serial_day, from_serial_days, to_serial_days
from .messages import (
    CATEGORICAL,
    IGNORE,
    MISSING,
    WARNING,
    InputError,
    Message,
    Option,
    format_list,
)
from .numbers import DECIMAL_MARKS, TRAILING_MINUS, parse_numbers, split_units
from .raw_table import DAYS, RawTable, ReadContext
from .strings import (
    ALWAYS_MISSING,
    MAYBE_MISSING,
    MISSING_SPELLINGS,
    UNCALCULATED,
    clean_text,
    is_text,
    match_pattern,
    to_cell_text,
)
from .text_column import TextColumn

type ColumnKind = Literal["number", "datetime", "boolean", "category"]

_ALTERNATIVES = t" Or list the column in {CATEGORICAL}, or leave it out with {IGNORE}."
# Quantities such as 12kg differ from labels such as 3A or 3+ by having many values and few units.
_MAX_LABEL_VALUES, _MAX_UNITS = 10, 4
_UTC_NAMES = {"UTC", "GMT", "Etc/UTC", "Etc/GMT", "+00:00"}
_MAX_EXACT_INTEGER = 2**53
_COMPACT_DATE_RANGES = (19_000_101, 20_991_231), (19_000_101_000_000, 20_991_231_235_959)


@dataclass(frozen=True)
class ColumnFormat:
    """A column's type, and how it was written. None means that a field makes no difference."""

    kind: ColumnKind
    decimal_mark: str | None = None
    dayfirst: bool | None = None
    has_timezone: bool | None = None
    unit: str | None = None
    """Empty for text without a unit; None for natively stored numbers without a declared one."""
    value_labels: dict[str, str] = field(default_factory=dict)


class Column(NamedTuple):
    """A float64, datetime64[us], nullable boolean or categorical array, with its format."""

    values: Any
    format: ColumnFormat


class ColumnParser:
    """Parses a table's columns, with a note for each decision that an option can override."""

    def __init__(self, table: RawTable, context: ReadContext) -> None:
        self.table, self.notes, self._options = table, context.notes, context.options
        self.conventions, self._is_new_rows = FileConventions(table, context), context.is_new_rows

    def get_text(self, name: str) -> TextColumn:
        """Return a column as text, or raise if it has formulas without values."""
        text = self.conventions.get_column(name)
        if pc.index(text.cells, UNCALCULATED).as_py() >= 0:
            raise InputError(
                t"Column {name!r} has formulas that were saved without their values. Open and save "
                t"the file in a spreadsheet, or leave the column out with {IGNORE}."
            )
        return text

    def parse_response(self, name: str) -> Column:
        """Return a column that must be numeric."""
        column = self.get_native_numbers(name) or self.parse_numbers(self.get_text(name).nonmissing)
        if column:
            self._note_value_labels(name)
            return column
        text = self.get_text(name).nonmissing
        _check_mixed_types(text, text.match_numbers(), "numbers", alternatives="")
        raise InputError(
            t"{Option('target')} must be a column of numbers, but {name!r} holds "
            t"{format_list(text.texts, 3)}."
        )

    def infer_column(self, name: str) -> Column:
        """Return a column as numbers, datetimes or booleans if possible, or else as categories."""
        labels = self.table.value_labels.get(name)
        is_labelled = labels and set(self.get_text(name).nonmissing.texts) <= set(labels)
        if is_labelled or pa.types.is_dictionary(self.table.columns[name].type):
            return self.parse_categories(name, keep_missing_words=True)
        if dates := self.get_native_dates(name):
            return dates
        # As a predictor, a time of day is a datetime.
        native = self.get_native_numbers(name) if self._parse_clock_times(name) is None else None
        if native and not _may_be_compact_dates(native.values):
            self._note_value_labels(name)
            self._warn_of_precision_loss(name, native.values)
            return native
        text = self.get_text(name).nonmissing
        if text.is_periods and len(text.cells) <= max(_MAX_LABEL_VALUES, text.count_rows() / 2):
            self.notes.append(f"The periods in {name!r} recur, and are read as categories.")
        elif text.dates:
            return self.parse_dates(text)
        elif self.conventions.is_multiple_choice(text):
            self.notes.append(
                t"{name!r} is read as categories: {text.format_first(text.match_cells('.*,.*'))} "
                t"seems to list answers. If it is a number, set {Option('decimal', 'comma')}."
            )
        elif column := native or self.parse_numbers(text):
            cells = text.cells.filter(pc.starts_with(text.cells, "0")).to_pylist()
            if code := next(filter(re.compile(r"0\d+").fullmatch, cells), None):
                self.notes.append(
                    t"{name!r} is read as numbers; if {code!r} is a code, set {CATEGORICAL}."
                )
            self._warn_of_precision_loss(name, column.values)
            return column
        elif text.booleans is not None:
            values = pd.array(text.expand_values(text.booleans), "boolean")
            return Column(values, ColumnFormat("boolean"))
        else:
            self._check_categories(text)
        return self._to_categories(self.get_text(name), keep_missing_words=False)

    def parse_dates(self, text: TextColumn, default_dayfirst: bool | None = None) -> Column:
        """Return a column whose cells are all dates."""
        dates, dayfirst = self.conventions.resolve_dates(text, default_dayfirst)
        has_timezone = detect_timezone(text.cells)
        return Column(dates, ColumnFormat("datetime", dayfirst=dayfirst, has_timezone=has_timezone))

    def parse_categories(self, name: str, keep_missing_words: bool) -> Column:
        """Return any column as categories, whose labels do not depend on the file format."""
        text, column_format = self.get_text(name), ColumnFormat("category")
        # A declared label is a category, even if it is a word for missing.
        if value_labels := self.table.value_labels.get(name):
            labels = [
                value_labels.get(cell, None if cell.lower() in MISSING_SPELLINGS else cell)
                for cell in text.texts
            ]
            column_format = replace(column_format, value_labels=value_labels)
            return Column(text.expand_labels(labels), column_format)
        canonical = self.canonicalize_labels(text.nonmissing)
        if pa.types.is_dictionary(self.table.columns[name].type):
            if not canonical or len(set(canonical)) < len(canonical):
                return self._to_categories(text, keep_missing_words=True, always_missing={""})
            mapping = dict(zip(text.nonmissing.texts, canonical, strict=True))
            labels = [mapping.get(cell, cell or None) for cell in text.texts]
            return Column(text.expand_labels(labels), column_format)
        if canonical:
            return Column(text.nonmissing.expand_labels(canonical), column_format)
        return self._to_categories(text, keep_missing_words)

    def canonicalize_labels(self, text: TextColumn) -> list[str] | None:
        """Write 3.0 as 3 and 2,5 as 2.5, but keep codes such as 007, $5, and 1.10 beside 1.1."""
        if text.numbers and not self.conventions.is_multiple_choice(text):
            parsed = text.numbers.get(
                self._options.decimal or ".", next(iter(text.numbers.values()))
            )
            labels = [clean_text(to_cell_text(value)) for value in parsed.values.tolist()]
            has_collisions = len(set(labels)) < len(set(text.texts))
            are_codes = (
                has_collisions or any(parsed.units) or text.match_cells(r"0\d+|\d{16,}").any()
            )
            return text.texts if are_codes else labels
        if text.booleans is not None:
            pairs = zip(map(str.lower, text.texts), text.booleans, strict=True)
            return [word if word in ("yes", "no") else str(value).lower() for word, value in pairs]
        candidates = [
            dates for key, dates in text.dates.items() if self._options.dayfirst in (None, key)
        ]
        # Labels need no order of day and month, so ambiguous dates stay as they are written.
        is_unambiguous = candidates and np.array_equal(candidates[0], candidates[-1])
        if is_unambiguous and not (text.is_periods or text.may_start_with_year):
            return list(map(format_serial_day, to_serial_days(candidates[0]).tolist()))
        return None

    def get_native_dates(self, name: str) -> Column | None:
        """Return a column that the file stores as timestamps, or else None."""
        cells, timezone = self.table.columns[name], self.table.timezones.get(name)
        # Times may all be under 24 hours in the training file, and exceed that in the new one.
        if self._is_new_rows and self.table.units.get(name) == DAYS:
            days = self.get_native_numbers(name)
            return days and Column(from_serial_days(days.values), ColumnFormat("datetime"))
        if not pa.types.is_timestamp(cells.type):
            return None
        if self._options.missing:
            cells = pc.if_else(self.get_text(name).codes < 0, None, cells)
        dates = cells.to_numpy(zero_copy_only=False)
        if timezone:
            has_timezone = None if timezone in _UTC_NAMES else True
        else:
            has_timezone = False if (dates > dates.astype("datetime64[D]")).any() else None
        return Column(dates, ColumnFormat("datetime", has_timezone=has_timezone))

    def get_native_numbers(self, name: str) -> Column | None:
        """Return a column that the file stores as finite numbers or as times, or else None."""
        cells = self.table.columns[name]
        if (days := self._parse_clock_times(name)) is not None:
            return self._build_numeric_column(name, days, decimal_mark=None, unit=None)
        if not (pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type)):
            return None
        values = cells.to_numpy(zero_copy_only=False) + 0.0  # turns -0.0 into 0.0
        values[np.isin(values, self._options.missing_numbers)] = np.nan
        if self._options.missing and name in self.table.value_labels:
            values[self.get_text(name).codes < 0] = np.nan  # options.missing may list a label
        if np.isinf(values).any():
            return None  # parse_numbers reports the infinity with its location
        is_text_file = self.table.separator is not None
        mark = "." if is_text_file and pa.types.is_floating(cells.type) else None
        return self._build_numeric_column(name, values, mark, unit="" if is_text_file else None)

    def _parse_clock_times(self, name: str) -> Floats | None:
        """Return, in days, declared times that are all under 24 hours and therefore text."""
        if self.table.units.get(name) != DAYS or not is_text(self.table.columns[name]):
            return None
        text = self.get_text(name).nonmissing
        return text.expand_values(to_serial_days(text.dates[True])) if True in text.dates else None

    def _build_numeric_column(
        self, name: str, values: Floats, decimal_mark: str | None, unit: str | None
    ) -> Column:
        """Return a numeric column, in which the file's declared unit overrides ``unit``."""
        if (declared_unit := self.table.units.get(name)) == DAYS:
            self.notes.append(f"{name!r} holds durations, read as days: 6 hours is 0.25.")
        return Column(values, ColumnFormat("number", decimal_mark, unit=declared_unit or unit))

    def parse_numbers(self, text: TextColumn, default_mark: str | None = None) -> Column | None:
        """Return a column whose cells are all numbers, or else None."""
        if not text.numbers:
            if text.match_numbers().all():
                _raise_mixed_marks(text)
            return self._parse_quantities(text, default_mark)
        mark = self.conventions.resolve_decimal_mark(text, default_mark)
        values, units = text.numbers[mark or "."].values, text.numbers[mark or "."].units
        if len(units - {""}) > 1 or units == {"", "%"}:
            _raise_mixed_units(text, units)
        if np.isinf(values).any():
            raise InputError(
                t"Column {text.name!r} holds {text.format_first(np.isinf(values))}, which is "
                t"infinite. Correct the file, or list it in {MISSING}."
            )
        if mark == ",":
            self.notes.append("Numbers have decimal commas.")
        if "%" in units:
            self.notes.append(f"{text.name!r} has percentages: 5% is read as 0.05.")
        if (values < 0).any() and (has_dash := text.match_cells(TRAILING_MINUS)).any():
            # A census writes its lowest class as "2500-", meaning 2500 or less, in many rows.
            is_bottom_code = has_dash.sum() == 1 and text.count_rows(has_dash) > 1
            self.notes.append(
                t"{WARNING if is_bottom_code else ''}In {text.name!r}, "
                t"{text.format_first(has_dash)} is read as negative. If the dash means 'or less', "
                t"remove it from the file, or list the value in {MISSING}."
            )
        unit = max(units, default=None)
        return self._build_numeric_column(text.name, text.expand_values(values), mark, unit)

    def _parse_quantities(self, text: TextColumn, default_mark: str | None) -> Column | None:
        """Return a column of numbers with one unit, such as 12 kg, or else None."""
        if not any(re.match(r"\W*\d.*[^\d\s]\d?$|\w*\W+\d.*\D$", cell) for cell in text.sample):
            return None
        numbers, cell_units = split_units(text.cells)
        units = set(cell_units.unique().to_pylist())
        if len(units) > _MAX_UNITS or match_pattern(cell_units, "").mean() > 0.5:
            return None
        is_spaced = len(units) == 1 and text.match_cells(r".*\d \D.*").all()
        if len(numbers) <= _MAX_LABEL_VALUES and not is_spaced and not self._is_new_rows:
            return None
        # Codes such as 12A (a seat) and 2020 W3 are labels; 12M and 3B are amounts.
        are_codes = text.match_cells(r"\d+[A-JL-Za-f]?|\d{4} ?[A-Z]\d\d?").all()
        if are_codes and len(units) > 1 and not units <= {"", "M", "B", "G", "T"}:
            return None
        without_units = replace(text, cells=numbers)
        _check_mixed_types(without_units, without_units.match_numbers(), "numbers")
        if len(units) > 1:
            _raise_mixed_units(text, units)
        [unit] = units
        self.notes.append(f"{text.name!r} is read as numbers, without the unit {unit!r}.")
        column = self.parse_numbers(without_units, default_mark)
        return column and Column(column.values, replace(column.format, unit=unit))

    def _check_categories(self, text: TextColumn) -> None:
        """Raise if ``text`` is numbers or dates with some invalid cells, and not categories."""
        check_year_position(text)
        is_numeric, is_date = text.match_numbers(), text.match_dates()
        if is_date.all():
            raise InputError(
                t"Column {text.name!r} has some dates with the day first and some with the month "
                t"first.\nCorrect the file.{_ALTERNATIVES}"
            )
        if not _is_ordinal_scale(text, is_numeric):
            _check_mixed_types(text, is_numeric, "numbers")
        _check_mixed_types(text, is_date, "dates")
        if not is_numeric.all() and text.match_cells(r"\d.*").mean() > 0.5:
            self.notes.append(
                t"{text.name!r} is read as categories, as {text.format_first(~is_numeric)} is not "
                t"a number. If it means missing, list it in {MISSING}."
            )

    def _note_value_labels(self, name: str) -> None:
        labels = self.table.value_labels.get(name, {})
        codes = self.get_text(name).nonmissing.texts if labels else []
        if examples := [f"{code} = {labels[code]}" for code in codes if code in labels]:
            self.notes.append(
                t"{name!r} is read as numbers, though the file labels some: "
                t"{format_list(examples)}. List any that mean missing in {MISSING}."
            )

    def _warn_of_precision_loss(self, name: str, values: Floats) -> None:
        if np.fmax.reduce(np.abs(values)) >= _MAX_EXACT_INTEGER:
            text = self.get_text(name).nonmissing
            codes = text.cells.filter(text.match_cells(r"-?[1-9]\d{15,}")).unique()
            if len(codes.cast(pa.float64()).unique()) < len(codes):
                self.notes.append(
                    t"{WARNING}Some values of {name!r} have too many digits to be distinguished as "
                    t"numbers. If they are codes, list the column in {CATEGORICAL}."
                )

    def _to_categories(
        self, text: TextColumn, keep_missing_words: bool, always_missing: Set[str] = ALWAYS_MISSING
    ) -> Column:
        labels = set(text.texts)
        missing = {label for label in labels if label.lower() in always_missing}
        words = {label for label in labels if label.lower() in MAYBE_MISSING}
        if words and not keep_missing_words:
            missing |= self.conventions.select_missing_words(words, labels)
            if words & missing:
                self.notes.append(
                    t"In {text.name!r}, {format_list(sorted(words & missing))} means missing; to "
                    t"keep it as a category, list the column in {CATEGORICAL}."
                )
            if words - missing:
                self.notes.append(
                    t"In {text.name!r}, {format_list(sorted(words - missing))} is a category; if "
                    t"it means missing, list it in {MISSING}."
                )
        if len({label.casefold() for label in labels - missing}) < len(labels - missing):
            self.notes.append(f"In {text.name!r}, labels that differ only in case are distinct.")
        values = text.expand_labels([None if cell in missing else cell for cell in text.texts])
        return Column(values, ColumnFormat("category"))


def _may_be_compact_dates(values: Floats) -> bool:
    minimum, maximum = np.fmin.reduce(values), np.fmax.reduce(values)
    return any(start <= minimum <= maximum <= end for start, end in _COMPACT_DATE_RANGES)


def _is_ordinal_scale(text: TextColumn, is_numeric: Booleans) -> bool:
    """Return whether the numeric cells are a few recurring integers, as in 0, 1, 2, 3+."""
    count = is_numeric.sum()
    recurs = count <= _MAX_LABEL_VALUES + 2 and text.count_rows(is_numeric) >= 2 * count
    return bool(recurs and match_pattern(text.cells.filter(is_numeric), r"-?\d{1,3}").all())


def _check_mixed_types(
    text: TextColumn, is_valid: Booleans, kind: str, alternatives: Message = _ALTERNATIVES
) -> None:
    """Raise if most rows, or most distinct cells, are valid values of ``kind``, but not all."""
    if is_valid.all() or not is_valid.any():
        return
    has_most_rows = 2 * text.count_rows(is_valid) >= text.count_rows()
    if has_most_rows or is_valid.sum() > max(len(is_valid) / 2, 4):
        invalid_cells = text.cells.filter(~is_valid).to_pylist()
        others = f", and {format_list(invalid_cells[1:], 3)}" if invalid_cells[1:] else ""
        raise InputError(
            t"Column {text.name!r} holds {kind}, but also {text.format_first(~is_valid)}{others}.\n"
            t"Correct the file, or list what means missing in {MISSING}.{alternatives}"
        )


def _raise_mixed_marks(text: TextColumn) -> NoReturn:
    with_comma, with_point = (
        text.format_first(np.isnan(parse_numbers(text.cells, m).values)) for m in DECIMAL_MARKS
    )
    raise InputError(
        t"Column {text.name!r} mixes decimal marks: {with_point}, but {with_comma}.\n"
        t"Correct the file.{_ALTERNATIVES}"
    )


def _raise_mixed_units(text: TextColumn, units: Set[str]) -> NoReturn:
    raise InputError(
        t"Column {text.name!r} mixes units: {format_list(sorted(u or 'none' for u in units))}.\n"
        t"Convert it to one unit.{_ALTERNATIVES}"
    )

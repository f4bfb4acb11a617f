"""Resolves what is ambiguous in one column: from an option or the other columns, or by raising."""

import re
from functools import cached_property

import numpy as np
import pyarrow as pa

from .dates import Datetimes, parse_dates
from .messages import CATEGORICAL, InputError, Option, join_messages
from .numbers import is_number
from .raw_table import RawTable, ReadContext
from .strings import MAYBE_MISSING, is_text, match_words
from .text_column import TextColumn

# Two-digit years from here to 68 may be past birth dates or future due dates.
_FIRST_AMBIGUOUS_YEAR = 36


class FileConventions:
    """A file's decimal mark, its order of day and month, and its words for missing."""

    def __init__(self, table: RawTable, context: ReadContext) -> None:
        self._table, self._options, self._notes = table, context.options, context.notes
        self._columns: dict[str, TextColumn] = {}

    def get_column(self, name: str) -> TextColumn:
        """Return a column as text. It is cached, with everything that was parsed from it."""
        if name not in self._columns:
            self._columns[name] = TextColumn.from_table(self._table, name, self._options)
        return self._columns[name]

    def resolve_decimal_mark(self, column: TextColumn, default: str | None = None) -> str | None:
        """Return the decimal mark of a numeric column, or None if it makes no difference.

        1.234 alone is ambiguous. ``default`` applies if no option or other column decides.
        """
        if len(column.numbers) == 1:
            return next(iter(column.numbers))
        differs = column.numbers["."].values != column.numbers[","].values
        if not differs.any():
            return None
        example = column.cells[int(differs.argmax())].as_py()
        mark, separator = self._options.decimal, self._table.separator
        if mark is None and len(self._likely_marks) == 1:
            [mark] = self._likely_marks
        elif mark is None and not self._likely_marks and not self._has_ambiguous_commas:
            has_fixed_decimals = "." in example and differs.all() and separator != ";"
            # Large integers beside three decimals, as in 950 and 1.200, suggest thousands.
            has_hundreds = (abs(column.numbers["."].values[~differs]) >= 100).any()
            is_standard_csv = separator == "," and not ("." in example and has_hundreds)
            mark = default or ("." if is_standard_csv or has_fixed_decimals else None)
        if mark is None:
            raise InputError(
                t"Column {column.name!r} has {column.format_first(differs)}, which may have "
                t"decimals or thousands.\nName the file's decimal mark: "
                t"{Option('decimal', 'point')} or {Option('decimal', 'comma')}."
            )
        role = "a decimal mark" if mark in example else "a thousands separator"
        self._notes.append(t"In {column.name!r}, {example!r} has {role} ({Option('decimal')}).")
        return mark

    def is_multiple_choice(self, column: TextColumn) -> bool:
        """Distinguish multiple-choice answers, such as 1,2 and 1,3, from decimal commas."""
        if not column.is_integer_lists:
            return False
        lists = [[int(item) for item in cell.split(",")] for cell in column.texts]
        if not column.numbers:
            return max(map(len, lists)) > 2 or any(", " in cell for cell in column.texts)
        if self._options.decimal == "," or "," in self._certain_marks:
            return False
        are_sorted = all(items == sorted(set(items)) for items in lists)
        are_halves = {items[1] for items in lists if items[1:]} <= {5}
        return are_sorted and not are_halves and column.count_rows() >= 3 * len(lists)

    def resolve_dates(
        self, column: TextColumn, default_dayfirst: bool | None = None
    ) -> tuple[Datetimes, bool | None]:
        """Return each row's date, and ``dayfirst``, or None if that makes no difference."""
        if column.may_start_with_year:
            known_orders = {default_dayfirst, *self._certain_dayfirst}
            if known_orders.isdisjoint(column.dates):
                check_year_position(column)
        self._check_century(column)
        if len(column.dates) == 1:
            [(only_dayfirst, dates)] = column.dates.items()
            return column.expand_values(dates), only_dayfirst
        differs = column.dates[True] != column.dates[False]
        if not differs.any():
            return column.expand_values(column.dates[True]), None
        dayfirst = self._options.dayfirst
        if dayfirst is None and re.match(r"\d+\.", column.cells[int(differs.argmax())].as_py()):
            dayfirst = True  # the convention wherever dates are written with dots
        if dayfirst is None and len(self._certain_dayfirst) == 1:
            [dayfirst] = self._certain_dayfirst
        if dayfirst is None and (dayfirst := default_dayfirst) is None:
            raise InputError(
                t"Column {column.name!r} has {column.format_first(differs)}, which may start with "
                t"the day or the month.\nSet {Option('dayfirst', 'true')} or "
                t"{Option('dayfirst', 'false')}."
            )
        first = "day" if dayfirst else "month"
        self._notes.append(
            t"Dates in {column.name!r} start with the {first} ({Option('dayfirst')})."
        )
        return column.expand_values(column.dates[dayfirst]), dayfirst

    def _check_century(self, column: TextColumn) -> None:
        if self._options.century or all(re.search(r"\d{4}", cell) for cell in column.sample):
            return
        (dayfirst, dates), yearfirst = next(iter(column.dates.items())), self._options.yearfirst
        earlier_dates = parse_dates(column.cells, 1900 + _FIRST_AMBIGUOUS_YEAR, yearfirst)[dayfirst]
        if (is_ambiguous := earlier_dates < dates).any():
            raise InputError(
                t"Column {column.name!r} has {column.format_first(is_ambiguous)}, whose century is "
                t"not given.\nName the first of the hundred years that such dates fall in, as in "
                t"{Option('century', '1930')} or {Option('century', '2000')}."
            )
        if (parse_dates(column.cells, 1800, yearfirst)[dayfirst] != dates).any():
            self._notes.append(
                t"Two-digit years in {column.name!r} mean 1969 to 2068 ({Option('century')})."
            )

    def select_missing_words(self, words: set[str], labels: set[str]) -> set[str]:
        """Return those of the ambiguous ``words`` among a column's ``labels`` that mean missing.

        None does if the column has empty cells. Otherwise a word means missing if the file's
        numeric columns use it, and so does R's NA unless the other labels are codes such as EU.
        """
        if "" in labels:
            return set()
        are_codes = all(re.fullmatch(r"[A-Z]{2,5}", label) for label in labels - words)
        return words & (self._numeric_missing_words | (set() if are_codes else {"NA"}))

    @cached_property
    def _text_columns(self) -> list[TextColumn]:
        columns = self._table.columns
        return [self.get_column(name) for name in columns if is_text(columns[name])]

    @cached_property
    def _certain_marks(self) -> set[str]:
        """The decimal marks of the unambiguous columns."""
        columns = (c.nonmissing for c in self._text_columns if not c.nonmissing.is_integer_lists)
        marks = {mark for column in columns if len(column.numbers) == 1 for mark in column.numbers}
        # A text file's column is typed as floats only if it shows a decimal point.
        has_floats = any(pa.types.is_floating(cells.type) for cells in self._table.columns.values())
        return marks | ({"."} if has_floats and self._table.separator else set())

    @cached_property
    def _has_ambiguous_commas(self) -> bool:
        """Whether some column has cells like 1,5: probably decimals, but possibly lists."""
        columns = (column.nonmissing for column in self._text_columns)
        return any(
            c.is_integer_lists and c.numbers and not self.is_multiple_choice(c) for c in columns
        )

    @cached_property
    def _likely_marks(self) -> set[str]:
        is_comma_likely = self._has_ambiguous_commas and self._table.separator != ","
        return self._certain_marks | ({","} if is_comma_likely else set())

    @cached_property
    def _certain_dayfirst(self) -> set[bool]:
        """The values of ``dayfirst`` in the unambiguous columns."""
        columns = (c.nonmissing for c in self._text_columns if not c.nonmissing.may_start_with_year)
        return {dayfirst for c in columns if len(c.dates) == 1 for dayfirst in c.dates}

    @cached_property
    def _numeric_missing_words(self) -> set[str]:
        return {
            cell
            for column in self._text_columns
            if column.nonmissing.sample and all(map(is_number, column.nonmissing.sample))
            for cell in column.cells.filter(match_words(column.cells, MAYBE_MISSING)).to_pylist()
        }


def check_year_position(column: TextColumn) -> None:
    """Raise if it is ambiguous whether the dates in ``column`` start with the year."""
    if column.may_start_with_year:
        options = [Option("dayfirst", str(dayfirst).lower()) for dayfirst in column.dates]
        otherwise = join_messages(" or ", options or [t"list the column in {CATEGORICAL}"])
        raise InputError(
            t"Column {column.name!r} has {column.format_first(np.ones(len(column.cells), bool))}, "
            t"which may start with the year.\nSet {Option('yearfirst', 'true')} if so, and "
            t"otherwise {otherwise}."
        )

"""A dictionary-encoded column of text, so that each distinct cell is parsed once."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .._date_patterns import PERIOD_PATTERNS, YEAR_FIRST_PATTERNS
from .._typing import Booleans, Integers
from .dates import NAT, Datetimes, is_date, parse_dates
from .messages import format_list
from .numbers import DECIMAL_MARKS, ParsedNumbers, is_number, parse_numbers
from .options import ReadOptions
from .raw_table import RawTable
from .strings import (
    MISSING_SPELLINGS,
    ArrowArray,
    is_text,
    match_pattern,
    match_words,
    may_contain,
    normalize_cells,
    to_display_text,
    to_mask,
    to_texts,
)

_TRUE_WORDS = {"true", "yes", "wahr", "vrai", "verdadero", "vero", "waar"}
_FALSE_WORDS = {"false", "no", "falsch", "faux", "falso", "onwaar"}
_SAMPLE_SIZE, _LONG_COLUMN_LENGTH = 50, 100_000
_MIN_DISTINCT_DAYS = 20


@dataclass(frozen=True)
class TextColumn:
    """A column's distinct ``cells``, and each row's index among them in ``codes``, or -1."""

    name: str
    cells: ArrowArray
    codes: Integers
    table: RawTable
    options: ReadOptions

    @classmethod
    def from_table(cls, table: RawTable, name: str, options: ReadOptions) -> Self:
        """Return a column of ``table``, with the values in ``options.missing`` as missing."""
        array, length = table.columns[name], _LONG_COLUMN_LENGTH
        array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
        if pa.types.is_dictionary(array.type):
            encoded = array
        elif len(array) > length and len(array[: length // 10].unique()) > length / 20:
            # With few duplicates, deduplication costs more than parsing every cell.
            is_valid = to_mask(array.is_valid())
            indices = pa.array(np.cumsum(is_valid) - 1, mask=~is_valid)
            encoded = pa.DictionaryArray.from_arrays(indices, array.drop_null())
        else:
            encoded = array.dictionary_encode()
        cells = encoded.dictionary
        cells = normalize_cells(cells if is_text(cells) else pa.array(to_texts(cells), pa.string()))
        codes = encoded.indices.cast(pa.int32()).fill_null(len(cells)).to_numpy()
        if array.null_count:
            cells = pa.concat_arrays([cells, pa.array([""])])
        column = cls(name, cells, codes, table, options)
        return column._filter_cells(~column._match_missing_option()) if options.missing else column

    def _match_missing_option(self) -> Booleans:
        """Return a mask of the cells that ``options.missing`` lists by text, value or label."""
        options, values = self.options, np.full(len(self.cells), np.nan)
        marks = [options.decimal] if options.decimal else DECIMAL_MARKS[::-1]
        for mark in marks if len(options.missing_numbers) else ():
            parsed = parse_numbers(self.cells, mark).values
            values = np.where(np.isnan(parsed), values, parsed)
        labels = self.table.value_labels.get(self.name, {})
        words = {text.lower() for text in options.missing}
        words |= {code for code, label in labels.items() if label.lower() in words}
        return match_words(self.cells, words) | np.isin(values, options.missing_numbers)

    def _filter_cells(self, mask: Booleans) -> Self:
        if mask.all():
            return replace(self)
        new_codes = np.append(np.where(mask, np.cumsum(mask) - 1, -1), -1)
        return replace(self, cells=self.cells.filter(mask), codes=new_codes[self.codes])

    @cached_property
    def nonmissing(self) -> Self:
        """The column with all of ``MISSING_SPELLINGS`` as missing."""
        return self._filter_cells(~match_words(self.cells, MISSING_SPELLINGS))

    @cached_property
    def texts(self) -> list[str]:
        """The display text of the cells."""
        return list(map(to_display_text, self.cells.to_pylist()))

    @cached_property
    def sample(self) -> list[str]:
        """A few cells, which rule out most types before the whole column is parsed."""
        indices = np.arange(0, len(self.cells), 1 + len(self.cells) // _SAMPLE_SIZE)
        return self.cells.take(indices).to_pylist()

    def expand_values(self, values: Any) -> Any:
        """Return a value, NaN or NaT for each row, given ``values`` for the distinct cells."""
        return np.append(values, NAT if values.dtype.kind == "M" else np.nan)[self.codes]

    def expand_labels(self, labels: list[Any]) -> pd.Categorical:
        """Return a category for each row, given a label or None for each distinct cell."""
        distinct = pd.Categorical(np.array([*labels, None], dtype=object))
        return distinct[self.codes].remove_unused_categories()

    @cached_property
    def numbers(self) -> dict[str, ParsedNumbers]:
        """The cells as numbers, for each decimal mark under which all of them are valid."""
        marks = [m for m in DECIMAL_MARKS if all(is_number(cell, (m,)) for cell in self.sample)]
        if len(marks) > 1 and not may_contain(self.cells, *marks):
            parsed = dict.fromkeys(marks, parse_numbers(self.cells, "."))
        else:
            parsed = {mark: parse_numbers(self.cells, mark) for mark in marks}
        return {mark: parsed[mark] for mark in marks if not np.isnan(parsed[mark].values).any()}

    @cached_property
    def dates(self) -> dict[bool, Datetimes]:
        """The cells as dates, for each value of ``dayfirst`` under which all of them are valid."""
        if not (self.sample and all(map(is_date, self.sample))):
            return {}
        parsed = parse_dates(self.cells, self.options.century, self.options.yearfirst)
        return {dayfirst: dates for dayfirst, dates in parsed.items() if not np.isnat(dates).any()}

    @cached_property
    def booleans(self) -> Booleans | None:
        """The cells as booleans, if all of them are words for true or false."""
        is_valid = self.sample and match_words(self.cells, _TRUE_WORDS | _FALSE_WORDS).all()
        return match_words(self.cells, _TRUE_WORDS) if is_valid else None

    @cached_property
    def may_start_with_year(self) -> bool:
        """Whether the cells look like 21.03.01, and no option says if 21 is the year."""
        if self.options.yearfirst is not None or self.options.dayfirst in self.dates:
            return False
        regex = re.compile(YEAR_FIRST_PATTERNS[0], re.ASCII | re.IGNORECASE)
        if not (self.sample and all(regex.fullmatch(c) and is_date(c) for c in self.sample)):
            return False
        dates = parse_dates(self.cells, self.options.century, yearfirst=True)[True]
        if (~match_pattern(pc.utf8_lower(self.cells), regex.pattern) | np.isnat(dates)).any():
            return False
        # If the first number takes most values up to 30 or 31 and the last takes few, the first is
        # the day: the alternative is decades of data on only a few days of the month.
        matches = list(filter(None, map(regex.fullmatch, self.texts)))
        first, last = ({int(match[key]) for match in matches} for key in ("year", "day"))
        spans_month = len(first) >= max(_MIN_DISTINCT_DAYS, 2 * len(last)) and max(first) >= 30
        return not (self.dates and spans_month)

    @cached_property
    def is_periods(self) -> bool:
        """Whether the cells are quarters or months, such as 1995 Q1 or 1995M01."""
        return bool(self.dates) and any(
            re.match(p, self.sample[0].lower()) for p in PERIOD_PATTERNS
        )

    @cached_property
    def is_integer_lists(self) -> bool:
        """Whether all cells could be multiple-choice answers such as 1,3, and some have a comma."""
        pattern = r"[1-9]\d?(?:, ?[1-9]\d?)*"
        if not all(re.fullmatch(pattern, cell) for cell in self.sample):
            return False
        return bool(self.match_cells(pattern).all() and self.match_cells(".*,.*").any())

    def match_cells(self, pattern: str) -> Booleans:
        """Return a mask of the cells that fully match ``pattern``."""
        return match_pattern(self.cells, pattern)

    def match_numbers(self) -> Booleans:
        """Return a mask of the cells that are numbers under either decimal mark."""
        if not any(map(is_number, self.sample)):
            return np.zeros(len(self.cells), dtype=bool)
        return ~np.isnan(np.fmax(*(parse_numbers(self.cells, m).values for m in DECIMAL_MARKS)))

    def match_dates(self) -> Booleans:
        """Return a mask of the cells that are dates under either value of ``dayfirst``."""
        if not any(map(is_date, self.sample)):
            return np.zeros(len(self.cells), dtype=bool)
        parsed = parse_dates(self.cells, self.options.century, self.options.yearfirst)
        return ~np.isnat(np.fmax(*parsed.values()))

    def count_rows(self, mask: Booleans | None = None) -> int:
        """Count the rows whose cell is in ``mask``, or by default the non-missing rows."""
        return int((self.codes >= 0 if mask is None else self.expand_values(mask) == 1).sum())

    def format_first(self, mask: Booleans) -> str:
        """Return the first cell in ``mask`` with its location, such as "'x' in line 4"."""
        index = int((self.expand_values(mask) == 1).argmax())
        cell = to_display_text(self.cells[self.codes[index]].as_py())
        return f"{format_list([cell])} in {self.table.format_rows([index])}"

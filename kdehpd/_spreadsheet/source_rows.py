"""The original cells of the new rows, to be written next to their predictions."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from .._date_patterns import ISO_PATTERN
from .._io.dates import format_duration
from .._io.raw_table import DAYS, RawTable
from .._io.strings import MISSING_SPELLINGS, to_display_text, to_texts
from .._typing import Floats

# A spreadsheet's numbers have 15 digits, and its dates are correct from March 1900.
_MAX_DIGITS, _MIN_DATE = 15, datetime(1900, 3, 1)


class FormattedValue(NamedTuple):
    """The content of a workbook's cell."""

    value: Any
    number_format: str | None = None


@dataclass(frozen=True)
class SourceRows:
    """Every column of a file, as text and as a workbook's values."""

    path: Path
    table: RawTable
    decimal_mark: str
    unitless_numbers: dict[str, Floats]
    """The columns that were parsed as numbers without a unit."""

    @cached_property
    def texts(self) -> dict[str, list[str]]:
        """The cells as text, with a decimal point in natively stored numbers."""
        return {name: self._format_column(name, ".") for name in self.table.columns}

    def format_for_csv(self) -> dict[str, list[str]]:
        """Return the cells as they were displayed, with ``decimal_mark`` in native numbers."""
        texts = {name: self._format_column(name, self.decimal_mark) for name in self.table.columns}
        for name, unit in self.table.units.items() if self.table.sheet else ():
            if pa.types.is_floating((cells := self.table.columns[name]).type):
                texts[name] = [
                    _format_quantity(v, unit, self.decimal_mark) for v in cells.to_pylist()
                ]
        return texts

    def format_for_xlsx(self) -> dict[str, list[FormattedValue]]:
        """Return typed numbers and dates, and text as text even if it looks like a number."""
        columns = {name: self._convert_column(name) for name in self.table.columns}
        if self.table.description.startswith("xlsx"):
            # openpyxl is stricter than calamine. If it fails, only the number formats are lost.
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                self._copy_from_xlsx(columns)
        return columns

    def _format_column(self, name: str, mark: str) -> list[str]:
        suffix = " UTC" if name in self.table.timezones else ""
        pairs = ((cell, to_display_text(cell)) for cell in to_texts(self.table.columns[name]))
        return [
            cell and (text if text == cell else text.replace(".", mark)) + suffix
            for cell, text in pairs
        ]

    def _convert_column(self, name: str) -> list[FormattedValue]:
        cells, texts, number_format = self.table.columns[name], self.texts[name], None
        numbers: list[Any] = [None] * len(texts)
        if pa.types.is_floating(cells.type):
            numbers = cells.to_pylist()
        elif pa.types.is_integer(cells.type):
            numbers = _parse_losslessly(texts, ".")
        elif self.table.separator and (percentages := _parse_percentages(texts, self.decimal_mark)):
            numbers, number_format = percentages
        elif self.table.separator and not any(map(_is_code, texts)):
            parsed = self.unitless_numbers.get(name)
            numbers = (
                _parse_losslessly(texts, self.decimal_mark) if parsed is None else parsed.tolist()
            )
        return [
            FormattedValue(number, number_format)
            if number is not None and abs(number) < float("inf")
            else FormattedValue(_parse_iso_date(text) or text or None)
            for number, text in zip(numbers, texts, strict=True)
        ]

    def _copy_from_xlsx(self, columns: dict[str, list[FormattedValue]]) -> None:
        """Give each cell the type and the number format that it has in the source workbook."""
        from openpyxl import load_workbook

        indices = {number: index for index, number in enumerate(self.table.row_numbers.tolist())}
        with self.path.open("rb") as file:
            sheet = load_workbook(file, read_only=True, data_only=True)[self.table.sheet]
            sheet.reset_dimensions()  # some programs declare wrong ones
            for number, row in enumerate(sheet.iter_rows(), 1):
                if (index := indices.get(number)) is None:
                    continue
                for name, column in self.table.column_indices.items():
                    if column < len(row) and (value := row[column].value) is not None:
                        # openpyxl does not decode escapes such as _x000D_.
                        if isinstance(value, str) and "_x" in value:
                            value = self.texts[name][index]
                        columns[name][index] = FormattedValue(value, row[column].number_format)


def _format_quantity(value: float | None, unit: str, mark: str) -> str:
    if value is None:
        return ""
    if unit == DAYS:
        return format_duration(value, with_seconds=True)
    return f"{100 * value:.{_MAX_DIGITS}g}%".replace(".", mark)


def _parse_percentages(texts: list[str], mark: str) -> tuple[list[Any], str] | None:
    """Return a column such as 5,0 % as fractions with their number format, or else None."""
    digits = [text.removesuffix("%").rstrip() for text in texts]
    pairs = list(zip(_parse_losslessly(digits, mark), texts, strict=True))
    if {text[-1] for value, text in pairs if value is not None} != {"%"}:
        return None
    decimals = max(len(text.partition(mark)[2]) for text in digits if text[-1:].isdigit())
    fractions = [value and float(f"{value / 100:.{_MAX_DIGITS}g}") for value, _ in pairs]
    return fractions, f"0.{'0' * decimals}".rstrip(".") + "%"


def _is_code(text: str) -> bool:
    """Return whether a spreadsheet would lose digits: leading zeros, or those after the 15th."""
    return text.isdecimal() and (len(text) > _MAX_DIGITS or (len(text) > 1 and text[0] == "0"))


def _parse_losslessly(texts: list[str], mark: str) -> list[float | None]:
    """Return a column's numbers, or all None if it has other text or would lose information."""
    regex = re.compile(rf"-?(0|[1-9]\d{{0,{_MAX_DIGITS - 1}}})([{mark}]\d+)?", re.ASCII)
    numbers = [float(text.replace(mark, ".")) if regex.fullmatch(text) else None for text in texts]
    pairs = list(zip(numbers, texts, strict=True))
    has_text = any(value is None and text.lower() not in MISSING_SPELLINGS for value, text in pairs)
    spellings = {text for value, text in pairs if value is not None}
    has_collisions = len(spellings) > len(set(numbers) - {None})  # such as 1.1 and 1.10
    return [None] * len(texts) if has_text or has_collisions else numbers


def _parse_iso_date(text: str) -> Any:
    """Return a date or a naive datetime that a spreadsheet can hold, or else None."""
    with suppress(ValueError):
        if re.fullmatch(ISO_PATTERN, text) and not (value := datetime.fromisoformat(text)).tzinfo:
            return None if value < _MIN_DATE else value if ":" in text else value.date()
    return None

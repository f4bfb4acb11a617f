"""Serialises the user's rows and their predictions as CSV or xlsx."""

import csv
import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from .._io import InputError, Option
from .._io.numbers import is_number
from .._io.strings import clean_text
from .output_columns import NumericColumn, OutputColumns
from .source_rows import FormattedValue, SourceRows

_FORMULA_PREFIXES = "=", "+", "-", "@"
# A spreadsheet does not evaluate these as formulas, even with a sign.
_NUMBER = re.compile(r"[-+]?[$£€]?[\d.,:' ]*([eE][-+]?\d+)? ?[%£€]?")
# Characters that XML forbids are written as _x0007_, so text of that form is escaped too.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_MAX_XLSX_ROWS, _MAX_XLSX_CHARACTERS = 2**20 - 1, 2**15 - 1
_SAMPLE_ROW_COUNT, _MAX_COLUMN_WIDTH = 1_000, 50


def serialize_csv(source: SourceRows, output_columns: OutputColumns, separator: str) -> bytes:
    """Return delimited text in which no cell starts a spreadsheet formula."""
    columns = source.format_for_csv() | {n: _to_texts(c) for n, c in output_columns.items()}
    buffer, lines = io.StringIO(), []
    # The writer quotes only its own line terminator's characters, and \r also ends a line in Excel.
    writer = csv.writer(buffer, delimiter=separator, lineterminator="\r\n")
    for row in [list(columns), *zip(*columns.values(), strict=True)]:
        writer.writerow(map(_escape_formula, row))
        lines.append(buffer.getvalue().removesuffix("\r\n") + "\n")
        buffer.seek(0)
        buffer.truncate()
    text = "".join(lines)
    # Without a byte-order mark, Excel decodes the file with the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def _to_texts(column: NumericColumn | list[str], max_count: int | None = None) -> list[str]:
    if isinstance(column, NumericColumn):
        return list(map(column.format_value, column.values[:max_count].tolist()))
    return column[:max_count]


def _escape_formula(cell: str) -> str:
    if not cell.lstrip().startswith(_FORMULA_PREFIXES) or _NUMBER.fullmatch(cell):
        return cell
    return cell if is_number(clean_text(cell)) else f"'{cell}"


def check_xlsx_limits(source: SourceRows, output_path: Path) -> None:
    """Raise if a workbook would truncate the rows or a cell."""
    remedy = t"Type {Option('out', str(output_path.with_suffix('.csv')))}"
    if len(source.table) > _MAX_XLSX_ROWS:
        raise InputError(t"A workbook holds at most {_MAX_XLSX_ROWS:,} rows. {remedy}")
    for name, cells in source.texts.items():
        if max(map(len, cells)) > _MAX_XLSX_CHARACTERS:
            raise InputError(t"Column {name!r} has text that is too long for a workbook. {remedy}")


def serialize_xlsx(source: SourceRows, output_columns: OutputColumns) -> bytes:
    """Return a workbook of one sheet, with typed numbers and without formulas."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("Answers")
    sheet.freeze_panes = "A2"
    samples = source.texts | {n: _to_texts(c, _SAMPLE_ROW_COUNT) for n, c in output_columns.items()}
    for position, (name, texts) in enumerate(samples.items(), 1):
        # A number that is wider than its column shows as ####, and a format adds to its width.
        width = max(len(name), *map(len, texts[:_SAMPLE_ROW_COUNT]), 6) + 5
        sheet.column_dimensions[get_column_letter(position)].width = min(width, _MAX_COLUMN_WIDTH)
    columns = source.format_for_xlsx() | {n: _to_values(c) for n, c in output_columns.items()}
    header = [_build_cell(sheet, FormattedValue(name)) for name in columns]
    for cell, values in zip(header, columns.values(), strict=True):
        cell.font = Font(cell.font.name, cell.font.sz, bold=True)
        is_text = all(isinstance(value, str | None) for value, _ in values[:_SAMPLE_ROW_COUNT])
        cell.alignment = Alignment("left" if is_text else "right")
    sheet.append(header)
    for row in zip(*columns.values(), strict=True):
        sheet.append([_build_cell(sheet, value) for value in row])
    workbook.save(buffer := io.BytesIO())
    return buffer.getvalue()


def _to_values(column: NumericColumn | list[str]) -> list[FormattedValue]:
    if not isinstance(column, NumericColumn):
        return [FormattedValue(text or None) for text in column]
    number_format = column.response_format.get_number_format(column.values)
    return [
        FormattedValue(value, number_format) if np.isfinite(value) else FormattedValue(None)
        for value in column.values.tolist()
    ]


def _build_cell(sheet: Any, content: FormattedValue) -> Any:
    from openpyxl.cell import WriteOnlyCell

    value, number_format = content
    if not isinstance(value, str):
        cell = WriteOnlyCell(sheet, value)
    else:
        cell = WriteOnlyCell(sheet, _NEEDS_ESCAPE.sub(lambda m: f"_x{ord(m[0]):04X}_", value))
        cell.data_type = "s"  # openpyxl would type =1+1 as a formula, and #N/A as an error
        if value.startswith(_FORMULA_PREFIXES):
            cell.quotePrefix = True  # keeps it text when the cell is edited
    if number_format not in (None, "General"):
        cell.number_format = number_format
    return cell

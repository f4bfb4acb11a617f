"""One sheet of an Excel or OpenDocument workbook."""

import re
import zlib
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import datetime, time, timedelta
from io import BytesIO
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from zipfile import BadZipFile, ZipFile

import numpy as np
import pyarrow as pa

from ..layout import RowsByNumber, extract_table, find_header
from ..limits import HEAD_ROW_COUNT, check_size
from ..messages import SAVE_AS, SHEET, InputError, format_list
from ..names import contains_name, resolve_name
from ..raw_table import DAYS, PERCENT_FORMAT, RawTable, ReadContext
from ..strings import UNCALCULATED, ArrowArray, clean_text, strip_cells, to_cell_text
from .errors import PASSWORD_PROTECTED, translate_errors
from .excel_styles import Grid, correct_excel_times, find_percent_columns

# The column, the row and the cached value of an xlsx cell with a formula.
_FORMULA = re.compile(
    rb' r="([A-Z]+)(\d+)"[^<]*<(?:\w+:)?f\b[^<]*(?:</(?:\w+:)?f>\s*)?'
    rb"(?:<(?:\w+:)?v\b[^>]*>([^<]*))?"
)
# In an OLE container: an xls file's password record, or an encrypted xlsx file.
_ENCRYPTED = rb"\x09\x08\x10\0\0\x06\x05\0.{12}(\x86\0\0\0)?\x2f\0|"
_ENCRYPTED += "EncryptedPackage".encode("utf-16-le")
_ISO_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*)S)?")
_NOT_A_WORKBOOK = f"The file is an office document, but not a workbook. {SAVE_AS}"


def read_workbook(path: Path, context: ReadContext) -> RawTable:
    """Return the table in the selected sheet, or in the only sheet that has the key column."""
    workbook = _Workbook(path)
    sheet = _select_sheet(workbook, context)
    grid = workbook.read_grid(sheet)
    head = _get_head(grid, HEAD_ROW_COUNT + (context.options.header_row or 0))
    header_row = find_header(head, None, context)
    columns = [_convert_column(values) for values in zip_longest(*grid[header_row:], fillvalue="")]
    body = RawTable(
        {str(index): cells for index, (cells, _) in enumerate(columns)},
        np.arange(header_row, len(grid)) + 1,
        description=f"{workbook.kind}, sheet {sheet!r}",
        sheet=sheet,
    )
    table = extract_table(head.get(header_row, []), body, None, context)
    units = dict.fromkeys(workbook.find_percent_indices(sheet, header_row), PERCENT_FORMAT)
    units |= {index: DAYS for index, (_, is_times) in enumerate(columns) if is_times}
    return replace(
        table, units={k: units[j] for k, j in table.column_indices.items() if j in units}
    )


class _Workbook:
    """Reads values with calamine, and from an xlsx file's XML what calamine does not expose."""

    def __init__(self, path: Path) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._content, self.kind = path.read_bytes(), "xls"
        self._sheet_paths: dict[str, str] = {}
        self._cached_grid: tuple[str, Grid] | None = None
        if self._content.startswith(b"PK"):
            self._open_archive()
        try:
            with self._translate_errors():
                self._workbook = CalamineWorkbook.from_filelike(BytesIO(self._content))
        except InputError:  # calamine does not report why it detects no format
            if re.search(_ENCRYPTED, self._content, re.DOTALL):
                raise InputError(PASSWORD_PROTECTED) from None
            if any(n.encode("utf-16-le") in self._content for n in ("WordDocument", "PowerPoint")):
                raise InputError(_NOT_A_WORKBOOK) from None
            raise
        sheets = [s for s in self._workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        self.sheet_names = [sheet.name for sheet in sheets]
        self.visible_names = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]

    def _translate_errors(self) -> AbstractContextManager[None]:
        from python_calamine import XmlError, ZipError

        corruption_errors = XmlError, ZipError, BadZipFile, zlib.error, ElementTree.ParseError
        return translate_errors(f".{self.kind}", *corruption_errors)

    def _read_member(self, name: str) -> bytes:
        with self._translate_errors(), ZipFile(BytesIO(self._content)) as archive:
            return archive.read(name)

    def _open_archive(self) -> None:
        """Set ``kind``, and for xlsx the path of each sheet in the archive."""
        with ZipFile(BytesIO(self._content)) as archive:
            check_size(uncompressed_megabytes=sum(m.file_size for m in archive.infolist()) / 1e6)
            names = archive.namelist()
        if "META-INF/manifest.xml" in names:
            self.kind, manifest = "ods", self._read_member("META-INF/manifest.xml")
            if b"encryption-data" in manifest:
                raise InputError(PASSWORD_PROTECTED)
            if re.search(rb'opendocument\.(text|presentation)"', manifest):
                raise InputError(_NOT_A_WORKBOOK)
            if "mimetype" not in names:  # optional in the standard, but required by calamine
                with ZipFile(copy := BytesIO(self._content), "a") as archive:
                    archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
                self._content = copy.getvalue()
        elif "xl/workbook.bin" in names:
            self.kind = "xlsb"
        elif "xl/workbook.xml" in names:
            self.kind, self._has_styles = "xlsx", "xl/styles.xml" in names
            xml, links = map(self._read_member, ["xl/workbook.xml", "xl/_rels/workbook.xml.rels"])
            self._recalculates_on_load = bool(re.search(rb'fullCalcOnLoad="[1t]', xml))
            with self._translate_errors():
                targets = {e.get("Id"): e.attrib["Target"] for e in ElementTree.fromstring(links)}
                self._sheet_paths = {
                    sheet.attrib["name"]: "xl/" + targets[link].lstrip("/").removeprefix("xl/")
                    for sheet in ElementTree.fromstring(xml).findall(".//{*}sheet")
                    for key, link in sheet.items()
                    if key.endswith("}id")
                }
        else:
            raise InputError(_NOT_A_WORKBOOK)

    def read_grid(self, name: str) -> Grid:
        """Return a sheet's values from A1; a vertically merged cell is repeated in each row."""
        if self._cached_grid and self._cached_grid[0] == name:
            return self._cached_grid[1]
        uncalculated_cells = self._scan_sheet(name) if name in self._sheet_paths else []
        with self._translate_errors():
            has_merged_cells = self.kind != "ods"  # calamine does not support them in ODS
            sheet = self._workbook.get_sheet_by_name(name, load_merged_cells=has_merged_cells)
            last_row, last_column = sheet.end or (0, 0)
            check_size(columns=last_column + 1, cells=last_row * (last_column + 1))
            grid: Grid = sheet.to_python(skip_empty_area=False)
            if self.kind == "ods":
                _parse_ods_durations(grid)
            else:
                correct_excel_times(grid, self._content, self.kind, name)
        for row, column in uncalculated_cells:
            if row < len(grid):
                grid[row] += [""] * (column + 1 - len(grid[row]))
                grid[row][column] = UNCALCULATED
        for (top, left), (bottom, _) in sheet.merged_cell_ranges if has_merged_cells else []:
            for values in grid[top + 1 : bottom + 1]:
                if left < len(values) and values.count("") < len(values):
                    values[left] = grid[top][left]
        self._cached_grid = name, grid
        return grid

    def find_percent_indices(self, name: str, header_row: int) -> list[int]:
        """Return the indices of an xlsx sheet's columns that are formatted as percentages."""
        if name not in self._sheet_paths or not self._has_styles:
            return []
        styles, sheet = map(self._read_member, ["xl/styles.xml", self._sheet_paths[name]])
        with self._translate_errors():
            return list(map(_to_column_index, find_percent_columns(styles, sheet, header_row)))

    def _scan_sheet(self, name: str) -> list[tuple[int, int]]:
        """Check the sheet's size, and return its formula cells if none has been calculated."""
        xml = self._read_member(self._sheet_paths[name])
        # Calamine allocates the rectangle up to the farthest value, even an isolated one.
        far_columns = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', xml))
        offset = xml.rfind(b"<row ", 0, max(xml.rfind(b"</v>"), xml.rfind(b"</is>"), 0))
        if far_columns and (last_row := re.match(rb'<row r="(\d+)', xml[offset:][:30])):
            width = max(map(_to_column_index, far_columns)) + 1
            check_size(columns=width, cells=width * (int(last_row[1]) - 1))
        if not any(tag in xml for tag in (b"<f>", b"<f ", b":f>")):
            return []
        # Programs that write formulas save no value, or 0 with a request to recalculate on load.
        placeholders, cells = {None, b"", b"0"} if self._recalculates_on_load else {None, b""}, []
        for formula in _FORMULA.finditer(xml):
            if (value := formula[3] and formula[3].strip()) not in placeholders:
                return []
            # A formula that evaluated to "" has an empty value too, but its cell has the type str.
            tag = xml[xml.rfind(b"<", 0, formula.start()) : formula.end()].partition(b">")[0]
            if value != b"" or b' t="str"' not in tag:
                cells.append((int(formula[2]) - 1, _to_column_index(formula[1])))
        return cells


def _to_column_index(letters: bytes) -> int:
    return sum(26**power * (letter - 64) for power, letter in enumerate(letters[::-1])) - 1


def _parse_ods_durations(grid: Grid) -> None:
    """Parse in place the durations that calamine leaves as text, such as PT49H37M."""
    for row in grid:
        for index, value in enumerate(row):
            if type(value) is str and (match := _ISO_DURATION.fullmatch(value)):
                days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
                duration = timedelta(days, seconds, minutes=minutes, hours=hours)
                row[index] = -duration if match[1] else duration


def _convert_column(cells: tuple[Any, ...]) -> tuple[ArrowArray, bool]:
    """Return a column as floats if it is all numbers, or else as text; and whether it is times."""
    values = [None if cell == "" else cell for cell in cells]
    types = set(map(type, values))
    if timedelta in types:  # then the times under 24 hours are durations too
        values = [_convert_time_to_days(value) for value in values]
    is_times = timedelta in types or types - {str, type(None)} == {time}
    if set(map(type, values) if is_times else types) <= {float, int, type(None)}:
        return pa.array(values, pa.float64()), is_times
    return strip_cells(pa.array(map(to_cell_text, values), pa.string())), is_times


def _convert_time_to_days(value: Any) -> Any:
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    return value / timedelta(1) if isinstance(value, timedelta) else value


def _get_head(grid: Grid, row_count: int = HEAD_ROW_COUNT) -> RowsByNumber:
    rows = ([to_cell_text(value).strip() for value in values] for values in grid)
    return dict(islice(((n, row) for n, row in enumerate(rows, 1) if any(row)), row_count))


def _select_sheet(workbook: _Workbook, context: ReadContext) -> str:
    names, requested = (
        {clean_text(name): name for name in workbook.sheet_names},
        context.options.sheet,
    )
    if requested is not None:
        if requested not in names and requested.isdecimal() and 1 <= int(requested) <= len(names):
            return workbook.sheet_names[int(requested) - 1]
        return names[resolve_name(requested, list(names), "sheet", "sheet")]
    visible_names = workbook.visible_names or workbook.sheet_names
    heads = {name: _get_head(workbook.read_grid(name)) for name in visible_names}
    matches = [name for name in heads if _has_key_column(list(heads[name].values()), context)]
    if len(matches) > 1:
        raise InputError(
            t"The sheets {format_list(matches)} each have a column {context.key_column!r}. "
            t"Choose one with {SHEET}."
        )
    return matches[0] if matches else max(heads, key=lambda n: sum(map(len, heads[n].values())))


def _has_key_column(rows: list[list[str]], context: ReadContext) -> bool:
    """Return whether the key column's name has numbers below it, unlike in a codebook."""
    for index, row in enumerate(rows):
        for column in (
            j for j, cell in enumerate(row) if contains_name([cell], context.key_column)
        ):
            cells = [other[column] for other in rows[index + 1 :] if other[column:]]
            number_count = sum(bool(re.search(r"\d", cell)) for cell in cells)
            if len(row) > 1 and (number_count > sum(map(bool, cells)) / 4 or context.is_new_rows):
                return True
    return False

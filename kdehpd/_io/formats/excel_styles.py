"""The values that depend on Excel's number formats, which calamine does not expose.

Excel stores a time as a number of days. Under a clock format, calamine returns 27 hours as a date
in 1900 or 1904, and drops the sign and the days of a negative time. It cannot return the stored
number, so it reads a copy of the workbook in which the formats are replaced.
"""

import re
from collections import Counter
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from io import BytesIO
from itertools import islice
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

type Grid = list[list[Any]]

# The ids of built-in formats: General, [h]:mm:ss, times without a date, and percentages.
_GENERAL_ID, _DURATION_ID, _CLOCK_IDS, _PERCENT_IDS = 0, 46, (18, 19, 20, 21, 45, 47), (9, 10)
# For each binary format: the header of a format record, the sequence of style (XF) records, the
# offset of the format id in a style record, and that record's length.
_BINARY_LAYOUTS = {
    "xls": (rb"\x1e\x04(.)\0(..)", rb"(?:\xe0\0\x14\0.{20}){2,}", 6, 24),
    "xlsb": (rb"\x2c(.)(..)(?=.\0\0\0)", rb"(?<=\xe9\x04\x04.{4})(?:\x2f\x10.{16})+", 4, 18),
}
_EPOCH_1904_FLAG = rb"""date1904=["'][1t]|\x22\0\x02\0\x01\0|\x99\x01.[\x01\x21]"""
_XML_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]+)(\d+)"([^>/]*)>')
_SAMPLE_CELL_COUNT = 20_000


def find_percent_columns(styles_xml: bytes, sheet_xml: bytes, header_row: int) -> list[bytes]:
    """Return the letters of the xlsx columns in which most numbers have a percent format."""
    format_ids, codes = _parse_xml_styles(styles_xml)
    percent_ids = {*_PERCENT_IDS, *(key for key in codes if "%" in _strip_literals(codes[key]))}
    attributes = [b' s="%d"' % index for index, key in enumerate(format_ids) if key in percent_ids]
    votes = Counter[bytes]()
    for cell in islice(_XML_CELL.finditer(sheet_xml), _SAMPLE_CELL_COUNT) if attributes else ():
        if int(cell[2]) > header_row and not re.search(rb' t="[^n]', cell[3]):
            votes[cell[1]] += 1 if any(attribute in cell[3] for attribute in attributes) else -1
    return list(+votes)


def correct_excel_times(grid: Grid, content: bytes, kind: str, sheet_name: str) -> None:
    """Correct the times and the earliest dates of ``grid`` in place."""
    from python_calamine import CalamineWorkbook

    ambiguous_cells = [
        (row, column)
        for row, values in enumerate(grid)
        for column, value in enumerate(values)
        if type(value) is time or (isinstance(value, date) and value.year < 1910)
    ]
    if not ambiguous_cells:
        return
    copy, settings = _replace_formats(content, kind)
    epoch = (
        datetime(1904, 1, 1) if re.search(_EPOCH_1904_FLAG, settings) else datetime(1899, 12, 30)
    )
    workbook = CalamineWorkbook.from_filelike(BytesIO(copy))
    sheet = workbook.get_sheet_by_name(sheet_name, load_merged_cells=False)
    stored_values: Grid = sheet.to_python(skip_empty_area=False)
    for row, column in ambiguous_cells:
        value = stored_values[row][column]
        if isinstance(value, timedelta):
            grid[row][column] = value if value.days else grid[row][column]
        elif isinstance(value, float | int):
            if value < 0:  # other programs write dates before the epoch as negative numbers
                grid[row][column] = value
                with suppress(OverflowError):
                    grid[row][column] = epoch + timedelta(seconds=round(value * 86_400, 3))
        elif kind != "xlsx":  # xlsx may store a time as text, which needs no correction
            raise NotImplementedError("times whose formats were not found")


def _parse_xml_styles(styles_xml: bytes) -> tuple[list[int], dict[int, str]]:
    """Return the format id of each cell style, and the code of each custom format id."""
    root = ElementTree.fromstring(styles_xml)
    formats = root.iterfind("{*}numFmts/{*}numFmt")
    codes = {int(element.get("numFmtId", 0)): element.get("formatCode", "") for element in formats}
    return [int(style.get("numFmtId", 0)) for style in root.iterfind("{*}cellXfs/{*}xf")], codes


def _strip_literals(code: str) -> str:
    """Return a format code without quoted text, escaped characters, colours and conditions."""
    return re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", code)


def _get_replacement_id(format_id: int, codes: dict[int, str]) -> int:
    code = _strip_literals(codes.get(format_id, "")).lower()
    is_clock = re.search("[hs]", code) and not re.search("[dy]", code)
    return (
        _DURATION_ID
        if (is_clock if format_id in codes else format_id in _CLOCK_IDS)
        else _GENERAL_ID
    )


def _replace_formats(content: bytes, kind: str) -> tuple[bytes, bytes]:
    """Return a copy with clock formats as durations and all others as General, and its settings."""
    if kind == "xls":
        return _replace_binary_formats(content, kind)
    with ZipFile(BytesIO(content)) as source, ZipFile(copy := BytesIO(), "w") as archive:
        for name in source.namelist():
            member = source.read(name)
            if name == "xl/styles.xml":
                ids, codes = _parse_xml_styles(member)
                styles = "".join(f'<xf numFmtId="{_get_replacement_id(i, codes)}"/>' for i in ids)
                member = f"<styleSheet><cellXfs>{styles}</cellXfs></styleSheet>".encode()
            elif name == "xl/styles.bin":
                member = _replace_binary_formats(member, kind)[0]
            archive.writestr(name, member)
        settings = source.read("xl/workbook.xml" if kind == "xlsx" else "xl/workbook.bin")
    return copy.getvalue(), settings


def _replace_binary_formats(content: bytes, kind: str) -> tuple[bytes, bytes]:
    """Return the records with each style's format id replaced, and the bytes before the styles."""
    format_header, style_records, id_offset, record_length = _BINARY_LAYOUTS[kind]
    styles = re.search(style_records, content, re.DOTALL)
    start, end = styles.span() if styles else (0, 0)
    prefix, codes, copy = content[:start], {}, bytearray(content)
    for match in re.finditer(format_header, prefix, re.DOTALL):
        # The id is followed by the code's length, in three or four bytes, and its characters.
        code = prefix[match.end() + 3 : match.end() + match[1][0] - 2]
        codes[int.from_bytes(match[2], "little")] = code.replace(b"\0", b"").decode("latin-1")
    for offset in range(start + id_offset, end, record_length):
        format_id = _get_replacement_id(int.from_bytes(copy[offset : offset + 2], "little"), codes)
        copy[offset : offset + 2] = format_id.to_bytes(2, "little")
    return bytes(copy), prefix

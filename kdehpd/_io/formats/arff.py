"""Weka's and OpenML's ARFF. scipy's reader rejects string attributes, which most files have."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

import pyarrow as pa

from ..layout import name_columns
from ..messages import SAVE_AS, InputError
from ..raw_table import RawTable, ReadContext, build_text_table
from ..strings import ArrowArray

_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_ATTRIBUTE = re.compile(
    rf"^\s*@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\S+)[ \t]*({_QUOTED}|[^\s%]*)",
    re.IGNORECASE | re.MULTILINE,
)
_COMMA_FIELD, _SPACE_FIELD = (
    re.compile(rf"\s*({_QUOTED}|[^,]*?)\s*,"),
    re.compile(rf"{_QUOTED}|\S+"),
)
_BEFORE_COMMENT = re.compile(rf"""(?:{_QUOTED}|[^\s%]%*|\s+(?![\s%]))*+""")
# A date attribute declares its format in the letters of Java's SimpleDateFormat.
_STRPTIME_CODES = {
    **{"yyyy": "%Y", "yy": "%y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "M": "%m", "dd": "%d"},
    **{"d": "%d", "DDD": "%j", "EEEE": "%A", "EEE": "%a", "HH": "%H", "H": "%H", "hh": "%I"},
    **{"h": "%I", "mm": "%M", "ss": "%S", "SSS": "%f", "a": "%p", "Z": "%z", "X": "%z"},
    "XXX": "%z",
}


def read_arff(text: str, context: ReadContext) -> RawTable:
    """Return the table, with nominal attributes as categories and numeric ones as numbers."""
    preamble, *data = re.split(r"(?im)^[ \t]*@data\b", text, maxsplit=1)
    attributes = [
        (_unquote_text(n), k.lower(), rest) for n, k, rest in _ATTRIBUTE.findall(preamble)
    ]
    if any(kind == "relational" for _, kind, _ in attributes):
        raise InputError(f"ARFF's relational attributes are not supported. {SAVE_AS}")
    rows = _iter_rows("".join(data), preamble.count("\n") + 1, len(attributes))
    body, _ = build_text_table(rows, ",")
    columns = {}
    for (key, cells), (name, kind, pattern) in zip(body.columns.items(), attributes, strict=False):
        try:
            if kind in ("numeric", "real", "integer"):
                cells = cells.cast(pa.float64())
            elif kind == "date" and pattern:
                cells = _normalize_dates(cells, _unquote_text(pattern))
        except ValueError as error:
            cause = " ".join(str(error).split())
            raise InputError(f"{name!r} is declared {kind} ({cause}). {SAVE_AS}") from None
        columns[key] = cells.dictionary_encode() if kind.startswith("{") else cells
    body = replace(body, columns=columns, description="ARFF")
    return name_columns([name for name, _, _ in attributes], body, context)


def _unquote_text(text: str) -> str:
    if len(text) < 2 or text[0] not in "'\"" or text[0] != text[-1]:
        return text
    return re.sub(r"\\(.)", lambda match: " " if match[1] in "nrt" else match[1], text[1:-1])


def _normalize_dates(cells: ArrowArray, java_pattern: str) -> ArrowArray:
    """Rewrite dates with an unambiguous order of day and month, keeping two-digit years."""
    tokens = [match[0] for match in re.finditer(r"'[^']*'|([A-Za-z])\1*|.", java_pattern)]
    if any(
        token.isalpha() and token.isascii() and token not in _STRPTIME_CODES for token in tokens
    ):
        return cells  # parsed as in any text file
    pattern = "".join(_STRPTIME_CODES.get(t, t.strip("'").replace("%", "%%")) for t in tokens)
    if "%y" not in pattern and "%Y" not in pattern and re.search("%[Bbmdj]", pattern):
        return cells

    def normalize_date(cell: str) -> str:
        value = datetime.strptime(cell, pattern)
        if "%Y" in pattern:
            return str(value).removesuffix(" 00:00:00")
        return f"{value:%b %d %y} {value.timetz()}" if "%y" in pattern else str(value.timetz())

    encoded = cells.dictionary_encode()
    distinct = pa.array(map(normalize_date, encoded.dictionary.to_pylist()), "string")
    return distinct.take(encoded.indices)


def _iter_rows(data: str, first_number: int, width: int) -> Iterator[tuple[int, list[str]]]:
    for number, line in enumerate(map(str.strip, data.split("\n")), first_number):
        if not line or line.startswith("%"):
            continue
        if line.startswith("{"):
            raise InputError(f"Line {number} is in ARFF's unsupported sparse form. {SAVE_AS}")
        if "%" in line and (match := _BEFORE_COMMENT.match(line)):
            line = match[0]
        is_quoted = "'" in line or '"' in line
        row = _COMMA_FIELD.findall(line + ",") if is_quoted else line.split(",")
        if len(row) != width and "," not in re.sub(_QUOTED, "", line):
            row = _SPACE_FIELD.findall(line)
        if len(row) != width:
            raise InputError(
                f"Line {number} has {len(row)} cells, but there are {width} attributes. {SAVE_AS}"
            )
        if is_quoted or "?" in line:  # only an unquoted question mark means missing
            row = ["" if cell.strip() == "?" else _unquote_text(cell) for cell in row]
        yield number, row

"""Normalising and matching the text of cells, and the usual spellings of a missing value."""

import re
import string
import unicodedata
from collections.abc import Iterable
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from .._typing import Booleans

type ArrowArray = Any

# The placeholder for a workbook formula that was saved without its value.
UNCALCULATED = "#UNCALCULATED!"
# Replaces the decimal point when a natively stored number is converted to text. A real point could
# later be parsed as a thousands separator, as in 1.234.
NATIVE_POINT = "\u00b7"

# These mean missing in any column, and in any letter case.
ALWAYS_MISSING = frozenset(
    {"", "n/a", "n.a.", "n.a", "n/d", "k.a.", "nan", "-nan", "nat", "<na>", "null", "(null)", "\\n"}
    | {"#n/a", "#na", "#nv", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!", "#wert!"}
    | {"(blank)", "?", ".", "..", "...", "--", "---", "\u2013", "\u2014"}
)
# These mean missing among numbers and dates, but may be categories: "NA" for Namibia, "None" for
# no garage, "-" for a negative test.
MAYBE_MISSING = frozenset(
    {"na", "none", "nil", "-", ":", "missing", "unknown", "not available", "undefined"}
)
MISSING_SPELLINGS = ALWAYS_MISSING | MAYBE_MISSING

_INVISIBLE = re.compile(
    r"[\x00-\x08\x0e-\x1b\x7f\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]"
)
_FULLWIDTH_TO_ASCII = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_NATIVE_NUMBER = re.compile(rf"-?\d+{NATIVE_POINT}\d+(e[-+]\d+)?")
# Printable ASCII, composed Latin letters and currency signs are already normalised.
_UNNORMALIZED = r'[^ -~\xa1-\xac\xae-\x{17f}\x{20a0}-\x{20bf}]|  |^ | $|^="'
_NORMALIZED_CHARACTERS = string.ascii_letters + string.digits + string.punctuation.replace("=", "")


def to_cell_text(value: Any) -> str:
    """Return a typed value as the text of a CSV cell; 3.0 becomes "3"."""
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", NATIVE_POINT) if value == value else ""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if hasattr(value, "total_seconds"):
        return to_cell_text(value.total_seconds() / 86_400)
    return "" if value is None else str(value)


def to_display_text(cell: str) -> str:
    """Return ``cell`` with a decimal point in place of ``NATIVE_POINT``."""
    return cell.replace(NATIVE_POINT, ".") if _NATIVE_NUMBER.fullmatch(cell) else cell


def clean_text(cell: str) -> str:
    """Return the display text of ``cell``, without extra whitespace or invisible characters."""
    return to_display_text(_normalize_cell(cell))


def _normalize_cell(cell: str) -> str:
    if not (cell.isascii() and cell.isprintable()):
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).translate(_FULLWIDTH_TO_ASCII)
    if cell.startswith('="') and cell.endswith('"'):  # stops a spreadsheet from reformatting it
        cell = cell[2:-1]
    return " ".join(cell.split())


def normalize_cells(cells: ArrowArray) -> ArrowArray:
    """Return ``cells`` without extra whitespace or invisible characters."""
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        cells = replace_substrings(cells, {"\u00a0": " ", "\u202f": " "})
    elif contains_only(cells, _NORMALIZED_CHARACTERS):
        return cells
    mask = pc.match_substring_regex(cells, _UNNORMALIZED)
    normalized = pa.array(map(_normalize_cell, cells.filter(mask).to_pylist()), cells.type)
    return pc.replace_with_mask(cells, mask, normalized) if len(normalized) else cells


def strip_cells(cells: ArrowArray) -> ArrowArray:
    """Return ``cells`` without surrounding whitespace, and with null for empty strings."""
    cells = pc.utf8_trim_whitespace(cells)
    return pc.if_else(pc.equal(cells, ""), pa.scalar(None, cells.type), cells)


def is_text(cells: ArrowArray) -> bool:
    """Return whether ``cells`` are strings, whose type must be inferred."""
    return pa.types.is_string(cells.type)


def to_texts(cells: ArrowArray) -> list[str]:
    """Return an array of any type as cell texts."""
    if pa.types.is_timestamp(cells.type):  # Python's datetime ends with the year 9999
        cells = pc.replace_substring_regex(cells.cast(pa.string()), r"( 00:00:00)?\.0+$", "")
    return [to_cell_text(value) for value in cells.to_pylist()]


def replace_substrings(cells: ArrowArray, replacements: dict[str, str]) -> ArrowArray:
    """Return ``cells`` with each key of ``replacements`` replaced by its value, in order."""
    for old, new in replacements.items():
        if old != new and may_contain(cells, old):
            cells = pc.replace_substring(cells, old, new)
    return cells


def may_contain(cells: ArrowArray, *substrings: str) -> bool:
    """Return False only if no cell contains a substring; one fast scan of the data buffer."""
    buffer = _get_data_buffer(cells)
    return any(substring.encode() in buffer for substring in substrings)


def contains_only(cells: ArrowArray, characters: str) -> bool:
    """Return True only if ``cells`` consist of these ASCII ``characters``; also one fast scan."""
    return not _get_data_buffer(cells).translate(None, characters.encode())


def _get_data_buffer(cells: ArrowArray) -> bytes:
    return bytes(cells.buffers()[2] or b"")


def to_mask(booleans: ArrowArray) -> Booleans:
    """Convert Arrow booleans to numpy, with False for null."""
    return booleans.fill_null(False).to_numpy(zero_copy_only=False)


def match_pattern(cells: ArrowArray, pattern: str) -> Booleans:
    """Return a mask of the cells that fully match the regular expression ``pattern``."""
    return to_mask(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def match_words(cells: ArrowArray, words: Iterable[str]) -> Booleans:
    """Return a mask of the cells that equal one of ``words``, ignoring case."""
    value_set = pa.array([word.lower() for word in words], cells.type)
    return to_mask(pc.is_in(pc.utf8_lower(cells), value_set))

"""Parses formatted numbers: either decimal mark, thousands separators, currencies and units."""

import re
import string
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .._typing import Booleans, Floats
from .strings import (
    NATIVE_POINT,
    ArrowArray,
    contains_only,
    match_pattern,
    may_contain,
    replace_substrings,
    to_mask,
)

DECIMAL_MARKS = (".", ",")
# A dash directly after the decimal mark, as in 12,-, means zero cents and is not a sign.
TRAILING_MINUS = r".*[^-.,\x{2013}]-'?"

_SYMBOLS = "£¥" + "".join(map(chr, range(0x20A0, 0x20C0)))
_CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[{_SYMBOLS}]|(?:USD|EUR|GBP|CHF|JPY|CAD|AUD|INR|kr|Fr|Rs)\.?)"
_SIGN, _DASH = "[-+\u2212\u2013]", "[-\u2013]"
_PUNCTUATION = "-+()' "
_INFINITE = r"[-+]?(?:[Ii]nf(?:inity)?|INF(?:INITY)?)"
_NUMBER_PREFIX = re.compile(rf"['(]?{_SIGN}? ?{_CURRENCY}? ?{_SIGN}?[.,]?\d")


def _build_plain_pattern(mark: str) -> str:
    return rf"-?(?:\d+(?:[{mark}{NATIVE_POINT}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


def _build_number_pattern(mark: str) -> str:
    gap = f"[{',' if mark == '.' else '.'} '\u2019]"
    # Groups of three digits, or Indian grouping: 12,34,567.
    integer = rf"(?:[1-9]\d{{0,2}}(?:{gap}\d{{3}})+|[1-9]\d?(?:{gap}\d\d)+{gap}\d{{3}}|\d+)"
    digits = rf"(?:{integer}(?:[{mark}](?:{_DASH}{{1,2}}|\d*))?|[{mark}]\d+)"
    suffix = rf"(?: ?%|(?:[eE]{_SIGN}?\d{{1,4}})? ?{_CURRENCY}?)"
    signed = rf"{_SIGN}? ?{_CURRENCY}? ?{digits}{suffix}"
    formatted = rf"'?{_CURRENCY}? ?(?:\({signed}\)|{signed}-?)'?"
    return f"{_build_plain_pattern(mark)}|{_INFINITE}|{formatted}"


# Valid in both re and Arrow's RE2; re is faster on a few cells.
_NUMBER = {mark: re.compile(_build_number_pattern(mark), re.ASCII) for mark in DECIMAL_MARKS}


@dataclass(frozen=True)
class ParsedNumbers:
    """The values of some cells, with NaN for those that are not numbers."""

    values: Floats
    units: frozenset[str]
    """The currency or percent signs of the non-zero values; "" for none."""


def parse_numbers(cells: ArrowArray, mark: str) -> ParsedNumbers:
    """Parse ``cells`` with the decimal mark ``mark``. Percentages are divided by 100."""
    if contains_only(cells, f"{string.digits}-{mark}"):
        with suppress(pa.ArrowInvalid):  # fast path without regular expressions
            values = _cast_to_floats(cells, mark) + 0.0
            return ParsedNumbers(values, frozenset({""} if values.any() else ()))
    cells = _convert_digits_to_ascii(cells)
    values = np.full(len(cells), np.nan)
    is_plain = match_pattern(cells, _build_plain_pattern(mark))
    values[is_plain] = _cast_to_floats(cells.filter(is_plain), mark)
    lacks_unit = is_plain & (values != 0) & ~_match_substring(cells, NATIVE_POINT)
    units = {""} if lacks_unit.any() else set()
    if not is_plain.all():
        is_infinite = _match_substring(cells, "nf") | _match_substring(cells, "NF")
        is_infinite[is_infinite] = match_pattern(cells.filter(is_infinite), _INFINITE)
        values[is_infinite] = cells.filter(is_infinite).to_pylist()
        is_formatted = match_pattern(cells, _NUMBER[mark].pattern) & ~is_plain & ~is_infinite
        values[is_formatted], symbols = _parse_formatted(cells.filter(is_formatted), mark)
        units |= symbols
    return ParsedNumbers(values + 0.0, frozenset(units))  # + 0.0 turns -0.0 into 0.0


def _match_substring(cells: ArrowArray, substring: str) -> Booleans:
    if not may_contain(cells, substring):
        return np.zeros(len(cells), dtype=bool)
    return to_mask(pc.match_substring(cells, substring))


def _convert_digits_to_ascii(cells: ArrowArray) -> ArrowArray:
    if pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        return cells
    texts = cells.filter(pc.match_substring_regex(cells, r"[^\P{Nd}0-9]")).to_pylist()
    digits = {character for character in "".join(texts) if character.isdecimal()}
    return replace_substrings(cells, {digit: str(int(digit)) for digit in digits})


def _cast_to_floats(cells: ArrowArray, mark: str) -> Floats:
    return replace_substrings(cells, {mark: ".", NATIVE_POINT: "."}).cast(pa.float64()).to_numpy()


def _parse_formatted(cells: ArrowArray, mark: str) -> tuple[Floats, set[str]]:
    separators = dict.fromkeys(" '\u2019" + ("," if mark == "." else ""), "")
    cells = replace_substrings(cells, {"\u2212": "-", "\u2013": "-"} | separators)
    if may_contain(cells, ".") and match_pattern(cells, r".*[A-Za-z]\..*").any():
        cells = pc.replace_substring_regex(cells, r"([A-Za-z])\.", r"\1")  # Fr. 12
    is_negative = match_pattern(cells, rf"\D*[-(].*|{TRAILING_MINUS}")
    digits = pc.utf8_trim(cells, f"{_PUNCTUATION}{string.ascii_letters}{_SYMBOLS}$%")
    digits = replace_substrings(digits, {".": ""}) if mark == "," else digits
    # An exponent instead of a division, so that 7.3% is exactly the float 0.073.
    if (is_percent := _match_substring(cells, "%")).any():
        digits = pc.binary_join_element_wise(digits, pc.if_else(is_percent, "e-2", ""), "")
    values = _cast_to_floats(digits, mark)
    affixes = pc.utf8_trim(cells.filter(values != 0), f"{_PUNCTUATION}{string.digits}.,e")
    units = {re.sub(r"^E[-+]?\d*(?!UR)|[-+(\d].*", "", a) for a in affixes.unique().to_pylist()}
    return np.where(is_negative, -values, values), units


def is_number(cell: str, marks: tuple[str, ...] = DECIMAL_MARKS) -> bool:
    """Return whether ``cell`` is a number under one of the decimal ``marks``."""
    cell = cell if cell.isascii() else re.sub(r"\d", lambda digit: str(int(digit[0])), cell)
    return any(_NUMBER[mark].fullmatch(cell) for mark in marks)


def starts_with_number(cell: str) -> bool:
    """Return whether ``cell`` starts like a value, unlike a name or a comment."""
    return bool(_NUMBER_PREFIX.match(cell))


def split_units(cells: ArrowArray) -> tuple[ArrowArray, ArrowArray]:
    """Split "12 kg" into "12" and "kg". Any other cell is unchanged, with the unit ""."""
    unit_pattern = r"""[\pL\p{No}_°/"'][\pL\p{No}_°/. ]{0,11}[23]?"""
    parts = pc.extract_regex(cells, rf"^(?P<number>.*\d) ?(?P<unit>{unit_pattern})$")
    numbers, units = pc.struct_field(parts, "number"), pc.struct_field(parts, "unit")
    has_unit = match_pattern(numbers, "|".join(regex.pattern for regex in _NUMBER.values()))
    return pc.if_else(has_unit, numbers, cells), pc.if_else(has_unit, units, "")

"""The reading options, and parsing them from the types that a command line gives."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from .._typing import Floats
from .messages import InputError, Option
from .numbers import parse_numbers
from .strings import clean_text

SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
_SEPARATOR_ALIASES = {"\\t": "\t", "whitespace": " ", "colon": ":", **SEPARATORS}
_DECIMAL_MARKS = {"point": ".", "dot": ".", "period": ".", "comma": ",", ".": ".", ",": ","}
_BOOLEANS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_LIST_OPTIONS = ("target", "predictors", "categorical", "missing")
_EXPECTED_VALUES = {
    "encoding": "the name of an encoding, such as utf-8, utf-16 or cp1252",
    "separator": f"{', '.join(SEPARATORS)} or one character",
    "decimal": "point or comma",
    "header_row": "a row number from 1, or 0 for none",
    "century": "a year, such as 1930",
    "dayfirst": "true or false",
    "yearfirst": "true or false",
}


@dataclass(frozen=True)
class ReadOptions:
    """The options of ``docs/files.md``; None means that the value is detected."""

    target: list[str] = field(default_factory=list)
    """The response columns. The header is located by the first one's name."""
    predictors: list[str] | None = None
    group: str | None = None
    categorical: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    dayfirst: bool | None = None
    yearfirst: bool | None = None
    century: int | None = None

    @cached_property
    def missing_numbers(self) -> Floats:
        """The numbers in ``missing``, which match by value: -999 also matches -999.0."""
        values = parse_numbers(pa.array(self.missing, pa.string()), ".").values
        return values[~np.isnan(values)]


def parse_options(**values: Any) -> dict[str, Any]:
    """Convert strings, numbers and lists to arguments of ``ReadOptions``, omitting None."""
    return {name: _parse_option(name, value) for name, value in values.items() if value is not None}


def _parse_option(name: str, value: Any) -> Any:
    is_list = isinstance(value, Iterable) and not isinstance(value, str)
    texts = [clean_text(str(item)) for item in (value if is_list else [value])]
    if name in _LIST_OPTIONS:
        return texts
    if len(texts) != 1:
        raise InputError(t"{Option(name)} takes one value; got {texts}.")
    try:
        # A separator may be whitespace, which clean_text removes.
        return _parse_scalar(name, str(value) if name == "separator" else texts[0])
    except LookupError, ValueError:
        expected = _EXPECTED_VALUES[name]
        raise InputError(t"{Option(name)} must be {expected}; got {value!r}.") from None


def _parse_scalar(name: str, text: str) -> Any:
    """Raise LookupError or ValueError if ``text`` is invalid for the option ``name``."""
    match name:
        case "decimal":
            return _DECIMAL_MARKS[text.lower()]
        case "dayfirst" | "yearfirst":
            return _BOOLEANS[text.lower()]
        case "header_row" | "century":
            if int(text) not in (range(1000, 9900) if name == "century" else range(10**7)):
                raise ValueError(text)
            return int(text)
        case "separator":
            text = _SEPARATOR_ALIASES.get(text.lower(), text)
            if len(text) != 1 or text in '"\r\n':
                raise ValueError(text)
        case "encoding":
            "a".encode(text or "utf-8")
    return text

"""Parsing and detection of numbers, booleans and dates that are stored as strings."""

import re
from collections.abc import Collection
from datetime import date, datetime
from typing import Any

from .._date_patterns import ENGLISH_MONTHS, match_date
from .._warnings import warn_user

_MISSING_MARKERS = frozenset({"", "?", "-", ".", "na", "n/a", "#n/a", "nan", "nat", "null", "none"})
_BOOLEANS = {"true": True, "false": False}

# These patterns match more than ``parse_value`` can parse, since they only decide whether to warn.
_NUMBER_PATTERN = re.compile(
    r"([<>~≤≥]=? ?)?[-+\u2212(]?[$€£¥]? ?[-+]?[.,]?\d[\d.,' \xa0]*(e[-+]?\d+)? ?[%$€£)]?"
    r"|-?\d+([.,]\d+ ?| )[a-z°µ/²³]{1,6}"  # a number with a unit, but not a label such as 3a
)
# Durations, and dates too ambiguous or incomplete for ``match_date``.
_PARTIAL_DATE_PATTERN = re.compile(
    r"-?\d+ days?|\d+:\d\d(:[\d.]+)?|\d{4}([- ]?w\d\d?|/\d\d)|\d\d?([-/.]\d\d?){2}"
    rf"|([a-z]{{3}} )?({'|'.join(ENGLISH_MONTHS)})\.? +\d\d?"
)
_TIME_SUFFIX_PATTERN = re.compile(r"(?<=\w)[t ,+]+\d\d?:.*")
_BYTES_PATTERN = re.compile(r"^b'(.*)'$")
_ZERO_PADDED_PATTERN = re.compile(r"0\d+")
# Up to this cardinality, one-hot encoding predicts about as well as numeric encoding.
_MAX_ONE_HOT_CARDINALITY = 10
_MAX_SAMPLE_SIZE = 1000


def is_missing_marker(value: Any) -> bool:
    """Return whether ``value`` is a string that means "missing" in a numeric or date column."""
    return isinstance(value, str) and value.strip().lower() in _MISSING_MARKERS


def parse_value(value: Any) -> Any:
    """Parse ``value`` as a number, boolean or datetime; return it unchanged if that fails.

    Only ISO 8601 dates are parsed, since 01/02/2024 is ambiguous between locales.
    """
    if isinstance(value, str):
        if value.strip().lower() in _BOOLEANS:
            return _BOOLEANS[value.strip().lower()]
        # int() would parse the identifier "1_2" as 12.
        for parse in () if "_" in value else (int, float, datetime.fromisoformat):
            try:
                return parse(value.strip())
            except ValueError:
                continue
    elif isinstance(value, date) and not isinstance(value, datetime):
        return datetime(value.year, value.month, value.day)
    return value


def _match_number(text: str) -> re.Match[str] | None:
    return _NUMBER_PATTERN.fullmatch(text)


def _match_time(text: str) -> re.Match[str] | None:
    text = _TIME_SUFFIX_PATTERN.sub("", text)
    return match_date(text) or _PARTIAL_DATE_PATTERN.fullmatch(text)


def warn_if_not_categories(name: Any, labels: Collection[str | None]) -> None:
    """Warn if most labels of a high-cardinality text column are numbers or dates."""
    sample = [label for label in list(labels)[:_MAX_SAMPLE_SIZE] if label is not None]
    texts = [_BYTES_PATTERN.sub(r"\1", label).strip().lower() for label in sample]
    if sum(map(bool, map(_ZERO_PADDED_PATTERN.fullmatch, texts))) > len(texts) / 50:
        return
    min_match_count = max(_MAX_ONE_HOT_CARDINALITY, len(texts) / 2)
    for type_name, match, converter_name in [
        ("dates or times", _match_time, "pandas.to_datetime"),
        ("numbers", _match_number, "pandas.to_numeric"),
    ]:
        if sum(bool(match(text)) for text in texts) > min_match_count:
            warn_user(
                f"Column {name!r} holds {type_name} as text, or with some text among them, so each "
                "value is taken as a category of its own and the sets may be far too large. "
                f"Convert it, for example with {converter_name}(..., errors='coerce'); or, if "
                "these are codes, give it the type 'category'."
            )
            return

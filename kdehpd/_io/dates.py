"""Parses dates and times to ``datetime64``, and converts them to spreadsheet serial numbers."""

from contextlib import suppress
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from .._date_patterns import (
    DATE_PATTERNS,
    ENGLISH_MONTHS,
    ISO_PATTERN,
    YEAR_FIRST_PATTERNS,
    match_date,
)
from .._typing import Floats, Integers
from .strings import ArrowArray, match_pattern, replace_substrings

type Datetimes = NDArray[np.datetime64]

NAT = np.datetime64("NaT", "us")
# The epoch of spreadsheet serial numbers. As in a spreadsheet, a time of day falls on this date.
_EPOCH = np.datetime64("1899-12-30", "us")
# By default, a two-digit year falls in the hundred years from this one, as in POSIX.
_DEFAULT_CENTURY = 1969
# Each language that dateparser tries adds about 30 ms for a word that is not a month.
_MONTH_LANGUAGES = ["de", "fr", "es", "it", "pt", "nl", "sv", "da", "nb", "pl", "cs", "ru", "tr"]


def is_date(cell: str) -> bool:
    """Return whether ``cell`` has the form of a date or a time; the date need not exist."""
    if not (match := match_date(cell)):
        return False
    return "month_name" not in match.re.groupindex or _parse_month_name(match["month_name"]) > 0


@cache
def _parse_month_name(word: str) -> int:
    """Return the month from 1 to 12, or 0 if ``word`` is not the name of one."""
    if word in ENGLISH_MONTHS:
        return ENGLISH_MONTHS[word]
    import dateparser  # slow to import

    settings = {"PARSERS": ["absolute-time"], "STRICT_PARSING": True}
    parsed = dateparser.parse(f"15 {word} 2001", languages=_MONTH_LANGUAGES, settings=settings)
    return parsed.month if parsed else 0


def detect_timezone(cells: ArrowArray) -> bool | None:
    """Return whether the times have UTC offsets; None if there are no times, or all are in UTC."""
    cells = pc.utf8_lower(cells)
    if match_pattern(cells, r".*\d:\d\d.*[-+]\d\d(?::?\d\d)?").any():
        return None if match_pattern(cells, r".*[-+]00(?::?00)?").all() else True
    is_naive = match_pattern(cells, r".*\d:\d\d(?:[.,]\d+)? ?(?:[ap]\.?m\.?)?")
    return False if is_naive.any() else None


def parse_dates(
    cells: ArrowArray, century: int | None, yearfirst: bool | None
) -> dict[bool, Datetimes]:
    """Return the values in UTC for each value of ``dayfirst``, with NaT for invalid cells."""
    if match_pattern(cells, ISO_PATTERN).all():
        with suppress(pa.ArrowInvalid):  # fast path
            timestamps = replace_substrings(cells, {"Z": ""}).cast(pa.timestamp("us"))
            return dict.fromkeys((True, False), timestamps.to_numpy(zero_copy_only=False))
    results = {dayfirst: np.full(len(cells), NAT) for dayfirst in (True, False)}
    indices, cells = np.arange(len(cells)), pc.utf8_lower(cells)
    for pattern in [*YEAR_FIRST_PATTERNS, *DATE_PATTERNS] if yearfirst else DATE_PATTERNS:
        if len(cells) and (is_match := match_pattern(cells, pattern)).any():
            groups = pc.extract_regex(cells.filter(is_match), f"^{pattern}$")
            fields = {field.name: groups.field(field.name) for field in groups.type}
            for dayfirst, values in results.items():
                values[indices[is_match]] = _combine_fields(fields, dayfirst, century)
            indices, cells = indices[~is_match], cells.filter(~is_match)
    return results


def _combine_fields(
    fields: dict[str, ArrowArray], dayfirst: bool, century: int | None
) -> Datetimes:
    def get_integers(name: str) -> Integers:
        return pc.utf8_lpad(fields[name], 1, "0").cast(pa.int64()).to_numpy()

    hour = get_integers("hour")
    if "meridiem" in fields:
        converted_hour = hour % 12 + 12 * match_pattern(fields["meridiem"], "p")
        hour = np.where(match_pattern(fields["meridiem"], ""), hour, converted_hour)
    offset = 60 * get_integers("zone_hour") + get_integers("zone_minute")
    offset = np.where(match_pattern(fields["sign"], "-"), -offset, offset)
    seconds = 60 * (60 * hour + get_integers("minute") - offset) + get_integers("second")
    microseconds = pc.utf8_rpad(fields["fraction"], 6, "0").cast(pa.int64()).to_numpy()
    time = (seconds * 10**6 + microseconds).astype("timedelta64[us]")
    if "year" not in fields:
        return _EPOCH + time
    year, century = get_integers("year"), century or _DEFAULT_CENTURY
    year = np.where(match_pattern(fields["year"], ".."), century + (year - century) % 100, year)
    day = get_integers("day") if "day" in fields else np.ones_like(year)
    if "left" in fields:
        day, month = map(get_integers, ("left", "right") if dayfirst else ("right", "left"))
    elif "quarter" in fields:
        month = 3 * get_integers("quarter") - 2
    elif "month" in fields:
        month = get_integers("month")
    else:
        names = fields["month_name"].dictionary_encode()
        month = np.take(list(map(_parse_month_name, names.dictionary.to_pylist())), names.indices)
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    date = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    is_valid = (year > 0) & (month >= 1) & (month <= 12) & (date.astype(months.dtype) == months)
    return np.where(is_valid, date + time, NAT)


def to_serial_days(datetimes: Datetimes) -> Floats:
    """Return days since 30 December 1899, so that a date equals its spreadsheet serial number."""
    return (datetimes - _EPOCH) / np.timedelta64(1, "D")


def from_serial_days(days: Floats) -> Datetimes:
    """Invert ``to_serial_days``."""
    return _EPOCH + np.rint(days * 86_400e6).astype("timedelta64[us]")


def format_duration(days: float, with_seconds: bool) -> str:
    """Return ``days`` as hours and minutes, such as 49:37."""
    minutes, seconds = divmod(round(abs(days) * 86_400), 60)
    text = f"{'-' if days < 0 else ''}{minutes // 60}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if with_seconds else text


def format_serial_day(days: float) -> str:
    """Return a serial number as an ISO date, a time of day, or both."""
    text = str((_EPOCH + np.timedelta64(round(days * 86_400_000), "ms")).item())
    return text.partition(" ")[2] if 0 <= days < 1 else text.removesuffix(" 00:00:00")

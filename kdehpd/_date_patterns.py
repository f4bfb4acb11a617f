"""The regular expressions for dates and times in lower-case text, valid in ``re`` and in RE2.

General date parsers cannot replace them: they swap day and month from one value to the next, and
accept values such as 1,5 or 12 h as dates.
"""

import calendar
import re
from functools import cache

ENGLISH_MONTHS = {
    month.name.lower()[:length]: month.value for month in calendar.Month for length in (3, 4, None)
}

_YEAR, _DAY = r"(?P<year>\d{4}|\d\d)", r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_MONTH_NAME = rf"(?P<month_name>{'|'.join(ENGLISH_MONTHS)})\.?"
_ANY_WORD = "(?P<month_name>[a-z\xe0-\u045f]{3,})"  # Latin, Greek and Cyrillic letters
_WEEKDAY = rf"(?:(?:{'|'.join(day.name.lower()[:3] for day in calendar.Day)})[a-z]*,? )?"
_ZONE = r" ?(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hour>\d\d)(?::?(?P<zone_minute>\d\d))?)?"
_SECOND = r"(?P<second>[0-6]\d)(?:[.,](?P<fraction>\d{1,6})\d*)?"
_TIME = (
    rf"(?P<hour>[01]?\d|2[0-4]):(?P<minute>[0-5]\d)(?::{_SECOND})?"
    rf" ?(?:(?P<meridiem>[ap])\.?m\.?)?{_ZONE}"
)
_COMPACT_DATE = r"(?P<year>(?:19|20)\d\d)(?P<month>\d\d)(?P<day>\d\d)"


def _add_weekday_and_time(*date_patterns: str) -> list[str]:
    return [rf"{_WEEKDAY}{pattern}(?:(?:t|,? |:){_TIME})?" for pattern in date_patterns]


PERIOD_PATTERNS = [
    r"(?P<year>\d{4})[- /]?q(?P<quarter>[1-4])",
    r"q(?P<quarter>[1-4])[- /]?(?P<year>\d{4})",
    r"(?P<year>\d{4})[- ]?m(?P<month>\d\d?)",
]
# The groups "left" and "right" are the day and the month, in either order.
DATE_PATTERNS = [
    *_add_weekday_and_time(
        r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)",
        r"(?P<year>\d{4})\.(?P<month>\d\d?)\.(?P<day>\d\d?)",
        rf"(?P<left>\d\d?)(?:[-/] ?|\. )(?P<right>\d\d?)(?:[-/] ?|\. ){_YEAR}",
        r"(?P<left>\d\d?)\. ?(?P<right>\d\d?)\. ?(?P<year>\d{4})",
        r"(?P<left>\d\d)\.(?P<right>\d\d)\.(?P<year>\d\d)",  # zero-padded: 1.2.10 is a version
        rf"{_DAY}[-/ ]?{_MONTH_NAME},?[-/ ]?{_YEAR}",
        rf"{_MONTH_NAME}[-/ ]{_DAY},?[-/ ]{_YEAR}",
        rf"(?P<year>\d{{4}})[-/ ]{_MONTH_NAME}[-/ ]{_DAY}",
        r"(?P<year>(?:19|20)\d\d)-(?P<month>\d\d)",
        rf"{_MONTH_NAME}[- ](?P<year>\d{{4}})",
        _COMPACT_DATE,
        # Any word matches here; the caller checks that it names a month in some language.
        rf"{_DAY} (?:de )?{_ANY_WORD}\.? (?:de )?(?P<year>\d{{4}})",
    ),
    rf"{_COMPACT_DATE}[-t_ ]?(?P<hour>[01]\d|2[0-3])(?P<minute>[0-5]\d)(?:{_SECOND})?{_ZONE}",
    *(rf"{period}(?: {_TIME})?" for period in PERIOD_PATTERNS),
    _TIME,
]
# 21.03.01 and 21-Mar-01, which apply only if the user says that the year is first.
YEAR_FIRST_PATTERNS = _add_weekday_and_time(
    r"(?P<year>\d\d)[-/.] ?(?P<month>\d\d?)[-/.] ?(?P<day>\d\d)",
    rf"(?P<year>\d\d)[-/ ]?{_MONTH_NAME}[-/ ]?(?P<day>\d\d)",
)
ISO_PATTERN = r"\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?Z?)?"


@cache
def _compile_patterns() -> list[re.Pattern[str]]:
    return [re.compile(pattern, re.ASCII) for pattern in DATE_PATTERNS]


def match_date(text: str) -> re.Match[str] | None:
    """Return the match of the first of ``DATE_PATTERNS`` that fits; the date need not exist."""
    text = text.lower()
    return next(filter(None, (pattern.fullmatch(text) for pattern in _compile_patterns())), None)

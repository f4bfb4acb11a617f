"""Stata, SPSS and SAS files, with their value labels and declared missing codes.

A date or a time is a number whose display format gives its unit. pyreadstat knows few of those
formats, and truncates durations to a time of day, so the numbers are converted here.
"""

import codecs
import re
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from ..._typing import Floats
from ..limits import check_size
from ..messages import SAVE_AS, InputError
from ..raw_table import RawTable, ReadContext
from .errors import EncodingError, translate_errors
from .typed import SECONDS_PER_DAY, TypedColumn, build_typed_table, to_durations, to_timestamps

_READER_NAMES = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
# pyreadstat passes the encoding to iconv, whose names for these differ from Python's.
_ICONV_NAMES = {"mac-roman": "macintosh", "utf-8-sig": "utf-8"}

# The packages' epochs, in Unix seconds.
_EPOCH_1582, _EPOCH_1960 = -141_428 * SECONDS_PER_DAY, -3_653 * SECONDS_PER_DAY
_SPSS_DATES = r"[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS"
_SAS_ISO = r"(?:B|E|IS)8601"
_SAS_DATES = (
    r"DATE|DAY|MONTH|YEAR|QTRR?|(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON"
    r"|DOWNAME|MONNAME|JULDAY|JULIAN|PDJUL[GI]|WEEKDAY|(?:YY)?WEEK[UVW]|(?:WEEK|WORD)DAT[EX]"
    rf"|NENGO|MINGUO|HDATE|HEBDATE|NLDATE\w*|\w{{3}}DF(?:DD|DE|DW?N|MN|MY|W[DK]X)|{_SAS_ISO}DA"
)
_SAS_DATETIMES = (
    r"DATETIME|DATEAMPM|MDYAMPM|DT(?:DATE|MONYY|WKDATX|YEAR|YYQC)|NLDATM\w*|\w{3}DFDT"
    rf"|{_SAS_ISO}(?:D[NTXZ]|LX)"
)
_SAS_TIMES = rf"TIME|HHMM|HOUR|MMSS|{_SAS_ISO}(?:T[MXZ]|LZ)"
_SAS_TIMES_OR_DATETIMES = r"TOD|TIMEAMPM|NLTIME|NLTIMAP"
_STATA_CLOCK = r"(?:[Hh][Hh]|MM|mm|SS|ss|\.s+|[ap]\.?m\.?|[AP]\.?M\.?|!.|[-.,:_/\\+])+"
# The months that began after a leap second, which Stata's %tC counts.
_LEAP_SECOND_MONTHS = (
    "1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 "
    "1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "
    "2006-01 2009-01 2012-07 2015-07 2017-01"
)


def read_statistical(kind: str, path: Path, context: ReadContext) -> RawTable:
    """Return the table in a file of format ``kind``; declared missing codes become null."""
    # This format consists of 80-byte records and has no row count, so only its size shows a loss.
    if kind == "SAS transport" and path.stat().st_size % 80:
        raise InputError(f"The {kind} file is truncated: its last record is incomplete. {SAVE_AS}")
    with path.open("rb") as file:
        is_old_stata = kind == "Stata" and not re.search(rb">1(1[89]|2\d)<", file.read(32))
    encoding = None if kind == "SPSS portable" else context.options.encoding
    # The option may describe the training file, and new rows may come from another program.
    prefers_declared = context.is_new_rows and not is_old_stata
    try:
        values, metadata = _load_file(path, kind, None if prefers_declared else encoding)
    except EncodingError:
        if not (prefers_declared and encoding):
            raise
        values, metadata = _load_file(path, kind, encoding)
    types, labels = metadata.readstat_variable_types, metadata.variable_value_labels
    if is_old_stata and not encoding:  # the file declares none, and pyreadstat assumes cp1252
        strings = (values[name] for name in values if types[name] == "string")
        texts = chain(values, *strings, *(mapping.values() for mapping in labels.values()))
        if example := next((text for text in texts if text and not text.isascii()), None):
            context.note_guessed_encoding("cp1252", [example])
    converters = {"Stata": _convert_stata, "SPSS": _convert_spss, "SAS": _convert_sas}
    convert_times, columns = converters[kind.split()[0]], []
    for name in list(values):
        cells, column = pa.array(values.pop(name), from_pandas=True), None
        if types[name] != "string" and (display_format := metadata.original_variable_types[name]):
            column = convert_times(
                cells.to_numpy(zero_copy_only=False).astype(float), display_format
            )
        if types[name] == "float":
            cells = cells.cast(pa.float32())
        columns.append((name, column or TypedColumn(cells, value_labels=labels.get(name, {}))))
    return build_typed_table(columns, kind, context)


def _load_file(path: Path, kind: str, encoding: str | None) -> tuple[dict[str, Any], Any]:
    import pyreadstat

    read = getattr(pyreadstat, _READER_NAMES[kind])
    arguments: dict[str, Any] = {"output_format": "dict", "disable_datetime_conversion": True}
    if encoding:
        name = codecs.lookup(encoding).name
        arguments["encoding"] = _ICONV_NAMES.get(name, name.replace("euc_", "euc-"))
    with translate_errors(kind, pyreadstat.ReadstatError):
        try:
            _, metadata = read(str(path), metadataonly=True, **arguments)
            row_count, column_count = metadata.number_rows or 0, metadata.number_columns
            check_size(rows=row_count, columns=column_count, cells=row_count * column_count)
            return read(str(path), **arguments)
        except (UnicodeError, pyreadstat.ReadstatError) as error:
            if isinstance(error, UnicodeError) or re.search("encoding|character set", str(error)):
                raise EncodingError(encoding) from None
            raise


def _convert_spss(values: Floats, display_format: str) -> TypedColumn | None:
    """Convert dates and times. WKDAY and MONTH are neither: they hold 1 to 7 and 1 to 12."""
    name = display_format.rstrip("0123456789.")
    if re.fullmatch(_SPSS_DATES, name):
        return TypedColumn(to_timestamps(values + _EPOCH_1582))
    return to_durations(values, name == "TIME") if name in ("TIME", "DTIME", "MTIME") else None


def _convert_sas(values: Floats, display_format: str) -> TypedColumn | None:
    name = display_format.upper().rstrip("0123456789.")
    if re.fullmatch(_SAS_DATES, name):
        return TypedColumn(to_timestamps(values * SECONDS_PER_DAY + _EPOCH_1960))
    if re.fullmatch(_SAS_DATETIMES, name):
        return TypedColumn(to_timestamps(values + _EPOCH_1960))
    if re.fullmatch(_SAS_TIMES_OR_DATETIMES, name):
        return _convert_time_or_datetime(values)
    return to_durations(values, name != "MMSS") if re.fullmatch(_SAS_TIMES, name) else None


def _convert_stata(values: Floats, display_format: str) -> TypedColumn | None:
    """Convert dates and times. Years (%ty) stay numbers; %tb and %tg have no known calendar."""
    if not (match := re.fullmatch(r"%-?(?:t([cCdwmqh])|d)(.*)", display_format)):
        return None
    unit = match[1] or "d"
    if unit in "cC":
        seconds = values / 1000
        if unit == "C":
            leaps = np.array(_LEAP_SECOND_MONTHS.split(), "datetime64[s]").astype(float)
            seconds -= np.searchsorted(
                leaps - _EPOCH_1960 + np.arange(len(leaps)), seconds, "right"
            )
        if re.fullmatch(_STATA_CLOCK, match[2]):
            return _convert_time_or_datetime(seconds)
        return TypedColumn(to_timestamps(seconds + _EPOCH_1960))
    if unit == "d":
        return TypedColumn(to_timestamps(values * SECONDS_PER_DAY + _EPOCH_1960))
    # A period becomes its first day. Each year has 52 weeks, of which the last is longer.
    count = np.floor(np.nan_to_num(values).clip(-1e12, 1e12)).astype(np.int64)
    months = count // 52 * 12 if unit == "w" else count * {"m": 1, "q": 3, "h": 6}[unit]
    days = (np.datetime64("1960-01") + months).astype("datetime64[D]").astype(float)
    days += 7 * (count % 52) if unit == "w" else 0
    return TypedColumn(to_timestamps(np.where(np.isnan(values), np.nan, days * SECONDS_PER_DAY)))


def _convert_time_or_datetime(seconds: Floats) -> TypedColumn:
    """Convert values whose format shows only a time; those near the epoch have no date."""
    if (np.floor(seconds[~np.isnan(seconds)] / SECONDS_PER_DAY) == -21_915).all():
        seconds = seconds % SECONDS_PER_DAY  # 31 December 1899, as in times imported from Excel
    if (np.abs(seconds) > 366 * SECONDS_PER_DAY).any():
        return TypedColumn(to_timestamps(seconds + _EPOCH_1960))
    return to_durations(seconds, is_clock_format=True)

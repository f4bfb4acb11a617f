"""R's rds and rda files, with factors, dates, times, and haven's labelled vectors.

rdata parses the file. Its converter is not used: it fails on objects beside the data frame, merges
columns that share a name, and drops the units of classes that it does not know.
"""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._typing import Floats
from ..limits import check_size
from ..messages import SHEET, InputError, Message, format_list
from ..names import contains_name, resolve_name
from ..raw_table import RawTable, ReadContext
from ..strings import ArrowArray
from .errors import EncodingError, translate_errors
from .typed import SECONDS_PER_DAY, TypedColumn, build_typed_table, to_durations, to_timestamps

# rdata parses each string in Python, which is slow; a factor's rows are integers.
MAX_STRING_COUNT = 500_000
# The serialized headers of an ASCII string, a UTF-8 string and NA.
_STRING_HEADERS = b"\0\x04\0\x09", b"\0\0\x80\x09", b"\0\0\0\x09\xff\xff\xff\xff"
_LATIN1_FLAG, _UTF8_FLAG = 4, 8
# The time units of difftime and of the package units.
_SECONDS_PER_UNIT = {
    **{"secs": 1, "mins": 60, "hours": 3_600, "days": 86_400, "weeks": 604_800},
    **{"ms": 1e-3, "s": 1, "min": 60, "h": 3_600, "d": 86_400, "week": 604_800},
}
# Vectors of these classes store their values unchanged.
_PLAIN_CLASSES = {"AsIs", "ts", "table", "labelled", "haven_labelled", "units"}


@dataclass(frozen=True)
class _RObject:
    """An R object whose elements and attributes are converted lazily."""

    kind: str
    value: Any
    attributes: dict[str, Any]
    encodings: tuple[str, ...]
    """The encodings to try for a string that declares none."""

    def wrap_node(self, node: Any) -> _RObject:
        """Return a parsed node as an object, expanding R's compact representations (ALTREP)."""
        node = node.referenced_object or node
        kind, value, attributes = node.info.type.name, node.value, node.attributes
        if kind == "ALTREP":
            info, state, attributes = value
            class_name = _get_symbol(info.value[0])
            if class_name in ("compact_intseq", "compact_realseq"):
                kind, value = "sequence", state.value
            elif class_name == "deferred_string":
                kind, value = "deferred_string", self.wrap_node(state.value[0])
            elif class_name.startswith("wrap_"):
                wrapped = self.wrap_node(state.value[0])
                kind, value = wrapped.kind, wrapped.value
        return _RObject(kind, value, dict(_iter_pairlist(attributes)), self.encodings)

    def get_attribute(self, name: str) -> _RObject:
        """Return an attribute, or an empty vector if it is absent."""
        empty = _RObject("STR", [], {}, self.encodings)
        return self.wrap_node(self.attributes[name]) if name in self.attributes else empty

    def get_items(self) -> list[tuple[str, _RObject]]:
        """Return a list's elements with their names."""
        names = self.get_attribute("names").values or [""] * len(self.value)
        return [(name or "", self.wrap_node(n)) for name, n in zip(names, self.value, strict=True)]

    @cached_property
    def cells(self) -> ArrowArray:
        """The stored values, ignoring the class; None unless they are numbers or strings."""
        if self.kind == "sequence":
            length, start, step = self.value
            check_size(rows=length)
            return pa.array(start + step * np.arange(length))
        if self.kind == "deferred_string":
            return pa.array([v if v is None else f"{v:.15g}" for v in self.value.values], "string")
        if self.kind == "STR":
            return pa.array(map(self._decode_string, self.value), pa.string())
        if self.kind in ("LGL", "INT", "REAL"):
            return pa.array(self.value, from_pandas=True)
        return None

    @property
    def values(self) -> list[Any]:
        return [] if self.cells is None else self.cells.to_pylist()

    @property
    def numbers(self) -> Floats:
        return self.cells.cast(pa.float64()).to_numpy(zero_copy_only=False)

    def _decode_string(self, node: Any) -> str | None:
        if node.value is None:
            return None
        encodings = ("utf-8",) if node.info.gp & _UTF8_FLAG else self.encodings
        # R decodes strings that are flagged as Latin-1 in its superset cp1252.
        for encoding in ("cp1252", "latin-1") if node.info.gp & _LATIN1_FLAG else encodings:
            try:
                return node.value.decode(encoding)
            except UnicodeError, LookupError:
                continue
        raise EncodingError(encodings[0])


def _get_symbol(node: Any) -> str:
    return (node.referenced_object or node).value.value.decode(errors="replace")


def _iter_pairlist(node: Any) -> Iterator[tuple[str, Any]]:
    while node is not None and node.info.type.name == "LIST":
        yield _get_symbol(node.tag) if node.tag else "", node.value[0]
        node = node.value[1]


def read_r(path: Path, context: ReadContext) -> RawTable:
    """Return the data frame in an rds file, or the one with the key column in an rda file."""
    parsed = _parse_file(path)
    encodings: tuple[str, ...] = parsed.extra.encoding or "utf-8", "utf-8"
    if encoding := context.options.encoding:  # it may describe the training file, and not new rows
        encodings = ("utf-8", encoding) if context.is_new_rows else (encoding,)
    root = _RObject("", None, {}, encodings).wrap_node(parsed.object)
    objects = [(name, root.wrap_node(node)) for name, node in _iter_pairlist(parsed.object)]
    if root.kind == "VEC":
        objects = [("", root)] if _is_data_frame(root) else root.get_items()
    frames = {
        name or ("" if len(objects) == 1 else str(position)): value
        for position, (name, value) in enumerate(objects, 1)
        if _is_data_frame(value)
    }
    frame = frames[name := _select_frame(frames, context)]
    row_names = frame.get_attribute("row.names").values
    is_compact = len(row_names) == 2 and row_names[0] is None  # c(NA, -row_count)
    row_count = abs(row_names[1]) if is_compact else len(row_names)
    columns = [(k, _convert_vector(k, v, row_count, context.notes)) for k, v in frame.get_items()]
    return build_typed_table(
        columns, f"R data frame {name!r}" if name else "an R data frame", context
    )


def _parse_file(path: Path) -> Any:
    try:
        import rdata
    except ImportError:
        raise InputError(
            "R's files need an extra: in your clone of kdehpd, run pip install '.[r]'. Or save the "
            "table as CSV."
        ) from None
    if sum(map(path.read_bytes().count, _STRING_HEADERS)) > MAX_STRING_COUNT:
        raise InputError(
            f"The R file exceeds the limit of {MAX_STRING_COUNT:,} cells of text. Convert its text "
            "columns to factors, or save it as CSV or Parquet."
        )
    remedy = "Save the data frame alone, without raw columns."
    # rdata warns about the file's extension.
    with translate_errors("R", EOFError, remedy=remedy), warnings.catch_warnings(action="ignore"):
        try:
            return rdata.parser.parse_file(path, expand_altrep=False)
        except (IndexError, ValueError) as error:
            # rdata's messages when it runs out of bytes, or out of lines.
            if any(text in str(error) for text in ("size 0", "buffer size", ": ''")):
                raise EOFError("it ends inside an object") from None
            raise


def _is_data_frame(value: _RObject) -> bool:
    return value.kind == "VEC" and "data.frame" in value.get_attribute("class").values


def _convert_vector(
    name: str, vector: _RObject, row_count: int, notes: list[Message]
) -> TypedColumn:
    get_attribute, cells = vector.get_attribute, vector.cells
    classes = set(get_attribute("class").values)
    timezone = next(iter(get_attribute("tzone").values), None)
    if "POSIXlt" in classes:
        return _convert_posixlt(dict(vector.get_items()), timezone)
    # An S4 object, such as lubridate's Period, stores part of each value in its attributes.
    is_record = "package" in get_attribute("class").attributes and "Duration" not in classes
    if cells is None or len(cells) != row_count or is_record:
        return TypedColumn(None)
    if "factor" in classes:
        indices = pc.subtract(cells.cast(pa.int64()), 1)
        return TypedColumn(get_attribute("levels").cells.take(indices), is_categorical=True)
    if "integer64" in classes:  # the package bit64 stores an integer's bits in a double
        integers = vector.value.view(np.int64)
        return TypedColumn(pa.array(integers, mask=integers == np.iinfo(np.int64).min))
    is_text, unit = pa.types.is_string(cells.type), _format_unit(get_attribute("units"))
    if classes & {"Date", "POSIXct"} and not is_text:
        values = np.where(np.isinf(vector.numbers), np.nan, vector.numbers)
        if "Date" in classes:
            return TypedColumn(to_timestamps(values * SECONDS_PER_DAY))
        # Without a time zone, R shows local time.
        return TypedColumn(to_timestamps(values), timezone=timezone or "local")
    if classes & {"difftime", "units"} and unit in _SECONDS_PER_UNIT:
        return to_durations(vector.numbers * _SECONDS_PER_UNIT[unit], "hms" in classes)
    if classes & {"ITime", "Duration"}:  # data.table's and lubridate's seconds
        return to_durations(vector.numbers, "ITime" in classes)
    if classes and not (classes & _PLAIN_CLASSES or is_text):
        notes.append(
            f"{name!r} has R's class {format_list(sorted(classes))}, which is not supported: it is "
            "read as the numbers that are stored."
        )
    if missing_codes := get_attribute("na_values").values:
        cells = pc.if_else(pc.is_in(cells, pa.array(missing_codes)), None, cells)
    if bounds := get_attribute("na_range").values:
        is_missing = pc.and_(pc.greater_equal(cells, bounds[0]), pc.less_equal(cells, bounds[1]))
        cells = pc.if_else(is_missing, None, cells)
    codes = get_attribute("labels")
    pairs = zip(codes.values, codes.get_attribute("names").values, strict=False)
    return TypedColumn(cells, unit or None, value_labels={code: text or "" for code, text in pairs})


def _format_unit(units: _RObject) -> str:
    """Return a unit's name; the package units stores a numerator and a denominator."""
    parts = [part for _, part in units.get_items()] if units.kind == "VEC" else [units]
    return "/".join(" ".join(map(str, part.values)) for part in parts).rstrip("/")


def _convert_posixlt(fields: dict[str, _RObject], timezone: str | None) -> TypedColumn:
    """Convert a POSIXlt, whose ``fields`` are the local date and time in ``timezone``."""
    year, month, day, hour, minute, second, is_dst = np.broadcast_arrays(
        *(fields[key].numbers for key in ("year", "mon", "mday", "hour", "min", "sec", "isdst"))
    )
    months = np.datetime64("1900-01") + np.nan_to_num(12 * year + month).astype(np.int64)
    days = months.astype("datetime64[D]").astype(float) + day - 1
    local_times = to_timestamps(days * SECONDS_PER_DAY + 3600 * hour + 60 * minute + second)
    with suppress(KeyError, ValueError):  # with an unknown time zone, the times stay local
        if timezone:
            times = local_times.to_pandas().dt.tz_localize(timezone, is_dst > 0, "shift_forward")
            return TypedColumn(pa.array(times).cast(pa.timestamp("us")), timezone=timezone)
    return TypedColumn(local_times)


def _select_frame(frames: dict[str, _RObject], context: ReadContext) -> str:
    if not frames:
        raise InputError("The R file holds no data frame. Save one in it.")
    if context.options.sheet is not None:
        return resolve_name(context.options.sheet, list(frames), "sheet", "data frame")
    key = context.key_column
    names = [n for n in frames if contains_name(frames[n].get_attribute("names").values, key)]
    if len(names) > 1:
        raise InputError(
            t"The data frames {format_list(names)} each have a column {key!r}. "
            t"Choose one with {SHEET}."
        )
    return (names or list(frames))[0]

"""Builds the ``RawTable`` of any format that declares its column types."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._typing import Floats
from ..layout import name_columns
from ..limits import check_size
from ..messages import format_list
from ..names import make_unique_names
from ..raw_table import DAYS, RawTable, ReadContext
from ..strings import ArrowArray, clean_text, strip_cells, to_cell_text, to_texts

SECONDS_PER_DAY = 86_400
# The range of 64-bit microseconds, about 290,000 years.
MAX_UNIX_SECONDS = 9.2e12


@dataclass(frozen=True)
class TypedColumn:
    """A column, and the metadata that its file declares."""

    cells: ArrowArray | None
    """None for lists or records."""
    unit: str | None = None
    timezone: str | None = None
    value_labels: dict[Any, str] = field(default_factory=dict)
    is_categorical: bool = False


def to_timestamps(seconds: Floats) -> ArrowArray:
    """Convert Unix ``seconds`` to timestamps, with null for NaN."""
    is_in_range = np.abs(seconds) < MAX_UNIX_SECONDS
    fractions, integers = np.modf(np.where(is_in_range, seconds, 0))
    microseconds = integers.astype(np.int64) * 10**6 + np.round(fractions * 1e6).astype(np.int64)
    cells = pa.array(microseconds, pa.timestamp("us"), mask=~is_in_range)
    if (is_in_range | np.isnan(seconds)).all():
        return cells
    # Out-of-range dates become text, which is an error only if the column is used, and which the
    # option "missing" can list.
    texts = [f"day {d:.6g}" if d == d else None for d in (seconds / SECONDS_PER_DAY).tolist()]
    return pc.if_else(is_in_range, to_texts(cells), pa.array(texts, pa.string()))


def to_durations(seconds: Floats, is_clock_format: bool = False) -> TypedColumn:
    """Convert ``seconds`` to days, or with ``is_clock_format`` to times of day if all fit."""
    if is_clock_format and not ((seconds < 0) | (seconds >= SECONDS_PER_DAY - 1e-6)).any():
        times = to_timestamps(seconds).cast(pa.time64("us")).cast(pa.string())
        return TypedColumn(pc.replace_substring(times, ".000000", ""), DAYS)
    return TypedColumn(pa.array(seconds / SECONDS_PER_DAY, from_pandas=True), DAYS)


def build_typed_table(
    columns: list[tuple[str, TypedColumn]], description: str, context: ReadContext
) -> RawTable:
    """Return a table of (name, column) pairs, without the columns of lists or records."""
    if nested := [name for name, column in columns if column.cells is None]:
        context.notes.append(f"Left out, as they hold lists or records: {format_list(nested)}.")
    columns = [(name, column) for name, column in columns if column.cells is not None]
    row_count = len(columns[0][1].cells or ()) if columns else 0
    check_size(rows=row_count, columns=len(columns), cells=row_count * len(columns))
    header = [name for name, _ in columns]
    body = RawTable({}, np.arange(1, row_count + 1), description=description)
    for name, (_, column) in zip(make_unique_names(header), columns, strict=True):
        cells = _simplify_type(column.cells)
        body.columns[name] = cells.dictionary_encode() if column.is_categorical else cells
        if column.value_labels:
            body.value_labels[name] = _normalize_value_labels(column.value_labels)
        if column.timezone:
            body.timezones[name] = column.timezone
        if column.unit:
            body.units[name] = column.unit
    return name_columns(header, body, context)


def _normalize_value_labels(labels: dict[Any, str]) -> dict[str, str]:
    """Return a distinct label for the text of each code."""
    counts = Counter(labels.values())
    labels_by_text = {clean_text(to_cell_text(code)): label for code, label in labels.items()}
    return {
        code: clean_text(label if counts[label] == 1 and label else f"{label} ({code})")
        for code, label in labels_by_text.items()
        if code
    }


def _simplify_type(cells: ArrowArray) -> ArrowArray:
    """Return ``cells`` as strings, integers, float64 or timestamps."""
    data_type, types = cells.type, pa.types
    # Narrow floats are converted through their digits, so that 0.1 equals the 0.1 of a text file.
    if types.is_float16(data_type):
        cells = pa.array(cells.to_numpy(zero_copy_only=False).astype(str).astype(float))
    elif types.is_float32(data_type) or types.is_decimal(data_type):
        cells = cells.cast(pa.string()).cast(pa.float64())
    if types.is_floating(cells.type):
        is_nan = pc.is_nan(cells)
        return pc.if_else(is_nan, None, cells) if pc.any(is_nan).as_py() else cells
    if types.is_integer(data_type) or types.is_timestamp(data_type):
        return cells
    try:
        return strip_cells(cells.cast(pa.string()))
    except pa.ArrowException:
        return strip_cells(pa.array(to_texts(cells), pa.string()))

"""The fast path for a large delimited UTF-8 file with one full row in each line.

It returns None at any irregularity, which the general reader then handles or reports.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ..limits import HEAD_ROW_COUNT, check_size
from ..names import normalize_name
from ..options import ReadOptions
from ..raw_table import RawTable, ReadContext
from ..strings import is_text, match_pattern, may_contain, strip_cells
from .delimited import TextLayout, assemble_table, detect_layout

# The general reader takes files up to this size. A larger file's layout is detected in this prefix.
SAMPLE_BYTES = 1_000_000

_INTEGER = re.compile(r"|0|-?[1-9]\d{0,14}", re.ASCII)
_DECIMAL = re.compile(r"|-?\d+(\.\d+)?([eE][-+]?\d+)?", re.ASCII)
_MAYBE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2}\.\d{3}([eE].*)?")


def read_large_csv(path: Path, context: ReadContext) -> RawTable | None:
    """Return the table, with the unambiguously numeric columns already typed."""
    if path.stat().st_size <= SAMPLE_BYTES or context.options.encoding or context.is_new_rows:
        return None
    with path.open("rb") as file:
        sample = last_block = file.read(SAMPLE_BYTES) + file.readline(SAMPLE_BYTES)
        if re.match(rb"\s*[%@]", sample):  # possibly ARFF
            return None
        line_count = sample.count(b"\n")
        while block := file.read(SAMPLE_BYTES):
            line_count, last_block = line_count + block.count(b"\n"), block
    check_size(rows=line_count - HEAD_ROW_COUNT)
    trial_context = replace(context, notes=[])
    try:
        layout = detect_layout(sample.decode("utf-8-sig"), trial_context)
    except ValueError:
        return None
    separator = layout.separator
    if separator == " " or not separator.isascii() or not layout.head or b"\0" in sample:
        return None
    first_number, first_row = next(iter(layout.head.items()))
    row_count = line_count + (not last_block.endswith(b"\n")) - first_number + 1
    check_size(rows=row_count, columns=len(first_row), cells=row_count * len(first_row))
    types = [_infer_type(layout, index, context.options) for index in range(len(first_row))]
    parsed = _parse_csv(path, separator, first_number - 1, types)
    if parsed is None or parsed.num_rows != row_count:
        return None
    columns = dict(zip(parsed.column_names, parsed.columns, strict=True))
    del parsed  # so that each column's memory is released when it is replaced
    for name in [name for name in columns if is_text(columns[name])]:
        if any(map(_has_irregular_cell, columns[name].chunks)):
            return None
        columns[name] = strip_cells(columns[name])
    context.notes.extend(trial_context.notes)
    body = RawTable(columns, np.arange(first_number, first_number + row_count), separator)
    return assemble_table(layout, body, np.broadcast_to(len(types), row_count), "utf-8", context)


def _has_irregular_cell(cells: pa.Array) -> bool:
    """Detect a quote that follows padding or is unclosed, and the joint of concatenated files."""
    return may_contain(cells, *'"\n\r\0\x1a\ufeff') and bool(
        match_pattern(cells, r'(?s) +".*|.*[\n\r\x00\x1a\x{feff}].*').any()
    )


def _infer_type(layout: TextLayout, index: int, options: ReadOptions) -> pa.DataType:
    """Return a numeric type if the first cells are unambiguous and the column is not labels."""
    label_columns = normalize_name(" ".join([*options.categorical, options.group or ""]))
    name = layout.header[index] if index < len(layout.header) else ""
    cells = [row[index] for row in layout.head.values() if len(row) > index]
    if (label_columns and normalize_name(name) in label_columns) or not any(cells):
        return pa.string()
    if all(map(_INTEGER.fullmatch, cells)):
        return pa.int64()
    has_point = any("." in cell and not _MAYBE_THOUSANDS.fullmatch(cell) for cell in cells)
    return pa.float64() if has_point and all(map(_DECIMAL.fullmatch, cells)) else pa.string()


def _parse_csv(
    path: Path, separator: str, skip_count: int, types: list[pa.DataType]
) -> pa.Table | None:
    column_types = {str(index): data_type for index, data_type in enumerate(types)}
    try:
        with pa.OSFile(str(path)) as file:  # given a path, Arrow would decompress by its extension
            return csv.read_csv(
                file,
                csv.ReadOptions(
                    skip_rows=skip_count,
                    column_names=list(column_types),
                    use_threads=False,
                    block_size=max(2**20, 10_000 * len(types)),
                ),
                csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                csv.ConvertOptions(column_types=column_types, null_values=[""]),
            )
    except pa.ArrowInvalid as error:
        text_types = [pa.string()] * len(types)
        can_retry = "conversion error" in str(error) and types != text_types
        return _parse_csv(path, separator, skip_count, text_types) if can_retry else None

"""Parquet, Feather and Arrow streams."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from ..limits import check_size
from ..raw_table import RawTable, ReadContext
from ..strings import ArrowArray
from .errors import translate_errors
from .typed import (
    MAX_UNIX_SECONDS,
    SECONDS_PER_DAY,
    TypedColumn,
    build_typed_table,
    to_durations,
    to_timestamps,
)

_TICKS_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def read_parquet(path: Path, context: ReadContext) -> RawTable:
    """Return the table in a Parquet file."""
    import pyarrow.parquet as pq

    # In nanoseconds, the timestamps of Spark and Hive would overflow after the year 2262.
    with (
        translate_errors("Parquet", pa.ArrowInvalid, OSError),
        pq.ParquetFile(path, coerce_int96_timestamp_unit="us") as file,
    ):
        row_count, column_count = file.metadata.num_rows, file.metadata.num_columns
        check_size(rows=row_count, columns=column_count, cells=row_count * column_count)
        # Strings are dictionary-encoded in the file, so their size is known only after reading.
        batches = file.iter_batches(batch_size=16_384, use_threads=False)
        table = _collect_batches(batches, file.schema_arrow)
    return convert_arrow_table(table, "Parquet", context)


def read_feather(kind: str, path: Path, context: ReadContext) -> RawTable:
    """Return the table in a Feather file or an Arrow stream."""
    with translate_errors(kind, pa.ArrowInvalid, OSError), pa.OSFile(str(path)) as file:
        signature = file.read(4)
        file.seek(0)
        if signature == b"FEA1":  # version 1, which is never compressed
            from pyarrow import feather

            source = feather.read_table(path, memory_map=False)
            batches = source.to_batches()
        elif signature == b"ARRO":
            source = pa.ipc.open_file(file)
            batches = map(source.get_batch, range(source.num_record_batches))
        else:
            source = batches = pa.ipc.open_stream(file)
        table = _collect_batches(batches, source.schema)
    return convert_arrow_table(table, kind, context)


def convert_arrow_table(table: pa.Table, kind: str, context: ReadContext) -> RawTable:
    """Convert a table from a file of format ``kind``; a pandas index comes first, as in CSV."""
    with translate_errors(kind):
        metadata = table.schema.pandas_metadata or {}
    pandas_fields = {field.get("field_name"): field for field in metadata.get("columns", [])}
    columns = []
    for name, cells in zip(table.column_names, table.columns, strict=True):
        # Parquet stores periods and numeric categories as plain numbers.
        field = pandas_fields.get(name, {})
        if str(field.get("numpy_type")).startswith("period["):
            ordinals = _decode_array(cells).fill_null(np.iinfo(np.int64).min).to_numpy()
            periods = pd.arrays.PeriodArray(ordinals, dtype=field["numpy_type"])
            cells = pa.chunked_array([pa.array(periods.to_timestamp())])
        column = _to_typed_column(_decode_array(cells))
        if pa.types.is_dictionary(cells.type) or field.get("pandas_type") == "categorical":
            column = replace(column, is_categorical=True)
        columns.append((name, column))
    columns.sort(key=lambda pair: pair[0] not in metadata.get("index_columns", []))
    return build_typed_table(columns, kind, context)


def _collect_batches(batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> pa.Table:
    collected, row_count, byte_count = [], 0, 0
    for batch in batches:
        collected.append(batch)
        row_count, byte_count = row_count + len(batch), byte_count + batch.get_total_buffer_size()
        check_size(rows=row_count, columns=len(schema), cells=row_count * len(schema))
        check_size(uncompressed_megabytes=byte_count / 1e6)
    return pa.Table.from_batches(collected, schema)


def _decode_array(cells: ArrowArray) -> ArrowArray:
    """Undo the encodings and views that most of Arrow's compute functions do not accept."""
    data_type = cells.type
    if isinstance(cells, pa.ChunkedArray):
        return pa.chunked_array([_decode_array(chunk) for chunk in cells.chunks or [pa.nulls(0)]])
    if isinstance(data_type, pa.BaseExtensionType):
        return _decode_array(cells.storage)
    if pa.types.is_dictionary(data_type):
        return _decode_array(cells.dictionary).take(cells.indices)
    if pa.types.is_run_end_encoded(data_type):
        indices = np.searchsorted(cells.run_ends, cells.offset + np.arange(len(cells)), "right")
        return _decode_array(cells.values).take(indices)
    if pa.types.is_string_view(data_type) or pa.types.is_binary_view(data_type):
        plain_type = pa.large_string() if pa.types.is_string_view(data_type) else pa.large_binary()
        return pa.array(cells.to_numpy(zero_copy_only=False), plain_type)
    return cells


def _to_typed_column(cells: ArrowArray) -> TypedColumn:
    data_type, types = cells.type, pa.types
    if types.is_nested(data_type) or types.is_interval(data_type):  # an interval is a record
        return TypedColumn(None)
    if not types.is_temporal(data_type):
        return TypedColumn(cells)
    ticks = cells.cast(f"int{data_type.bit_width}").to_numpy().astype(float)
    if types.is_date32(data_type):
        seconds = ticks * SECONDS_PER_DAY
    else:
        seconds = ticks / _TICKS_PER_SECOND["ms" if types.is_date64(data_type) else data_type.unit]
    if types.is_time(data_type) or types.is_duration(data_type):
        return to_durations(seconds, is_clock_format=types.is_time(data_type))
    overflows = (np.abs(seconds) >= MAX_UNIX_SECONDS).any()  # as a database's infinity does
    cells = to_timestamps(seconds) if overflows else cells.cast(pa.timestamp("us"), safe=False)
    return TypedColumn(cells, timezone=getattr(data_type, "tz", None))

"""Warnings for new rows: missing values, unseen categories and out-of-range values."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._io import Message
from .._io.dates import format_serial_day
from .._io.messages import WARNING, format_count, format_list
from .._io.raw_table import DAYS, RawTable
from .._io.sentinels import describe_sentinels, is_all_nines
from .._typing import Booleans, Floats
from .schema import ColumnSchema


class RowWarning(NamedTuple):
    """The ``text`` for each row in ``mask``, and a ``summary`` for the terminal."""

    mask: Booleans
    text: str
    summary: Message | None


def find_row_warnings(
    name: str, values: pd.Series, schema: ColumnSchema, table: RawTable, decimal_mark: str
) -> Iterator[RowWarning]:
    """Yield the warnings for the encoded ``values`` of one column."""

    def describe_rows(mask: Booleans) -> str:
        return f"{WARNING}In {format_count(mask.sum(), 'new row')} ({table.format_rows(mask)})"

    summary: Message | None
    if (mask := values.isna().to_numpy()).any():
        imputation = "as unknown" if schema.kind == "category" else "with a typical value"
        summary = f"{WARNING}{name!r} is empty in all the new rows." if mask.all() else None
        yield RowWarning(mask, f"{name} is missing, and was filled in {imputation}.", summary)
    if schema.kind == "category":
        if unseen := sorted(set(values.cat.categories) - set(schema.categories)):
            mask = values.isin(unseen).to_numpy()
            summary = (
                f"{describe_rows(mask)}, {name!r} has a label that the past rows lack: "
                f"{format_list(unseen)}. Their sets may be unreliable."
            )
            yield RowWarning(mask, f"{name} has a label that was unseen in the past rows.", summary)
    elif (mask := schema.find_out_of_range(numbers := values.to_numpy())).any():
        limits = (_format_limit(v, schema, decimal_mark) for v in (schema.minimum, schema.maximum))
        location = (
            f"{'well ' if schema.margin else ''}outside its past range, {' to '.join(limits)}"
        )
        summary = (
            f"{describe_rows(mask)}, {name!r} lies {location}. Check those values: their sets may "
            "be unreliable."
        )
        if schema.kind == "number" and (sentinels := find_new_sentinels(numbers[mask], schema)):
            summary = t"{summary} {describe_sentinels(name, numbers, sentinels, 'new row')}"
        yield RowWarning(mask, f"{name} is {location}, so this answer may be far off.", summary)


def find_new_sentinels(values: Floats, schema: ColumnSchema) -> list[float]:
    """Return the ``values`` that are far outside the training range, and recur or are all nines."""
    width = schema.maximum - schema.minimum
    is_outlier = (values > schema.maximum + 2 * width) | (values < schema.minimum - 2 * width)
    is_outlier |= (values < 0) & (schema.minimum >= 0)
    pairs = zip(*np.unique(values[is_outlier], return_counts=True), strict=True)
    return [float(value) for value, count in pairs if count > 1 or is_all_nines(value)]


def _format_limit(value: float, schema: ColumnSchema, decimal_mark: str) -> str:
    if schema.kind == "datetime":
        return format_serial_day(value)
    text = f"{100 * value:.10g}%" if schema.is_percent else f"{value:.10g}"
    return text.replace(".", decimal_mark) + (f" {DAYS}" if schema.unit == DAYS else "")

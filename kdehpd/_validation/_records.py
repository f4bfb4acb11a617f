"""Conversion of records (a list of dicts, as parsed from JSON) to a data frame."""

from collections.abc import Mapping, Sequence
from typing import Any

import narwhals as nw

from .._typing import Table
from ._row_indices import describe_row


def are_records(rows: Any) -> bool:
    """Return whether ``rows`` is a non-empty list or tuple of mappings."""
    return isinstance(rows, list | tuple) and len(rows) > 0 and isinstance(rows[0], Mapping)


def records_to_frame(
    records: Sequence[Any], names: list[Any], library: Any, table_name: str = "X"
) -> Table:
    """Build a data frame of ``library`` from ``records``, whose keys must equal ``names``."""
    expected_names = set(names)
    for index, record in enumerate(records):
        fields = record if isinstance(record, Mapping) else {}
        if missing_names := [name for name in names if name not in fields]:
            raise ValueError(
                f"{table_name} has no {missing_names[0]!r} in {describe_row(index)}. "
                "Use None for a missing value."
            )
        if unknown_names := [name for name in fields if name not in expected_names]:
            raise ValueError(
                f"{table_name} has {unknown_names[0]!r} in {describe_row(index)}, but its columns "
                f"are {names}."
            )
    columns = {
        name: _make_series(name, [record[name] for record in records], library) for name in names
    }
    return nw.from_dict(columns, backend=library).to_native()


def _make_series(name: Any, values: list[Any], library: Any) -> Any:
    if any(isinstance(value, float) for value in values):  # JSON writes 2.0 as 2
        values = [float(value) if type(value) is int else value for value in values]
    try:
        return nw.new_series(name, values, backend=library)
    except (TypeError, ValueError) as error:
        raise ValueError(f"Column {name!r} must hold one kind of value: {error}") from None

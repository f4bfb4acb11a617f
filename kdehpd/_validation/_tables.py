"""Operations on the supported types of ``X``: arrays, lists, sparse matrices and data frames."""

import pickle
import reprlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

import numpy as np
from scipy import sparse

from .._typing import Table
from ._row_indices import describe_row


def check_table(X: Table) -> Table:
    """Return ``X`` as a table that supports row indexing; a data frame is returned unchanged."""
    if type(X) is np.ndarray and X.ndim:
        return X
    if sparse.issparse(X):
        return X.tocsr()
    # Check the class, since a data frame exposes each column name as an attribute.
    for method in ("collect", "compute", "read_all"):
        if hasattr(type(X), method) and not hasattr(type(X), "__array_function__"):
            raise TypeError(f"X is a lazy {type(X).__name__}: pass X.{method}().")
    if isinstance(X, Mapping | Iterator):
        hint = "pandas.DataFrame(X), or [X] for one row" if isinstance(X, Mapping) else "list(X)"
        raise ValueError(f"X must be a table, not a {type(X).__name__}: pass {hint}.")
    if is_arrow(X):
        import pyarrow

        return X if isinstance(X, pyarrow.Table) else pyarrow.Table.from_batches([X])
    if hasattr(X, "columns") or is_pandas(X):
        return X
    table = _as_array(X)
    if not table.ndim:
        raise ValueError(f"X must have one row per observation; got {reprlib.repr(X)}.")
    return table


def preserve_missing(values: Any) -> Any:
    """Convert ``values`` so that ``numpy.asarray`` preserves their missing entries."""
    if isinstance(values, list | tuple) and len(values) and np.ma.isMaskedArray(values[0]):
        return np.ma.array(values)
    if is_arrow(values) and values.num_columns == 1:
        values = values.column(0)
    if hasattr(type(values), "null_count") and hasattr(type(values), "to_pylist"):
        # Arrow's own conversion replaces a dictionary column's nulls with one of its labels.
        return values.to_pylist() if values.null_count else values
    return values


def is_pandas(X: Table) -> bool:
    """Return whether a table is a pandas data frame or series, or behaves like one."""
    return hasattr(X, "iloc")


def is_arrow(X: Table) -> bool:
    """Return whether a table is an Arrow table or record batch."""
    return hasattr(type(X), "column_names") and hasattr(type(X), "schema")


def get_column_names(X: Table) -> list[Any] | None:
    """Return a data frame's column names, or None for an array."""
    if not hasattr(type(X), "columns") and "columns" not in getattr(X, "__dict__", ()):
        return None
    return list(X.column_names if is_arrow(X) else X.columns)


def to_object_array(rows: Any) -> np.ndarray[Any, Any]:
    """Return a 1-D object array with one element per row, such as a list of tokens."""
    return np.fromiter(rows, dtype=object, count=len(rows))


def describe_ragged_rows(X: Table) -> str | None:
    """Return a message that names the first row of a different length; None if there is none."""
    is_list = len(X.shape) == 1 and getattr(X.dtype, "kind", None) == "O"
    rows = np.asarray(X).tolist() if is_list else []
    if all(isinstance(row, list | tuple | np.ndarray) for row in rows):
        for index, row in enumerate(rows):
            if len(row) != len(rows[0]):
                return (
                    f"The rows of X differ in length: {describe_row(0)} has {len(rows[0])} "
                    f"values, and {describe_row(index)} has {len(row)}."
                )
    return None


def check_row_lengths(X: Table) -> None:
    """Raise ValueError if the rows of ``X`` differ in length."""
    if message := describe_ragged_rows(X):
        raise ValueError(message)


def copy_table(X: Table) -> Table:
    """Return a table that can be mutated without changing ``X``."""
    if isinstance(X, np.ndarray):
        # Keep the memory order, so that floating-point sums round as they would on X.
        return deepcopy(X) if _has_mutable_cells(X) else X.copy(order="K")
    if is_arrow(X):  # immutable
        return X
    if hasattr(type(X), "clone"):  # polars is copy-on-write
        return X.clone()
    if is_pandas(X) and _has_mutable_cells(X):  # pandas' deepcopy does not copy objects in cells
        return pickle.loads(pickle.dumps(X))
    return X.copy() if hasattr(X, "copy") else deepcopy(X)


def _has_mutable_cells(X: Table) -> bool:
    """Return whether the first row of an array or a pandas table has a cell that is mutable."""
    dtypes = X.dtypes if is_pandas(X) and X.ndim == 2 else [X.dtype]
    if not any(dtype == np.dtype(object) for dtype in dtypes):
        return False
    first_row = np.asarray(X.iloc[:1] if is_pandas(X) else X[:1])
    return any(isinstance(cell, list | dict | set | np.ndarray) for cell in first_row.flat)


def _as_array(X: Any) -> np.ndarray[Any, Any]:
    X = preserve_missing(X)
    if np.ma.is_masked(X):  # masked entries contain fill values, not data
        values = np.array(X, dtype=np.float64 if X.dtype.kind in "iub" else None)
        if values.dtype.kind not in "fcmM":
            values = values.astype(object)
        values[np.ma.getmaskarray(X)] = None
        return values
    if isinstance(X, np.ndarray):  # a subclass such as np.matrix, whose columns are 2-D
        return np.asarray(X)
    try:
        values = np.asarray(X)
    except ValueError:
        if not isinstance(X, list | tuple):
            raise
        return to_object_array(X)
    # Use dtype=object, so that numbers in mixed rows are not converted to strings.
    return np.asarray(X, dtype=object) if values.dtype.kind in "US" else values


@contextmanager
def annotate_table_errors(name: str) -> Iterator[None]:
    """Add the parameter ``name`` to errors raised in the block, whose messages refer to X."""
    try:
        yield
    except (TypeError, ValueError) as error:
        error.add_note(f"This is about {name}.")
        raise

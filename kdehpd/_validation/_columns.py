"""Column access for numpy arrays and for pandas, polars and Arrow tables."""

from itertools import count
from typing import Any, NamedTuple

import narwhals as nw
import numpy as np

from .._typing import Table
from ._tables import get_column_names, is_pandas

Values = np.ndarray[Any, Any]


class Column(NamedTuple):
    """A column's values, with the dtype metadata that a numpy array cannot represent."""

    name: Any
    values: Values
    """Timezone-aware datetimes are converted to UTC."""
    is_declared_category: bool = False
    time_zone: Any = None
    dtype: Any = None
    """The pandas or narwhals dtype; None for a column of a numpy array."""


def read_columns(X: Table) -> list[Column]:
    """Return the columns of a dense table; a one-dimensional ``X`` is a single column."""
    if is_pandas(X):
        named_series = X.items() if X.ndim == 2 else [(X.name or 0, X)]
        return [_from_pandas_series(name, series) for name, series in named_series]
    names = get_column_names(X)
    if names is None:
        return [Column(j, values) for j, values in enumerate(X.T if X.ndim == 2 else [X])]
    frame = nw.from_native(X, eager_only=True, pass_through=True)
    if not isinstance(frame, nw.DataFrame):
        return [Column(name, np.asarray(X[name])) for name in names]
    return [_from_narwhals_series(series) for series in frame.iter_columns()]


def has_numeric_dtypes(X: Table) -> bool:
    """Return whether all dtypes of ``X`` are numeric, without reading its values."""
    if isinstance(X, np.ndarray):
        return X.dtype.kind in "fiu"
    return is_pandas(X) and X.ndim == 2 and all(dtype.kind in "fiu" for dtype in set(X.dtypes))


def replace_columns(X: Table, columns: dict[int, Column]) -> Table:
    """Return a table of the same type as ``X``, with ``columns`` replaced by index."""
    if is_pandas(X):
        if X.ndim == 1:
            return _to_pandas_series(columns[0], X.index).rename(X.name)
        X = X.copy(deep=False)
        for index, column in columns.items():
            X.isetitem(index, _to_pandas_series(column, X.index))
        return X
    if isinstance(X, np.ndarray):
        arrays = [columns.get(j, column).values for j, column in enumerate(read_columns(X))]
        dtype_kinds = {array.dtype.kind for array in arrays}
        if len(dtype_kinds) > 1 and not dtype_kinds <= set("fiub"):
            arrays = [as_objects(array) for array in arrays]
        return np.column_stack(arrays).reshape(X.shape)
    frame = nw.from_native(X, eager_only=True)
    backend = nw.get_native_namespace(frame)
    replaced = [_to_narwhals_series(column, backend) for column in columns.values()]
    return frame.with_columns(*replaced).to_native()


def append_numeric_columns(X: Table, numbers: Values) -> Table:
    """Return a dense table of the same type as ``X``, with the columns of ``numbers`` appended."""
    if not numbers.shape[1]:
        return X
    if isinstance(X, np.ndarray):
        return np.hstack([X if X.dtype.kind in "fiub" else as_objects(X), numbers])
    existing_names = get_column_names(X) or []
    # scikit-learn rejects a mix of string and non-string column names.
    has_string_names = any(isinstance(name, str) for name in existing_names)
    make_name = "earlier response {}".format if has_string_names else int
    unused_names = (make_name(index) for index in count() if make_name(index) not in existing_names)
    new_columns = dict(zip(unused_names, numbers.T, strict=False))
    if is_pandas(X):
        import pandas as pd

        return pd.concat([X.reset_index(drop=True), pd.DataFrame(new_columns)], axis=1)
    frame = nw.from_native(X, eager_only=True)
    backend = nw.get_native_namespace(frame)
    series = [_to_narwhals_series(Column(*item), backend) for item in new_columns.items()]
    return frame.with_columns(*series).to_native()


def as_objects(values: Values) -> Values:
    """Return an object array; ``astype(object)`` alone turns nanosecond datetimes into ints."""
    if values.dtype.kind in "mM":
        values = values.astype(f"{values.dtype.kind}8[us]")
    return values.astype(object, copy=False)


def _from_pandas_series(name: Any, series: Any) -> Column:
    dtype = series.dtype
    time_zone = getattr(dtype, "tz", None)
    values = np.asarray(series if time_zone is None else series.dt.tz_convert(None))
    return Column(name, values, dtype.name == "category", time_zone, dtype)


def _from_narwhals_series(series: Any) -> Column:
    dtype = series.dtype
    is_category = dtype in (nw.Categorical, nw.Enum)
    if is_category or dtype.is_nested():
        # Convert through a list: Arrow's own conversion of a dictionary column replaces nulls with
        # a label.
        values = np.fromiter(series.to_list(), dtype=object, count=len(series))
    else:
        values = np.asarray(series.to_native())
    return Column(series.name, values, is_category, getattr(dtype, "time_zone", None), dtype)


def _to_pandas_series(column: Column, index: Any) -> Any:
    import pandas as pd

    series = pd.Series(column.values, index=index)
    if column.time_zone is not None:
        series = series.dt.tz_localize("UTC").dt.tz_convert(column.time_zone)
    if isinstance(column.dtype, pd.CategoricalDtype):
        # List the training categories first, so that their integer codes do not change.
        categories = column.dtype.categories
        unseen = series[series.notna() & ~series.isin(categories)].unique()
        categories = categories.append(pd.Index(unseen)) if len(unseen) else categories
        return series.astype(pd.CategoricalDtype(categories, column.dtype.ordered))
    return series


def _to_narwhals_series(column: Column, backend: Any) -> Any:
    values: Any = column.values
    if values.dtype.kind == "O":
        values = [None if value != value else value for value in values.tolist()]
    elif values.dtype.kind in "mM" and np.datetime_data(values.dtype)[0] not in ("ms", "us", "ns"):
        values = values.astype(f"{values.dtype.kind}8[us]")
    series = nw.new_series(column.name, values, backend=backend)
    if column.time_zone is not None:
        return series.dt.replace_time_zone("UTC").dt.convert_time_zone(str(column.time_zone))
    return series

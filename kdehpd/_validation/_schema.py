"""The table schema inferred at ``fit``, against which new tables are validated."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from .._typing import Table
from .._warnings import warn_user
from ._columns import has_numeric_dtypes, read_columns, replace_columns
from ._dataset import take_columns
from ._kinds import Kind
from ._matching import FittedColumn
from ._missing_values import may_have_many_missing
from ._records import are_records, records_to_frame
from ._tables import check_row_lengths, check_table, get_column_names, is_arrow, to_object_array

_NUMERIC_COLUMN = FittedColumn(Kind.NUMBERS, np.dtype(np.float64))


@dataclass(frozen=True)
class Schema:
    """The shape of a table's rows, and the name and kind of each column."""

    row_shape: tuple[int, ...]
    names: list[Any] | None
    columns: list[FittedColumn] | None
    """None for a sparse table, or one of more than two dimensions."""
    library: Any
    """The data frame library used at ``fit``. A list of dicts is converted to it for the models."""

    @classmethod
    def fit(cls, X: Table) -> Self:
        """Infer the schema of a table that ``check_table`` returned."""
        row_shape, columns = tuple(X.shape[1:]), None
        if _is_dense_table(X):
            columns = [FittedColumn.fit(column) for column in read_columns(X)]
        is_polars = type(X).__module__.startswith("polars.")
        library = "pyarrow" if is_arrow(X) else "polars" if is_polars else "pandas"
        return cls(row_shape, get_column_names(X), columns, library)

    @property
    def n_features(self) -> int:
        """The number of columns; rows that are single objects count as one."""
        return self.row_shape[0] if self.row_shape else 1

    @property
    def feature_names(self) -> list[str] | None:
        """The column names if they are all strings, following scikit-learn's convention."""
        return self.names if _are_feature_names(self.names) else None

    def match(self, X: Table, estimator_name: str) -> Table:
        """Convert each column of ``X`` to its type at ``fit``; raise ValueError on a mismatch."""
        if not self.row_shape and isinstance(X, list | tuple) and self._has_object_rows():
            X = to_object_array(X)  # token lists, even if their lengths are equal
        elif self.row_shape and isinstance(X, list | tuple) and not X:
            return np.empty((0, *self.row_shape))
        elif self.row_shape and are_records(X):
            if self.names is None:
                raise ValueError(
                    f"X is a list of dicts, but {estimator_name} was fitted on columns without "
                    "names. Pass a list of lists, or fit it on a data frame."
                )
            X = records_to_frame(X, self.names, self.library)
        X = self._match_names(check_table(X), estimator_name)
        self._check_shape(X, estimator_name)
        if len(X.shape) - 1 != len(self.row_shape) or not _is_dense_table(X):
            return X
        accepts_numbers = all(column.accepts_any_numbers for column in self.columns or ())
        if not X.shape[0] or (
            accepts_numbers and has_numeric_dtypes(X) and not may_have_many_missing(X)
        ):
            return X
        fitted_columns = self.columns or [_NUMERIC_COLUMN] * self.n_features
        converted_columns = {
            index: matched
            for index, (fitted, column) in enumerate(
                zip(fitted_columns, read_columns(X), strict=True)
            )
            if (matched := fitted.match(column)) is not None
        }
        return replace_columns(X, converted_columns) if converted_columns else X

    def _has_object_rows(self) -> bool:
        return self.columns is not None and self.columns[0].kind is Kind.OBJECTS

    def _match_names(self, X: Table, estimator_name: str) -> Table:
        names = get_column_names(X)
        if names is None or self.names is None:
            self._warn_if_names_missing(names, estimator_name)
            return X
        if names == self.names or repr(names) == repr(self.names):  # repr matches NaN names
            return X
        if (ordered := reorder_columns(X, self.names)) is None:
            raise ValueError(
                "The feature names should match those that were passed during fit: fitted on "
                f"columns {self.names}, but given {names}."
            )
        return ordered

    def _warn_if_names_missing(self, names: list[Any] | None, estimator_name: str) -> None:
        # Use scikit-learn's wording, so that the same warning filters apply.
        if _are_feature_names(names):
            warn_user(f"X has feature names, but {estimator_name} was fitted without feature names")
        elif _are_feature_names(self.names):
            warn_user(
                f"X does not have valid feature names, but {estimator_name} was fitted with "
                "feature names"
            )

    def _check_shape(self, X: Table, estimator_name: str) -> None:
        if self.row_shape and len(X.shape) == 1:
            check_row_lengths(X)
            raise ValueError(
                "X must be two-dimensional, as in fit. Reshape your data with X.reshape(-1, 1) "
                "if it is one column, or X.reshape(1, -1) if it is one row."
            )
        if self.row_shape and X.shape[1] != self.n_features:
            raise ValueError(
                f"X has {X.shape[1]} features, but {estimator_name} is expecting {self.n_features} "
                "features as input."
            )


def reorder_columns(X: Table, names: list[Any]) -> Table | None:
    """Return ``X`` with its columns in the order of ``names``; None if the name sets differ."""
    actual_names = get_column_names(X) or []
    index_by_name = {name: index for index, name in enumerate(actual_names)}
    has_same_count = len(actual_names) == len(index_by_name) == len(names)
    if not has_same_count or index_by_name.keys() != set(names):
        return None
    return take_columns(X, np.array([index_by_name[name] for name in names]))


def _is_dense_table(X: Table) -> bool:
    return len(X.shape) <= 2 and not sparse.issparse(X)


def _are_feature_names(names: list[Any] | None) -> bool:
    return names is not None and all(isinstance(name, str) for name in names)

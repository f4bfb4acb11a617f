"""Encoding of raw columns as a finite numeric matrix, fitted on the training rows only."""

from collections import Counter
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.base import BaseEstimator, TransformerMixin

from .._persistence import versioned_pickling
from .._typing import Floats, Table
from ._columns import Column, Values, read_columns
from ._conversion import as_labels, as_numbers
from ._input_protection import mark_builtin
from ._tables import check_row_lengths, check_table
from ._text import warn_if_not_categories


@mark_builtin
@versioned_pickling
class TableEncoder(TransformerMixin, BaseEstimator):
    """Encode numbers, dates, text and categories, with or without missing values.

    A missing number becomes the training median, and its column gains an indicator if any were
    missing in training. Text and categories become indicators of the ``max_categories`` most
    frequent values, where "missing" is a value; a rarer or unseen value has no indicator. Text in
    a column that was empty in training is treated as missing.

    Set ``lenient`` if the table is the input of another model. Infinite values are then clipped to
    the column's training range, and a column that ``fit`` cannot convert is treated as empty.
    """

    def __init__(self, max_categories: int = 100, lenient: bool = False) -> None:
        self.max_categories = max_categories
        self.lenient = lenient

    def fit(self, X: Table, y: Any = None) -> Self:
        """Compute each numeric column's median and each categorical column's categories."""
        self.categories_: dict[int, list[str | None]] = {}
        self.medians_: dict[int, float] = {}
        self.with_missing_: set[int] = set()
        self.empty_: set[int] = set()
        self.ranges_: dict[int, tuple[float, float]] = {}
        if _is_finite_matrix(X):
            medians = np.median(X.astype(np.float64, copy=False), axis=0)
            if self.lenient:
                self.ranges_ = dict(enumerate(zip(X.min(axis=0), X.max(axis=0), strict=True)))
            self.medians_, self.sources_ = dict(enumerate(medians.tolist())), np.arange(X.shape[1])
            return self
        for index, column in enumerate(read_columns(_check_encodable(check_table(X)))):
            if _is_categorical(column):
                counts = Counter(as_labels(column.values))
                if not column.is_declared_category:
                    warn_if_not_categories(column.name, counts)
                by_frequency = sorted(counts, key=lambda label: (-counts[label], str(label)))
                self.categories_[index] = by_frequency[: self.max_categories]
                continue
            try:
                values = as_numbers(column.values, column.name, allow_infinity=self.lenient)
            except TypeError, ValueError:
                if not self.lenient:
                    raise
                values = np.full(len(column.values), np.nan)
            finite = values[np.isfinite(values)]
            self.ranges_[index] = (finite.min(), finite.max()) if len(finite) else (0, 0)
            self.medians_[index] = float(np.median(finite)) if len(finite) else 0.0
            if len(finite) < len(values):
                self.with_missing_.add(index)
            if not len(finite):
                self.empty_.add(index)
        widths = [
            len(self.categories_[j]) if j in self.categories_ else 1 + (j in self.with_missing_)
            for j in range(len(self.categories_) + len(self.medians_))
        ]
        self.sources_ = np.repeat(np.arange(len(widths)), widths)
        return self

    def transform(self, X: Table) -> Floats:
        """Return the encoded rows; complete numeric columns pass through unchanged."""
        is_identity = not self.categories_ and not self.with_missing_
        if is_identity and _is_finite_matrix(X) and X.shape[1] == len(self.medians_):
            return np.array(X, dtype=np.float64, order="C")
        encoded: list[Values] = []
        for index, (name, column, *_) in enumerate(read_columns(_check_encodable(check_table(X)))):
            if index in self.categories_:
                code_by_label = {label: code for code, label in enumerate(self.categories_[index])}
                codes = np.array([code_by_label.get(label, -1) for label in as_labels(column)])
                encoded.append(codes[:, None] == np.arange(len(code_by_label)))
                continue
            if index in self.empty_ and (self.lenient or _contains_text(column)):
                values = np.full(len(column), np.nan)
            else:
                values = as_numbers(column, name, allow_infinity=self.lenient)
            if self.lenient:
                values = np.where(np.isinf(values), np.clip(values, *self.ranges_[index]), values)
            is_missing = np.isnan(values)
            encoded.append(np.where(is_missing, self.medians_[index], values))
            if index in self.with_missing_:
                encoded.append(is_missing)
        return np.column_stack(encoded).astype(np.float64, copy=False)


def has_columns(X: Table) -> bool:
    """Return whether ``X`` is dense and two-dimensional, with at least one column."""
    return not sparse.issparse(X) and len(X.shape) == 2 and X.shape[1] > 0


def split_columns(X: Table) -> list[tuple[Any, Values, bool]]:
    """Return each column's name, its values, and whether it is categorical."""
    columns = read_columns(_check_encodable(check_table(X)))
    return [
        (column.name, _replace_empty_dates(column.values), _is_categorical(column))
        for column in columns
    ]


def _replace_empty_dates(values: Values) -> Values:
    """Convert an all-NaT column to NaN, since a file reader can only have guessed its dtype."""
    is_empty = values.dtype.kind == "M" and np.isnat(values).all()
    return np.full(len(values), np.nan) if is_empty else values


def _check_encodable(X: Table) -> Table:
    if sparse.issparse(X):
        raise TypeError("Sparse X needs a model that takes sparse input; or pass X.toarray().")
    if len(X.shape) == 1:
        check_row_lengths(X)
        if getattr(X.dtype, "names", None):
            raise ValueError("X is a structured array: pass pandas.DataFrame(X).")
    if len(X.shape) != 2:
        raise ValueError(
            f"X must be two-dimensional; got shape {X.shape}. "
            "Reshape your data with X.reshape(-1, 1) if it is one column."
        )
    if X.shape[1] == 0:
        raise ValueError(f"X has 0 feature(s) (shape={X.shape}) while a minimum of 1 is required.")
    return X


def _is_finite_matrix(X: Table) -> bool:
    is_matrix = type(X) is np.ndarray and X.ndim == 2 and X.size > 0 and X.dtype.kind in "fiub"
    return is_matrix and bool(np.isfinite(X).all())


def _is_categorical(column: Column) -> bool:
    return column.is_declared_category or _contains_text(column.values)


def _contains_text(column: Values) -> bool:
    if column.dtype.kind == "O":
        return any(isinstance(value, str | bytes) for value in column.tolist())
    return column.dtype.kind in "USTV"

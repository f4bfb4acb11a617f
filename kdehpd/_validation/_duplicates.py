"""Detection of duplicated rows, as from a faulty join or oversampling, among chance ties.

A model that was trained on a duplicate of a calibration row underestimates its error, so the sets
undercover. Two statistics distinguish duplicates from ties in discrete data. Rows of X tie more
often than independent columns would imply. And among rows with equal X, y ties far more often than
it does overall.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._typing import Floats, Integers, Table
from .._warnings import TrainingDataWarning, warn_user
from ._columns import read_columns
from ._dataset import take_columns
from ._encoding import has_columns
from ._row_indices import describe_row
from ._splitters import Folds

# A smaller fraction of duplicates lowers 90% coverage by less than one percentage point.
_MIN_DUPLICATE_FRACTION, _MIN_DUPLICATE_COUNT = 0.05, 5
# With fewer distinct rows, X is effectively categorical and y may be a deterministic function of
# it.
_MIN_DISTINCT_ROWS = 20
# Both statistics must exceed their expected values under independence by this factor.
_MIN_EXCESS_FACTOR = 10
_HASHED_COLUMN_COUNT, _HASH_MULTIPLIER = 3, np.uint64(0x9E3779B97F4A7C15)
_MAX_SPARSE_COLUMNS = 1000  # those with the most nonzero entries


class Duplicates(NamedTuple):
    """The rows that duplicate an earlier row."""

    first_indices: Integers
    """For each row, the index of its first occurrence."""

    @property
    def indices(self) -> Integers:
        return np.flatnonzero(self.first_indices != np.arange(len(self.first_indices)))

    def __str__(self) -> str:
        return (
            f"{len(self.indices)} of the {len(self.first_indices)} rows repeat another row "
            "exactly, response included, which is more than chance explains"
        )


def warn_if_duplicates(X: Table, y: Floats, folds: Folds | None = None) -> None:
    """Warn if rows are duplicated, unless every fold keeps each row with its duplicates."""
    if (duplicates := find_duplicates(X, y)) is None:
        return
    first_indices, index = duplicates.first_indices, duplicates.indices[0]
    if folds is None or any(
        np.isin(first_indices[training], first_indices[held_out]).any()
        for training, held_out in folds
    ):
        warn_user(
            f"{duplicates}: {describe_row(index)} repeats "
            f"{describe_row(first_indices[index])}. If they are copies, as from a join or "
            "oversampling, the sets will undercover. Drop the duplicates, or keep each row's "
            "copies on one side of every split.",
            TrainingDataWarning,
        )


def find_duplicates(X: Table, y: Floats) -> Duplicates | None:
    """Return the duplicated rows if there are significantly more than chance ties, else None."""
    if y.ndim == 2:  # encode each distinct row of a multivariate y as one value
        y = np.unique(y, axis=0, return_inverse=True)[1].ravel().astype(np.float64)
    min_count = max(_MIN_DUPLICATE_FRACTION * len(y), _MIN_DUPLICATE_COUNT)
    # Two cheap upper bounds reject nearly every table before the exact count.
    if _count_repeats(y) < min_count or _count_repeats(_hash_rows(X, y)) < min_count:
        return None
    x_codes, columns = np.zeros(len(y), np.intp), []
    for column in _factorize_columns(X):
        columns.append(column)
        x_codes = _combine_codes(x_codes, column)
        if len(y) - x_codes.max() - 1 < min_count:
            return None
    y_codes = _factorize(y)
    row_codes = _combine_codes(x_codes, y_codes)
    duplicate_count = len(y) - row_codes.max() - 1
    distinct_indices = np.unique(x_codes, return_index=True)[1]
    if duplicate_count < min_count or len(distinct_indices) < _MIN_DISTINCT_ROWS:
        return None
    expected_tie_rate = np.prod([_compute_tie_rate(column[distinct_indices]) for column in columns])
    x_tie_rate = _compute_tie_rate(x_codes)
    if x_tie_rate < _MIN_EXCESS_FACTOR * expected_tie_rate:
        return None
    y_mismatch_rate = 1 - _compute_tie_rate(row_codes) / x_tie_rate
    if 1 - _compute_tie_rate(y_codes) <= _MIN_EXCESS_FACTOR * y_mismatch_rate:
        return None
    return Duplicates(np.unique(row_codes, return_index=True)[1][row_codes])


def _count_repeats(values: NDArray[Any]) -> int:
    sorted_values = np.sort(values)
    return int(np.count_nonzero(sorted_values[1:] == sorted_values[:-1]))


def _hash_rows(X: Table, y: Floats) -> NDArray[np.uint64]:
    """Return a hash of each row's y and of the numeric values in its first columns."""
    columns = []
    if has_columns(X):
        leading_columns = take_columns(X, np.arange(min(X.shape[1], _HASHED_COLUMN_COUNT)))
        columns = [column.values for column in read_columns(leading_columns)]
    hashes = np.zeros(len(y), np.uint64)
    for values in [y, *columns]:
        if values.dtype.kind in "fiub":
            hashes ^= np.asarray(values, np.float64).view(np.uint64)
            # Mix the high bits into the low ones: integer-valued floats differ only in the high
            # bits.
            hashes ^= hashes >> np.uint64(32)
            hashes *= _HASH_MULTIPLIER
    return hashes


def _factorize_columns(X: Table) -> Iterator[Integers]:
    """Yield each column as integer codes from 0; equal values get equal codes."""
    if sparse.issparse(X):
        X = sparse.csc_array(X)
        columns = np.argsort(-np.diff(X.indptr), kind="stable")[:_MAX_SPARSE_COLUMNS]
        yield from (_factorize(X[:, [column]].toarray()[:, 0]) for column in columns)
        return
    X = np.reshape(X, (len(X), -1)) if len(X.shape) > 2 else X
    yield from (_factorize(column.values) for column in read_columns(X))


def _factorize(values: NDArray[Any]) -> Integers:
    if values.dtype.kind in "fiubmMUS":
        return np.unique(values, return_inverse=True)[1]
    codes: dict[str, int] = {}
    return np.array([codes.setdefault(repr(value), len(codes)) for value in values.tolist()])


def _combine_codes(first: Integers, second: Integers) -> Integers:
    return _factorize(first * (second.max() + 1) + second)


def _compute_tie_rate(codes: Integers) -> float:
    """Return the fraction of row pairs that have equal codes."""
    counts = np.bincount(codes).astype(np.float64)
    return float(counts @ (counts - 1) / (len(codes) * (len(codes) - 1)))

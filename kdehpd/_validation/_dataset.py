"""``Dataset``: a table and its per-row data, indexed together for splits and folds."""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._typing import Floats, Integers, Table
from ._arguments import SAMPLE_WEIGHT, FitArguments, check_arguments, is_per_row
from ._checks import check_response, check_row_counts
from ._groups import check_groups, get_indices_by_group
from ._row_indices import ROW_INDICES
from ._tables import get_column_names, is_arrow, is_pandas


@dataclass(frozen=True)
class Dataset:
    """Predictors and responses, with their groups, fit arguments and original row indices."""

    X: Table
    y: Floats = field(default_factory=lambda: np.empty(0))
    """Empty at prediction time."""
    groups: NDArray[Any] | None = None
    row_indices: Integers | None = field(default_factory=ROW_INDICES.get)
    """Each row's index in the user's table; None if this dataset is the whole table."""
    arguments: FitArguments = field(default_factory=dict)
    y_is_column: bool = False
    """Whether the user passed y with shape (n, 1), which some neural networks require."""
    conditions: Table | None = None
    response_names: list[Any] | None = None
    """The column names of a multivariate ``y`` that was passed as a data frame."""

    @classmethod
    def from_input(
        cls,
        X: Table,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        arguments: FitArguments | None = None,
        check_y: Callable[[Any], Floats] = check_response,
    ) -> Self:
        """Validate the user's input and build a ``Dataset``; ``check_y`` validates ``y``."""
        X, response = check_row_counts(X, check_y(y))
        is_univariate = response.ndim == 1
        return cls(
            X,
            response,
            None if groups is None else check_groups(groups, len(response)),
            arguments=check_arguments(arguments or {}, X),
            y_is_column=is_univariate and np.asarray(y).ndim == 2,
            response_names=None if is_univariate else get_column_names(y),
        )

    @property
    def weights(self) -> Floats | None:
        """The ``sample_weight`` argument; None if the rows are equally weighted."""
        return self.arguments.get(SAMPLE_WEIGHT)

    @property
    def y_in_input_format(self) -> Any:
        if self.response_names is not None:
            import pandas as pd

            return pd.DataFrame(self.y, columns=self.response_names)
        return self.y[:, None] if self.y_is_column and self.y.ndim == 1 else self.y

    def __len__(self) -> int:
        return int(self.X.shape[0])

    def __getitem__(self, indices: Integers) -> Dataset:
        return Dataset(
            take_rows(self.X, indices),
            self.y[indices] if len(self.y) else self.y,
            None if self.groups is None else self.groups[indices],
            indices if self.row_indices is None else self.row_indices[indices],
            {
                name: take_rows(value, indices) if is_per_row(name, value, len(self)) else value
                for name, value in self.arguments.items()
            },
            self.y_is_column,
            None if self.conditions is None else take_rows(self.conditions, indices),
            self.response_names,
        )

    @contextmanager
    def select(self, indices: Integers | slice | None) -> Iterator[Dataset]:
        """Yield the subset ``indices``; messages in the block report original row indices.

        None, or a slice of all the rows, yields this dataset without a copy.
        """
        if isinstance(indices, slice):
            start, stop, _ = indices.indices(len(self))
            indices = None if stop - start == len(self) else np.arange(start, stop)
        subset = self if indices is None else self[indices]
        with ROW_INDICES.set(subset.row_indices):
            yield subset

    @cached_property
    def group_indices(self) -> dict[Hashable, Integers | None]:
        """The row indices of each group; without groups, ``{None: None}`` selects all rows."""
        return (
            {None: None}
            if self.groups is None
            else {**get_indices_by_group(self.groups, len(self))}
        )


def check_selection(key: Any, container_name: str) -> Any:
    """Convert a slice, a mask or indices to a numpy index; raise TypeError for any other key."""
    if isinstance(key, slice):
        return key
    if isinstance(key, tuple) or np.ndim(key) != 1:
        raise TypeError(f"Index {container_name} with an integer, a slice, a mask or indices.")
    return np.asarray(key) if len(key) else np.empty(0, dtype=np.intp)


def take_rows(X: Table, indices: Integers) -> Table:
    """Return the rows ``indices`` in the same kind of container; a sequence gives a list."""
    if is_pandas(X) or hasattr(type(X), "to_pylist"):  # pandas or Arrow
        return X.take(indices)
    return [X[index] for index in indices] if isinstance(X, list | tuple | range) else X[indices]


def take_columns(X: Table, indices: Integers) -> Table:
    """Return the columns ``indices`` in the same kind of table."""
    if is_pandas(X):
        return X.take(indices, axis=1)
    return X.select(indices.tolist()) if is_arrow(X) else X[:, indices]

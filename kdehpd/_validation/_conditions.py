"""Validation and encoding of ``conditions``: overlapping groups and numeric covariates."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse

from .._typing import Floats, Table
from ._conversion import as_labels, as_numbers
from ._encoding import split_columns
from ._records import are_records, records_to_frame
from ._row_indices import describe_row
from ._schema import reorder_columns
from ._tables import annotate_table_errors, check_table, get_column_names, is_pandas

_MAX_LABEL_COUNT = 200


def check_conditions(conditions: Any, row_count: int) -> Table:
    """Return ``conditions`` as a table of ``row_count`` rows; 1-D input becomes one column."""
    if callable(conditions):
        raise TypeError("conditions must be a table: call the function on X first.")
    if are_records(conditions):
        conditions = records_to_frame(conditions, list(conditions[0]), "pandas", "conditions")
    elif isinstance(conditions, dict):
        import pandas as pd

        columns = {name: _to_unindexed(column) for name, column in conditions.items()}
        conditions = pd.DataFrame(columns)
    with annotate_table_errors("conditions"):
        table = check_table(conditions.toarray() if sparse.issparse(conditions) else conditions)
    if len(table.shape) == 1:
        table = table.to_frame().set_axis([0], axis=1) if is_pandas(table) else table[:, None]
    if len(table.shape) != 2 or not table.shape[1]:
        raise ValueError(f"conditions must have a column for each condition; got {table.shape}.")
    if table.shape[0] != row_count:
        raise ValueError(f"X has {row_count} rows, but conditions has {table.shape[0]}.")
    return table


@dataclass(frozen=True)
class ConditionColumns:
    """The schema of the calibration rows' conditions, used to encode those of new rows."""

    names: list[Any] | None
    labels: list[list[str | None] | None]
    """The labels of each categorical column, one per group; None for a numeric column."""
    are_indicators: list[bool]

    @classmethod
    def fit(cls, conditions: Table) -> Self:
        """Infer the schema of a table that ``check_conditions`` returned."""
        labels: list[list[str | None] | None] = []
        are_indicators = []
        for name, values, is_categorical in split_columns(conditions):
            labels.append(list(dict.fromkeys(as_labels(values))) if is_categorical else None)
            is_indicator = not is_categorical and set(_to_complete_numbers(values, name)) == {0, 1}
            are_indicators.append(is_indicator)
            if len(labels[-1] or ()) > _MAX_LABEL_COUNT:
                raise ValueError(
                    f"Condition {name!r} has over {_MAX_LABEL_COUNT} labels, each of which would "
                    "be a group. Convert it to numbers, or merge its rarer labels."
                )
        names = get_column_names(conditions)
        return cls(None if names == [0] else names, labels, are_indicators)

    def encode(self, conditions: Table) -> Floats:
        """Return a numeric matrix; a label unseen in calibration has no indicator column."""
        columns = split_columns(self._align_columns(conditions))
        encoded: list[Any] = []
        for (name, values, _), fitted_labels, is_indicator in zip(
            columns, self.labels, self.are_indicators, strict=True
        ):
            if fitted_labels is not None:
                labels = np.array(as_labels(values), dtype=object)
                _check_no_missing(np.array([label is None for label in labels], dtype=bool), name)
                encoded += [labels == label for label in fitted_labels]
                continue
            encoded.append(numbers := _to_complete_numbers(values, name))
            if is_indicator and (is_invalid := (numbers != 0) & (numbers != 1)).any():
                raise ValueError(
                    f"Condition {name!r} was 0 or 1 in conformalize, but is now "
                    f"{numbers[is_invalid.argmax()]:g} in {describe_row(is_invalid.argmax())}. "
                    "Pass the same conditions, in the same order."
                )
        return np.column_stack(encoded).astype(np.float64)

    def _align_columns(self, conditions: Table) -> Table:
        names = get_column_names(conditions)
        if self.names is not None and names not in (None, [0], self.names):
            if (ordered := reorder_columns(conditions, self.names)) is None:
                raise ValueError(
                    f"conformalize had the conditions {self.names}, but these are {names}."
                )
            return ordered
        if conditions.shape[1] != len(self.labels):
            raise ValueError(
                f"conformalize had {len(self.labels)} conditions, but these are "
                f"{conditions.shape[1]}."
            )
        return conditions


def _to_unindexed(column: Any) -> Any:
    """Drop a pandas index, so that rows are not aligned by label; wrap a scalar in a list."""
    if is_pandas(column):
        return column.array
    return column if np.ndim(column) else [column]


def _to_complete_numbers(values: Any, name: Any) -> Floats:
    with annotate_table_errors("conditions"):
        numbers = as_numbers(values, name)
    _check_no_missing(np.isnan(numbers), name)
    return numbers


def _check_no_missing(is_missing: Any, name: Any) -> None:
    if is_missing.any():
        raise ValueError(
            f"Condition {name!r} is missing in {describe_row(is_missing.argmax())}. "
            "Impute it, and add an indicator condition for such rows."
        )

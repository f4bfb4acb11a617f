"""Selects a model's predictors, responses and groups from a typed DataFrame."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Floats
from .._validation import Responses, check_joint_responses
from .data_quality import find_quality_problems
from .dates import to_serial_days
from .limits import MAX_CATEGORIES, MAX_GROUPS
from .messages import (
    IGNORE,
    PREDICTORS,
    WARNING,
    InputError,
    Message,
    Option,
    format_count,
    format_list,
)
from .names import resolve_names
from .reader import Table

_KIND_HEADINGS = {
    "number": "Numbers",
    "datetime": "Dates and times, as days",
    "boolean": "True or false, as 1 or 0",
    "category": "Categories",
}
# A text column is an identifier if it has this many labels, and nearly one for each row.
_MIN_IDENTIFIER_LABELS, _MIN_IDENTIFIER_FRACTION = 20, 0.9


@dataclass(frozen=True)
class RegressionData:
    """The inputs of a model, selected from ``table``."""

    table: Table
    X: pd.DataFrame
    """The predictors, from ``encode_frame``."""
    y: Floats
    """The finite response, or a column for each of several."""
    groups: np.ndarray[Any, Any] | None
    """A label for each row, from ``to_group_labels``."""
    notes: list[Message]
    """How the file was read; data-quality problems start with ``WARNING``."""


def select_regression_data(table: Table) -> RegressionData:
    """Drop the columns that cannot be predictors, and check the quality of the rest."""
    targets, notes = table.targets, list(table.notes)
    responses = {name: table.frame[name].to_numpy(copy=True) for name in targets}
    y = responses[targets[0]]
    if len(targets) > 1:
        y = np.column_stack(list(responses.values()))
        check_joint_responses(y, Responses(len(targets), targets), "a joint model")
    groups = _select_groups(table, notes)
    X = _select_predictors(table, responses, notes)
    for name, values in responses.items():
        notes += [t"{WARNING}{problem}" for problem in find_quality_problems(X, values, name)]
    summary = (
        f"Read {table.description}: {format_count(len(y), 'row')}, "
        f"response{'s' if targets[1:] else ''} {', '.join(map(repr, targets))}, "
        f"{format_count(X.shape[1], 'predictor')}."
    )
    notes = [summary, *_describe_predictors(X, table), *notes]
    return RegressionData(table, X, y, groups, notes)


def encode_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Return ``frame`` as models take it: dates as serial days and booleans as 0.0 or 1.0."""
    encoded = frame.copy(deep=False)
    for name, dtype in frame.dtypes.items():
        if dtype.kind == "M":
            encoded[name] = to_serial_days(frame[name].to_numpy())
        elif dtype.kind == "b":
            encoded[name] = frame[name].to_numpy(float, na_value=np.nan)
    return encoded


def to_group_labels(values: pd.Categorical) -> np.ndarray[Any, Any]:
    """Return each row's label, or "missing"."""
    return np.append(values.categories.to_numpy(dtype=object), "missing")[values.codes]


def _select_groups(table: Table, notes: list[Message]) -> np.ndarray[Any, Any] | None:
    for name, column in table.group_columns.items():
        groups = to_group_labels(column.values)
        if len(labels := sorted(pd.unique(groups))) > MAX_GROUPS:
            raise InputError(
                t"{Option('group')}: column {name!r} has {len(labels):,} values, and the limit is "
                t"{MAX_GROUPS:,} groups. Name a column with a few labels."
            )
        notes.append(f"Groups, from {name!r}: {format_list(labels)}.")
        return groups
    return None


def _select_predictors(
    table: Table, responses: dict[str, Floats], notes: list[Message]
) -> pd.DataFrame:
    options, reasons, predictors = table.options, dict(table.skipped_columns), {}
    categorical = resolve_names(options.categorical, table.column_names, "categorical")
    for name, column in encode_frame(table.frame).items():
        is_requested = options.predictors is not None or name in categorical
        if name in responses:
            continue
        if pd.isna(column.array).all():
            reasons[name] = "empty"
        elif not is_requested and (reason := _get_exclusion_reason(column, responses)):
            reasons[name] = reason
        else:
            _check_predictor(column, table.formats[name].kind, notes)
            predictors[name] = column.values
    names_by_reason = defaultdict(list)
    for name in filter(reasons.__contains__, table.column_names):
        names_by_reason[reasons[name]].append(name)
    excluded = "; ".join(f"{format_list(names)} ({key})" for key, names in names_by_reason.items())
    if not predictors:
        detail = f" once these are left out: {excluded}" if excluded else ""
        raise InputError(t"There is no predictor{detail}. Name at least one in {PREDICTORS}.")
    if excluded:
        notes.append(t"Left out: {excluded}. {PREDICTORS} chooses the columns.")
    return pd.DataFrame(predictors, copy=False)


def _get_exclusion_reason(column: pd.Series, responses: dict[str, Floats]) -> str | None:
    if column.dtype == float:
        is_copy = any(np.array_equal(column.to_numpy(), y) for y in responses.values())
        return "a copy of the response" if is_copy else None
    min_label_count = max(_MIN_IDENTIFIER_LABELS, _MIN_IDENTIFIER_FRACTION * column.count())
    is_identifier = len(column.cat.categories) >= min_label_count
    return "text that differs in nearly every row" if is_identifier else None


def _check_predictor(column: pd.Series, kind: str, notes: list[Message]) -> None:
    if kind == "category" and (count := len(column.cat.categories)) > MAX_CATEGORIES:
        raise InputError(
            t"Column {column.name!r} has {count:,} categories, and the limit is "
            t"{MAX_CATEGORIES:,}. Leave it out with {IGNORE}."
        )
    if (
        kind == "number"
        and len(column) >= _MIN_IDENTIFIER_LABELS
        and (np.diff(column.to_numpy()) == 1).all()
    ):
        notes.append(
            t"{column.name!r} counts the rows. If it is only an identifier, leave it out with "
            t"{IGNORE}."
        )


def _describe_predictors(X: pd.DataFrame, table: Table) -> list[str]:
    lines = []
    for kind, heading in _KIND_HEADINGS.items():
        if names := [name for name in X if table.formats[name].kind == kind]:
            lines.append(f"{heading}: {format_list(names, 20)}.")
    counts = {name: int(pd.isna(column.array).sum()) for name, column in X.items()}
    if names := [name for name in counts if counts[name]]:
        lines.append(
            f"{format_count(sum(counts.values()), 'missing value')} in {format_list(names)}."
        )
    return lines

"""Reads a file of new rows with the column types and conventions of the training file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._io import InputError, Message, Option
from .._io.column_parser import ColumnParser
from .._io.formats import read_raw_table
from .._io.messages import WARNING, format_count, format_list
from .._io.names import UnknownNameError, contains_name, resolve_name
from .._io.raw_table import RawTable, ReadContext
from .._io.selection import encode_frame, to_group_labels
from .._io.sentinels import describe_sentinels
from .._io.totals import find_sum_rows, find_summary_rows
from .._typing import Floats
from .coercion import coerce_column
from .row_warnings import find_new_sentinels, find_row_warnings
from .schema import ColumnSchema, TableSchema
from .source_rows import SourceRows


@dataclass(frozen=True)
class NewRows:
    """The rows to predict."""

    X: pd.DataFrame
    """The model's predictors, with the types that they had in training."""
    groups: np.ndarray[Any, Any] | None
    outcomes: Floats
    """A column for each response, with NaN where it is unknown."""
    source: SourceRows
    row_warnings: list[list[str]]
    """For each row, its missing values, unseen categories and out-of-range values."""
    notes: list[Message]


def read_new_rows(path: Path, schema: TableSchema, **overrides: Any) -> NewRows:
    """Read a file with the options of ``schema``, except for the parsed ``overrides``."""
    used_columns = schema.predictors | schema.groups
    try:
        table, context = _read_by_predictor(path, schema, overrides)
        names = {name: resolve_name(name, list(table.columns), None) for name in used_columns}
    except UnknownNameError as error:
        raise (error if error.option else _explain_missing_column(error, schema)) from None
    with context.add_error_hints():
        table = _drop_totals(table, context, {names[name]: used_columns[name] for name in names})
        parser, notes = ColumnParser(table, context), context.notes
        columns = {n: coerce_column(parser, names[n], c) for n, c in schema.predictors.items()}
    X, groups = encode_frame(pd.DataFrame(columns)), None
    for name, expected in schema.groups.items():
        groups = to_group_labels(coerce_column(parser, names[name], expected))
    outcomes = [_parse_outcomes(parser, *item) for item in schema.responses.items()]
    decimal_mark = _detect_decimal_mark(parser, context, schema)
    row_warnings, unitless_numbers = [list[str]() for _ in X.index], {}
    for name, expected in schema.predictors.items():
        for warning in find_row_warnings(name, X[name], expected, table, decimal_mark):
            notes += filter(None, [warning.summary])
            for index in np.flatnonzero(warning.mask):
                row_warnings[index].append(warning.text)
        if expected.kind == "number":
            parsed = parser.get_text(names[name]).nonmissing.numbers.values()
            if any(numbers.units <= {""} for numbers in parsed):
                unitless_numbers[names[name]] = X[name].to_numpy()
    summary = f"Read {path.name} as {table.description}: {format_count(len(X), 'row')} to predict."
    source = SourceRows(path, table, decimal_mark, unitless_numbers)
    return NewRows(X, groups, np.column_stack(outcomes), source, row_warnings, [summary, *notes])


def _read_by_predictor(
    path: Path, schema: TableSchema, overrides: dict[str, Any]
) -> tuple[RawTable, ReadContext]:
    """Locate the header by a predictor's name, in the training file's layout or a detected one."""
    numeric = [name for name, column in schema.predictors.items() if column.kind == "number"]
    key_column, errors = (numeric or list(schema.predictors))[0], []
    if "missing" in overrides:
        overrides = overrides | {"missing": schema.options.missing + overrides["missing"]}
    for base in (
        schema.options,
        replace(schema.options, sheet=None, separator=None, header_row=None),
    ):
        options = replace(base, **overrides)
        context = ReadContext(options, key_column, is_key_numeric=bool(numeric), is_new_rows=True)
        try:
            table = read_raw_table(path, context)
        except InputError as error:
            errors.append(error)
            continue
        # Without a header, an omitted column would shift those after it.
        expected, count = schema.column_names, len(table.columns)
        if options.header_row == 0 and not (
            list(table.columns) == expected[:count]
            and set(expected[count:]) <= set(schema.responses)
        ):
            raise InputError(
                t"With {Option('header_row', '0')} the file needs the training file's "
                t"{len(expected)} columns, in the same order; the response's may be empty."
            )
        return table, context
    raise errors[-1]


def _explain_missing_column(error: UnknownNameError, schema: TableSchema) -> InputError:
    # A column of the training file is not a misspelling of another.
    candidates = [name for name in error.nearest if name not in schema.column_names]
    remedy = f"Rename {candidates[0]!r} if that is it, or add" if candidates else "Add"
    return InputError(
        t"The file has no column {error.name!r}, which the model uses. {remedy} it; or fit again "
        t"with {Option('ignore', error.name)}. The file has {format_list(error.names, 12)}."
    )


def _drop_totals(
    table: RawTable, context: ReadContext, columns: dict[str, ColumnSchema]
) -> RawTable:
    categories = {label.casefold() for column in columns.values() for label in column.categories}
    if (is_summary := find_summary_rows(table, categories)).any():
        context.notes.append(f"Left out as totals or averages: {table.format_rows(is_summary)}.")
        table = table.filter_rows(~is_summary)
    parser = ColumnParser(table, replace(context, notes=[]))
    # A total is a sum in some numeric column, and is a sum or missing in all of them.
    has_sum, is_candidate = np.zeros(len(table), bool), np.ones(len(table), bool)
    for name, expected in columns.items():
        if expected.kind == "number":
            is_sum = find_sum_rows(table, values := coerce_column(parser, name, expected))
            has_sum, is_candidate = has_sum | is_sum, is_candidate & (is_sum | np.isnan(values))
    if (is_total := has_sum & is_candidate).any():
        context.notes.append(
            f"Left out as the sum of the rows above: {table.format_rows(is_total)}."
        )
    return table.filter_rows(~is_total)


def _parse_outcomes(parser: ColumnParser, name: str, expected: ColumnSchema) -> Floats:
    """Return a response if the file has it. An error in it is a warning, and stops nothing."""
    values, names = np.full(len(parser.table), np.nan), list(parser.table.columns)
    if contains_name(names, name):
        try:
            values = coerce_column(parser, resolve_name(name, names, None), expected)
        except InputError as error:
            parser.notes.append(
                t"{WARNING}The outcomes are not compared with their sets. {error.message}"
            )
    if sentinels := find_new_sentinels(values, expected):
        parser.notes.append(t"{WARNING}{describe_sentinels(name, values, sentinels, 'new row')}")
    return values


def _detect_decimal_mark(parser: ColumnParser, context: ReadContext, schema: TableSchema) -> str:
    """Return the decimal mark that the file's numbers show, or else the training file's."""
    table, training_mark = parser.table, None
    texts = (parser.conventions.get_column(n).nonmissing for n in table.columns if table.separator)
    marks = {mark for text in texts if len(text.numbers) == 1 for mark in text.numbers}
    if table.separator in (None, schema.separator):
        columns = (schema.responses | schema.predictors).values()
        training_mark = next(filter(None, (column.decimal_mark for column in columns)), None)
    default = "," if table.separator == ";" else "."
    return marks.pop() if len(marks) == 1 else context.options.decimal or training_mark or default

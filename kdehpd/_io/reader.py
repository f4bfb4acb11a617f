"""Reads a file into a typed DataFrame."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from .column_parser import Column, ColumnFormat, ColumnParser
from .formats import read_raw_table
from .messages import WARNING, InputError, Message, Option, format_count, format_list
from .names import UnknownNameError, resolve_name, resolve_names
from .options import ReadOptions
from .raw_table import RawTable, ReadContext
from .strings import is_text, match_pattern
from .totals import find_sum_rows, find_summary_rows

# If a larger fraction of the rows is dropped, the remaining rows may be unrepresentative.
_MAX_DROPPED_FRACTION = 0.25

type ColumnFilter = Callable[[list[str]], dict[str, str]]
"""Given all column names, returns those to skip, each with the reason."""


@dataclass(frozen=True)
class Table:
    """A file's typed columns, and how they were read."""

    frame: pd.DataFrame
    """The responses and the candidate predictors, in the rows that have every response.

    A column is ``float64``, ``datetime64[us]``, ``boolean`` or ``category``. Times with a zone are
    in UTC, and a time without a date falls on 30 December 1899, as in a spreadsheet.
    """
    formats: dict[str, ColumnFormat]
    targets: list[str]
    """The names of the responses, as the file spells them."""
    group_columns: dict[str, Column]
    """The column in ``options.group``, if any, as categories whatever its type in ``frame``."""
    skipped_columns: dict[str, str]
    """The reason for each candidate predictor that was not parsed."""
    column_names: list[str]
    """All columns of the file."""
    description: str
    separator: str | None
    """None unless the file is text."""
    options: ReadOptions
    notes: list[Message]


def read_table(
    path: Path, options: ReadOptions, find_ignored: ColumnFilter = lambda _: {}
) -> Table:
    """Read a file in any format of ``docs/files.md``.

    Only the columns in use are parsed, so an invalid value in another does no harm. Every problem
    raises ``InputError``.
    """
    if not (options.target and options.target[0]):
        raise InputError(t"Name the column to predict, as in {Option('target', 'price')}")
    raw, context = _read_by_targets(path, options)
    with context.add_error_hints():
        table = _parse_table(path, raw, context, find_ignored)
    del raw
    pa.default_memory_pool().release_unused()  # numpy cannot reuse the memory that Arrow caches
    return table


def _parse_table(
    path: Path, raw: RawTable, context: ReadContext, find_ignored: ColumnFilter
) -> Table:
    options, names = context.options, list(raw.columns)
    targets = [raw.key_column, *(resolve_name(n, names, "target") for n in options.target[1:])]
    if len(set(targets)) < len(targets):
        raise InputError(t"{Option('target')} names a column twice: {format_list(targets)}.")
    raw, columns = _parse_responses(raw, targets, context)

    categorical = resolve_names(options.categorical, names, "categorical")
    ignored, candidates = find_ignored(names), [name for name in names if name not in targets]
    if options.predictors is not None:
        candidates = resolve_names(options.predictors, names, "predictors")
    group = [] if options.group is None else [resolve_name(options.group, names, "group")]
    uses = {"predictors": candidates, "categorical": categorical, "ignore": ignored, "group": group}
    for option, listed in uses.items():
        for name in filter(targets.__contains__, listed):
            raise InputError(t"{Option(option)} lists the response, {name!r}: remove it.")

    parser, skipped = ColumnParser(raw, context), {}
    group_columns = {name: parser.parse_categories(name, name in categorical) for name in group}
    for name in candidates:
        is_requested = options.predictors is not None or name in categorical
        if reason := ignored.get(name) or (not is_requested and _get_skip_reason(raw, name)):
            skipped[name] = reason
        elif name in categorical:
            columns[name] = parser.parse_categories(name, keep_missing_words=True)
        else:
            columns[name] = parser.infer_column(name)
    return Table(
        frame=pd.DataFrame({name: column.values for name, column in columns.items()}, copy=False),
        formats={name: column.format for name, column in columns.items()},
        targets=targets,
        group_columns=group_columns,
        skipped_columns=skipped,
        column_names=names,
        description=f"{path.name} as {raw.description}",
        separator=raw.separator,
        options=replace(options, **context.inferred_options),
        notes=context.notes,
    )


def _read_by_targets(path: Path, options: ReadOptions) -> tuple[RawTable, ReadContext]:
    """Read the cells, locating the header by the first response's name."""
    attempts, errors = [options], []
    if len(options.target) > 1:  # what looks like a list may be one column's name: [min, max]
        attempts.append(replace(options, target=[f"[{','.join(options.target)}]"]))
    for attempt in attempts:
        context = ReadContext(attempt, key_column=attempt.target[0])
        try:
            return read_raw_table(path, context), context
        except InputError as error:
            errors.append(error)
    if isinstance(first := errors[0], UnknownNameError) and "," in first.name:
        as_list = Option("target", [part.strip() for part in first.name.split(",")])
        first.message = t"{first.message} For several responses, write {as_list}."
    raise first


def _parse_responses(
    raw: RawTable, targets: list[str], context: ReadContext
) -> tuple[RawTable, dict[str, Column]]:
    """Drop totals and rows that lack a response; return the other rows, and their responses."""
    notes = context.notes
    if (is_summary := find_summary_rows(raw)).any():
        notes.append(f"Dropped as totals or averages: {raw.format_rows(is_summary)}.")
        raw = raw.filter_rows(~is_summary)
    parser = ColumnParser(raw, context)
    columns = {name: parser.parse_response(name) for name in targets}
    Y = np.column_stack([column.values for column in columns.values()])
    for name in np.compress(np.isnan(Y).all(axis=0), targets).tolist():
        raise InputError(t"{Option('target')}: column {name!r} has no values.")
    if (is_missing := np.isnan(Y).any(axis=1)).all():
        raise InputError(
            t"{Option('target')}: no row has a value in all of {format_list(targets)}."
        )
    if (is_sum := np.any([find_sum_rows(raw, y) for y in Y.T], axis=0)).any():
        notes.append(f"Dropped as the sum of the rows above: {raw.format_rows(is_sum)}.")
    if is_missing.any():
        count = format_count(is_missing.sum(), "row")
        notes.append(f"Dropped {count} without a response: {raw.format_rows(is_missing)}.")
    if is_missing.mean() > _MAX_DROPPED_FRACTION:
        notes.append(
            f"{WARNING}{is_missing.mean():.0%} of the rows have no "
            f"{' or no '.join(map(repr, targets))} and are dropped. The sets are valid only for "
            "rows like those that remain."
        )
    mask = ~(is_missing | is_sum)
    columns = {name: Column(column.values[mask], column.format) for name, column in columns.items()}
    return raw.filter_rows(mask), columns


def _get_skip_reason(raw: RawTable, name: str) -> str | None:
    if name not in raw.unnamed_columns:
        return None
    cells, names = raw.columns[name], list(raw.columns)
    if cells.null_count > len(cells) / 2:
        return "unnamed and mostly empty"
    if set(names[: names.index(name)]) <= set(raw.unnamed_columns):
        texts = cells if is_text(cells) else cells.cast("string")
        return "unnamed row numbers" if match_pattern(texts, r"\d+(\.0)?").all() else None
    return None

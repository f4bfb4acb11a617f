"""The columns that ``kdehpd predict`` adds to the user's rows."""

import re
from dataclasses import dataclass

import numpy as np

from kdehpd import PredictionSets

from .._typing import Floats
from .new_rows import NewRows
from .predictions import Predictions
from .response_format import ResponseFormat

_BASE_NAMES = ("prediction", "set", "lower", "upper")


@dataclass(frozen=True)
class NumericColumn:
    """Values of a response, with their format."""

    values: Floats
    response_format: ResponseFormat
    decimal_mark: str

    def format_value(self, value: float) -> str:
        """Format one number; NaN, as in the bounds of an empty set, becomes an empty string."""
        if not np.isfinite(value):
            return "" if np.isnan(value) else repr(value)
        return self.response_format.format_value(value).replace(".", self.decimal_mark)

    def format_sets(self, sets: PredictionSets) -> list[str]:
        """Format each set as in "[1.5, 2.0] or [3.0, 4.5]"."""
        comma = "; " if self.decimal_mark == "," else ", "
        return [
            " or ".join(
                f"[{comma.join(map(self.format_value, ends))}]" for ends in intervals.tolist()
            )
            or "empty"
            for intervals in sets
        ]


type OutputColumns = dict[str, NumericColumn | list[str]]


def build_prediction_columns(
    targets: list[str], predictions: Predictions, rows: NewRows
) -> OutputColumns:
    """Return the point prediction, the set and its bounds for each of ``targets``."""
    columns: OutputColumns = {}
    for index, (target, sets) in enumerate(zip(targets, predictions.sets, strict=True)):
        points, lower, upper = (
            NumericColumn(values, predictions.formats[index], rows.source.decimal_mark)
            for values in (predictions.points[:, index], *sets.hull().T)
        )
        names = [f"{name}_{target}" if len(targets) > 1 else name for name in _BASE_NAMES]
        columns.update(zip(names, (points, points.format_sets(sets), lower, upper), strict=True))
    prefix = _find_unused_prefix(list(columns), rows)
    return {prefix + name: column for name, column in columns.items()}


def build_note_column(predictions: Predictions, rows: NewRows) -> tuple[str, list[str]]:
    """Return the name and the cells of the column with each row's warnings."""
    notes = [list(warnings) for warnings in rows.row_warnings]
    is_empty = np.any([sets.n_intervals == 0 for sets in predictions.sets], axis=0)
    for index in np.flatnonzero(np.isinf(predictions.widths).any(axis=1)):
        notes[index].append("The set is unbounded: too few past rows are like this one.")
    for index in np.flatnonzero(is_empty):
        notes[index].append("The set is empty: no value is likely enough at this level.")
    return _find_unused_prefix(["note"], rows) + "note", list(map(" ".join, notes))


def find_output_columns(names: list[str]) -> list[str]:
    """Return those of a file's column ``names`` that an earlier ``kdehpd predict`` added."""
    found = []
    for name in names:
        if match := re.fullmatch(rf"(_*){_BASE_NAMES[0]}(_.+)?", name, re.DOTALL):
            expected = [f"{match[1]}{base}{match[2] or ''}" for base in _BASE_NAMES]
            if set(expected) <= set(names):
                following = names[names.index(expected[-1]) + 1 :][:1]
                found += expected + [other for other in following if other.lstrip("_") == "note"]
    return found


def _find_unused_prefix(names: list[str], rows: NewRows) -> str:
    prefix = ""
    while any(prefix + name in rows.source.table.columns for name in names):
        prefix += "_"
    return prefix

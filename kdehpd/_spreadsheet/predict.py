"""``kdehpd predict``: from a model artifact and new rows to the content of the output file."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from .._io import Message
from .._io.messages import format_count
from .artifact import ModelArtifact
from .coverage_report import describe_outcomes, format_percent
from .library_warnings import collect_warnings
from .new_rows import NewRows
from .output_columns import build_note_column, build_prediction_columns
from .predictions import Predictions
from .writers import check_xlsx_limits, serialize_csv, serialize_xlsx


class PredictResult(NamedTuple):
    """The output file's content, and the messages for the terminal."""

    content: bytes
    library_warnings: list[str]
    coverage_report: list[Message]
    description: str


def predict_new_rows(
    model: ModelArtifact, rows: NewRows, output_path: Path, on_step: Callable[[str], None]
) -> PredictResult:
    """Predict ``rows``, and serialise them in the format that ``output_path`` names."""
    if (suffix := output_path.suffix.lower()) == ".xlsx":
        check_xlsx_limits(rows.source, output_path)
    row_count, targets = format_count(len(rows.X), "row"), list(model.schema.responses)
    on_step(f"Predicting {row_count}")
    with collect_warnings() as library_warnings:
        predictions = Predictions.compute(
            model.estimator, rows.X, model.response_formats, rows.groups
        )
        coverage_report = list(describe_outcomes(model, rows, predictions))
        on_step(f"Writing {output_path.name!r}")
        note_name, notes = build_note_column(predictions, rows)
        columns = build_prediction_columns(targets, predictions, rows) | {note_name: notes}
        if suffix == ".xlsx":
            content = serialize_xlsx(rows.source, columns)
        else:
            content = serialize_csv(rows.source, columns, _select_separator(suffix, rows, model))
    level = format_percent(model.level)
    output = f"{level} sets" if len(targets) == 1 else f"the ranges of {level} joint regions"
    description = f"{row_count} with {output}."
    if note_count := sum(map(bool, notes)):
        description += f" See the column {note_name!r} in {format_count(note_count, 'row')}."
    return PredictResult(content, library_warnings, coverage_report, description)


def _select_separator(suffix: str, rows: NewRows, model: ModelArtifact) -> str:
    """Return the new file's separator, or else the training file's."""
    default = ";" if rows.source.decimal_mark == "," else ","
    separator = rows.source.table.separator or model.schema.separator or default
    # Spaces cannot represent an empty cell.
    return "\t" if suffix == ".tsv" or separator == " " else separator

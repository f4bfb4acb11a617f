"""``kdehpd fit`` and ``kdehpd predict``: checks their arguments, and prints their messages."""

import math
import re
from argparse import Namespace
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

from kdehpd._io import InputError, Message, Option, ReadOptions, parse_options, render_message
from kdehpd._persistence import NotAModelError
from kdehpd._progress import Progress
from kdehpd._spreadsheet import (
    ModelArtifact,
    fit_artifact,
    predict_new_rows,
    read_new_rows,
    read_training_file,
)

from ..errors import UsageError
from ..files import user_path, write_atomically
from ..report.blocks import Paragraph
from ..report.terminal import show, show_notes
from .parser import EXAMPLES, READ_OPTIONS, to_flag
from .quoting import format_command
from .user_files import check_writable, file_to_read, warn_if_open, writing

_TABLE_SUFFIXES = ".xlsx", ".csv", ".tsv", ".txt"


def run_spreadsheet_command(arguments: Namespace) -> int:
    """Run fit or predict. The reader's and the estimators' errors become one-line usage errors."""
    try:
        (_run_fit if arguments.command == "fit" else _run_predict)(arguments)
    except ValueError as error:
        message = error.message if isinstance(error, InputError) else str(error)
        raise UsageError(_render_line(message, arguments.command)) from None
    return 0


def _run_fit(arguments: Namespace) -> None:
    path, output_path = file_to_read(arguments.training_file), user_path(arguments.out)
    level, seed = _parse_level(arguments.level or "0.9"), _parse_seed(arguments.seed or "0")
    if arguments.calibrate_by_group and not arguments.group:
        raise UsageError("--calibrate-by-group needs a column of labels: add --group NAME")
    if output_path.suffix.lower() in _TABLE_SUFFIXES:
        name = format_command([str(output_path.with_suffix(".kdehpd"))])
        raise UsageError(f"--out must be a model path; got {arguments.out!r}. Type --out {name}")
    if ModelArtifact.is_saved_at(path):
        raise UsageError(f"{path} is a model already. To use it, type as in: {EXAMPLES['predict']}")
    check_writable(output_path, [path], arguments.overwrite)
    options = _get_options(arguments, ["target", "predictors", "group", "categorical"])
    with Progress(f"Reading {path.name!r}"):
        data = read_training_file(path, ReadOptions(**options), arguments.ignore or [])
    _show_messages([*data.notes, *warn_if_open(path)], "fit")
    with Progress("Fitting") as progress:
        on_step = partial(setattr, progress, "step")
        model, summary = fit_artifact(data, level, seed, arguments.calibrate_by_group, on_step)
    check_writable(output_path, [path], arguments.overwrite)
    with writing(output_path):
        model.save(output_path)
    show([Paragraph("")])
    _show_messages(summary, "fit")
    suffix = path.suffix.lower() if path.suffix.lower() in _TABLE_SUFFIXES else ".xlsx"
    next_command = ["kdehpd", "predict", arguments.out, f"new{suffix}", "--out", f"answers{suffix}"]
    show([Paragraph(f"Saved {output_path}. For new rows, type: {format_command(next_command)}")])


def _run_predict(arguments: Namespace) -> None:
    model_path, path = file_to_read(arguments.model_file), file_to_read(arguments.new_file)
    output_path = user_path(arguments.out)
    if output_path.suffix.lower() not in _TABLE_SUFFIXES:
        is_directory = output_path.is_dir()
        name = output_path / "answers.xlsx" if is_directory else output_path.with_suffix(".xlsx")
        raise UsageError(
            f"--out must end in .xlsx, .csv or .tsv. Type --out {format_command([str(name)])}"
        )
    model = _load_model(model_path, arguments)
    check_writable(output_path, [model_path, path], arguments.overwrite)
    with Progress(f"Reading {path.name!r}") as progress:
        rows = read_new_rows(path, model.schema, **_get_options(arguments))
        result = predict_new_rows(model, rows, output_path, partial(setattr, progress, "step"))
    check_writable(output_path, [model_path, path], arguments.overwrite)
    with writing(output_path):
        write_atomically(output_path, result.content)
    _show_messages([*rows.notes, *warn_if_open(path), *result.library_warnings], "predict")
    _show_messages(result.coverage_report, "predict")
    show([Paragraph(f"Wrote {output_path}: {result.description}")])


def _render_line(message: Message, command: str) -> str:
    """Return ``message`` on one line, with its options as the flags of ``command``."""

    def format_as_flag(option: Option) -> str:
        prefix = ["kdehpd", "fit"] if command == "predict" and option.name == "ignore" else []
        values = [option.value] if isinstance(option.value, str) else option.value or []
        return format_command([*prefix, to_flag(option.name), *values])

    return " ".join(render_message(message, format_as_flag).splitlines())


def _show_messages(messages: Iterable[Message], command: str) -> None:
    show_notes(_render_line(message, command) for message in messages)


def _get_options(arguments: Namespace, extra_names: Iterable[str] = ()) -> dict[str, Any]:
    """Return the reading options that the user gave."""
    values = {name: getattr(arguments, name) for name in (*READ_OPTIONS, *extra_names)}
    for word in filter(re.compile(r"-?\d+,\d+").fullmatch, arguments.missing or ()):
        raise UsageError(
            f"--missing {word} could be one number or two. Type --missing "
            f"{word.replace(',', '.')} or --missing {word.replace(',', ' ')}"
        )
    if arguments.missing:
        values["missing"] = [p for word in arguments.missing for p in word.strip("[]").split(",")]
    return parse_options(**values)


def _parse_level(text: str) -> float:
    """Parse 0.9, 90 or 90% to 0.9."""
    try:
        level = float(text.removesuffix("%").replace(",", "."))
    except ValueError:
        level = math.nan
    # From 1 to 50 without a percent sign, a typing error is more likely than such a level.
    if level >= 50 or text.endswith("%"):
        level = round(level / 100, 12)
    if not 0 < level < 1:
        raise UsageError(f"--level must be between 0 and 100%, as in --level 90%; got {text!r}.")
    return level


def _parse_seed(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and int(text) < 2**32):
        raise UsageError(f"--seed must be an integer from 0, as in --seed 1; got {text!r}.")
    return int(text)


def _load_model(path: Path, arguments: Namespace) -> ModelArtifact:
    try:
        return ModelArtifact.load(path)
    except NotAModelError:
        remedy = f"Make one first, as in: {EXAMPLES['fit']}"
        if ModelArtifact.is_saved_at(user_path(arguments.new_file)):
            swapped = [arguments.new_file, arguments.model_file, "--out", arguments.out]
            remedy = f"The model comes first. Type: kdehpd predict {format_command(swapped)}"
        raise UsageError(f"{path} is not a model that kdehpd fit saved. {remedy}") from None
    except ValueError as error:
        cause = str(error).rstrip(".")
        raise UsageError(f"{cause}. To make the model again, type kdehpd fit as before.") from None

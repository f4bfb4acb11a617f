"""``kdehpd fit``: from a training file to a model artifact and its summary."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from .._io import (
    InputError,
    Message,
    Option,
    ReadOptions,
    RegressionData,
    read_table,
    select_regression_data,
)
from .._io.messages import format_count
from .._io.names import UnknownNameError, resolve_names
from . import fit_report
from .artifact import ModelArtifact
from .coverage_report import describe_evaluation, format_percent
from .evaluation import compute_baseline_widths, evaluate_plan, get_min_evaluation_size
from .library_warnings import collect_warnings
from .output_columns import find_output_columns
from .training import TrainingData, TrainingPlan


def read_training_file(path: Path, options: ReadOptions, ignore: list[str]) -> RegressionData:
    """Read a file without the columns in ``ignore``, or those that ``kdehpd predict`` added."""

    def find_ignored(names: list[str]) -> dict[str, str]:
        outputs = [] if options.predictors else find_output_columns(names)
        requested = resolve_names(ignore, names, "ignore")
        return dict.fromkeys(outputs, "kdehpd's own answers") | dict.fromkeys(requested, "as asked")

    try:
        table = read_table(path, options, find_ignored)
    except UnknownNameError as error:
        # Split on commas only now, since a column's name may contain one.
        targets = [part.strip() for name in options.target for part in name.strip("[]").split(",")]
        if error.option != "target" or len(targets) == len(options.target):
            raise
        table = read_table(path, replace(options, target=targets), find_ignored)
    return select_regression_data(table)


def fit_artifact(
    data: RegressionData,
    level: float,
    seed: int,
    calibrate_by_group: bool,
    on_step: Callable[[str], None],
) -> tuple[ModelArtifact, list[Message]]:
    """Fit a model and evaluate it on held-out rows; return it with the lines of its summary."""
    rows = TrainingData.from_rows(data.X, data.y, data.groups, seed)
    plan = TrainingPlan.for_row_count(
        len(rows), data.table.targets, level, seed, -1, calibrate_by_group
    )
    _check_row_count(plan, len(rows))

    def on_round(number: int, count: int) -> None:
        on_step(f"Step 2 of 3: evaluating it on held-out rows, round {number} of {count}")

    on_step("Step 1 of 3: fitting the model")
    with collect_warnings() as library_warnings:
        model = ModelArtifact.from_data(plan.fit(rows), data, level)
    with warnings.catch_warnings(action="ignore"):  # these models are discarded
        evaluation = evaluate_plan(plan, rows, model.response_formats, on_round)
        on_step("Step 3 of 3: fitting sets that ignore the predictors")
        baseline_widths = compute_baseline_widths(plan, rows, model.response_formats)
    important = list(evaluation.importances or ())
    summary = [
        *fit_report.describe_training(model, plan, len(rows)),
        *fit_report.describe_widths(model, evaluation, baseline_widths),
        fit_report.describe_importances(evaluation.importances),
        *describe_evaluation(model, evaluation),
        *fit_report.warn_of_small_sample(model, rows),
        *fit_report.warn_of_extrapolation(model, important, len(rows)),
        *library_warnings,
    ]
    important_dates = [name for name in important if model.schema.predictors[name].is_date]
    return model.remove_margins(important_dates), summary


def _check_row_count(plan: TrainingPlan, row_count: int) -> None:
    if row_count >= (min_count := get_min_evaluation_size(plan)):
        return
    levels = (0.99, 0.98, 0.95, 0.9, 0.8, 0.5)
    feasible = [x for x in levels if get_min_evaluation_size(replace(plan, level=x)) <= row_count]
    alternative = t", or type {Option('level', format_percent(feasible[0]))}" if feasible else ""
    raise InputError(
        t"{format_count(row_count, 'row')} {'is' if row_count == 1 else 'are'} too few to fit and "
        t"evaluate {format_percent(plan.level)} sets, which takes {min_count:,}. Add past "
        t"rows{alternative}."
    )

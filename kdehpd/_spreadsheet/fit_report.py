"""The summary of ``kdehpd fit``: rows, widths, important columns and warnings."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from .._calibration import compute_conformal_rank, get_min_row_count
from .._io import Message, Option
from .._io.messages import IGNORE, WARNING, format_count, format_list
from .._typing import Floats
from .artifact import ModelArtifact
from .coverage_report import format_percent
from .evaluation import Evaluation
from .response_format import ResponseFormat
from .training import FOLD_COUNT, TrainingData, TrainingPlan

_MAX_LISTED_COLUMNS = 5
# Predictors help little if the sets are wider than this fraction of the baseline's.
_MAX_USEFUL_WIDTH_RATIO = 0.9
# With fewer expected misses or fewer rows in the calibration set, coverage is highly variable.
_MIN_EXPECTED_MISSES, _MIN_CALIBRATION_ROWS = 20, 100
_COVERAGE_QUANTILE = 0.05
# Many categories with few rows each may identify customers or patients.
_MAX_ROWS_PER_CATEGORY, _MIN_CATEGORIES = 20, 15


def describe_training(model: ModelArtifact, plan: TrainingPlan, row_count: int) -> list[str]:
    """Describe the target coverage, and how the ``row_count`` distinct rows were used."""
    aim = f"Each row gets a set of values for {plan.targets[0]!r}, meant to contain the true one"
    if len(plan.targets) > 1:
        names = format_list(plan.targets, 12)
        aim = f"Each row gets one joint region for {names}, meant to contain them all"
    usage = (
        f"{row_count - model.calibration_count:,} rows trained the model, and "
        f"{model.calibration_count:,} others calibrated its sets"
        f"{', separately for each group' if plan.calibrate_by_group else ''}."
    )
    if plan.is_cross_conformal:
        usage = (
            f"All {row_count:,} rows were used: they trained {FOLD_COUNT} models, each calibrated "
            "on the rows that it had not seen."
        )
    if duplicate_count := len(model.row_hashes) - row_count:
        usage += f" {format_count(duplicate_count, 'duplicate row')} were left out."
    return [f"{aim} in {format_percent(model.level)} of rows.", usage]


def describe_widths(
    model: ModelArtifact, evaluation: Evaluation, baselines: Floats
) -> Iterator[str]:
    """Compare each response's median width with its width without predictors."""
    widths = np.quantile(evaluation.widths, 0.5, axis=0, method="higher")
    for index, (name, schema) in enumerate(model.schema.responses.items()):
        width, baseline = widths[index], baselines[index]
        width_text, baseline_text = (
            _format_width(value, model.response_formats[index], schema.unit or "")
            for value in (width, baseline)
        )
        if width > _MAX_USEFUL_WIDTH_RATIO * baseline or width == baseline:
            comparison = ": they help little"
        else:
            comparison = f", or {baseline / width:.1f} times as wide" if width else ""
        yield (
            f"Width: a typical {'set' if len(widths) == 1 else f'range for {name!r}'} is "
            f"{width_text if width else 'a single value'}. One that ignores the predictors is "
            f"{baseline_text}{comparison}."
        )


def _format_width(width: float, response_format: ResponseFormat, unit: str) -> str:
    if width == np.inf:
        return "unbounded"
    # No thousands separator, which in many locales would be read as a decimal mark.
    text = response_format.format_value(width)
    if response_format.style == "%":
        return text.replace("%", " percentage points wide")
    return f"{text} {'hours' if response_format.style else unit}".rstrip() + " wide"


def describe_importances(importances: dict[str, float] | None) -> str:
    """List the most important columns."""
    if importances is None:
        return "Columns: they were not ranked, as there are too many for the rows."
    if not importances:
        return "Columns: none is clearly needed by itself."
    listed = ", ".join(
        f"{name!r} ({format_count(round(100 * loss), 'point')})"
        for name, loss in list(importances.items())[:_MAX_LISTED_COLUMNS]
    )
    return f"Columns that matter most, by the coverage that is lost if one is shuffled: {listed}."


def warn_of_small_sample(model: ModelArtifact, data: TrainingData) -> Iterator[Message]:
    """Warn if there are few calibration rows, in total or in a group."""
    counts = dict(model.estimator.n_calibration_)
    if model.is_calibrated_by_group and data.groups is not None:
        labels = np.unique(data.groups).tolist()
        if too_small := [
            label for label in labels if counts.get(label, 0) < get_min_row_count(model.level)
        ]:
            yield (
                t"{WARNING}Rows are too few in group {format_list(too_small)}, whose "
                t"{model.output_noun} are unbounded. Merge small groups, or leave out "
                t"{Option('calibrate_by_group')}."
            )
        counts = {label: counts[label] for label in labels if label not in too_small}
    for label, count in sorted(counts.items(), key=lambda item: item[1])[:1]:
        if count * (1 - model.level) < _MIN_EXPECTED_MISSES - 1e-9 or count < _MIN_CALIBRATION_ROWS:
            rank = compute_conformal_rank(count, model.level)
            low_coverage = stats.beta(rank, count + 1 - rank).ppf(_COVERAGE_QUANTILE)
            yield (
                f"{WARNING}Rows are few{'' if label is None else f' in group {label!r}'}, so take "
                f"these figures with caution. Calibrated on {count:,}, the {model.output_noun} may "
                f"by chance cover only {low_coverage:.0%} of new rows, and more rows may change "
                "their widths markedly."
            )


def warn_of_extrapolation(
    model: ModelArtifact, names: list[str], row_count: int
) -> Iterator[Message]:
    """Warn of the important columns, ``names``, in which new rows will probably be out of range."""
    for name in names:
        schema, noun = model.schema.predictors[name], model.output_noun
        if schema.is_date:
            yield (
                f"{WARNING}The {noun} depend on the date in {name!r}. The check used only past "
                f"dates, so it says nothing of later ones, where the {noun} may fail. Compare each "
                "week's outcomes with kdehpd predict, and fit again often."
            )
        elif len(schema.categories) >= max(_MIN_CATEGORIES, row_count / _MAX_ROWS_PER_CATEGORY):
            yield (
                t"{WARNING}The {noun} depend on {name!r}, and are valid only for its "
                t"{len(schema.categories):,} past labels. If new rows will have other ones, as new "
                t"customers or patients do, leave it out with {IGNORE}."
            )

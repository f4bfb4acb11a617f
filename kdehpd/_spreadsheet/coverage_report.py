"""Reports observed coverage, and tests whether it is significantly below the level."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from .._calibration import compute_conformal_rank
from .._io import Message, Option
from .._io.messages import WARNING, format_count
from .._typing import Booleans
from .artifact import ModelArtifact
from .evaluation import Evaluation
from .new_rows import NewRows
from .predictions import Predictions
from .row_hashes import find_training_rows, hash_rows

# Coverage gets a warning below the first p-value, and is called low below the second.
_WARNING_P_VALUE, _LOW_P_VALUE = 0.01, 0.05
_MIN_OUTCOME_COUNT, _MAX_LISTED_MISSES = 30, 20


def format_percent(level: float) -> str:
    """Return 0.9 as 90%."""
    return f"{100 * level:.10g}%"


def describe_evaluation(model: ModelArtifact, evaluation: Evaluation) -> Iterator[Message]:
    """Report the coverage of the held-out training rows."""
    coverage, noun = _format_coverage(evaluation.is_covered), model.output_noun
    p_value = _compute_p_value(evaluation.is_covered, evaluation.calibration_count, model.level)
    verdict = "on the low side, but within chance" if p_value < _LOW_P_VALUE else "as it should be"
    yield (
        f"Check: on past rows that neither trained nor calibrated them, {noun} covered {coverage}."
        f"{f' That is {verdict}.' if p_value >= _WARNING_P_VALUE else ''}"
    )
    yield from _describe_bounds(model, evaluation.is_in_bounds)
    yield from _describe_groups(model, evaluation.is_covered, evaluation.groups)
    if p_value < _WARNING_P_VALUE:
        yield (
            t"{WARNING}{coverage} is lower than chance explains. Fit again with another "
            t"{Option('seed')}, which holds out other rows; if coverage is no higher, do not rely "
            t"on the {noun}."
        )


def describe_outcomes(
    model: ModelArtifact, rows: NewRows, predictions: Predictions
) -> Iterator[Message]:
    """Report the coverage of the new rows that have outcomes and are not training rows."""
    is_counted = np.asarray(~np.isnan(rows.outcomes).any(axis=1))
    is_training = find_training_rows(hash_rows(rows.X, rows.outcomes)[is_counted], model.row_hashes)
    if is_training is None:
        yield (
            f"{WARNING}The past rows may be among these, and cannot be distinguished from new "
            "rows that equal them. If so, the coverage is overestimated: remove those rows."
        )
    elif is_training.any():
        is_counted[is_counted] = ~is_training
        yield (
            f"Not counted as outcomes: {format_count(is_training.sum(), 'row')} also found among "
            "the past rows, whose outcomes the model has seen."
        )
    if not is_counted.any():
        return
    is_covered = predictions.find_covered(rows.outcomes)
    is_missed, is_covered, misses = is_counted & ~is_covered, is_covered[is_counted], ""
    if is_missed.any():
        location = rows.source.table.format_rows(is_missed, _MAX_LISTED_MISSES)
        misses = f" Missed, in {rows.source.path.name}: {location}."
    coverage, level = _format_coverage(is_covered), format_percent(model.level)
    yield f"Outcomes: covered in {coverage}, where the aim is {level}.{misses}"
    p_value = _compute_p_value(is_covered, model.calibration_count, model.level)
    if p_value < _WARNING_P_VALUE:
        yield (
            f"{WARNING}{coverage} is cause for worry: by chance alone, so few are covered less "
            "than once in 100 times. The new rows seem to differ from the past ones. Check their "
            "notes and units, and fit again on rows like them."
        )
    elif p_value < _LOW_P_VALUE:
        yield (
            f"That is on the low side, and happens by chance about once in {1 / p_value:.0f} "
            "times. If it happens again, fit again on recent rows."
        )
    else:
        caveat = ", though so few outcomes could show only a gross failure"
        yield (
            f"{'That' if rows.groups is None else 'That total'} is no cause for worry"
            f"{caveat if len(is_covered) < _MIN_OUTCOME_COUNT else ''}."
        )
    yield from _describe_bounds(model, predictions.find_in_bounds(rows.outcomes)[is_counted])
    groups = None if rows.groups is None else rows.groups[is_counted]
    yield from _describe_groups(model, is_covered, groups)


def _compute_p_value(is_covered: Booleans, calibration_count: int, level: float) -> float:
    """Return the probability that valid sets cover this few rows, over random calibration sets."""
    rank = min(compute_conformal_rank(calibration_count, level), calibration_count)
    return stats.betabinom.cdf(
        is_covered.sum(), len(is_covered), rank, calibration_count + 1 - rank
    )


def _format_coverage(is_covered: Booleans) -> str:
    return f"{is_covered.sum():,} of {len(is_covered):,} ({is_covered.mean():.0%})"


def _describe_bounds(model: ModelArtifact, is_in_bounds: Booleans) -> Iterator[str]:
    if len(model.response_formats) > 1:
        yield (
            "Each response's range is that of the whole region, so together the ranges are wider: "
            f"they covered {_format_coverage(is_in_bounds)}."
        )


def _describe_groups(model: ModelArtifact, is_covered: Booleans, groups: Any) -> Iterator[Message]:
    labels = () if groups is None else np.unique(groups)
    remedy = t" Fitting with {Option('calibrate_by_group')} may correct it."
    for label in labels:
        group_covered = is_covered[groups == label]
        coverage = _format_coverage(group_covered)
        yield f"  In group {label!r}: {coverage}."
        count = model.estimator.n_calibration_.get(label) or model.calibration_count
        # With Bonferroni's correction.
        if _compute_p_value(group_covered, count, model.level) < _WARNING_P_VALUE / len(labels):
            yield (
                t"{WARNING}Group {label!r} is cause for worry: {coverage} is lower than chance "
                t"explains.{'' if model.is_calibrated_by_group else remedy}"
            )

"""Evaluates a training plan on held-out rows: coverage, widths and permutation importance."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._calibration import get_min_row_count
from .._typing import Booleans, Floats
from .predictions import Predictions
from .response_format import ResponseFormat
from .row_hashes import mix_bits
from .training import SPLIT_FOLD_COUNT, TrainingData, TrainingPlan, assign_folds

# Each round holds out one fold. Rounds continue until _MIN_TEST_ROWS rows, or all, are tested.
_FOLD_COUNT, _MIN_TEST_ROWS, _MAX_TEST_ROWS = 5, 200, 1_000
_MIN_ROWS_PER_RESPONSE = 10
_MAX_RANKED_COLUMNS = 200
_PERMUTED_ROW_COUNT, _MAX_PERMUTATIONS = 1_000, 20
_MIN_COVERAGE_LOSS, _MIN_Z_SCORE = 0.01, 2


@dataclass(frozen=True)
class Evaluation:
    """Results for rows that neither trained nor calibrated the models that predicted them."""

    is_covered: Booleans
    is_in_bounds: Booleans
    """Like ``is_covered``, but for the bounding box of a joint region."""
    widths: Floats
    """A column for each response."""
    groups: np.ndarray[Any, Any] | None
    calibration_count: int
    importances: dict[str, float] | None
    """The coverage lost by permuting each significant column, largest first; None if untested."""


def get_min_evaluation_size(plan: TrainingPlan) -> int:
    """Return the fewest rows with which the sets of an evaluation are bounded."""
    count = get_min_row_count(plan.level) * (1 if plan.is_cross_conformal else SPLIT_FOLD_COUNT)
    count = max(count, _MIN_ROWS_PER_RESPONSE * len(plan.targets))
    return -(-count * _FOLD_COUNT // (_FOLD_COUNT - 1))


def evaluate_plan(
    plan: TrainingPlan,
    data: TrainingData,
    formats: list[ResponseFormat],
    on_round: Callable[[int, int], None],
) -> Evaluation:
    """Hold out some rows, fit ``plan`` to the others, and evaluate its sets."""
    sort_keys = mix_bits(mix_bits(data.sort_keys))  # the plan uses the first two sets of keys
    folds = assign_folds(sort_keys, _FOLD_COUNT)
    round_count = min(-(-_MIN_TEST_ROWS * _FOLD_COUNT // len(data)), _FOLD_COUNT)
    test_count = round_count * min(len(data) // _FOLD_COUNT, _MAX_TEST_ROWS)
    permutation_count = min(max(_PERMUTED_ROW_COUNT // test_count, 1), _MAX_PERMUTATIONS)
    names, rng = list(data.X), np.random.default_rng(plan.seed)
    results, p_values = [], []
    for fold in range(round_count):
        on_round(fold + 1, round_count)
        indices = np.flatnonzero(folds == fold)
        indices = indices[np.argsort(sort_keys[indices])[:_MAX_TEST_ROWS]]
        test, estimator = data[indices], plan.fit(data[np.delete(np.arange(len(data)), indices)])
        predicted = Predictions.compute(estimator, test.X, formats, test.groups)
        masks = predicted.find_covered(test.Y), predicted.find_in_bounds(test.Y)
        results.append((*masks, predicted.widths, indices))
        if len(names) <= _MAX_RANKED_COLUMNS and len(test := test[predicted.is_calibrated]):
            donors = data.X.iloc[rng.integers(len(data), size=permutation_count * len(test))]
            p_values.append(_compute_permuted_p_values(plan, estimator, test, donors))
    is_covered, is_in_bounds, widths, indices = map(np.concatenate, zip(*results, strict=True))
    calibration_count = sum(estimator.n_calibration_.values())
    importances = _rank_columns(np.concatenate(p_values), names, plan.level) if p_values else None
    groups = data[indices].groups
    return Evaluation(is_covered, is_in_bounds, widths, groups, calibration_count, importances)


def compute_baseline_widths(
    plan: TrainingPlan, data: TrainingData, formats: list[ResponseFormat]
) -> Floats:
    """Return each response's width under ``plan`` with only a constant predictor."""
    data = replace(data, X=pd.DataFrame({"constant": np.zeros(len(data))}))
    estimator = replace(plan, calibrate_by_group=False).fit(data)
    return Predictions.compute(estimator, data.X[:1], formats).widths[0]


def _compute_permuted_p_values(
    plan: TrainingPlan, estimator: Any, test: TrainingData, donors: pd.DataFrame
) -> Floats:
    """Return p-values of shape (rows, 1 + columns, permutations); index 0 permutes no column.

    Unlike a prediction error, a p-value also responds to a column that changes only the spread, or
    that shifts two distant modes.
    """
    repeated = test[np.arange(len(donors)) % len(test)]
    arguments = {"groups": repeated.groups} if plan.calibrate_by_group else {}
    p_values = []
    for name in [None, *test.X]:
        X = repeated.X.copy()
        if name is not None:
            X[name] = donors[name].array
        p_values.append(estimator.p_values(X, plan.get_responses(repeated), **arguments))
    return np.reshape(p_values, (len(p_values), -1, len(test))).transpose(2, 0, 1)


def _rank_columns(p_values: Floats, names: list[str], level: float) -> dict[str, float]:
    surprisal = -np.log(p_values).mean(axis=2)
    increase = surprisal[:, 1:] - surprisal[:, :1]
    standard_errors = increase.std(axis=0) / np.sqrt(len(increase))
    is_significant = increase.mean(axis=0) > _MIN_Z_SCORE * standard_errors
    coverage, *permuted_coverages = (p_values > 1 - level + 1e-12).mean(axis=(0, 2)).tolist()
    return {
        names[j]: coverage - permuted_coverages[j]
        for j in np.argsort(permuted_coverages)
        if is_significant[j] and permuted_coverages[j] < coverage - _MIN_COVERAGE_LOSS
    }

"""Fits a model with low variance between seeds, and independently of the order of the rows."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from kdehpd import CrossConformalRegressor, JointHPDRegressor, KDEHPDRegressor

from .._typing import Floats, Integers
from .._validation import find_duplicates
from .row_hashes import Hashes, compute_sort_keys, hash_rows, mix_bits

# With more rows, cross-conformal sets are no smaller than one split's, and cost ten times as much.
MAX_CROSS_CONFORMAL_ROWS = 1_000
FOLD_COUNT, _INNER_FOLD_COUNT = 10, 5
# A single split calibrates on one of this many equal folds.
SPLIT_FOLD_COUNT = 4
# With fewer rows, an inner fold could be empty.
_MIN_ROWS_FOR_INNER_FOLDS = 40


@dataclass(frozen=True)
class TrainingData:
    """Rows in the order of their pseudorandom ``sort_keys``, so any slice is a random sample."""

    X: pd.DataFrame
    Y: Floats
    """A column for each response."""
    groups: np.ndarray[Any, Any] | None
    sort_keys: Hashes

    @classmethod
    def from_rows(cls, X: pd.DataFrame, y: Floats, groups: Any, seed: int) -> Self:
        """Sort the rows, and drop duplicates if there are more than chance explains."""
        Y = y.reshape(len(y), -1)
        data = cls(X, Y, groups, compute_sort_keys(hash_rows(X, Y), seed))
        if copies := find_duplicates(X, y):
            data = data[np.unique(copies.first_indices)]
        return data[np.argsort(data.sort_keys)]

    def __len__(self) -> int:
        return len(self.Y)

    def __getitem__(self, indices: Any) -> Self:
        groups = None if self.groups is None else self.groups[indices]
        return type(self)(self.X.iloc[indices], self.Y[indices], groups, self.sort_keys[indices])


@dataclass(frozen=True)
class TrainingPlan:
    """How to fit and calibrate an estimator."""

    targets: list[str]
    level: float
    seed: int
    n_jobs: int | None
    calibrate_by_group: bool
    is_cross_conformal: bool

    @classmethod
    def for_row_count(
        cls,
        row_count: int,
        targets: list[str],
        level: float,
        seed: int,
        n_jobs: int,
        calibrate_by_group: bool,
    ) -> Self:
        """Return a cross-conformal plan for few rows, if possible, and otherwise a single split."""
        is_small = FOLD_COUNT <= row_count <= MAX_CROSS_CONFORMAL_ROWS
        is_cross_conformal = is_small and len(targets) == 1 and not calibrate_by_group
        return cls(targets, level, seed, n_jobs, calibrate_by_group, is_cross_conformal)

    def fit(self, data: TrainingData) -> Any:
        """Return a calibrated estimator. Splits use the sort keys, so new rows move few others."""
        if self.is_cross_conformal:
            splits = _build_splits(data.sort_keys, FOLD_COUNT)
            model = CrossConformalRegressor(
                self._build_estimator(data), splits, random_state=self.seed
            )
            model.fit_conformalize(data.X, self.get_responses(data))
            # The splits index these rows, and would be wrong for a later fit in Python.
            return model.set_params(cv=FOLD_COUNT, method__cv=_INNER_FOLD_COUNT)
        is_calibration = assign_folds(data.sort_keys, SPLIT_FOLD_COUNT) == 0
        training, calibration = data[~is_calibration], data[is_calibration]
        estimator = self._build_estimator(training).fit(training.X, self.get_responses(training))
        groups = calibration.groups if self.calibrate_by_group else None
        estimator.conformalize(calibration.X, self.get_responses(calibration), groups)
        return estimator.set_params(cv=_INNER_FOLD_COUNT)

    def _build_estimator(self, data: TrainingData) -> Any:
        estimator_class = KDEHPDRegressor if len(self.targets) == 1 else JointHPDRegressor
        cv: Any = _INNER_FOLD_COUNT
        if len(data) >= _MIN_ROWS_FOR_INNER_FOLDS:
            cv = _build_splits(mix_bits(data.sort_keys), _INNER_FOLD_COUNT)
        return estimator_class(
            confidence_level=self.level, cv=cv, n_jobs=self.n_jobs, random_state=self.seed
        )

    def get_responses(self, data: TrainingData) -> Any:
        """Return the responses in the form that the estimator takes."""
        return (
            data.Y[:, 0] if len(self.targets) == 1 else pd.DataFrame(data.Y, columns=self.targets)
        )


def assign_folds(sort_keys: Hashes, fold_count: int) -> Integers:
    """Return each row's fold, for equal folds in ascending order of ``sort_keys``."""
    return np.argsort(np.argsort(sort_keys)) * fold_count // len(sort_keys)


def _build_splits(sort_keys: Hashes, fold_count: int) -> list[tuple[Integers, Integers]]:
    folds = assign_folds(sort_keys, fold_count)
    return [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in np.unique(folds)]

"""The base of methods whose sets do not come from a conformity score."""

from abc import abstractmethod
from collections.abc import Callable, Hashable
from typing import Any

from .._calibration import GroupedCalibration
from .._predictions import PredictionSets
from .._typing import Floats, Table
from .._validation import Dataset
from ._base import ConformalRegressor


class ScorelessRegressor(ConformalRegressor):
    """A method that calibrates each group by its own procedure.

    It supports groups and any level. Weights, conditions, p-values, cross-conformal sets and online
    sets need a conformity score, and raise ValueError.
    """

    @abstractmethod
    def _calibrate_group(self, X: Table, y: Floats) -> Any:
        """Return the calibration state of one group."""

    @abstractmethod
    def _predict_from_calibration(self, X: Table, calibration: Any, level: float) -> PredictionSets:
        """Return the sets, given what ``_calibrate_group`` returned for these rows' group."""

    def _require_score(self, capability: str) -> None:
        raise ValueError(
            f"This {type(self).__name__} does not support {capability}: it has no conformity score."
        )

    def _build_split_calibration(
        self, dataset: Dataset, weights: Floats | None
    ) -> GroupedCalibration:
        return calibrate_each_group(dataset, self._calibrate_group)

    def _predict_group_sets(
        self, X: Table, label: Hashable, level: float, covariates: Floats | None
    ) -> PredictionSets:
        return self._predict_from_calibration(X, self.calibration_.get_group(label), level)


def calibrate_each_group(
    dataset: Dataset, calibrate: Callable[[Table, Floats], Any]
) -> GroupedCalibration:
    """Return the result of ``calibrate(X, y)`` on each group of ``dataset``."""
    by_group = {}
    for label, indices in dataset.group_indices.items():
        with dataset.select(indices) as group:
            by_group[label] = calibrate(group.X, group.y)
    return GroupedCalibration(by_group)


def has_conformity_score(model: Any) -> bool:
    """Return whether ``model`` is a split-conformal method whose sets come from a score."""
    if not isinstance(model, ConformalRegressor):
        return False
    try:
        model._require_score("p-values")
    except ValueError:
        return False
    return True

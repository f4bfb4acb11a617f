"""The base of the methods for several responses."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Tags

from .._calibration import split_by_group
from .._predictions import Geometry, PredictionRegions
from .._typing import Floats, Table
from .._validation import (
    Dataset,
    FitArguments,
    Responses,
    check_joint_responses,
    check_responses,
    check_row_counts,
    has_columns,
    is_frozen,
    protect_input,
)
from ._base import ConformalRegressor
from ._batches import iterate_batches


class JointRegressor(ConformalRegressor):
    """Calibrates one score for all the responses together, and returns regions.

    A subclass defines ``_fit``, ``_predict``, ``_describe`` and ``_score`` as for one response,
    where ``y`` has a column for each response. ``_get_region_parameters`` and ``_build_geometry``
    replace ``_sets``.
    """

    _unbounded_name = "the whole space"
    _responses: Responses

    @abstractmethod
    def _get_region_parameters(self, description: Any, thresholds: Floats) -> Floats:
        """Return the parameters of each row's region, as a matrix, given its finite threshold."""

    @abstractmethod
    def _build_geometry(self, X: Table, parameters: Floats) -> Geometry:
        """Build the regions from their ``parameters``. A later ``fit`` must not change them."""

    @property
    def response_names_(self) -> list[Any] | None:
        self._require_fitted()
        return self._responses.names and list(self._responses.names)

    def predict(self, X: Table) -> Floats:
        """Return point predictions, with a column for each response."""
        X = self._check_columns(X)
        dataset, points = Dataset(X), np.empty((X.shape[0], self._responses.count))
        for rows in iterate_batches(len(dataset), self._get_batch_size()):
            with dataset.select(rows) as batch:
                points[rows] = self._predict(protect_input(self, batch.X))
        return points

    def score(self, X: Table, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return the R² of the point predictions, averaged over the responses."""
        return super().score(X, self._check_labelled_rows(X, y)[1], sample_weight)

    def predict_set(  # type: ignore[override]
        self,
        X: Table,
        confidence_level: float | None = None,
        groups: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        conditions: Table | None = None,
    ) -> PredictionRegions:
        """Return a region for each row; the level applies to all its responses jointly.

        With fewer than level / (1 - level) calibration rows, in all or in a group, the regions are
        the whole space, with a warning.

        Parameters
        ----------
        X : array-like or data frame
            The same columns as in ``fit``.
        confidence_level : float, optional
            Any level, without refitting; by default the model's own.
        groups, weights, conditions : optional
            As in :meth:`kdehpd.ConformalRegressor.predict_set`.

        Returns
        -------
        :class:`~kdehpd.PredictionRegions`
        """
        X, level = self._check_columns(X), self._resolve_confidence_level(confidence_level)
        dataset, covariates = self._check_new_rows(X, groups, weights, conditions)
        thresholds = np.full(len(dataset), np.inf)
        for label, indices in split_by_group(
            np.arange(len(dataset)), dataset.group_indices
        ).items():
            with dataset.select(indices):
                if not self._warn_if_too_few_rows(label, level) and len(indices):
                    thresholds[indices] = self._get_group_thresholds(
                        label, level, covariates[label]
                    )[:, 0]
        is_bounded = thresholds < np.inf
        thresholds[~is_bounded] = 0.0
        parameters = []
        for rows in iterate_batches(len(dataset), self._get_batch_size()):
            with dataset.select(rows) as batch:
                description = self._describe(protect_input(self, batch.X))
            parameters.append(self._get_region_parameters(description, thresholds[rows]))
        geometry = self._build_geometry(X, np.vstack(parameters or [np.empty((0, 1))]))
        return PredictionRegions(geometry, is_bounded, self._responses)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output, tags.target_tags.single_output = True, False
        tags.input_tags.sparse = tags.input_tags.pairwise = False
        return tags

    def _check_parameters(self) -> None:
        super()._check_parameters()
        if any(map(is_frozen, self._get_mean_and_scale_models())):
            raise ValueError(
                f"{type(self).__name__} fits a copy of each model for every response, so none can "
                "be frozen. To use a trained model, make its predictions columns of X."
            )

    def _needs_hook_check(self) -> bool:
        return False  # there is no _sets to check

    def _check_named_responses(self, Y: Floats, responses: Responses) -> None:
        """Refuse training or calibration responses that the parameters (the bounds) rule out."""

    def _check_responses(self, y: Floats) -> None:
        self._check_named_responses(y, self._responses)

    def _check_training_data(
        self, X: Table, y: Any, groups: Any, arguments: FitArguments
    ) -> Dataset:
        dataset = Dataset.from_input(X, y, groups, arguments, check_y=check_responses)
        responses = Responses(dataset.y.shape[1], dataset.response_names)
        check_joint_responses(dataset.y, responses, type(self).__name__)
        if not has_columns(dataset.X):
            raise ValueError(
                f"{type(self).__name__} needs a dense X with rows and columns; got a "
                f"{type(dataset.X).__name__} of shape {dataset.X.shape}. Reshape your data with "
                "X.reshape(-1, 1) if it is one column, or pass X.toarray() if it is sparse."
            )
        self._check_named_responses(dataset.y, responses)
        return dataset

    def _record_responses(self, dataset: Dataset) -> None:
        self._responses = Responses(dataset.y.shape[1], dataset.response_names)

    def _check_labelled_rows(
        self, X: Table, y: Any, allow_empty: bool = False
    ) -> tuple[Table, Floats]:
        X = self._check_columns(X)
        return check_row_counts(X, self._responses.match(y), allow_empty=allow_empty)

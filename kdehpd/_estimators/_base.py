"""The base class of every split-conformal method."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import DataConversionWarning, NotFittedError
from sklearn.utils import Tags

from .._calibration import (
    Conditions,
    ScoreTransform,
    SplitCalibrator,
    Tail,
    check_compatible,
    check_effective_sample_size,
    check_likelihood_ratios,
    get_min_score_count,
    split_by_group,
)
from .._persistence import versioned_pickling
from .._predictions import PredictionSets, interleave_sets, intersect_sets, make_unbounded_sets
from .._typing import Floats, Integers, Model, Table
from .._validation import (
    Dataset,
    FitArguments,
    Schema,
    check_conditions,
    check_groups,
    check_level,
    check_X_y,
    has_input_tag,
    is_builtin,
    protect_input,
    requires_kernel_matrix,
    take_columns,
    warn_if_duplicates,
    warn_if_offsets,
    warn_if_validation_leaks,
)
from .._warnings import warn_user
from ._batches import iterate_batches, split_equal_runs, take_description_rows
from ._fitting import COLUMN_VECTOR_MESSAGE, fit_dataset, fit_subset
from ._hook_checks import check_returned_scores, check_returned_sets, check_sets_match_scores
from ._messages import describe_how_to_fit, describe_shortage
from ._splitting import annotate_split_errors, draw_split

_HOOK_CHECK_ROW_COUNT = 64


@versioned_pickling
class ConformalRegressor(RegressorMixin, BaseEstimator, ABC):
    """The base of split-conformal methods: checks, levels, groups, conditions and weights.

    A subclass says how to fit (:meth:`_fit`), how to score a response (:meth:`_score`) and which
    responses pass a threshold (:meth:`_sets`); :meth:`_predict` and :meth:`_describe` are optional.
    It then also serves in :class:`CrossConformalRegressor` and :class:`OnlineConformalRegressor`.
    A constructor, if it has one, only stores its parameters, as in scikit-learn;
    ``confidence_level`` is 0.9 unless it is one of them.

    :meth:`conformalize` tries a subclass's ``_sets`` against its ``_score`` on a few rows, and
    refuses sets that leave out a response that passes.

    Attributes
    ----------
    n_calibration_ : dict
        The number of calibration rows by group; without groups the key is None.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd import ConformalRegressor, PredictionSets
    >>> class AroundMedian(ConformalRegressor):
    ...     def _fit(self, X, y):
    ...         self.median_ = np.median(y)
    ...
    ...     def _predict(self, X):
    ...         return np.full(len(X), self.median_)
    ...
    ...     def _score(self, X, y):
    ...         return np.abs(y - self._predict(X))
    ...
    ...     def _sets(self, X, threshold):
    ...         centres = self._predict(X)
    ...         return PredictionSets.from_bounds(centres - threshold, centres + threshold)
    >>> X, y = np.zeros((19, 1)), np.arange(-9, 10)
    >>> AroundMedian().fit(X, y).conformalize(X, y).predict_set(X[:1])[0]
    array([[-9.,  9.]])
    """

    confidence_level: float = 0.9
    calibration_: Any
    _training_columns: Integers | None = None
    """If X was a precomputed kernel and was split: its columns that belong to the training rows."""
    _y_is_column = False
    _warns_about_version = True
    _unbounded_name = "the whole line"
    """The name, in warnings, of the set at an infinite threshold."""

    # The five documented hooks.

    @abstractmethod
    def _fit(self, X: Table, y: Floats) -> None:
        """Learn from the training rows, and keep the results in attributes that end in ``_``.

        ``X`` is the user's own kind of table, and ``y`` holds one finite number per row. To
        take ``sample_weight`` or other arguments of ``fit``, add them as keywords with defaults.
        """

    def _predict(self, X: Table) -> Floats:
        """Return a point prediction for each row; needed only for ``predict`` and ``score``."""
        raise NotImplementedError(
            f"{type(self).__name__} makes no point predictions: define _predict(self, X)."
        )

    def _describe(self, X: Table) -> Any:
        """Return what ``_score`` and ``_sets`` need to know of each row; by default X itself.

        Run the costly models here, since one description may serve many thresholds. Return a
        table, a tuple of tables, or any object from which an array of positions picks rows.
        """
        return X

    def _score(self, description: Any, y: Floats, /) -> Floats:
        """Return how badly each response conforms to its row: the larger, the worse.

        Coverage holds for any score that is one fixed function of a row and its response. So it
        may not depend on the other rows, on their order or on the level that is asked for.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define _score(self, X, y), which returns a number per "
            "row: the larger, the worse y conforms."
        )

    def _sets(self, description: Any, threshold: float, /) -> PredictionSets:
        """Return for each row exactly the responses whose score is at most ``threshold``.

        The threshold is a score that some calibration row had; under ``conditions``, any number
        from the lowest of those up. Where rounding leaves a doubt, include the response: tied
        responses would otherwise lose their coverage.
        """
        raise NotImplementedError(
            f"{type(self).__name__} must define _sets(self, X, threshold), which returns "
            "PredictionSets of the responses whose score is at most the threshold."
        )

    # Internal hooks, which the project's own methods override.

    def _check_parameters(self) -> None:
        """Raise on invalid parameters, before ``fit`` deletes the fitted attributes."""
        check_level(self.confidence_level)

    def _check_responses(self, y: Floats) -> None:
        """Raise on training or calibration responses that the parameters (``bounds``) exclude."""

    def _get_batch_size(self) -> int | None:
        """Return the number of rows for each call of ``_describe``; None for no limit."""
        return 2048

    def _get_tails(self) -> list[Tail]:
        """Return the tails in which the score is ranked; by default the upper one alone."""
        return [Tail()]

    def _get_tail_sets(
        self, description: Any, tail: Tail, threshold: float, row_count: int
    ) -> PredictionSets:
        """Return the responses with ``tail.sign * score <= threshold``."""
        if threshold == math.inf:
            return make_unbounded_sets(row_count)
        sets = self._sets(self._protect_description(description), threshold)
        return check_returned_sets(sets, row_count)

    def _get_score_transform(self) -> ScoreTransform | None:
        """Return the transform under which scores are regressed on conditions, if there is one."""
        return None

    def _get_min_calibration_size(self, level: float) -> int:
        """Return the fewest calibration rows that give bounded sets at ``level``."""
        return get_min_score_count(self._get_tails(), level)

    def _require_score(self, capability: str) -> None:
        """Raise ValueError, naming ``capability``, if the method has no conformity score."""

    # The public interface.

    def fit(
        self, X: Table, y: ArrayLike, sample_weight: ArrayLike | None = None, **arguments: Any
    ) -> Self:
        """Train on ``X`` and ``y``, forgetting any earlier calibration.

        Parameters
        ----------
        X : array-like or data frame of shape (n_rows, n_columns)
            Predictors. A data frame reaches the models as it is.
        y : array-like of shape (n_rows,)
            Responses, paired with the rows of ``X`` by position. A method for several responses
            takes a column for each.
        sample_weight : array-like of shape (n_rows,), optional
            How much each row counts in training the mean or quantile model. Rows of weight 0 are
            left out, and equal weights change nothing. Coverage still counts all rows alike; for
            a new population, see ``weights`` in ``conformalize``.
        **arguments
            Passed to the ``fit`` of your ``estimator``, or of its last step if it is a pipeline.
            ``scale_estimator__NAME`` goes to the scale model's ``fit``. An argument with an entry
            for each row is divided into splits and folds along with the rows.
        """
        self._check_parameters()
        arguments["sample_weight"] = sample_weight
        dataset = self._check_training_data(X, y, None, arguments)
        warn_if_offsets(dataset.arguments)
        warn_if_duplicates(dataset.X, dataset.y)
        if dataset.y_is_column:
            warn_user(COLUMN_VECTOR_MESSAGE, DataConversionWarning)
        fit_dataset(self, dataset)
        return self

    def conformalize(
        self,
        X: Table,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        conditions: Table | None = None,
    ) -> Self:
        """Calibrate on rows that ``fit`` has not seen, replacing any earlier calibration.

        Parameters
        ----------
        X, y : array-like
            Calibration rows, exchangeable with the rows to be predicted unless they have weights.
        groups : array-like of shape (n_rows,), optional
            A label per row. Each group is calibrated by itself, so coverage holds in each.
        weights : array-like of shape (n_rows,), optional
            For covariate shift: each row's likelihood ratio, up to a constant factor. That is the
            density of its predictors in the new population, divided by their density in the
            calibration rows' population. New rows are then covered with probability at least the
            level, if all rows are independent, y given x has the same distribution in both
            populations, and the weights are the true ratios. With estimated ratios, as from
            :func:`shift_weights`, coverage is approximate. A method without a conformity score
            (``calibration="quantile"``, ``NormalInterval``) refuses weights.
        conditions : table of shape (n_rows, n_conditions), optional
            What coverage must not depend on. Each column is a group's indicator (groups may
            overlap), a numeric variable, or labels, which make one group per label. An intercept is
            added. Coverage is at least the level in each group, and on average under any weighting
            of the rows that is a linear function of the columns and never negative (Gibbs, Cherian
            and Candès, 2025). Conditions cannot be combined with ``groups`` or ``weights``.
        """
        check_compatible(groups=groups, weights=weights, conditions=conditions)
        X, y = self._check_labelled_rows(X, y)
        dataset = Dataset(X, y, None if groups is None else check_groups(groups, len(y)))
        self._check_responses(y)
        if weights is not None:
            self._require_score("weights")
            weights = check_likelihood_ratios(weights, len(y))
        if conditions is not None:
            self._require_score("conditions")
            dataset = replace(dataset, conditions=check_conditions(conditions, len(y)))
        self.calibration_ = self._build_split_calibration(dataset, weights)
        y_by_group = split_by_group(y, dataset.group_indices)
        self.n_calibration_ = {label: len(values) for label, values in y_by_group.items()}
        return self

    def fit_conformalize(
        self,
        X: Table,
        y: ArrayLike,
        calibration_size: float = 0.25,
        groups: ArrayLike | None = None,
        *,
        conditions: Table | None = None,
        sample_weight: ArrayLike | None = None,
        **arguments: Any,
    ) -> Self:
        """Split the rows at random, then ``fit`` on one part and ``conformalize`` on the other.

        Parameters
        ----------
        X, y : array-like
            All the rows.
        calibration_size : float or int, default=0.25
            The share, or the number, of rows to calibrate on.
        groups, conditions : optional
            As in :meth:`conformalize`, for all the rows.
        sample_weight, **arguments
            As in :meth:`fit`, with entries for all the rows. Only the entries of the training rows
            are used.
        """
        self._check_parameters()
        arguments["sample_weight"] = sample_weight
        dataset = self._check_training_data(X, y, groups, arguments)
        row_count = len(dataset)
        if conditions is not None:
            check_compatible(groups=groups, conditions=conditions)
            dataset = replace(dataset, conditions=check_conditions(conditions, row_count))
            Conditions.fit(dataset.conditions, None)  # reject bad conditions before the slow fit
        warn_if_offsets(dataset.arguments)
        warn_if_validation_leaks(X, arguments)
        warn_if_duplicates(dataset.X, dataset.y)
        cv, seed = getattr(self, "cv", None), getattr(self, "random_state", 0)
        training, calibration = draw_split(row_count, calibration_size, cv, seed)
        with annotate_split_errors("training", training, row_count):
            fit_subset(self, dataset, training, Schema.fit(dataset.X))
        with (
            annotate_split_errors("calibration", calibration, row_count),
            dataset.select(calibration) as subset,
        ):
            # A subclass may have overridden conformalize without this keyword.
            keywords = {} if conditions is None else {"conditions": subset.conditions}
            self.conformalize(subset.X, subset.y, subset.groups, **keywords)
        return self

    def predict(self, X: Table) -> Floats:
        """Return a point prediction for each row."""
        X = self._check_columns(X)
        return self._predict(protect_input(self, X)) if X.shape[0] else np.empty(0)

    def predict_set(
        self,
        X: Table,
        confidence_level: float | None = None,
        groups: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        conditions: Table | None = None,
    ) -> PredictionSets:
        """Return a prediction set for each row.

        With fewer than level / (1 - level) calibration rows, in all or in a group, the sets are the
        whole line, with a warning.

        Parameters
        ----------
        X : array-like or data frame
            The same columns as in ``fit``.
        confidence_level : float, optional
            Any level, without refitting; by default the model's own.
        groups : array-like of shape (n_rows,), optional
            Each row's group; needed if and only if ``conformalize`` had groups. A group that had no
            calibration rows is a ``ValueError``.
        weights : array-like of shape (n_rows,), optional
            Each row's likelihood ratio, on the same scale as in ``conformalize``, so never
            normalised by itself; needed if and only if ``conformalize`` had weights. A row with
            over 1 - level of the weight, its own included, gets the whole line, with a warning.
        conditions : table of shape (n_rows, n_conditions), optional
            The same columns as in ``conformalize``; needed if and only if that had conditions. A
            row gets the whole line, with a warning, if too few calibration rows are like it.

        Returns
        -------
        :class:`~kdehpd.PredictionSets`
        """
        X, level = self._check_columns(X), self._resolve_confidence_level(confidence_level)
        dataset, covariates = self._check_new_rows(X, groups, weights, conditions)
        parts: list[tuple[Any, PredictionSets]] = []
        for label, indices in dataset.group_indices.items():
            with dataset.select(indices) as group:
                if self._warn_if_too_few_rows(label, level) or not len(group):
                    sets = make_unbounded_sets(len(group))
                else:
                    sets = self._predict_group_sets(group.X, label, level, covariates[label])
            parts.append((indices, sets))
        return parts[0][1] if groups is None else interleave_sets(parts, len(dataset))

    def p_values(
        self,
        X: Table,
        y: ArrayLike,
        groups: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        conditions: Table | None = None,
    ) -> Floats:
        """Return each response's conformal p-value.

        A response is in its set when its p-value is above 1 - level, up to rounding. With n
        calibration rows, of which k conform no better than the response, it is (1 + k) / (n + 1).
        Wherever the sets have their guarantee, a new row's p-value is at most t with probability at
        most t. The p-values of several rows share the calibration rows, so they are not
        independent. A method without a conformity score (``calibration="quantile"``,
        ``NormalInterval``) has none.

        Parameters
        ----------
        X, y : array-like
            New rows and their responses.
        groups, weights, conditions : optional
            As in :meth:`predict_set`. With conditions, the p-value is the largest 1 - level at
            which the response is in its set, and each distinct row of conditions takes time in
            proportion to n².
        """
        self._require_score("p-values")
        X, y = self._check_labelled_rows(X, y, allow_empty=True)
        dataset, covariates = self._check_new_rows(X, groups, weights, conditions)
        if not len(y):
            return np.empty(0)
        scores, p_values = self._score_in_batches(X, y), np.empty(len(y))
        for label, indices in split_by_group(np.arange(len(y)), dataset.group_indices).items():
            calibrator = self.calibration_.get_group_calibrator(label, self._get_tails())
            p_values[indices] = calibrator.compute_p_values(scores[indices], covariates[label])
        return p_values

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "n_features_in_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        mean, scale = self._get_mean_and_scale_models()
        # The user's own models get X as it is. A default one takes NaN, but needs dense X.
        user_models = [model for model in (mean, scale) if hasattr(model, "fit")]
        tags.input_tags.allow_nan = all(has_input_tag(model, "allow_nan") for model in user_models)
        tags.input_tags.sparse = all(
            has_input_tag(model, "sparse") for model in [mean, *user_models]
        )
        tags.input_tags.pairwise = any(map(requires_kernel_matrix, user_models))
        return tags

    # Fitting.

    def _get_mean_and_scale_models(self) -> tuple[Model, Model]:
        return getattr(self, "estimator", None), getattr(self, "scale_estimator", None)

    def _check_training_data(
        self, X: Table, y: Any, groups: Any, arguments: FitArguments
    ) -> Dataset:
        dataset = Dataset.from_input(X, y, groups, arguments)
        self._check_responses(dataset.y)
        return dataset

    def _make_training_dataset(self, X: Table, y: Floats, arguments: FitArguments) -> Dataset:
        """Return the arguments of ``_fit`` in the form that models are fitted on."""
        return Dataset(X, y, arguments=arguments, y_is_column=self._y_is_column)

    def _record_responses(self, dataset: Dataset) -> None:
        """Record the form of y (a column, or with names), since ``_fit`` gets a bare array."""
        self._y_is_column = dataset.y_is_column

    # Checks on later calls.

    def _require_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            advice = describe_how_to_fit(self._get_mean_and_scale_models()[0])
            raise NotFittedError(f"This {type(self).__name__} is not fitted yet. {advice}")

    def _require_calibration(self) -> Any:
        """Return ``calibration_``, or raise ``NotFittedError``."""
        if not hasattr(self, "calibration_"):
            raise NotFittedError(
                f"This {type(self).__name__} is not calibrated yet: call conformalize(X, y) on "
                "rows that fit has not seen, or fit_conformalize(X, y)."
            )
        return self.calibration_

    def _resolve_confidence_level(self, level: float | None) -> float:
        return check_level(self.confidence_level if level is None else level)

    def _check_columns(self, X: Table) -> Table:
        """Return ``X`` with its columns as they were in ``fit``, or raise."""
        self._require_fitted()
        return self._take_model_columns(self._schema.match(X, type(self).__name__))

    def _take_model_columns(self, X: Table) -> Table:
        """Return the columns that the models take: all, or a split kernel's training columns."""
        return X if self._training_columns is None else take_columns(X, self._training_columns)

    def _check_labelled_rows(
        self, X: Table, y: Any, allow_empty: bool = False
    ) -> tuple[Table, Floats]:
        """Return predictors and responses that match those of ``fit``, or raise."""
        return check_X_y(self._check_columns(X), y, allow_empty=allow_empty)

    def _check_new_rows(
        self, X: Table, groups: Any, weights: Any = None, conditions: Any = None
    ) -> tuple[Dataset, dict[Hashable, Floats | None]]:
        """Return the rows to predict, and each group's covariates (weights or conditions)."""
        check_compatible(groups=groups, weights=weights, conditions=conditions)
        calibrator, row_count = self._require_calibration(), X.shape[0]
        if weights is not None or conditions is not None:
            self._require_score("conditions" if weights is None else "weights")
        calibrator.check_arguments(groups, weights, conditions)
        dataset = Dataset(X, groups=None if groups is None else check_groups(groups, row_count))
        covariates = calibrator.encode_covariates(weights, conditions, row_count)
        if covariates is None:
            return dataset, dict.fromkeys(dataset.group_indices)
        return dataset, split_by_group(covariates, dataset.group_indices)

    def _find_shortage(self, label: Hashable, level: float) -> str | None:
        """Return a message if the group ``label`` has too few calibration rows for ``level``."""
        self.calibration_.get_group(label)
        count, min_count = self.n_calibration_[label], self._get_min_calibration_size(level)
        if count >= min_count or self.calibration_.weights is not None:
            return None
        return describe_shortage(level, min_count, count, label)

    def _warn_if_too_few_rows(self, label: Hashable, level: float) -> bool:
        if shortage := self._find_shortage(label, level):
            warn_user(f"{shortage}: the sets are {self._unbounded_name}.")
        return bool(shortage)

    # Rows to scores, scores to thresholds, and thresholds to sets.

    def _build_split_calibration(self, dataset: Dataset, weights: Floats | None) -> Any:
        """Return the value of ``calibration_``."""
        level, group_indices = self._resolve_confidence_level(None), dataset.group_indices
        weights_by_group = None if weights is None else split_by_group(weights, group_indices)
        for label, group_weights in (weights_by_group or {}).items():
            check_effective_sample_size(group_weights, level, label)
        conditions = None
        if dataset.conditions is not None:
            conditions = Conditions.fit(dataset.conditions, self._get_score_transform())
        scores = self._compute_calibration_scores(dataset)
        if self._needs_hook_check():
            self._check_hooks(dataset)
        if conditions is not None:
            conditions = conditions.with_bases(self._get_tails(), scores, level)
        return SplitCalibrator(split_by_group(scores, group_indices), weights_by_group, conditions)

    def _compute_calibration_scores(self, dataset: Dataset) -> Floats:
        """Return the calibration rows' scores; an override may also store more about the rows."""
        return self._score_in_batches(dataset.X, dataset.y)

    def _needs_hook_check(self) -> bool:
        return not is_builtin(type(self))

    def _check_hooks(self, dataset: Dataset) -> None:
        """Check ``_sets`` against ``_score`` on the first rows of ``dataset``."""
        with dataset.select(np.arange(min(len(dataset), _HOOK_CHECK_ROW_COUNT))) as batch:
            description = self._describe(protect_input(self, batch.X))
            scores = self._call_score_hook(description, batch.y)
        for tail in self._get_tails():
            signed_scores = tail.sign * scores
            for threshold in np.quantile(signed_scores, [0.5, 1], method="lower").tolist():
                sets = self._get_tail_sets(description, tail, threshold, len(scores))
                check_sets_match_scores(sets, batch.y, signed_scores, threshold)

    def _summarize_batches(self, X: Table, summarize: Callable[[Any], Floats]) -> Floats:
        """Return the concatenated results of ``summarize`` on each batch's description."""
        dataset, summaries = Dataset(X), []
        for rows in iterate_batches(len(dataset), self._get_batch_size()):
            with dataset.select(rows) as batch:
                summaries.append(summarize(self._describe(protect_input(self, batch.X))))
        return np.concatenate(summaries)

    def _score_in_batches(self, X: Table, y: Floats) -> Floats:
        dataset, scores = Dataset(X, y), np.empty(len(y))
        for rows in iterate_batches(len(y), self._get_batch_size()):
            with dataset.select(rows) as batch:
                description = self._describe(protect_input(self, batch.X))
                scores[rows] = self._call_score_hook(description, batch.y)
        return scores

    def _call_score_hook(self, description: Any, y: Floats) -> Floats:
        scores = self._score(self._protect_description(description), protect_input(self, y))
        return check_returned_scores(scores, len(y))

    def _get_group_thresholds(
        self, label: Hashable, level: float, covariates: Floats | None
    ) -> Floats:
        tails = self._get_tails()
        return self.calibration_.compute_thresholds(
            label, tails, level, covariates, self._unbounded_name
        )

    def _predict_group_sets(
        self, X: Table, label: Hashable, level: float, covariates: Floats | None
    ) -> PredictionSets:
        """Return the sets of one group, which has enough calibration rows for ``level``."""
        return self._predict_at_thresholds(X, self._get_group_thresholds(label, level, covariates))

    def _predict_at_thresholds(self, X: Table, thresholds: Floats) -> PredictionSets:
        """Return each row's set; ``thresholds`` has a column for each tail, and 1 or n rows."""
        dataset, parts = Dataset(X), list[tuple[Any, PredictionSets]]()
        # Sorted by threshold, so that rows with equal thresholds take one call of ``_sets``.
        order = None if len(thresholds) == 1 else np.lexsort(thresholds.T)
        for rows in iterate_batches(len(dataset), self._get_batch_size()):
            indices: Any = rows if order is None else order[rows]
            with dataset.select(indices) as batch:
                description = self._describe(protect_input(self, batch.X))
            if order is None:
                parts.append(
                    (indices, self._intersect_tail_sets(description, thresholds[0], len(batch)))
                )
                continue
            for run in split_equal_runs(thresholds[indices]):
                selected = take_description_rows(description, run)
                sets = self._intersect_tail_sets(selected, thresholds[indices[run[0]]], len(run))
                parts.append((indices[run], sets))
        return parts[0][1] if len(parts) == 1 else interleave_sets(parts, len(dataset))

    def _intersect_tail_sets(
        self, description: Any, thresholds: Floats, row_count: int
    ) -> PredictionSets:
        """Return the responses that pass the threshold of every tail."""
        pairs = zip(self._get_tails(), thresholds.tolist(), strict=True)
        return intersect_sets(
            [self._get_tail_sets(description, *pair, row_count) for pair in pairs]
        )

    def _get_nested_sets(
        self, description: Any, tail: Tail, thresholds: Floats, row_count: int
    ) -> list[PredictionSets]:
        """Return one tail's sets at each of the increasing ``thresholds``."""
        return [
            self._get_tail_sets(description, tail, each, row_count) for each in thresholds.tolist()
        ]

    def _protect_description(self, description: Any) -> Any:
        """Return a copy if ``description`` is the user's table, which a hook might write into."""
        is_table = type(self)._describe is ConformalRegressor._describe
        return protect_input(self, description) if is_table else description

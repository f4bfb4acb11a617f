"""The base of the estimators that compose a density model, a conformity score and a calibrator."""

from collections.abc import Hashable, Iterator
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._calibration import RankedScores, ScoreTransform, Tail, split_by_group
from .._density import DensityFit, DensityModel, check_bounds, check_within_bounds
from .._predictions import (
    DistributionBatch,
    PredictionSets,
    PredictiveDistributions,
    compute_calibrated_quantiles,
)
from .._scores import ConformityScore, LevelSets, fit_conformity_score
from .._typing import Floats, Model, Table
from .._validation import Dataset, check_level, check_X_y, is_builtin, protect_input
from .._warnings import warn_user
from ._base import ConformalRegressor
from ._batches import iterate_batches
from ._parameters import check_evenness, is_number_of_type


class DensityRegressor(ConformalRegressor):
    """Implements the hooks by ``density_model_`` and ``conformity_score_``.

    A subclass's ``_fit`` fits a density model, and passes the result to ``_set_components``.
    """

    evenness: float | str
    max_intervals: int | None
    bounds: tuple[float | None, float | None] | None
    density_model_: DensityModel
    conformity_score_: ConformityScore
    pivots_: dict[Hashable, Floats]
    """The calibration rows' pivots by group, from which quantiles are calibrated."""

    @property
    def estimator_(self) -> Model:
        return self.density_model_.mean_model

    def predict_density(self, X: Table, y: ArrayLike) -> Floats:
        """Return the estimated density of each row's response; at a point mass, its probability.

        At each row, the density's integral and the point masses (``choice_["atoms"]``) sum to 1.
        For whole numbers it is the probability of the nearest one (over ``choice_["step"]``).
        It comes from ``fit`` alone, so it needs no calibration and has no guarantee. It does
        not go with ``calibration="quantile"``.

        Parameters
        ----------
        X, y : array-like
            Rows, and a response for each. Repeat a row to trace its density.
        """
        X, y = check_X_y(self._check_columns(X), y, allow_empty=True)
        self._require_score("densities")
        dataset, densities = Dataset(X, y), np.empty(len(y))
        for rows in iterate_batches(len(y), self._get_batch_size()):
            with dataset.select(rows) as batch:
                distributions = self._describe(protect_input(self, batch.X)).distributions
            densities[rows] = distributions.compute_densities(batch.y)
        return densities

    def predict_quantiles(
        self, X: Table, levels: ArrayLike, groups: ArrayLike | None = None
    ) -> Floats:
        """Return calibrated quantiles, with a row for each row of X and a column for each level.

        A new response is at most its row's quantile with probability at least the level, and below
        it with probability at most the level plus 1 / (n + 1), given n calibration rows; where
        responses are tied, below means by more than rounding error. A higher level never has a
        lower quantile, and one above n / (n + 1) has an infinite one, or the upper of ``bounds``.
        It does not go with weights, conditions or ``calibration="quantile"``.

        Parameters
        ----------
        X : array-like or data frame
            The same columns as in ``fit``.
        levels : array-like of shape (n_levels,)
            Each strictly between 0 and 1.
        groups : array-like of shape (n_rows,), optional
            As in ``predict_set``; the guarantee then holds in each group. Without them it holds
            over all rows together, with a warning if ``conformalize`` had groups.
        """
        X = self._check_columns(X)
        self._require_score("quantiles")
        self._require_calibration().require_shared_threshold("Quantiles")
        if np.ndim(levels) > 1 or not np.size(levels):
            raise ValueError(f"levels must be a list of one or more levels; got {levels!r}.")
        levels = np.array([check_level(p, "Each of levels") for p in np.ravel(levels).tolist()])
        if groups is None and self.calibration_.has_groups:
            warn_user(
                "The model was calibrated by group, but without groups these quantiles hold only "
                "over all rows together. Pass each row's label as groups."
            )
            dataset = Dataset(X)
        else:
            dataset, _ = self._check_new_rows(X, groups)
        quantiles, order = np.empty((len(dataset), len(levels))), np.argsort(levels)
        upper_bound = check_bounds(self.bounds)[1]
        for indices, distributions, pivots in self._iterate_distributions(dataset):
            ascending = compute_calibrated_quantiles(
                distributions, pivots, levels[order], upper_bound
            )
            # Rounding could lift a quantile above the next, at a point mass.
            quantiles[np.ix_(indices, order)] = np.maximum.accumulate(ascending, axis=1)
        return quantiles

    def predict_distribution(
        self, X: Table, groups: ArrayLike | None = None
    ) -> PredictiveDistributions:
        """Return a calibrated distribution for each row.

        They give exceedance probabilities, one-sided bounds and draws. With n calibration rows, a
        new response is at most ``ppf(level)`` with probability at least the level, and below it
        with probability at most the level plus 1 / (n + 1). That is an average over the rows, or
        over each group's. It does not go with weights, conditions or ``calibration="quantile"``.

        Parameters
        ----------
        X : array-like or data frame
            The same columns as in ``fit``. The result holds some kilobytes for each row.
        groups : array-like of shape (n_rows,), optional
            As in ``predict_set``.

        Returns
        -------
        :class:`~kdehpd.PredictiveDistributions`
        """
        X = self._check_columns(X)
        self._require_score("distributions")
        self._require_calibration().require_shared_threshold("Distributions")
        batches = list(self._iterate_distributions(self._check_new_rows(X, groups)[0]))
        return PredictiveDistributions(batches, check_bounds(self.bounds)[1])

    def _iterate_distributions(self, dataset: Dataset) -> Iterator[DistributionBatch]:
        """Yield each batch's distributions, with the ranked pivots of its group."""
        for label, indices in split_by_group(
            np.arange(len(dataset)), dataset.group_indices
        ).items():
            pivots = RankedScores(self._get_pivots(label))
            for rows in iterate_batches(len(indices), self._get_batch_size()):
                with dataset.select(indices[rows]) as batch:
                    distributions = self.density_model_.predict_distributions(batch.X)
                yield DistributionBatch(indices[rows], distributions, pivots)

    def _get_pivots(self, label: Hashable) -> Floats:
        """Return the pivots of the group ``label``; for None, those of all groups."""
        if label is None:
            return np.concatenate(list(self.pivots_.values()))
        self.calibration_.get_group(label)
        if label not in self.pivots_:
            raise ValueError(
                "This model was calibrated by version 0.2.0, which kept no quantiles by group: "
                "call conformalize again."
            )
        return self.pivots_[label]

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_bounds(self.bounds)
        check_evenness(self.evenness)
        limit = self.max_intervals
        if limit is not None and not (is_number_of_type(limit, Integral) and limit >= 1):
            raise ValueError(f"max_intervals must be None or a whole number from 1; got {limit!r}.")

    def _check_responses(self, y: Floats) -> None:
        check_within_bounds(y, check_bounds(self.bounds))

    def _set_components(self, fit: DensityFit, evenness: float) -> None:
        """Store the fitted density model, and fit the conformity score for it."""
        self.density_model_ = fit.model
        self.conformity_score_ = fit_conformity_score(
            fit, evenness, self.max_intervals, check_bounds(self.bounds)
        )
        if fit.choices is not None:
            self.choice_ = {**fit.choices, "evenness": evenness}

    def _predict(self, X: Table) -> Floats:
        return self.density_model_.predict(X)

    def _describe(self, X: Table) -> LevelSets:
        return self.conformity_score_.get_level_sets(self.density_model_.predict_distributions(X))

    def _score(self, level_sets: LevelSets, y: Floats, /) -> Floats:
        return level_sets.compute_scores(y)

    def _sets(self, level_sets: LevelSets, threshold: float, /) -> PredictionSets:
        return level_sets.get_sets(threshold)

    def _needs_hook_check(self) -> bool:
        return super()._needs_hook_check() or not is_builtin(type(self.conformity_score_))

    def _get_score_transform(self) -> ScoreTransform | None:
        return self.conformity_score_.get_score_transform(self.density_model_)

    def _get_nested_sets(
        self, level_sets: Any, tail: Tail, thresholds: Floats, row_count: int
    ) -> list[PredictionSets]:
        nested = []
        # The vectorised call would bypass a subclass's ``_sets``.
        if type(self)._sets is DensityRegressor._sets and hasattr(level_sets, "get_nested_sets"):
            nested = level_sets.get_nested_sets(thresholds[thresholds < np.inf])
        remaining = thresholds[len(nested) :]
        return nested + super()._get_nested_sets(level_sets, tail, remaining, row_count)

    def _compute_calibration_scores(self, dataset: Dataset) -> Floats:
        """Compute ``pivots_`` in the same pass, so that the models run only once."""
        scores, pivots = np.empty((2, len(dataset)))
        for rows in iterate_batches(len(dataset), self._get_batch_size()):
            with dataset.select(rows) as batch:
                level_sets = self._describe(protect_input(self, batch.X))
                scores[rows] = self._call_score_hook(level_sets, batch.y)
                pivots[rows] = level_sets.distributions.compute_pivots(batch.y)
        self.pivots_ = split_by_group(pivots, dataset.group_indices)
        return scores

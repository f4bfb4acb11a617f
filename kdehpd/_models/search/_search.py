"""The whole choice: the mean, and then the scale."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from ..._process_settings import ignoring, one_blas_thread
from ..._thinning import even_fractions, kept_by_weight
from ..._typing import Floats, Integers, Model
from ..._validation import (
    DEFAULT_FOLD_COUNT,
    Dataset,
    Folds,
    get_held_out_indices,
    has_columns,
    is_fraction,
    is_frozen,
    make_folds,
    make_inner_folds,
    restrict_and_sort_folds,
)
from ..._workers import Workers
from .. import LocationScale, fit_mean_model, fit_scale_model
from ._comparison import MeanComparison
from ._criterion import Criterion, rough_scales
from ._features import Features
from ._fitted import (
    AutoMean,
    AutoScale,
    LocationScalePrediction,
    SearchedModels,
    normalise_mean_outputs,
)
from ._logarithms import ROWS_FOR_LOGS, find_ratio_units
from ._means import MeanSearch
from ._sample import weights_of
from ._scales import ScalePredictors, choose_scale
from ._units import RatioUnits, Units

_MOST_ROWS = 100_000
# Errors may be ratios if the centres' 95% quantile is this many times their 5% quantile, and if at
# most this share of the centres lies below all the responses.
_LEAST_RATIO, _MOST_LIFTED = 10, 0.01


class SearchResult(NamedTuple):
    """The fitted models, and what they made of training rows that they had not seen."""

    models: SearchedModels
    rows: Integers
    held_out: LocationScalePrediction
    responses: Floats
    """Those rows' responses; a rounded one is spread over the interval that rounds to it."""
    folds: Folds
    """Positions in the training table; empty if the user's ``cv`` made none."""


class _FittedMean(NamedTuple):
    model: Model
    units: Units
    features: Features | None
    folds: Folds
    rows: Integers
    """The held-out rows of the training table; the remaining fields have an entry for each."""
    matrix: Floats
    responses: Floats
    centres: Floats
    disagreement: Floats


@dataclass(frozen=True)
class ModelSearch:
    """Fits the mean and the scale, and chooses whichever is given as "auto"."""

    training: Dataset
    cells: Floats
    """For each response, the width of the interval that rounds to it; 0 if it is exact."""
    allow_ratios: bool
    cv: Any
    make_criterion: Callable[[int, float], Criterion]
    """Takes the number of held-out rows, and the unit that their residuals are measured in."""
    rng: np.random.Generator
    workers: Workers

    def run(self, mean: Model, scale: Model | None, wanted: Integers) -> SearchResult:
        """Fit both models; what is chosen learns from the ``wanted`` rows alone."""
        if isinstance(mean, str):
            fitted = self._choose_mean(wanted, scaled=scale is not None)
        else:
            fitted = self._use_mean(mean, wanted)
        models, scales = LocationScale(fitted.model), np.ones(len(fitted.rows))
        if isinstance(scale, str):
            fitted = fitted._replace(units=self._choose_units(fitted))
            models, scales = self._choose_scale(fitted)
        elif scale is not None:
            with self.training.select(fitted.rows) as part:
                residuals = replace(part, y=part.y - fitted.centres)
                models, scales = fit_scale_model(models, scale, residuals, cv=self.cv, rng=self.rng)
        searched = SearchedModels(models, fitted.features, fitted.units)
        held_out = searched.build_prediction(
            fitted.centres, scales, fitted.disagreement, fitted.matrix
        )
        return SearchResult(searched, fitted.rows, held_out, fitted.responses, fitted.folds)

    def _choose_mean(self, wanted: Integers, scaled: bool) -> _FittedMean:
        y, rng = self.training.y, self.rng
        cv = DEFAULT_FOLD_COUNT if self.cv is None and len(y) > 1 else self.cv
        folds = make_folds(cv, self.training, rng)
        rows = wanted[self._sample(len(wanted))]
        units = Units.of(y[rows])
        z, inner = units.normalise(y[rows]), restrict_and_sort_folds(folds, rows)
        if not inner and len(rows) < len(y):  # the rows off the point masses all fell in one fold
            inner = make_inner_folds([], rows, rng)
        if not inner:
            raise ValueError("cv gave no split with both training and held-out rows.")
        held = get_held_out_indices(inner)
        responses = self._unrounded(rows[held], units)
        weights = weights_of(self.training.weights, rows)
        n_judged = len(kept_by_weight(weights_of(weights, held), len(held)))
        # Candidates are compared by held-out predictions, so it does not matter if one converged.
        with one_blas_thread(), ignoring(ConvergenceWarning):
            with self.training.select(rows) as part:
                features, matrix = Features.fit(
                    part.X, z, make_inner_folds(folds, rows, rng), weights=weights
                )
            comparison = MeanComparison(
                z,
                inner,
                weights=weights,
                unrounded=units.normalise(responses),
                criterion=self.make_criterion(n_judged, abs(units.unit)),
                has_scale=scaled,
                workers=self.workers,
            )
            blend = MeanSearch(matrix, features.sources, comparison, units.users_zero, rng).run()
            training = inner[0][0] if is_fraction(self.cv) else np.arange(len(rows))
            members = self.workers.map(lambda c: c.recipe.refit(training), blend.candidates)
        return _FittedMean(
            model=AutoMean(blend.name, features, units, members, blend.weights),
            units=units,
            features=features,
            folds=folds,
            rows=rows[held],
            matrix=matrix[held],
            responses=responses,
            centres=units.restore(blend.predictions),
            disagreement=blend.disagreement,
        )

    def _use_mean(self, mean: Model, wanted: Integers) -> _FittedMean:
        """Fit the user's mean model, and prepare features for the scale and the shape."""
        y, cv, rng = self.training.y, self.cv, self.rng
        self.workers.report("fitting the mean")
        splits = cv is not None and not is_fraction(cv) and not is_frozen(mean)
        folds = make_folds(cv, self.training, rng) if splits else []
        model, held, residuals = fit_mean_model(mean, self.training, folds or cv, rng)
        held = np.arange(len(y)) if held is None else held
        kept = np.flatnonzero(np.isin(held, wanted))
        kept = kept[self._sample(len(kept))] if len(kept) else np.arange(len(held))
        rows, residuals = held[kept], residuals[kept]
        units = Units.of(y[rows])
        errors = np.abs(residuals / units.unit)
        # If only the user's model can read this X, its predictions are all there is to go by.
        features, matrix = None, np.empty((len(rows), 0))
        if has_columns(self.training.X):
            with one_blas_thread(), self.training.select(rows) as part:
                inner = make_inner_folds(folds, rows, rng)
                features, matrix = Features.fit(part.X, errors, inner, lenient=True)
        return _FittedMean(
            model=model,
            units=units,
            features=features,
            folds=folds,
            rows=rows,
            matrix=matrix,
            responses=self._unrounded(rows, units),
            centres=y[rows] - residuals,
            disagreement=np.zeros(len(rows)),
        )

    def _choose_units(self, mean: _FittedMean) -> Units:
        """Return ratios, if the centres span orders of magnitude and the errors go along."""
        plain, y = mean.units, mean.responses
        if not self.allow_ratios or len(y) < ROWS_FOR_LOGS:
            return plain
        if (ratios := find_ratio_units(plain, y, mean.centres)) is None:
            return plain
        low, high = np.quantile(ratios.slopes(mean.centres), [0.05, 0.95])
        # A straight line may pass below all the responses, and no ratio to it then has a meaning.
        is_lifted = ratios.admissible(mean.centres) != mean.centres
        if high < _LEAST_RATIO * low or is_lifted.mean() > _MOST_LIFTED:
            return plain
        criterion = self.make_criterion(len(y), abs(plain.unit))
        residuals = plain.residuals(y, mean.centres)
        scales = [None, rough_scales(plain.normalise(mean.centres), residuals)]
        as_differences = min(criterion.compute_log_size(residuals, each) for each in scales)
        as_ratios = criterion.compute_log_size(
            residuals, ratios.slopes(mean.centres) / abs(plain.unit)
        )
        return ratios if as_ratios < as_differences else plain

    def _choose_scale(self, mean: _FittedMean) -> tuple[LocationScale, Floats]:
        """Return the mean with its scale model, and each row's held-out scale."""
        units, n_rows = mean.units, len(mean.rows)
        self.workers.report("choosing the scale")
        parts = *normalise_mean_outputs(units, mean.centres, mean.disagreement), mean.matrix
        predictors, slopes = ScalePredictors.of(*parts), units.slopes(mean.centres)
        with one_blas_thread():
            rule, scales = choose_scale(
                predictors(*parts),
                np.empty(0, np.intp) if mean.features is None else mean.features.sources,
                units.residuals(mean.responses, mean.centres),
                make_inner_folds(mean.folds, mean.rows, self.rng),
                criterion=self.make_criterion(n_rows, float(np.median(slopes))),
                rng=self.rng,
                workers=self.workers,
            )
        if isinstance(units, RatioUnits):
            rule = replace(rule, name=f"{rule.name} (ratios)")
        elif not rule.members:
            return LocationScale(mean.model), np.ones(n_rows)
        unscaled = SearchedModels(LocationScale(mean.model), mean.features, units)
        return LocationScale(mean.model, AutoScale(unscaled, predictors, rule)), slopes * scales

    def _unrounded(self, rows: Integers, units: Units) -> Floats:
        """Undo rounding by even offsets, since tied residuals would suggest sets of no length."""
        offsets = even_fractions(len(rows)) - 0.5
        return self.training.y[rows] + np.sign(units.unit) * self.cells[rows] * offsets

    def _sample(self, n_rows: int) -> Integers:
        """Return the positions of as many of the rows as the search can afford."""
        if n_rows <= _MOST_ROWS:
            return np.arange(n_rows)
        return np.sort(self.rng.choice(n_rows, _MOST_ROWS, replace=False))

"""Comparing candidates for the mean by the sets that their held-out predictions would give."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._thinning import kept_by_weight
from ..._typing import Floats
from ..._validation import Folds, get_held_out_indices
from ..._workers import Workers
from ._blend import Blend, stack
from ._candidate import Candidate, MemberSpec, cross_fit
from ._criterion import Criterion, rough_scales
from ._sample import weights_of
from ._units import LogScale

# A costly candidate is dropped if its error on one fold exceeds the best's by this share.
_SCREENING_MARGIN = 0.12
# The shares at which a newcomer is tried in a blend with all the others.
_NEWCOMER_SHARES = (0.4, 1.0)
_ROWS_FOR_SCALES = 80


class MeanComparison:
    """The candidates so far, in order of complexity, each with the log size of its sets."""

    def __init__(
        self,
        z: Floats,
        folds: Folds,
        *,
        weights: Floats | None,
        unrounded: Floats,
        criterion: Criterion,
        has_scale: bool,
        workers: Workers,
    ) -> None:
        self.z, self.folds, self.weights = z, folds, weights
        self.criterion, self.workers = criterion, workers
        self.rows = get_held_out_indices(folds)
        self.screening_fold = max(folds, key=lambda fold: len(fold[0]))
        """The one fold on which costly candidates are tuned, and tried first."""
        self.tries_scales = has_scale and len(self.rows) >= _ROWS_FOR_SCALES
        self.pilot: Floats | None = None
        """A first estimate of each row's scale, if that varies."""
        self._has_scale, self._unrounded = has_scale, unrounded
        self._screened = np.searchsorted(self.rows, self.screening_fold[1])
        self._judged = kept_by_weight(weights_of(weights, self.rows), len(self.rows))
        self._candidates: list[Candidate] = []
        self._log_sizes: list[float] = []

    @property
    def best(self) -> Candidate:
        """The candidate with the smallest sets."""
        return self._candidates[int(np.argmin(self._log_sizes))]

    def cross_fit(self, recipes: list[MemberSpec]) -> list[Candidate]:
        """Return the recipes' held-out predictions."""
        return cross_fit(recipes, self.folds, self.workers)

    def add(self, candidates: list[Candidate]) -> None:
        """Judge some candidates, which must be no simpler than the earlier ones."""
        for candidate in candidates:
            self._candidates.append(candidate)
            self._log_sizes.append(self._log_size(candidate.predictions, candidate.log_scale))

    def choice(self, may_blend: bool) -> Blend:
        """Return the simplest candidate, or blend, that no other clearly beats."""
        # The line need not beat the constant by a margin, since its shrinkage already guards it.
        plain = int(np.argmin(self._log_sizes[:2]))
        pick = plain + self.criterion.select_simplest(self._log_sizes[plain:])
        single = Blend([self._candidates[pick]], np.ones(1))
        if not may_blend:
            return single
        blend = self._blend()
        log_sizes = [self._log_sizes[pick], self._log_size(blend.predictions, self.best.log_scale)]
        return [single, blend][self.criterion.select_simplest(log_sizes)]

    def screen(self, preparations: list[Callable[[], MemberSpec]]) -> list[MemberSpec]:
        """Prepare recipes, and return those whose error on one fold is near the best so far."""
        training, held_out = self.screening_fold

        def error(predictions: Floats) -> float:
            errors = np.abs(self.z[held_out] - predictions)
            return float(np.average(errors, weights=weights_of(self.weights, held_out)))

        def try_once(prepare: Callable[[], MemberSpec]) -> tuple[MemberSpec, float]:
            recipe = prepare()
            first = recipe.fit(training)
            kept = replace(recipe, fit=lambda rows: first if rows is training else recipe.fit(rows))
            return kept, error(first.predict_terms(recipe.terms[held_out])[0])

        trials = self.workers.map(try_once, preparations)
        so_far = error(self.best.predictions[self._screened])
        least = min([so_far, *(trial_error for _, trial_error in trials)])
        limit = least * (1 + _SCREENING_MARGIN + len(held_out) ** -0.5)
        return [recipe for recipe, trial_error in trials if trial_error <= limit]

    def screening_predictions(self) -> Floats:
        """Return what a blend of the candidates so far predicts on the screening fold."""
        return self._blend().predictions[self._screened]

    def improves_on(self, rival: Floats, newcomer: Floats) -> bool:
        """Say whether adding predictions to a rival's clearly shrinks the screening fold's sets."""
        held_out = self.screening_fold[1]
        judged = kept_by_weight(weights_of(self.weights, held_out), len(held_out))
        residuals, change = (self._unrounded[self._screened] - rival), newcomer - rival
        without, *with_newcomer = (
            self.criterion.compute_log_size((residuals - share * change)[judged])
            for share in (0, *_NEWCOMER_SHARES)
        )
        # One fold has a fraction of the rows, so luck can give about twice as much.
        return min(with_newcomer) < without - 2 * self.criterion.margin

    def on_scale(self, log_scale: LogScale | None, values: Floats) -> Floats:
        """Return responses or predictions on a candidate's scale."""
        return values if log_scale is None else log_scale.apply(np.maximum(values, self.z.min()))

    def _blend(self) -> Blend:
        weights = weights_of(self.weights, self.rows)
        return stack(self._candidates, self.best, self.z[self.rows], weights)

    def _log_size(self, predictions: Floats, log_scale: LogScale | None) -> float:
        """Return the log size of the sets, under whichever quick scale serves them best."""
        predictions, criterion = predictions[self._judged], self.criterion
        residuals = self._unrounded[self._judged] - predictions
        scales = [rough_scales(predictions, residuals)] if self.tries_scales else []
        scales += [] if self.pilot is None else [self.pilot[self.rows[self._judged]]]
        if self._has_scale and log_scale is not None:
            scales.append(np.exp(self.on_scale(log_scale, predictions)))
        scaled = (criterion.compute_log_size(residuals, s) + criterion.margin / 2 for s in scales)
        return min([criterion.compute_log_size(residuals), *scaled])

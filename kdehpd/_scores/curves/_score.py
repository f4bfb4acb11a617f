"""Scores and sets from each row's own curve.

A row's core is its highest-density region with nearly all of the mass. It excludes the far tails,
where too few training rows lie to estimate a density. Within the core a response is scored by its
conformity. Beyond it, every response has a higher score, which increases with its distance from the
core.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._calibration import ScoreTransform
from ..._density import UNBOUNDED, Bounds, DensityFit, Lattice
from ..._density.conditional import CurveDistributions, LatticeDistributions
from ..._predictions import PredictionSets, get_padded_bounds
from ..._typing import Floats, Integers
from ..._validation import mark_builtin
from ._conformity import compute_knot_conformity
from ._margins import Margins
from ._modes import Tidying

# Scores are rounded, so that rows which are equal up to rounding error are tied exactly.
SCORE_STEP = 2.0**-30
# Scores within the core are nearer to 0 than this, and those beyond it start here.
_CORE_SCORE_LIMIT = 1000.0
# Probability masses, in training rows: the mass outside the core, and a rare mode's minimum.
_TAIL_ROW_COUNT, _MIN_RARE_MODE_ROWS = 1.5, 2.5
_MAX_TAIL_PROBABILITY = 0.3
# The core ends within this many ranges of the training responses from a row's centre or mode.
_MAX_CORE_RANGES = 3
# A row is scored as if its scale were within a factor exp(this / evenness) of the typical one. With
# normal errors and the default evenness, 90% sets then cover about 80% of the noisiest rows.
_LOG_SCALE_LIMIT = 0.5
# With more rows, copying their curves costs more than the call overhead that it saves.
_MAX_REPEATED_ROWS = 64
_SET_BATCH_SIZE = 512


def round_scores(scores: Floats) -> Floats:
    """Return the nearest multiples of ``SCORE_STEP``."""
    return np.round(scores / SCORE_STEP) * SCORE_STEP


def get_unrounded_thresholds(thresholds: Any) -> Any:
    """Return the highest unrounded score that rounds to at most each threshold."""
    return (np.floor(thresholds / SCORE_STEP) + 0.5) * SCORE_STEP


def compute_scale_corrections(log_ratios: Floats, evenness: float) -> Floats:
    """Return additive corrections to the log densities, given log(scale / typical scale).

    They limit the coverage that a very noisy row loses in exchange for smaller sets at other rows.
    """
    limit = _LOG_SCALE_LIMIT / evenness if evenness else np.inf
    return log_ratios - np.clip(log_ratios, -limit, limit)


@mark_builtin
@dataclass(frozen=True)
class CurveScore:
    """The score for any density model with curves: evenness, tidying, bounds and margins."""

    evenness: float
    max_intervals: int | None
    spacing: float
    """The distance between neighbouring values of a discrete response, or 0."""
    bounds: Bounds
    """The user's bounds, which no set crosses."""
    lattice: Lattice | None
    margins: Margins
    n_rows: int
    """The number of residuals to which the curves were fitted."""
    typical_scale: float

    @classmethod
    def fit(
        cls, fit: DensityFit, evenness: float, max_intervals: int | None, bounds: Bounds
    ) -> Self:
        """Return the score for ``fit``, with margins from its ``tail_statistics``."""
        statistics, lattice = fit.tail_statistics, fit.model.lattice
        assert statistics is not None
        margins = Margins.fit(
            statistics.y,
            statistics.residuals,
            statistics.slopes,
            estimated_bounds=fit.model.bounds,
            lattice=lattice,
            allow_zero_bound=statistics.allow_zero_bound,
        )
        return cls(
            evenness=evenness,
            max_intervals=max_intervals,
            spacing=statistics.spacing,
            bounds=bounds,
            lattice=lattice,
            margins=margins,
            n_rows=statistics.row_count,
            typical_scale=statistics.typical_scale,
        )

    def get_level_sets(self, distributions: CurveDistributions | LatticeDistributions) -> CurveSets:
        """Return the rows' nested sets."""
        curve_distributions = distributions.get_curve_distributions()
        log_ratios = np.log(curve_distributions.scales) - np.log(self.typical_scale)
        corrections = compute_scale_corrections(log_ratios, self.evenness)[:, None]
        tidying = self.get_tidying(curve_distributions.unit)
        conformity, masses = compute_knot_conformity(
            curve_distributions.curves, self.evenness, tidying, corrections
        )
        np.clip(conformity, 1 - _CORE_SCORE_LIMIT, _CORE_SCORE_LIMIT - 1, out=conformity)
        core_cutoffs = self.compute_core_cutoffs(distributions, conformity, masses)
        return CurveSets(self, distributions, curve_distributions, conformity, core_cutoffs)

    def get_tidying(self, unit: float) -> Tidying:
        """Return the constraints on the sets, for curves whose positions are in ``unit``."""
        min_gap, min_rare_mass = self.spacing / abs(unit), _MIN_RARE_MODE_ROWS / self.n_rows
        return Tidying(self.max_intervals, min_gap, min_rare_mass, gap_tolerance=1e-6)

    def compute_core_cutoffs(
        self,
        distributions: CurveDistributions | LatticeDistributions,
        conformity: Floats,
        masses: Floats,
    ) -> Floats:
        """Return the conformity at the edge of each row's core."""
        continuous_mass = 1 - distributions.curves.atom_probabilities.sum(axis=1)
        tail_fraction = min(_TAIL_ROW_COUNT / self.n_rows, _MAX_TAIL_PROBABILITY)
        return _find_tail_cutoffs(conformity, masses, continuous_mass * tail_fraction)

    def get_soft_bounds(self, bounds: Bounds) -> Bounds:
        """Return the limits that sets cross only if calibration requires it, within ``bounds``."""
        low, high = self.margins.soft_bounds
        return max(bounds[0], low), min(bounds[1], high)

    def get_score_transform(self, density_model: object) -> ScoreTransform:
        """Return the transform from a score to a set's length in the core, or its margin beyond.

        The scores at a row's mode and at the core's edge are extreme, so they are compressed.
        """
        core_scores = np.sinh(np.linspace(-1, 1, 201) * np.arcsinh(_CORE_SCORE_LIMIT))
        # A normal distribution's set grows with the square root of the log odds of missing it.
        lengths = (
            np.sqrt(np.logaddexp(0, np.clip(core_scores, -10, 12))) + np.arcsinh(core_scores) / 100
        )
        tail_scores = np.linspace(0, 30, 61)[1:]
        return ScoreTransform(
            np.append(core_scores, _CORE_SCORE_LIMIT + tail_scores),
            np.append(lengths, lengths[-1] + np.expm1(tail_scores)),
        )


@dataclass(frozen=True)
class CurveSets:
    """The nested sets of some rows."""

    score: CurveScore
    distributions: CurveDistributions | LatticeDistributions
    curve_distributions: CurveDistributions
    conformity: Floats
    core_cutoffs: Floats
    """The conformity at the edge of each row's core."""

    def __getitem__(self, indices: Integers) -> Self:
        return replace(
            self,
            distributions=self.distributions[indices],
            curve_distributions=self.curve_distributions[indices],
            conformity=self.conformity[indices],
            core_cutoffs=self.core_cutoffs[indices],
        )

    def compute_scores(self, y: Floats) -> Floats:
        """Return the score of each row's response.

        A response between two values of a lattice gets the higher of their scores.
        """
        lattice, (low, high) = self.score.lattice, self.score.bounds
        below, above = (y, y) if lattice is None else lattice.get_neighbours(y)
        scores = self._score_responses(below)
        if (below != above).any():
            scores = np.maximum(scores, self._score_responses(above))
        return np.where((y < low) | (y > high), np.inf, scores)

    def get_nested_sets(self, thresholds: Floats) -> list[PredictionSets]:
        """Return ``get_sets`` at each threshold.

        For a few rows, call overhead dominates the time. So the rows are repeated, and one call
        covers many thresholds.
        """
        n_rows, nested = len(self.core_cutoffs), list[PredictionSets]()
        if n_rows > _MAX_REPEATED_ROWS:
            return [self.get_sets(threshold) for threshold in thresholds]
        for start in range(0, len(thresholds), step := _SET_BATCH_SIZE // n_rows):
            batch_thresholds = thresholds[start : start + step]
            repeated = self[np.tile(np.arange(n_rows), len(batch_thresholds))]
            endpoints = get_padded_bounds(repeated.get_sets(np.repeat(batch_thresholds, n_rows)))
            nested += map(
                PredictionSets,
                *(side.reshape(len(batch_thresholds), n_rows, -1) for side in endpoints),
                strict=True,
            )
        return nested

    def get_sets(self, threshold: float | Floats) -> PredictionSets:
        """Return the responses whose score is at most ``threshold``, which may differ by row."""
        max_scores = get_unrounded_thresholds(np.full(len(self.core_cutoffs), threshold))
        is_beyond_core = max_scores >= _CORE_SCORE_LIMIT
        sets = (
            self._core
            if is_beyond_core.all()
            else self._get_core_sets(np.maximum(self.core_cutoffs, -max_scores))
        )
        if is_beyond_core.any():
            endpoints, scores = (
                get_padded_bounds(sets),
                np.maximum(max_scores - _CORE_SCORE_LIMIT, 0),
            )
            widened = self.score.margins.add_margins(
                *endpoints, scores, self.curve_distributions.slopes
            )
            sets = PredictionSets.from_bounds(
                *np.where(is_beyond_core[:, None], widened, endpoints)
            )
        sets = sets if self.score.lattice is None else self.score.lattice.trim_sets(sets)
        if self.score.bounds == UNBOUNDED:
            return sets
        (lower, upper), (low, high) = get_padded_bounds(sets), self.score.bounds
        return PredictionSets.from_bounds(np.maximum(lower, low), np.minimum(upper, high))

    def _score_responses(self, y: Floats) -> Floats:
        distributions, margins = self.curve_distributions, self.score.margins
        offsets = distributions.compute_offsets(y)
        conformity = distributions.interpolate_values(offsets, self.conformity)
        scores = np.where(y == self._modes, -_CORE_SCORE_LIMIT, -conformity)
        in_core = conformity >= self.core_cutoffs
        in_core &= distributions.compute_tail_coordinates(offsets) == 0
        in_core &= (y >= self._core_limits[0]) & (y <= self._core_limits[1])
        tail_indices = np.flatnonzero(~in_core & (y != self._modes))
        if len(tail_indices):
            lower, upper = get_padded_bounds(self[tail_indices]._core)
            scores[tail_indices] = _CORE_SCORE_LIMIT + margins.compute_scores(
                y[tail_indices], lower, upper, distributions.slopes[tail_indices]
            )
        return round_scores(scores)

    @cached_property
    def _soft_bounds(self) -> Bounds:
        return self.score.get_soft_bounds(self.curve_distributions.bounds)

    @cached_property
    def _modes(self) -> Floats:
        """Each row's mode within the soft bounds. Every set contains it, so none is empty."""
        distributions, lattice = self.curve_distributions, self.score.lattice
        mode_knots = self.conformity.argmax(axis=1)[:, None]
        offsets = np.take_along_axis(distributions.curves.positions, mode_knots, 1)
        modes = distributions.restore_responses(offsets, rounding_direction=0.0)[:, 0]
        modes = np.clip(modes, *self._soft_bounds)
        return modes if lattice is None else lattice.round_responses(modes, self._soft_bounds)

    @cached_property
    def _core_limits(self) -> tuple[Floats, Floats]:
        """The lowest and the highest response that each row's core may contain."""
        distributions, (low, high) = self.curve_distributions, self._soft_bounds
        ranges = np.maximum(self.score.margins.response_range, distributions.slopes)
        max_distances = _MAX_CORE_RANGES * ranges
        return (
            np.maximum(np.minimum(distributions.centres, self._modes) - max_distances, low),
            np.minimum(np.maximum(distributions.centres, self._modes) + max_distances, high),
        )

    @cached_property
    def _core(self) -> PredictionSets:
        return self._get_core_sets(self.core_cutoffs)

    def _get_core_sets(self, cutoffs: Floats) -> PredictionSets:
        lower, upper = self.curve_distributions.find_level_intervals(self.conformity, cutoffs)
        modes, (low, high) = self._modes[:, None], self._core_limits
        return PredictionSets.from_bounds(
            np.maximum(np.hstack([lower, modes]), low[:, None]),
            np.minimum(np.hstack([upper, modes]), high[:, None]),
        )


def _find_tail_cutoffs(conformity: Floats, masses: Floats, tail_probabilities: Floats) -> Floats:
    """Return each row's highest conformity with at most its tail probability below it."""
    order = conformity.argsort()
    cumulative = np.take_along_axis(masses, order, axis=1).cumsum(axis=1)
    first_retained = (cumulative <= tail_probabilities[:, None] * cumulative[:, -1:]).sum(axis=1)
    rows = np.arange(len(order))
    return conformity[rows, order[rows, first_retained]]

"""Thresholds that depend on conditions (Gibbs, Cherian and Candès, 2025).

A new row's threshold is the fitted value at that row of a quantile regression of the scores on the
conditions, where the new row is added to the calibration rows with a score above all theirs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from .._process_settings import one_blas_thread
from .._typing import Booleans, Floats, Integers, Table
from .._validation import ConditionColumns
from ._rank_calibrator import Tail, join_tails
from ._score_transform import ScoreTransform

if TYPE_CHECKING:
    from ._quantile_path import Vertex

# The relative tolerance for collinear columns, and for a new row's distance from their span.
_COLLINEARITY_TOLERANCE = 1e-9
# The new row's weight in the regression. If the optimum is not unique, a weight just below 1
# selects the lowest fit, which agrees with the usual conformal rank.
_NEW_ROW_WEIGHT = 1 - 1e-7
# A fitted value within this relative distance of a calibration score counts as equal to it.
_TIE_TOLERANCE = 1e-9
# In the regression, an infinite score is replaced by this multiple of the largest finite one.
_INFINITY_FACTOR = 1e6
# Replaces a level of 0, at which the regression has no unique solution.
_MIN_LEVEL = 1e-11


@dataclass(frozen=True)
class Conditions:
    """The encoded conditions of the calibration rows, as stored in a calibrated model."""

    columns: ConditionColumns
    matrix: Floats
    transform: ScoreTransform | None
    bases: list[Integers] | None = None
    """Each tail's simplex basis at ``confidence_level``; a warm start for other levels."""

    @classmethod
    def fit(cls, table: Table, transform: ScoreTransform | None) -> Self:
        """Check and encode the calibration rows' conditions."""
        columns = ConditionColumns.fit(table)
        return cls(columns, columns.encode(table), transform)

    def with_bases(self, tails: Sequence[Tail], scores: Floats, level: float) -> Self:
        """Return a copy with ``bases`` set to the regressions' solutions at ``level``."""
        with one_blas_thread():
            regressions = ConditionalCalibrator(tails, scores, self).regressions
            bases = [regression.compute_basis(level) for regression in regressions]
        return replace(self, bases=bases)


class ConditionalCalibrator:
    """The counterpart of ``RankCalibrator`` for new rows with encoded conditions."""

    def __init__(self, tails: Sequence[Tail], scores: Floats, conditions: Conditions) -> None:
        self.tails = tails
        with one_blas_thread():
            self._span = _Span(conditions.matrix)
        design = self._span.project(conditions.matrix)
        bases: Sequence[Integers | None] = conditions.bases or [None for _ in tails]
        self.regressions = [
            _QuantileRegression(tail, design, scores, conditions.transform, basis)
            for tail, basis in zip(tails, bases, strict=True)
        ]

    def compute_thresholds(self, level: float, conditions: Floats) -> Floats:
        """Return thresholds of shape (new rows, tails); inf where no finite one exists."""
        distinct, inverse = np.unique(conditions, axis=0, return_inverse=True)
        thresholds = np.full((len(distinct), len(self.tails)), np.inf)
        is_in_span = self._span.contains(distinct)
        with one_blas_thread():
            coordinates = self._span.project(distinct[is_in_span])
            for index, regression in enumerate(self.regressions):
                thresholds[is_in_span, index] = regression.compute_thresholds(level, coordinates)
        return thresholds[inverse.ravel()]

    def compute_p_values(self, scores: Floats, conditions: Floats) -> Floats:
        """Return the largest 1 - level at which each score is within its threshold."""
        tail_p_values, min_miss_rates = np.ones((2, len(self.tails), len(scores)))
        with one_blas_thread():
            for row, indices in self._iterate_distinct_rows(conditions):
                for index, regression in enumerate(self.regressions):
                    result = regression.compute_p_values(scores[indices], row, len(self.tails) > 1)
                    tail_p_values[index, indices], min_miss_rates[index, indices] = result
        return join_tails(self.tails, tail_p_values, min_miss_rates[0])

    def _iterate_distinct_rows(self, conditions: Floats) -> Iterator[tuple[Floats, Integers]]:
        """Yield the coordinates of each distinct row of ``conditions``, and its row indices.

        Rows outside the span of the calibration rows are skipped.
        """
        distinct, inverse, counts = np.unique(
            conditions, axis=0, return_inverse=True, return_counts=True
        )
        indices = np.split(np.argsort(inverse.ravel()), np.cumsum(counts)[:-1])
        coordinates = self._span.project(distinct)
        for index in np.flatnonzero(self._span.contains(distinct)):
            yield coordinates[index], indices[index]


class _Span:
    """Coordinates in which a constant and the conditions are orthogonal, with mean square 1."""

    def __init__(self, matrix: Floats) -> None:
        self._centres = np.median(matrix, axis=0)
        spreads = np.abs(matrix - self._centres).max(axis=0)
        self._spreads = np.where(spreads, spreads, np.where(self._centres, abs(self._centres), 1))
        _, singular_values, axes = np.linalg.svd(np.linalg.qr(self._standardize(matrix), mode="r"))
        rank = int((singular_values > _COLLINEARITY_TOLERANCE * singular_values[0]).sum())
        self._axes = axes[:rank].T * (len(matrix) ** 0.5 / singular_values[:rank])
        self._null_axes = axes[rank:].T

    def project(self, matrix: Floats) -> Floats:
        return self._standardize(matrix) @ self._axes

    def contains(self, matrix: Floats) -> Booleans:
        """Return whether each row lies in the calibration rows' span; an unseen group does not."""
        scaled = self._standardize(matrix)
        residuals = np.abs(scaled @ self._null_axes).max(axis=1, initial=0)
        return residuals <= 1e3 * _COLLINEARITY_TOLERANCE * np.abs(scaled).max(axis=1)

    def _standardize(self, matrix: Floats) -> Floats:
        return np.column_stack([np.ones(len(matrix)), (matrix - self._centres) / self._spreads])


class _QuantileRegression:
    """One tail's quantile regression, on scores rescaled by ``transform`` if it is not None."""

    def __init__(
        self,
        tail: Tail,
        design: Floats,
        scores: Floats,
        transform: ScoreTransform | None,
        basis: Integers | None,
    ) -> None:
        from ._quantile_path import QuantilePath  # deferred: numba is slow to import

        self._tail, self._transform, self._basis = tail, transform, basis
        self._sorted_scores = np.sort(tail.sign * scores)
        values = self._apply_transform(tail.sign * scores)
        magnitudes = np.abs(values[np.isfinite(values)])
        self._scale = float(np.median(magnitudes[magnitudes > 0])) if magnitudes.any() else 1.0
        limit = _INFINITY_FACTOR * magnitudes.max(initial=self._scale)
        self._cutoff = limit / _INFINITY_FACTOR**0.5 if np.isposinf(values).any() else np.inf
        self._path = QuantilePath(design, np.clip(values, -limit, limit), self._scale)
        self._column_sums = design.sum(axis=0)

    def compute_basis(self, level: float) -> Integers:
        """Return the indices of the calibration rows that the fit at ``level`` interpolates."""
        return self._solve(self._tail.get_level(level)).basis

    def compute_thresholds(self, level: float, rows: Floats) -> Floats:
        """Return the threshold of each new row."""
        tail_level = self._tail.get_level(level)
        start = self._solve(tail_level)
        totals = start.total - _NEW_ROW_WEIGHT * tail_level * rows
        fits = np.array(
            [self._path.walk(start, *pair).fits[-1] for pair in zip(totals, rows, strict=True)]
        )
        # A score tied with the threshold is accepted, so rounding must never lower a threshold.
        upper_fits = self._add_tolerance(fits)
        lower_fits = fits - _TIE_TOLERANCE * (self._scale + np.abs(np.nan_to_num(fits)))
        calibration_values = self._apply_transform(self._sorted_scores)
        nearest = np.maximum(np.searchsorted(calibration_values, upper_fits, side="right") - 1, 0)
        is_tied = (calibration_values[nearest] >= lower_fits) & (upper_fits < np.inf)
        return np.where(is_tied, self._sorted_scores[nearest], self._invert_transform(upper_fits))

    def compute_p_values(
        self, scores: Floats, row: Floats, full_path: bool
    ) -> tuple[Floats, float]:
        """Return the p-values of new rows with the conditions ``row``, and a minimum miss rate.

        Thresholds need not be monotone in the level, so the solution path is traced from level 0
        upwards. The second result is the 1 - level below which the threshold is infinite. It is
        computed only if ``full_path``, and is otherwise 0.
        """
        values = self._apply_transform(self._tail.sign * scores)
        stop_value = np.inf if full_path else values.max()
        # At level t, the dual's total (see ``_quantile_path``) is (1 - t) times the sum of the
        # calibration rows, minus t times the new row.
        segments = self._path.walk(self._min_level_vertex, -row, row, stop_value)
        levels = np.append(_MIN_LEVEL + (1 - _MIN_LEVEL) * segments.places, 1)
        upper_fits = np.maximum.accumulate(self._add_tolerance(segments.fits))
        alphas = np.round(1 - levels, 10)
        min_value = self._apply_transform(self._sorted_scores[:1])
        first_accepted = np.where(values > min_value, np.searchsorted(upper_fits, values), 0)
        min_miss_rate = float(alphas[np.searchsorted(upper_fits, np.inf)]) if full_path else 0.0
        return alphas[first_accepted], min_miss_rate

    @cached_property
    def _min_level_vertex(self) -> "Vertex":
        return self._solve(_MIN_LEVEL)

    def _solve(self, level: float) -> "Vertex":
        basis = self._path.first_basis(level) if self._basis is None else self._basis
        total = (1 - level) * self._column_sums
        return self._path.walk(self._path.vertex(basis), total, 0 * self._column_sums).end

    def _add_tolerance(self, fits: Floats) -> Floats:
        raised = fits + _TIE_TOLERANCE * (self._scale + np.abs(fits))
        return np.where(fits < self._cutoff, raised, np.inf)

    def _apply_transform(self, scores: Floats) -> Floats:
        sign = self._tail.sign
        return scores if self._transform is None else sign * self._transform.apply(sign * scores)

    def _invert_transform(self, values: Floats) -> Floats:
        sign = self._tail.sign
        return values if self._transform is None else sign * self._transform.invert(sign * values)

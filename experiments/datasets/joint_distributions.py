"""The joint distribution of several responses at a replicate's test rows, by Monte Carlo."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import stats

from kdehpd import PredictionRegions
from kdehpd._predictions import regions_contain
from kdehpd._typing import Booleans, Floats, Integers, Table
from kdehpd._validation import Responses

from .indexed_distributions import IndexedFrozen, IndexedVariable
from .row_distributions import check_test_rows
from .study import COVERAGE_ROW_COUNT, COVERAGE_SAMPLE_COUNT

_ORACLE_SAMPLES, _RANK_SAMPLES = 10_000, 99
# Separate random streams, so that the oracle's coverage is estimated on independent samples.
_COVERAGE_STREAM, _ORACLE_STREAM, _RANK_STREAM = range(3)


@dataclass(frozen=True)
class IndependentResponses:
    """One row's responses, independent under a scipy family with parameters for each."""

    distribution: IndexedFrozen | IndexedVariable
    row: int
    response_count: int

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        return self.distribution.draw_samples(self.row, (size, self.response_count), random_state)

    def logpdf(self, points: Floats) -> Floats:
        if self.distribution.is_discrete:
            return self.distribution.call_method("logpmf", self.row, np.rint(points)).sum(axis=1)
        return self.distribution.call_method("logpdf", self.row, points).sum(axis=1)


@dataclass(frozen=True)
class JointDistributions:
    """A distribution for each row, with ``rvs`` and ``logpdf`` as scipy's multivariate ones."""

    per_row: Sequence[Any]
    response_count: int

    def draw_samples(self, row: int, sample_count: int, stream_id: int) -> Floats:
        """Return seeded samples of one row's responses."""
        rng = np.random.default_rng([stream_id, row])
        samples = np.asarray(self.per_row[row].rvs(size=sample_count, random_state=rng), np.float64)
        if samples.shape != (expected_shape := (sample_count, self.response_count)):
            raise ValueError(
                f"rvs(size={sample_count}) must return the shape {expected_shape}, with a "
                f"column for each response; got {samples.shape}."
            )
        return samples

    def compute_log_densities(self, row: int, points: Floats) -> Floats:
        """Return one row's log density at each point."""
        with np.errstate(divide="ignore"):
            values = np.atleast_1d(self.per_row[row].logpdf(points))
        if values.shape != (len(points),):
            raise ValueError(
                f"logpdf must return one number for each of {len(points)} points; got the shape "
                f"{values.shape}."
            )
        return values

    def compute_ranks(self, Y: Floats, rng: np.random.Generator) -> Floats:
        """Return the randomised rank of each response's density among those of samples."""
        ranks = np.empty(len(Y))
        for row, point in enumerate(Y):
            points = np.vstack([point, self.draw_samples(row, _RANK_SAMPLES, _RANK_STREAM)])
            values = self.compute_log_densities(row, points)
            ranks[row] = (values < values[0]).sum() + rng.random() * (values == values[0]).sum()
        return ranks / (_RANK_SAMPLES + 1)


class JointScenarioDistribution:
    """A ``TrueDistribution`` for several responses; it is known at the test rows alone."""

    def __init__(self, distributions: JointDistributions, rows: Integers, X: Table) -> None:
        self._distributions, self._rows, self._X = distributions, rows, X

    def probability(self, X: Table, sets: PredictionRegions) -> Floats:
        """Return the fraction of each row's samples that its region contains."""
        check_test_rows(X, self._X)
        return self.compute_leading_probabilities(sets)

    def compute_leading_probabilities(self, regions: PredictionRegions) -> Floats:
        """As ``probability``, for the regions of the first test rows."""
        probabilities = np.empty(len(regions))
        for start in range(0, len(regions), COVERAGE_ROW_COUNT):
            indices = np.arange(start, min(start + COVERAGE_ROW_COUNT, len(regions)))
            samples = [
                self._distributions.draw_samples(row, COVERAGE_SAMPLE_COUNT, _COVERAGE_STREAM)
                for row in self._rows[indices]
            ]
            is_inside = regions_contain(
                regions, np.repeat(indices, COVERAGE_SAMPLE_COUNT), np.vstack(samples)
            )
            probabilities[indices] = is_inside.reshape(len(indices), -1).mean(axis=1)
        return probabilities

    def smallest_sets(self, X: Table, level: float) -> PredictionRegions:
        """Return the oracle: where each row's density is above its own 1 - level quantile."""
        check_test_rows(X, self._X)
        regions = _HighestDensityGeometry.estimate(self._distributions, self._rows, level)
        responses = Responses(self._distributions.response_count, None)
        return PredictionRegions(regions, np.ones(len(self._rows), bool), responses)


@dataclass(frozen=True)
class _HighestDensityGeometry:
    """A ``Geometry``, whose volumes and extents are estimated from samples."""

    distributions: JointDistributions
    rows: Integers
    cutoffs: Floats
    volume_estimates: Floats
    """Each region's volume and its standard error."""

    @classmethod
    def estimate(cls, distributions: JointDistributions, rows: Integers, level: float) -> Self:
        cutoffs, volume_estimates = np.empty(len(rows)), np.empty((len(rows), 2))
        for index, row in enumerate(rows):
            samples = distributions.draw_samples(row, _ORACLE_SAMPLES, _ORACLE_STREAM)
            values = distributions.compute_log_densities(row, samples)
            cutoffs[index] = np.quantile(values, 1 - level, method="lower")
            inverses = np.exp(-values, where=values >= cutoffs[index], out=np.zeros(len(values)))
            volume_estimates[index] = inverses.mean(), stats.sem(inverses)
        return cls(distributions, rows, cutoffs, volume_estimates)

    def __getitem__(self, rows: Integers) -> Self:
        return replace(
            self,
            rows=self.rows[rows],
            cutoffs=self.cutoffs[rows],
            volume_estimates=self.volume_estimates[rows],
        )

    def contains(self, rows: Integers, points: Floats) -> Booleans:
        is_inside = np.empty(len(rows), bool)
        for row in np.unique(rows):
            values = self.distributions.compute_log_densities(self.rows[row], points[rows == row])
            is_inside[rows == row] = values >= self.cutoffs[row]
        return is_inside

    def compute_volumes(self) -> tuple[Floats, Floats]:
        return self.volume_estimates[:, 0], self.volume_estimates[:, 1]

    def compute_extents(self) -> Floats:
        inside = (self._get_samples_inside(row) for row in range(len(self.rows)))
        return np.array([np.column_stack([rows.min(axis=0), rows.max(axis=0)]) for rows in inside])

    def sample_points(self, row: int) -> Floats:
        inside = self._get_samples_inside(row)[:COVERAGE_SAMPLE_COUNT]
        return inside[np.argsort(-self.distributions.compute_log_densities(self.rows[row], inside))]

    def get_point_masses(self, response: int) -> Floats:
        return np.empty(0)

    def _get_samples_inside(self, row: int) -> Floats:
        samples = self.distributions.draw_samples(self.rows[row], _ORACLE_SAMPLES, _ORACLE_STREAM)
        return samples[self.contains(np.full(len(samples), row), samples)]

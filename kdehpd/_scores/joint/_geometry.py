"""The regions where a chain's density reaches each row's cut-off."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._typing import Booleans, Floats, Integers, Table
from ..._validation import take_rows
from ._chain import POINT_BATCH_SIZE, ScoredChain
from ._extents import find_extents
from ._sampling import RegionParameters, sample_slices

_SAMPLES_PER_ROUND = 48
# A first round of samples shows how many rounds are needed. The target is this relative standard
# error in the d-th root of the volume, for d responses.
_TARGET_RELATIVE_ERROR, _MAX_ROUNDS = 0.01, 8
# The rounds for a region that no sample of the first round hit. It probably lies on point masses,
# and so has no volume.
_ROUNDS_WITHOUT_HIT = 3
_PLOT_SAMPLE_COUNT = 500


@dataclass(frozen=True)
class ChainRegions:
    """The ``Geometry`` of a chain's regions.

    Each region's random points are seeded by its own parameters, and not by its row's index.
    """

    chain: ScoredChain
    X: Table
    parameters: Floats
    """The result of ``NestedRegions.get_region_parameters``."""
    seed: int

    def __getitem__(self, indices: Integers) -> Self:
        return replace(self, X=take_rows(self.X, indices), parameters=self.parameters[indices])

    def contains(self, indices: Integers, points: Floats) -> Booleans:
        """Return whether each point lies in the region of its row; ``indices`` may repeat."""
        log_densities, excesses = self.chain.evaluate_points(self.X, indices, points)
        cutoffs, max_excesses = self.parameters[indices, :2].T
        return (log_densities >= cutoffs) & (excesses <= max_excesses)

    def compute_volumes(self) -> tuple[Floats, Floats]:
        """Return each region's volume, by importance sampling, and its standard error."""
        response_count, all_indices = len(self.chain.factors), np.arange(len(self.parameters))
        sums, errors = self._estimate_volumes(all_indices, 0)
        with np.errstate(invalid="ignore"):
            required_rounds = np.ceil(
                (errors / sums / (_TARGET_RELATIVE_ERROR * response_count)) ** 2
            )
        # The first round sets the number of rounds. When it overestimates the volume its estimated
        # error also tends to be small, so keeping it would bias the result. With two responses,
        # stratification makes that bias negligible, and the round is kept.
        first_round, min_rounds = (0, 1) if response_count == 2 else (1, 2)
        if first_round:
            sums, errors = np.zeros((2, len(all_indices)))
        rounds = np.clip(
            np.nan_to_num(required_rounds, nan=_ROUNDS_WITHOUT_HIT), min_rounds, _MAX_ROUNDS
        )
        for round_number in range(1, first_round + int(rounds.max())):
            indices = np.flatnonzero(round_number < first_round + rounds)
            estimates, round_errors = self._estimate_volumes(indices, round_number)
            sums[indices] += estimates
            errors[indices] = np.hypot(errors[indices], round_errors)
        return sums / rounds, errors / rounds

    def compute_extents(self) -> Floats:
        """Return the minimum and the maximum of each response, as (rows, responses, 2)."""
        batches = _iterate_batches(np.arange(len(self.parameters)), _SAMPLES_PER_ROUND)
        return np.concatenate(
            [find_extents(self._get_regions(indices), _SAMPLES_PER_ROUND) for indices in batches]
        )

    def sample_points(self, row: int) -> Floats:
        """Return the mode of one region, points on its boundary, and draws within it."""
        regions = self._get_regions(np.array([row]))
        endpoints = sample_slices(regions, _PLOT_SAMPLE_COUNT, 0).find_endpoints()
        paths, rng = regions.start_paths(_PLOT_SAMPLE_COUNT), np.random.default_rng(self.seed)
        for _ in self.chain.factors:  # unlike the lines, these can also fall on point masses
            paths.append_response(paths.curves.compute_quantiles(rng.random(_PLOT_SAMPLE_COUNT)))
        draws = paths.points[self.contains(np.full(_PLOT_SAMPLE_COUNT, row), paths.points)]
        points = np.vstack([regions.mode_points, endpoints[:, :, 0], endpoints[:, :, 1], draws])
        return points[np.isfinite(points).all(axis=1)]

    def get_point_masses(self, response: int) -> Floats:
        """Return a response's point masses."""
        density_model = self.chain.factors[self.chain.order.index(response)].model
        return density_model.atoms if density_model.lattice is None else np.empty(0)

    def _estimate_volumes(self, indices: Integers, round_number: int) -> tuple[Floats, Floats]:
        """Return one round's estimates of some volumes, and their standard errors."""
        means, errors = [], []
        for batch in _iterate_batches(indices, _SAMPLES_PER_ROUND):
            slices = sample_slices(self._get_regions(batch), _SAMPLES_PER_ROUND, round_number)
            estimates = slices.estimate_volumes().reshape(len(batch), -1)
            means.append(estimates.mean(axis=1))
            # Each stratum has one sample, so the variance is estimated from second differences of
            # neighbouring strata. That is unbiased for noise, and too high where the estimates jump
            # or bend.
            norms = np.hypot.reduce(np.diff(estimates, 2), axis=1)
            errors.append(norms / (6 * _SAMPLES_PER_ROUND * (_SAMPLES_PER_ROUND - 2)) ** 0.5)
        return np.concatenate(means), np.concatenate(errors)

    def _get_regions(self, indices: Integers) -> RegionParameters:
        parameters = self.parameters[indices]
        peaks, mode_points = np.hsplit(parameters[:, 3:], 2)
        X = take_rows(self.X, indices)
        cutoffs, max_excesses, depths = parameters[:, :3].T
        return RegionParameters(
            self.chain, X, cutoffs, max_excesses, depths, peaks, mode_points, self.seed
        )


def _iterate_batches(indices: Integers, samples_per_row: int) -> Iterator[Integers]:
    step = POINT_BATCH_SIZE // samples_per_row
    return (indices[start : start + step] for start in range(0, len(indices), step))

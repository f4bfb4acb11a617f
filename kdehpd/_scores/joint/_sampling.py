"""Importance sampling of regions by random lines that run along the last response.

The part of such a line that lies in the region is known exactly, so only the other responses are
drawn. ``_chain`` defines the excess.
"""

from typing import NamedTuple

import numpy as np

from ..._density.conditional import CurveDistributions
from ..._typing import Floats, Table
from ._chain import PartialPaths, ScoredChain
from ._log_curves import LogCurves

# Where a value's excess puts it outside the region, its proposal density falls at this rate.
_EXCESS_PENALTY = 20


class RegionParameters(NamedTuple):
    """The parameters of some rows' regions, with rough summaries that guide the sampling."""

    chain: ScoredChain
    X: Table
    cutoffs: Floats
    """The minimum log density in each region."""
    max_excesses: Floats
    """The maximum excess of a point in each region."""
    depths: Floats
    """How far the cut-off lies below the log density of ``mode_points``."""
    peaks: Floats
    """For each factor, its highest log density on a typical path."""
    mode_points: Floats
    seed: int

    def start_paths(self, n_paths: int) -> PartialPaths:
        """Return ``n_paths`` empty paths for each row, in row order."""
        return PartialPaths(self.chain, self.X, np.repeat(np.arange(len(self.cutoffs)), n_paths))

    def get_min_log_densities(self, paths: PartialPaths) -> Floats:
        """Return the next response's minimum log density under ``max_excesses``."""
        curves, n_paths = paths.curves, len(paths.points) // len(self.cutoffs)
        remaining = np.repeat(self.max_excesses, n_paths) - paths.excesses
        unattainable = curves.log_densities.max(axis=1) + 1e-6
        return np.where(remaining >= 0, curves.core_cutoffs, unattainable) - remaining


class Slices(NamedTuple):
    """Lines along the last response, with the cut-off for its log density on each."""

    points: Floats
    """The other responses' values."""
    response: int
    curves: LogCurves
    cutoffs: Floats
    weights: Floats | float = 1.0
    """The reciprocal of the density with which each line was drawn."""

    @classmethod
    def from_paths(
        cls, regions: RegionParameters, paths: PartialPaths, weights: Floats | float = 1.0
    ) -> Slices:
        """Return the lines through ``paths``, which lack only their last coordinate."""
        n_paths = len(paths.points) // len(regions.cutoffs)
        cutoffs = np.repeat(regions.cutoffs, n_paths) - paths.log_densities
        cutoffs = np.maximum(cutoffs, regions.get_min_log_densities(paths))
        return cls(paths.points.copy(), regions.chain.order[-1], paths.curves, cutoffs, weights)

    def estimate_volumes(self) -> Floats:
        """Return each line's estimate of its region's volume."""
        return self.weights * self.curves.compute_lengths(self.cutoffs)

    def find_endpoints(self) -> Floats:
        """Return each line's outermost points in the region, as (lines, responses, 2), or NaN."""
        hulls = self.curves.find_hulls(self.cutoffs)
        endpoints = np.where(np.isnan(hulls[:, None]), np.nan, self.points[:, :, None])
        endpoints[:, self.response] = hulls
        return endpoints


def sample_slices(regions: RegionParameters, n_samples: int, round_number: int) -> Slices:
    """Draw lines for each row, one from each stratum of the first response, in order."""
    n_steps, paths = len(regions.chain.factors) - 1, regions.start_paths(n_samples)
    # Each row's seed comes from its region. Single precision hides the rounding error that depends
    # on the other rows.
    keys = (
        np.column_stack([regions.depths, regions.mode_points]).clip(-1e38, 1e38).astype(np.float32)
    )
    uniforms = np.array(
        [
            np.random.default_rng([regions.seed, round_number, *key]).random((n_samples, n_steps))
            for key in keys.view(np.uint32).tolist()
        ]
    )
    uniforms[:, :, 0] = (np.arange(n_samples) + uniforms[:, :, 0]) / n_samples
    weights = np.ones(len(paths.points))
    for step in range(n_steps):
        remaining_depths = regions.peaks[:, step + 1 :].sum(axis=1) - regions.cutoffs
        path_depths = paths.log_densities + np.repeat(remaining_depths, n_samples)
        slack = path_depths[:, None] + paths.curves.log_densities
        violations = np.maximum(
            regions.get_min_log_densities(paths)[:, None] - paths.curves.log_densities, 0
        )
        slack -= _EXCESS_PENALTY * violations
        heights = _compute_proposal_heights(slack, n_steps - step, defensive_weight=1 / n_steps)
        y, densities = _draw_responses(
            paths.curves.curve_distributions, heights, uniforms[:, :, step].ravel()
        )
        paths.append_response(y)
        weights /= densities
    return Slices.from_paths(regions, paths, weights)


def _compute_proposal_heights(slack: Floats, later_count: int, defensive_weight: float) -> Floats:
    """Return the next response's unnormalised proposal density between each pair of knots.

    ``slack`` is, at each knot, how far the later responses' log density may fall below its peak
    before the point leaves the region. If they were normal, the region's cross-section there would
    have a volume proportional to slack ** (later_count / 2). The ``defensive_weight`` term keeps
    every value possible, so that the estimate is unbiased whatever their distribution.
    """
    slack = np.maximum(slack, -1e300)
    slack -= np.minimum(slack.max(axis=1, keepdims=True), 0)
    heights = np.maximum(slack, 0) ** (later_count / 2)
    heights += defensive_weight * np.exp(np.minimum(slack, 0))
    return (heights[:, 1:] + heights[:, :-1]) / 2


def _draw_responses(
    curve_distributions: CurveDistributions, heights: Floats, uniforms: Floats
) -> tuple[Floats, Floats]:
    """Return each row's quantile under a histogram on its knots, and the density there."""
    positions = curve_distributions.curves.positions
    cumulative = np.cumsum(heights * np.diff(positions), axis=1)
    targets, rows = (1 - uniforms) * cumulative[:, -1], np.arange(len(uniforms))
    cells = (cumulative < targets[:, None]).sum(axis=1)
    cell_heights = heights[rows, cells]
    offsets = positions[rows, cells + 1] - (cumulative[rows, cells] - targets) / cell_heights
    densities = cell_heights / (cumulative[:, -1] * abs(curve_distributions.unit))
    return curve_distributions.centres + curve_distributions.unit * offsets, densities

"""Scores from a joint density, with the same blend of density and mass as for one response.

The score needs the probability of a lower joint density, which has no closed form here. It is
summed over a few fixed paths, and along each over the whole density of the last response. A path
sets each earlier response to one of its conditional quantiles. The error of this sum affects only
how evenly regions cover. It is much the same at every row, so calibration removes most of it.

A later factor can be very high where an earlier response is implausible, as on the line where two
amounts are equal, and a region would follow that ridge far beyond the data. So if a point lies
outside any factor's core, its log density is limited to its row's cap minus its excess.
``_chain`` defines cores and excesses.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from ..._density.conditional import interpolate_rows
from ..._thinning import thin
from ..._typing import Floats, Table
from ..._validation import take_rows
from ..curves import compute_scale_corrections, get_unrounded_thresholds, round_scores
from ._chain import POINT_BATCH_SIZE, PartialPaths, ScoredChain

_PATH_PAIR_COUNT = 8
_REFERENCE_ROW_COUNT = 50
# A depth is how far a log density lies below its row's highest. Masses and scores are tabulated at
# these depths.
_DEPTH_COUNT, _MAX_DEPTH = 128, 40.0
_DEPTHS = np.append(_MAX_DEPTH * np.linspace(0, 1, _DEPTH_COUNT + 1) ** 2, 1e15)
# Each row's densest points, up to this mass and at least this depth, get the lowest of all scores.
# So no region is empty.
_MODE_MASS, _MIN_DEPTH, _MIN_SCORE = 0.01, 0.01, -1000.0
# The tails are unknown beyond the training data. Their probability is taken to be
# _TAIL_ROWS_PER_RESPONSE times the number of responses over the number of training rows, up to
# _MAX_TAIL_PROBABILITY.
_TAIL_ROWS_PER_RESPONSE, _MAX_TAIL_PROBABILITY = 1.0, 0.3
# The cap is the cut-off of the region that holds _REFERENCE_MASS, plus _CAP_OFFSET for each
# response. With normal errors such a region's excesses are smaller, so the cap never affects it.
_REFERENCE_MASS, _CAP_OFFSET = 0.9, 0.5


class _DensitySummary(NamedTuple):
    """Statistics of each row's joint density, estimated from the paths."""

    max_log_densities: Floats
    """Each row's highest log density, which is reached at ``mode_points``."""
    mode_points: Floats
    mode_excesses: Floats
    """The modes' excess, nearly always 0. A point with no more than this is not capped."""
    peaks: Floats
    """For each factor, the mean of its highest log density away from point masses."""
    masses: Floats
    """Each row's probability mass at each of ``_DEPTHS``."""

    @property
    def mean_log_densities(self) -> Floats:
        return self.max_log_densities - (self.masses[:, :-1] * _DEPTHS[:-1]).sum(axis=1)


@dataclass(frozen=True)
class JointScore:
    """Scores points under a ``ScoredChain``, blending density and mass by ``evenness``."""

    evenness: float
    levels: Floats
    """For each path, the level of its quantile in each response but the last."""
    weights: Floats
    """The probability mass that each path represents."""
    typical_log_density: float
    tail_probability: float

    @classmethod
    def fit(cls, chain: ScoredChain, X: Table, evenness: float) -> Self:
        """Choose the paths, and estimate the typical log density on a sample of the rows of X."""
        response_count, n_rows = len(chain.factors), X.shape[0]
        tail_probability = min(
            _TAIL_ROWS_PER_RESPONSE * response_count / n_rows, _MAX_TAIL_PROBABILITY
        )
        score = cls(evenness, *_make_path_levels(response_count - 1), 0.0, tail_probability)
        summary = score._summarise_density(
            chain, take_rows(X, thin(np.arange(n_rows), _REFERENCE_ROW_COUNT))
        )
        return replace(score, typical_log_density=float(np.median(summary.mean_log_densities)))

    @property
    def batch_size(self) -> int:
        """The number of rows to process at a time."""
        return POINT_BATCH_SIZE // len(self.weights)

    def get_level_sets(self, chain: ScoredChain, X: Table) -> NestedRegions:
        """Return the rows' nested regions."""
        summary, evenness = self._summarise_density(chain, X), self.evenness
        masses = summary.masses
        lower_masses = np.cumsum(masses[:, ::-1], axis=1)[:, ::-1] - masses / 2
        with np.errstate(divide="ignore"):
            # The unobserved mass has the same exponential tail at every row. So where the model's
            # own mass is negligible, this probability depends on the depth alone.
            log_lower = np.logaddexp(
                np.log((1 - self.tail_probability) * lower_masses),
                np.log(self.tail_probability / 2) - _DEPTHS / len(chain.factors),
            )
        log_odds = log_lower - np.log1p(-np.exp(log_lower))
        corrections = compute_scale_corrections(
            self.typical_log_density - summary.mean_log_densities, evenness
        )
        relative_maxima = summary.max_log_densities + corrections - self.typical_log_density
        log_densities = relative_maxima[:, None] - _DEPTHS
        # The spread of a joint log density grows with the square root of the number of responses,
        # and that of the log odds does not. Dividing by the root keeps the two terms in balance, so
        # that evenness means the same for any number of responses.
        scores = -(1 - evenness) * log_densities / len(chain.factors) ** 0.5 - evenness * log_odds
        depths = np.broadcast_to(_DEPTHS, scores.shape)
        target_masses = np.tile([_MODE_MASS, _REFERENCE_MASS], (len(scores), 1))
        mode_depths, reference_depths = interpolate_rows(target_masses, 1 - lower_masses, depths).T
        caps = summary.max_log_densities - reference_depths + _CAP_OFFSET * len(chain.factors)
        return NestedRegions(chain, X, summary, scores, np.maximum(mode_depths, _MIN_DEPTH), caps)

    def predict(self, chain: ScoredChain, X: Table) -> Floats:
        """Return each response's point prediction, averaged over the paths that lead to it."""
        n_rows, paths = X.shape[0], self._start_paths(chain, X)
        means = np.empty((n_rows, len(chain.factors)))
        for step, response in enumerate(chain.order):
            means[:, response] = self._average_paths(paths.predict_next_response())
            if step < self.levels.shape[1]:
                paths.append_response(
                    paths.curves.compute_quantiles(np.tile(self.levels[:, step], n_rows))
                )
        return means

    def _start_paths(self, chain: ScoredChain, X: Table) -> PartialPaths:
        return PartialPaths(chain, X, np.repeat(np.arange(X.shape[0]), len(self.weights)))

    def _average_paths(self, values: Floats) -> Floats:
        return (values.reshape(-1, len(self.weights)) * self.weights).sum(axis=1)

    def _summarise_density(self, chain: ScoredChain, X: Table) -> _DensitySummary:
        n_rows, n_paths, paths = X.shape[0], len(self.weights), self._start_paths(chain, X)
        peaks = []
        for levels in self.levels.T:
            peaks.append(self._average_paths(paths.curves.peaks))
            paths.append_response(paths.curves.compute_quantiles(np.tile(levels, n_rows)))
        last_curves = paths.curves
        peaks.append(self._average_paths(last_curves.peaks))
        log_densities = paths.log_densities[:, None] + last_curves.log_densities
        log_densities = log_densities.reshape(n_rows, -1)
        masses = (np.tile(self.weights, n_rows)[:, None] * last_curves.masses).reshape(n_rows, -1)
        knot_count = last_curves.log_densities.shape[1]
        mode_paths = np.arange(n_rows) * n_paths + log_densities.argmax(axis=1) // knot_count
        mode_points, max_log_densities = paths.points[mode_paths], log_densities.max(axis=1)
        mode_points[:, chain.order[-1]] = last_curves[mode_paths].find_modes()
        depth_masses = _bin_masses_by_depth(max_log_densities[:, None] - log_densities, masses)
        excesses = paths.excesses[mode_paths] + 1e-6
        return _DensitySummary(
            max_log_densities, mode_points, excesses, np.column_stack(peaks), depth_masses
        )


@dataclass(frozen=True)
class NestedRegions:
    """The regions of some rows, at every threshold."""

    chain: ScoredChain
    X: Table
    summary: _DensitySummary
    depth_scores: Floats
    """Each row's score at each of ``_DEPTHS``; it rises with depth."""
    min_depths: Floats
    caps: Floats

    def compute_scores(self, Y: Floats) -> Floats:
        """Return the score of each row of ``Y``."""
        log_densities, excesses = self.chain.evaluate_points(self.X, np.arange(len(Y)), Y)
        capped = np.minimum(log_densities, self.caps - excesses)
        is_capped = excesses > self.summary.mode_excesses
        depths = self.summary.max_log_densities - np.where(is_capped, capped, log_densities)
        depth_grid = np.broadcast_to(_DEPTHS, self.depth_scores.shape)
        scores = interpolate_rows(
            np.minimum(depths, _DEPTHS[-1])[:, None], depth_grid, self.depth_scores
        )
        scores = round_scores(np.maximum(scores[:, 0], _MIN_SCORE))
        return np.select(
            [depths <= self.min_depths, depths < _DEPTHS[-1]], [_MIN_SCORE, scores], np.inf
        )

    def get_region_parameters(self, thresholds: Floats) -> Floats:
        """Return the parameters of each row's region at its threshold, for ``ChainRegions``.

        The columns are the fields of ``RegionParameters``, from ``cutoffs`` to ``mode_points``.
        """
        max_scores = get_unrounded_thresholds(thresholds)
        depth_grid = np.broadcast_to(_DEPTHS, self.depth_scores.shape)
        depths = interpolate_rows(max_scores[:, None], self.depth_scores, depth_grid)[:, 0]
        depths, summary = np.maximum(depths, self.min_depths), self.summary
        cutoffs = summary.max_log_densities - depths
        max_excesses = np.maximum(self.caps - cutoffs, summary.mode_excesses)
        return np.column_stack([cutoffs, max_excesses, depths, summary.peaks, summary.mode_points])


def _make_path_levels(n_steps: int) -> tuple[Floats, Floats]:
    """Return the paths' quantile levels, and the mass that each path represents.

    As normal scores, the paths are opposite pairs of points on spheres around the origin. The outer
    pairs represent less mass each, which gives a higher resolution at the regions' boundaries.
    """
    outer_masses = np.linspace(1, 0, _PATH_PAIR_COUNT + 1) ** 1.7
    radii = np.sqrt(chdtri(n_steps, (outer_masses[1:] + outer_masses[:-1]) / 2))
    rng, n_pairs = np.random.default_rng(0), _PATH_PAIR_COUNT
    strata = rng.permuted(np.tile(np.arange(n_pairs), (n_steps, 1)), axis=1).T
    directions = ndtri(0.5 + (strata + 0.5) / n_pairs / 2) * rng.choice([-1, 1], strata.shape)
    scores = directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
    return ndtr(np.vstack([scores, -scores])), np.tile(-np.diff(outer_masses) / 2, 2)


def _bin_masses_by_depth(depths: Floats, masses: Floats) -> Floats:
    """Split each mass linearly between the two nearest of ``_DEPTHS``, and sum them by row."""
    fractional_indices = _DEPTH_COUNT * np.sqrt(np.minimum(depths, _MAX_DEPTH) / _MAX_DEPTH)
    left_indices = fractional_indices.astype(np.intp)
    right_masses = masses * (fractional_indices - left_indices)
    cells = (left_indices + len(_DEPTHS) * np.arange(len(depths))[:, None]).ravel()
    size = len(depths) * len(_DEPTHS)
    left_totals: Any = np.bincount(cells, (masses - right_masses).ravel(), size)
    right_totals = np.bincount(cells + 1, right_masses.ravel(), size)
    return (left_totals + right_totals).reshape(len(depths), -1)

"""The continuous part of each row's density: a fixed shape, or a mixture that depends on x.

The mixture combines kernel densities over neighbourhoods of several sizes, at several bandwidths.
Some are densities of the standardised residual, which shift with the mean. Others are densities of
the response itself, for features that do not shift, such as a spike at a fixed price.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import norm

from ..._thinning import thin
from ..._typing import Booleans, Floats, Integers
from ..._validation import Folds, draw_seed
from ..._workers import Workers
from .._kernel_density import KNOTS_PER_BANDWIDTH, Density, get_kernel_weights
from ._mesh import (
    add_tail_knots,
    compute_cell_widths,
    find_nearest_knots,
    make_adaptive_knots,
    make_kernel_matrix,
)
from ._mixture import fit_mixture_weights, prune_mixture_weights
from ._neighbourhoods import NEIGHBOURHOOD_SIZES, Neighbourhoods, draw_tree_samples
from ._tails import find_outlying_modes, make_cauchy_tails

_BANDWIDTHS = (0.8, 1.6, 3.2, 6.4, 12.8)  # in steps of the mesh
# A sample has a kernel density for all rows and for each neighbourhood size, at each bandwidth.
_WEIGHT_SHAPE = 1 + len(NEIGHBOURHOOD_SIZES), len(_BANDWIDTHS)
_MAX_VALIDATION_ROWS = 3000
_FIXED_KNOTS_PER_BANDWIDTH = 4
_MAX_OUTLYING_MODES = 16
# Kernel densities are pruned, for speed, while the log likelihood per row falls by less than this.
_MAX_PRUNING_LOSS = 0.002
# The minimum fraction of its trees that a component with little weight keeps.
_MIN_TREE_FRACTION = 0.2
# A local shape must raise the held-out log likelihood per row by _MIN_GAIN, plus _STANDARD_ERRORS
# standard errors.
_MIN_GAIN, _STANDARD_ERRORS = 0.01, 1.5


@dataclass(frozen=True)
class DensityComponent:
    """A component of the density on fixed knots: shared heights, plus each row's local ones."""

    knots: Floats
    shared_heights: Floats
    neighbourhoods: Neighbourhoods | None = None
    smoothing: Floats | None = None
    """The matrix that maps a row's concatenated histograms to heights."""

    def compute_heights(self, predictors: Floats) -> Floats:
        """Return a row of heights for each row, or a single row if all are equal."""
        if self.neighbourhoods is None or self.smoothing is None:
            return self.shared_heights[None]
        histograms = self.neighbourhoods.compute_histograms(predictors)
        return histograms.reshape(len(predictors), -1) @ self.smoothing + self.shared_heights


class Shape(NamedTuple):
    """The two components of a density, whose masses sum to 1."""

    residual_component: DensityComponent
    response_component: DensityComponent | None = None


class HeldOutRows(NamedTuple):
    """The shape's training data, in normalised units, with rounded responses jittered."""

    responses: Floats
    residuals: Floats
    """Standardised."""
    scales: Floats
    predictors: Floats
    spacing: float
    tail_reach: float
    """The maximum distance by which a density extends beyond the responses."""
    folds: Folds
    """Empty if the rows are exchangeable, so that any other row may be a neighbour."""


def fit_fixed_shape(density: Density, held_out: HeldOutRows) -> Shape:
    """Return the kernel density of all residuals, with rare modes and low-mass Cauchy tails."""
    stride = KNOTS_PER_BANDWIDTH // _FIXED_KNOTS_PER_BANDWIDTH
    is_kept = (np.arange(len(density.knots)) % stride == 0) | (density.heights <= 0)
    is_kept[:2] = is_kept[-2:] = True  # where the density may fall sharply
    residuals = held_out.residuals
    centres, widths = find_outlying_modes(density, residuals)
    mode_offsets = thin(widths, _MAX_OUTLYING_MODES)[:, None] * [-4, -2, 0, 2, 4]
    mode_knots = thin(centres, _MAX_OUTLYING_MODES)[:, None] + mode_offsets
    knots = np.unique(np.append(density.knots[is_kept], mode_knots))
    knots, _ = add_tail_knots(knots, held_out.tail_reach / float(np.median(held_out.scales)))
    mode_heights = norm.pdf(np.clip((knots[:, None] - centres) / widths, -40, 40)) @ (1 / widths)
    heights = np.maximum(density.compute_heights(knots), 0)
    heights += (mode_heights + make_cauchy_tails(knots, residuals)) / len(residuals)
    return Shape(DensityComponent(knots, heights / (heights @ compute_cell_widths(knots))))


def fit_local_shape(
    held_out: HeldOutRows,
    density: Density,
    kernel: str,
    *,
    only_if_better: bool,
    rng: np.random.Generator,
    workers: Workers,
) -> Shape | None:
    """Return the mixture of maximum held-out likelihood; None if the fixed shape is sufficient."""
    n_rows = len(held_out.residuals)
    draws, out_of_bag = draw_tree_samples(n_rows, held_out.folds, rng)
    validation_rows = thin(np.arange(n_rows), _MAX_VALIDATION_ROWS)
    samples = [
        (held_out.residuals, float(np.median(held_out.scales)), draw_seed(rng)),
        (held_out.responses, 1.0, draw_seed(rng)),
    ]

    def fit_estimates(task: tuple[Floats, float, int]) -> tuple[_KernelEstimates, Floats]:
        sample, unit, seed = task
        n_threads = max(workers.n_threads // len(samples), 1)
        estimates = _KernelEstimates(
            sample, unit, kernel, held_out, draws=draws, seed=seed, n_threads=n_threads
        )
        return estimates, estimates.compute_likelihoods(held_out, validation_rows, out_of_bag)

    (residual_estimates, residual_likelihoods), (response_estimates, response_likelihoods) = (
        workers.map(fit_estimates, samples)
    )
    knots, residuals = residual_estimates.knots, held_out.residuals
    base_heights = [
        np.maximum(density.compute_heights(knots), 0),
        make_cauchy_tails(knots, residuals),
    ]
    widths = compute_cell_widths(knots)
    base_heights = [heights / (heights @ widths or 1.0) for heights in base_heights]
    base_likelihoods = np.column_stack(
        [np.interp(residuals[validation_rows], knots, heights) for heights in base_heights]
    )
    peak = get_kernel_weights(kernel, KNOTS_PER_BANDWIDTH).max() * KNOTS_PER_BANDWIDTH
    # Each row's own kernel is subtracted. With folds its whole group's would have to be, so then
    # this likelihood is set to zero.
    own_height = np.inf if held_out.folds else peak / (density.bandwidth * n_rows)
    base_likelihoods[:, 0] = np.maximum(base_likelihoods[:, 0] - own_height, 0)
    base_likelihoods[:, 1] += 1e-100

    scales = held_out.scales[validation_rows, None]
    likelihoods = np.hstack(
        [base_likelihoods / scales, residual_likelihoods / scales, response_likelihoods]
    )
    # The columns are the two base densities, then the kernel densities of the residuals and those
    # of the responses, each with the pooled ones before the local ones.
    pooled_count = 2 + len(_BANDWIDTHS)
    weights = fit_mixture_weights(likelihoods)
    if only_if_better and not _is_local_better(likelihoods, weights, pooled_count):
        return None
    # Each neighbourhood size adds prediction time, and so do the response component's knots.
    indices_by_size = np.arange(2, len(weights)).reshape(2, *_WEIGHT_SHAPE)
    optional_groups = [
        indices_by_size[1].ravel(),
        *indices_by_size[:, 1:].reshape(-1, len(_BANDWIDTHS)),
    ]
    weights = prune_mixture_weights(likelihoods, weights, optional_groups, _MAX_PRUNING_LOSS)
    weights[1] = max(weights[1], 1 / n_rows)
    weights /= weights.sum()
    residual_weights, response_weights = weights[2:].reshape(2, *_WEIGHT_SHAPE)
    max_local_weight = max(residual_weights[1:].sum(), response_weights[1:].sum())
    shared_heights = weights[:2] @ np.array(base_heights)
    residual_component = residual_estimates.build_component(
        residual_weights, shared_heights, max_local_weight
    )
    if not response_weights.any():
        return Shape(residual_component)
    response_component = response_estimates.build_component(response_weights, 0.0, max_local_weight)
    return Shape(residual_component, response_component)


class _KernelEstimates:
    """A sample's kernel densities: at each bandwidth, over all rows and over each neighbourhood."""

    def __init__(
        self,
        sample: Floats,
        unit: float,
        kernel: str,
        held_out: HeldOutRows,
        draws: Integers,
        seed: int,
        n_threads: int,
    ) -> None:
        interior_knots = make_adaptive_knots(np.sort(sample), min_step=held_out.spacing / unit / 4)
        self.knots, interior = add_tail_knots(interior_knots, held_out.tail_reach / unit)
        self.kernels = np.array(
            [
                make_kernel_matrix(self.knots, interior, kernel, bandwidth)
                for bandwidth in _BANDWIDTHS
            ]
        )
        self.sample, self.bins = sample, find_nearest_knots(interior_knots, sample)
        self.counts = np.bincount(self.bins, minlength=len(interior_knots))
        self.neighbourhoods = Neighbourhoods.fit(
            held_out.predictors, sample, interior_knots, draws=draws, seed=seed, n_threads=n_threads
        )

    def compute_likelihoods(
        self, held_out: HeldOutRows, validation_rows: Integers, out_of_bag: Booleans
    ) -> Floats:
        """Return each density at the validation rows, estimated without those rows."""
        fractional_indices = np.interp(
            self.sample[validation_rows], self.knots, np.arange(len(self.knots))
        )
        left_indices = fractional_indices.astype(np.intp)
        fraction = (fractional_indices % 1)[:, None, None]
        kernels_by_knot = np.ascontiguousarray(self.kernels.T)  # (knots, bins, bandwidths)
        local = self.neighbourhoods.compute_histograms(
            held_out.predictors[validation_rows], out_of_bag[validation_rows]
        )
        pooled = self._compute_pooled_histograms(validation_rows, held_out.folds)
        densities = np.empty((len(validation_rows), *_WEIGHT_SHAPE))
        for knot in np.unique(left_indices):
            cell_rows = np.flatnonzero(left_indices == knot)
            histograms = np.hstack([pooled[cell_rows, None], local[cell_rows]])
            left, right = histograms @ kernels_by_knot[knot : knot + 2, None]
            densities[cell_rows] = left + fraction[cell_rows] * (right - left)
        return np.maximum(densities, 0).reshape(len(validation_rows), -1)

    def _compute_pooled_histograms(self, validation_rows: Integers, folds: Folds) -> Floats:
        """Return a histogram for each row: of all other rows, or of those that train its fold."""
        counts = np.tile(self.counts, (len(validation_rows), 1))
        counts[np.arange(len(validation_rows)), self.bins[validation_rows]] -= 1
        for train_indices, test_indices in folds:
            fold_counts = np.bincount(self.bins[train_indices], minlength=len(self.counts))
            counts[np.isin(validation_rows, test_indices)] = fold_counts
        return counts / counts.sum(axis=1, keepdims=True)

    def build_component(
        self, weights: Floats, shared_heights: Floats | float, max_local_weight: float
    ) -> DensityComponent:
        """Return the weighted sum of the kernel densities, plus ``shared_heights``.

        ``weights`` has a row for the pooled sample, then one for each size of neighbourhood. The
        less weight the neighbourhoods have, the less it matters that a small forest is noisy. So
        trees are kept in proportion to that weight over ``max_local_weight``, which is the maximum
        over both components.
        """
        smoothing = np.tensordot(weights, self.kernels, 1)
        shared_heights = shared_heights + self.counts @ smoothing[0] / self.counts.sum()
        if not len(size_indices := np.flatnonzero(weights[1:].sum(axis=1))):
            return DensityComponent(self.knots, shared_heights)
        fraction = max(weights[1:].sum() / max_local_weight, _MIN_TREE_FRACTION)
        neighbourhoods = self.neighbourhoods.select_subset(
            round(fraction * len(self.neighbourhoods.forest)), size_indices
        )
        return DensityComponent(
            self.knots,
            shared_heights,
            neighbourhoods,
            smoothing[1 + size_indices].reshape(-1, len(self.knots)),
        )


def _is_local_better(likelihoods: Floats, weights: Floats, pooled_count: int) -> bool:
    pooled = likelihoods[:, :pooled_count]
    # The tails are always kept, and give every response a positive likelihood.
    tail_likelihoods = likelihoods[:, 1] / len(likelihoods)
    local_likelihoods = likelihoods @ weights + tail_likelihoods
    gains = np.log(local_likelihoods / (pooled @ fit_mixture_weights(pooled) + tail_likelihoods))
    return bool(gains.mean() - _STANDARD_ERRORS * gains.std() / len(gains) ** 0.5 > _MIN_GAIN)

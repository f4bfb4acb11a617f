"""Comparing candidates by the size of the sets that their held-out residuals give."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._typing import Floats
from ._kernel_density import estimate_density
from ._residual_density import select_bandwidth

# Residuals smaller than this, in units of the response's spread, are rounding error.
_NEGLIGIBLE_RESIDUAL = 1e-7
# From this spacing on, in the same units, the residuals' density reflects the lattice and not the
# errors: a constant mean keeps their edges sharp, and any mean that depends on x blurs them.
_COARSE_SPACING = 0.3
# In a small sample, selection among many candidates is noisiest and an error costs most.
_SMALL_SAMPLE_SIZE, _MAX_MARGIN_FACTOR = 100, 3


@dataclass(frozen=True)
class SetSizeCriterion:
    """Gives the mean log size of sets, over rows and a range of levels; lower is better.

    The mean of logs, unlike the log of the mean, is minimised by the true scale, and is robust to a
    few large sets.
    """

    n_rows: int
    spacing: float
    """The distance between neighbouring values of a discrete response, or 0."""

    @property
    def margin(self) -> float:
        """The gain in log size that is attributable to sampling noise."""
        small_sample_factor = min(1 + (_SMALL_SAMPLE_SIZE / self.n_rows) ** 2, _MAX_MARGIN_FACTOR)
        return small_sample_factor * 0.25 / self.n_rows**0.5

    def compute_log_size(self, residuals: Floats, scales: Floats | None = None) -> float:
        """Return the mean log set size for ``residuals / scales``; None means a constant scale."""
        scales = np.ones(1) if scales is None else scales
        if self.spacing >= _COARSE_SPACING:
            log_size = _compute_normal_log_size(residuals / scales)
        else:
            min_spacing = max(self.spacing, _NEGLIGIBLE_RESIDUAL) / np.median(scales)
            _, log_size = select_bandwidth(np.sort(residuals / scales), "gaussian", min_spacing)
        return log_size + float(np.log(scales).mean())

    def select_simplest(self, log_sizes: Sequence[float]) -> int:
        """Return the best index, in order of complexity; a later one must win by ``margin``."""
        selected_index = 0
        for index, log_size in enumerate(log_sizes):
            if log_size < log_sizes[selected_index] - self.margin:
                selected_index = index
        return selected_index

    def compute_newton_steps(self, residuals: Floats) -> Floats:
        """Return the score of the residuals' own density at each, divided by its mean slope."""
        order, n_rows = np.argsort(residuals), len(residuals)
        sorted_values = residuals[order]  # interpolation is several times faster when sorted
        window = max(n_rows // 10, 1)
        # The spread within a mode, however far apart the modes are.
        spread = np.median(sorted_values[window:] - sorted_values[:-window]) * n_rows / window
        bandwidth = 0.4 * spread * n_rows**-0.2
        if bandwidth <= 1e-9:
            return residuals
        density = estimate_density(sorted_values, bandwidth, "gaussian", 8)
        step = bandwidth / 2
        # The added constant, about the height of three rows, damps the noisy score in the tails.
        below, centre, above = (
            np.log(
                np.maximum(density.compute_heights(sorted_values + shift), 0)
                + 1 / (n_rows * bandwidth)
            )
            for shift in (-step, 0, step)
        )
        score = (below - above) / (2 * step)
        slope = np.mean(2 * centre - below - above) / step**2
        steps = np.empty(n_rows)
        steps[order] = score / max(slope, np.mean(score**2), 1e-6 / bandwidth**2)
        return steps


def _compute_normal_log_size(residuals: Floats) -> float:
    """Return the log size of sets for normal errors of this spread, with outliers capped."""
    distances = np.abs(residuals)
    capped = np.minimum(distances, 3 * np.quantile(distances, 0.9))
    return float(np.log(2.5 * np.sqrt(np.mean(capped**2)) + _NEGLIGIBLE_RESIDUAL))

"""The paper's Algorithm 1: from calibration residuals to a region, at any level."""

from dataclasses import dataclass

import numpy as np

from .._typing import Floats
from ._bandwidth import get_sorted_quantile
from ._kernel_density import Density


@dataclass(frozen=True)
class QuantileCalibration:
    """Algorithm 1 of Sampson and Chan.

    The same calibration residuals determine both the density and the interval endpoints.
    """

    density: Density
    sorted_residuals: Floats

    def compute_cutoff(self, level: float) -> float:
        """Return Hyndman's cut-off: the alpha quantile of the density at the residuals."""
        heights = self.density.compute_heights(self.sorted_residuals)
        return get_sorted_quantile(np.sort(heights), 1 - level)

    def get_region(self, level: float) -> Floats:
        """Return the ``(k, 2)`` intervals of standardised residuals, which may overlap."""
        residual_count = len(self.sorted_residuals)
        endpoints = self.density.get_level_set(self.compute_cutoff(level))
        counts = np.searchsorted(self.sorted_residuals, endpoints, side="right")
        # The ranks ceil(F (n + 1)) at F = count / n, in integers; minus 1 for a lower endpoint.
        ranks = -(-counts * (residual_count + 1) // residual_count) - np.array([1, 0])
        return self.sorted_residuals[np.clip(ranks, 1, residual_count) - 1]

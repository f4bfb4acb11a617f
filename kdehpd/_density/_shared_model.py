"""The paper's model: one density of standardised residuals, shifted and scaled to each row."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._models import LocationScale
from .._predictions import PredictionSets
from .._typing import Booleans, Floats, Integers, Model, Table
from ._kernel_density import Density
from ._support import UNBOUNDED, Bounds
from ._unstandardising import ROUNDING, unstandardise_region

_EXTREME_PIVOT = 1e150


@dataclass(frozen=True)
class SharedDensityModel:
    """A mean, a scale and one density; or no density yet, under Algorithm 1."""

    models: LocationScale
    density: Density | None
    bounds: Bounds

    @property
    def mean_model(self) -> Model:
        return self.models.mean

    @property
    def scale_model(self) -> Model | None:
        return self.models.scale

    def predict(self, X: Table) -> Floats:
        """Return the centre of each row."""
        return self.models.centres(X)

    def predict_distributions(self, X: Table) -> LocationScaleDistributions:
        """Return the distribution of each row."""
        centres = self.models.centres(X)
        centres = centres if self.bounds == UNBOUNDED else np.clip(centres, *self.bounds)
        return LocationScaleDistributions(centres, self.models.scales(X), self.density, self.bounds)


@dataclass(frozen=True)
class LocationScaleDistributions:
    """The distributions of some rows, which differ only in location and scale."""

    centres: Floats
    scales: Floats | float
    density: Any
    bounds: Bounds

    def __getitem__(self, indices: Integers) -> LocationScaleDistributions:
        scales = self.scales if isinstance(self.scales, float) else self.scales[indices]
        return LocationScaleDistributions(self.centres[indices], scales, self.density, self.bounds)

    def standardise_responses(self, y: Floats) -> Floats:
        """Return (y - centre) / scale."""
        residuals = y - self.centres
        if not isinstance(self.scales, float):
            residuals /= self.scales
        return residuals

    def unstandardise_region(self, region: Floats) -> PredictionSets:
        """Return each row's set, given intervals of standardised residuals."""
        return unstandardise_region(region, self.centres, self.scales)

    def compute_densities(self, y: Floats) -> Floats:
        """Return the density at each row's response."""
        low, high = self.bounds
        heights = (
            np.maximum(self.density.compute_heights(self.standardise_responses(y)), 0)
            * (y >= low)
            * (y <= high)
        )
        return heights / self._compute_mass_between(low, high) / self.scales

    def compute_cdf(self, y: Floats, tie_weight: Floats | Booleans) -> Floats:
        """Return P(Y < y) at each row; without point masses, ``tie_weight`` has no effect."""
        low, high = self.bounds
        return self._compute_mass_between(low, np.clip(y, low, high)) / self._compute_mass_between(
            low, high
        )

    def compute_pivots(self, y: Floats) -> Floats:
        """Return the standardised residuals; a response at the lower bound ranks below them all."""
        pivots = self.standardise_responses(y)
        pivots[y == self.bounds[0]] = -_EXTREME_PIVOT
        return pivots

    def compute_quantiles(self, pivots: Floats, rounding_direction: float = 1.0) -> Floats:
        """Return the responses that have the given pivots, with a column for each."""
        centres, scales = self.centres[:, None], np.reshape(self.scales, (-1, 1))
        tolerance = rounding_direction * ROUNDING
        quantiles = (
            centres + tolerance * np.abs(centres) + scales * (pivots + tolerance * np.abs(pivots))
        )
        return np.clip(quantiles, *self.bounds)

    def _compute_mass_between(self, low: Any, high: Any) -> Floats:
        knots, masses = self.density.knots, self.density.compute_cumulative_mass()
        below, above = (
            np.interp(self.standardise_responses(limit), knots, masses) for limit in (low, high)
        )
        return np.maximum(above - below, 1e-300)

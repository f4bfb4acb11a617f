"""Fitting a ``ConditionalDensityModel`` to the training rows."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from ..._models.search import ModelSearch, SearchResult
from ..._process_settings import one_blas_thread
from ..._typing import Floats, Integers
from ..._validation import Dataset, make_inner_folds
from ..._workers import Workers
from .._criterion import SetSizeCriterion
from .._interfaces import DensityFit, DensitySettings, TailStatistics
from .._kernel_density import Density
from .._lattice import find_lattice
from .._residual_density import fit_residual_density
from .._support import UNBOUNDED, Bounds, estimate_rounding_widths, find_atoms, find_bounds
from ._model import ConditionalDensityModel
from ._point_masses import PointMassModel
from ._shape import HeldOutRows, Shape, fit_fixed_shape, fit_local_shape

_MIN_ROWS_BY_SHAPE = {"local": 20, "auto": 100}
_MAX_POINT_MASS_ROWS = 100_000
# Once jittered, rounded responses need smoothing for only this fraction of their spacing.
_MIN_SPACING_FRACTION = 0.2


@dataclass(frozen=True)
class ConditionalDensityFitter:
    """One fit: the point masses, then the mean and the scale, the bounds and the shape."""

    dataset: Dataset
    settings: DensitySettings
    rng: np.random.Generator
    workers: Workers

    def _search_models(
        self, selected_indices: Integers, cell_sizes: Floats, allow_ratios: bool
    ) -> SearchResult:
        """Fit the mean and the scale, selecting any "auto" model on ``selected_indices``."""
        spacing = cell_sizes[selected_indices].min()
        return ModelSearch(
            self.dataset,
            cell_sizes,
            allow_ratios,
            cv=self.settings.cv,
            make_criterion=lambda n_rows, unit: SetSizeCriterion(n_rows, spacing / unit),
            rng=self.rng,
            workers=self.workers,
        ).run(self.settings.mean, self.settings.scale, selected_indices)

    def fit_models(self, allow_ratios: bool) -> SearchResult:
        """Fit only the mean and the scale, for one region that serves all rows."""
        y = self.dataset.y
        return self._search_models(np.arange(len(y)), estimate_rounding_widths(y), allow_ratios)

    def fit(self) -> DensityFit:
        """Return the fitted ``ConditionalDensityModel``."""
        y, settings = self.dataset.y, self.settings
        atoms = find_atoms(y) if settings.estimate_support else np.empty(0)
        lattice = find_lattice(y) if settings.estimate_support else None
        continuous_indices = np.flatnonzero(~np.isin(y, atoms))
        cell_sizes = np.zeros(len(y))
        cell_sizes[continuous_indices] = estimate_rounding_widths(y[continuous_indices], lattice)
        spacing = float(cell_sizes[continuous_indices].min())
        search = self._search_models(continuous_indices, cell_sizes, allow_ratios=True)
        units, bounds = search.models.units, self._estimate_bounds(search)
        held_out = self._build_held_out_rows(search, bounds, spacing)

        # The density is reported, and its bandwidth given, for residuals in the user's direction,
        # and without a scale model in the user's units.
        factor = units.unit if search.models.scale is None else np.sign(units.unit)
        median_scale = float(np.median(held_out.scales))
        min_spacing = _MIN_SPACING_FRACTION * held_out.spacing * abs(factor) / median_scale
        density = fit_residual_density(
            factor * held_out.residuals, settings.bandwidth, settings.kernel, min_spacing
        )
        with one_blas_thread():
            point_mass_model = self._fit_point_mass_model(search, atoms) if len(atoms) else None
            fixed, local = self._fit_shapes(held_out, density.change_units(factor))
        model = ConditionalDensityModel(
            search.models, local or fixed, fixed, atoms, point_mass_model, bounds, lattice
        )
        slopes = units.slopes(search.held_out.centres)
        tail_statistics = TailStatistics(
            y=y,
            residuals=np.sign(units.unit) * held_out.residuals,
            slopes=slopes,
            typical_scale=float(np.median(held_out.scales * slopes)),
            spacing=spacing,
            row_count=len(slopes),
            allow_zero_bound=settings.estimate_support,
        )
        return DensityFit(model, model.get_choices(), density, tail_statistics)

    def _estimate_bounds(self, search: SearchResult) -> Bounds:
        """Return the user's bounds, with an estimate for each side that has none."""
        estimated_bounds = UNBOUNDED
        units = search.models.units
        centres = search.held_out.centres
        if self.settings.estimate_support:
            scales = search.models.compute_normalised_scales(search.held_out)

            def restore_responses(residuals: Floats) -> Floats:
                return centres[:, None] + units.unit * units.to_offsets(
                    np.outer(scales, residuals), centres
                )

            residuals = units.residuals(search.responses, centres) / scales
            estimated_bounds = find_bounds(self.dataset.y, restore_responses, residuals)
        low, high = np.where(
            np.isfinite(self.settings.bounds), self.settings.bounds, estimated_bounds
        )
        return float(low), float(high)

    def _build_held_out_rows(
        self, search: SearchResult, bounds: Bounds, spacing: float
    ) -> HeldOutRows:
        units = search.models.units
        scales = search.models.compute_normalised_scales(search.held_out)
        centres = np.clip(search.held_out.centres, *bounds)
        is_exchangeable = self.settings.cv is None or isinstance(self.settings.cv, Real)
        return HeldOutRows(
            responses=units.normalise(search.responses),
            residuals=np.clip(units.residuals(search.responses, centres) / scales, -1e30, 1e30),
            scales=scales,
            predictors=search.held_out.predictors,
            spacing=spacing / float(np.median(units.slopes(centres))),
            tail_reach=units.tail_reach,
            folds=[] if is_exchangeable else make_inner_folds(search.folds, search.rows, self.rng),
        )

    def _fit_shapes(self, held_out: HeldOutRows, density: Density) -> tuple[Shape, Shape | None]:
        """Return the fixed shape, and the local one if it is requested or clearly better."""
        fixed, settings = fit_fixed_shape(density, held_out), self.settings
        if len(held_out.residuals) < _MIN_ROWS_BY_SHAPE.get(settings.shape, np.inf):
            return fixed, None
        self.workers.report("learning the shape")
        return fixed, fit_local_shape(
            held_out,
            density,
            settings.kernel,
            only_if_better=settings.shape == "auto",
            rng=self.rng,
            workers=self.workers,
        )

    def _fit_point_mass_model(self, search: SearchResult, atoms: Floats) -> PointMassModel:
        self.workers.report("learning the probabilities of the point masses")
        n_rows = len(self.dataset.y)
        indices = np.sort(self.rng.choice(n_rows, min(n_rows, _MAX_POINT_MASS_ROWS), replace=False))
        has_features = search.models.features is not None
        with self.dataset.select(indices) as subset:
            return PointMassModel.fit(
                subset.X if has_features else None,
                (subset.y[:, None] == atoms).astype(np.float64),
                make_inner_folds(search.folds, indices, self.rng),
                self.rng,
                self.workers,
                lenient=not search.models.has_auto_mean,
            )

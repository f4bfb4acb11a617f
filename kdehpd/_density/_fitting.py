"""Fitting the density model that KDE-HPD's settings call for."""

from typing import Any

import numpy as np

from .._models import fit_location_scale
from .._validation import Dataset, is_auto
from .._workers import Workers
from ._interfaces import DensityFit, DensitySettings
from ._residual_density import estimate_value_spacing, fit_residual_density
from ._shared_model import SharedDensityModel
from ._support import UNBOUNDED


def fit_density_model(
    dataset: Dataset,
    settings: DensitySettings,
    rng: np.random.Generator,
    workers: Workers,
    *,
    needs_curves: bool,
    with_density: bool,
) -> DensityFit:
    """Fit a ``ConditionalDensityModel``, or a ``SharedDensityModel`` where that is sufficient.

    ``needs_curves`` asks for a density curve for each row, even with the user's own models.
    ``with_density=False`` fits only the mean and the scale, as Algorithm 1 requires.
    """
    if not (needs_curves or is_auto(settings.mean) or is_auto(settings.scale)):
        return _fit_shared_model(dataset, settings, rng, with_density)
    from .conditional import ConditionalDensityFitter  # imported here, since it loads numba

    fitter = ConditionalDensityFitter(dataset, settings, rng, workers)
    with workers.reporting():
        if with_density:
            return fitter.fit()
        models = fitter.fit_models(allow_ratios=False).models
    return DensityFit(
        SharedDensityModel(models.location_scale, None, settings.bounds),
        _list_choices(models.names, settings),
    )


def _fit_shared_model(
    dataset: Dataset, settings: DensitySettings, rng: np.random.Generator, with_density: bool
) -> DensityFit:
    models, residuals = fit_location_scale(
        settings.mean, settings.scale, dataset, settings.cv, rng, with_residuals=with_density
    )
    density = None
    if with_density:
        is_tuned = settings.bandwidth == "auto"
        spacing = estimate_value_spacing(dataset.y) / models.typical_scale if is_tuned else 0.0
        density = fit_residual_density(residuals, settings.bandwidth, settings.kernel, spacing)
    names = {"mean": "given", "scale": "constant" if models.scale is None else "given"}
    choices = None if settings.bounds == UNBOUNDED else _list_choices(names, settings)
    return DensityFit(SharedDensityModel(models, density, settings.bounds), choices, density)


def _list_choices(model_names: dict[str, str], settings: DensitySettings) -> dict[str, Any]:
    return {**model_names, "shape": "fixed", "atoms": (), "bounds": settings.bounds}

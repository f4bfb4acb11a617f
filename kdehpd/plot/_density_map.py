"""The picture of the response's density over one predictor."""

from typing import TYPE_CHECKING

import numpy as np

from .._estimators import DensityRegressor
from .._predictions import PredictionSets
from .._typing import Floats, Table
from .._validation import take_rows
from ._axes import BLUE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COLUMNS, _GRID_POINTS, _MOST_DOTS = 400, 400, 40
_LARGEST_DOT = 90  # in square points


def draw_density_map(
    ax: "Axes", model: DensityRegressor, X: Table, x: Floats, sets: PredictionSets
) -> None:
    """Shade a vertical strip for each of some rows of X, over the range that the sets span."""
    from matplotlib.colors import PowerNorm

    model._require_score("densities")
    _, rows = np.unique(x, return_index=True)
    ends = sets.hull()[np.isfinite(sets.hull())]
    if len(rows) < 2 or not len(ends):
        raise ValueError("A map needs two or more values of x, and some bounded sets.")
    rows = rows[:: -(-len(rows) // _MOST_COLUMNS)]
    distributions = model.density_model_.predict_distributions(
        take_rows(model._check_columns(X), rows)
    )
    atoms = getattr(model, "choice_", {}).get("atoms", ())
    margin = 0.12 * np.ptp(ends) or 1.0
    grid = np.setdiff1d(np.linspace(ends.min() - margin, ends.max() + margin, _GRID_POINTS), atoms)
    heights = np.array(
        [distributions.compute_densities(np.full(len(rows), value)) for value in grid]
    )
    # The square root and the ceiling keep a broad mode visible beside a spike.
    norm = PowerNorm(0.5, vmin=0, vmax=np.quantile(heights.max(axis=0), 0.9))
    mesh = ax.pcolormesh(x[rows], grid, heights, cmap="Blues", norm=norm, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="Density", extend="max")
    dots = slice(None, None, -(-len(rows) // _MOST_DOTS))
    for number, atom in enumerate(atoms):
        level = np.full(len(rows), atom)
        areas = _LARGEST_DOT * distributions.compute_densities(level)
        label = None if number else "Point mass"
        ax.scatter(x[rows][dots], level[dots], areas[dots], BLUE, linewidths=0, label=label)

"""The first replicate's data for the figures, as JSON values for the store."""

from contextlib import suppress
from typing import Any

import numpy as np

from kdehpd import PredictionRegions, PredictionSets
from kdehpd._predictions import get_padded_bounds
from kdehpd._typing import Floats, Model, Table
from kdehpd.plot import DensityPicture, RegionPicture

from ..datasets.location_scale import LocationScaleDistribution
from ..datasets.study import Split, Study
from .streams import compute_running_mean

_GRID_POINTS = 300
_MAX_POINTS, _MAX_STREAM_POINTS = 1500, 400
_REGION_COUNT = 3


def compute_set_plot_data(
    model: Model, study: Study, split: Split, X_test: Table, sets: PredictionSets, level: float
) -> dict[str, Any]:
    """Return whichever of ``regions``, ``residuals`` and ``density`` this method can give."""
    plot_data: dict[str, Any] = {}
    # A method that cannot be plotted does not fail its trial.
    with suppress(Exception):
        if (
            not isinstance(study.distribution, LocationScaleDistribution)
            or study.distribution.n_predictors > 1
        ):
            plot_data["residuals"] = _compute_residuals(model, study, split, X_test, sets)
        else:
            x, y = split.cal.X[:_MAX_POINTS, 0], split.cal.y[:_MAX_POINTS]
            observed = np.concatenate([split.train.X[:, 0], split.cal.X[:, 0]])
            grid = np.linspace(observed.min(), observed.max(), _GRID_POINTS)
            rows = np.tile(np.median(split.train.X, axis=0), (_GRID_POINTS, 1))
            rows[:, 0] = grid  # the response ignores any further columns
            plot_data["regions"] = {
                "x": _round_for_storage(x),
                "y": _round_for_storage(y),
                "grid": _round_for_storage(grid),
                "sets": _round_for_storage(np.array(get_padded_bounds(model.predict_set(rows)))),
                "oracle": _round_for_storage(
                    np.array(get_padded_bounds(study.distribution.smallest_sets(grid, level)))
                ),
            }
    with suppress(Exception):  # most methods have no density of residuals, or no one cut-off
        plot_data["density"] = DensityPicture.of(model, level)._asdict()
    return plot_data


def compute_region_plot_data(regions: PredictionRegions, Y: Floats) -> dict[str, Any]:
    """Return the regions of the first test rows, in the plane of the first two responses."""
    with suppress(Exception):  # a method that cannot be plotted does not fail its trial
        rows = range(min(len(regions), _REGION_COUNT))
        return {"joint": [RegionPicture.of(regions, row, (0, 1), Y)._asdict() for row in rows]}
    return {}


def compute_stream_plot_data(y: Floats, sets: PredictionSets) -> dict[str, Any]:
    """Return a stream's running coverage at evenly spaced rows."""
    coverage = compute_running_mean(sets.contains(y))
    indices = np.unique(np.linspace(0, len(coverage) - 1, _MAX_STREAM_POINTS).astype(int))
    last_rows = indices + len(y) - len(coverage)
    return {"stream": {"row": last_rows.tolist(), "coverage": coverage[indices].round(4).tolist()}}


def _compute_residuals(
    model: Model, study: Study, split: Split, X_test: Table, sets: PredictionSets
) -> dict[str, Any]:
    fitted = np.ravel(model.predict(X_test))
    column = study.description.plot_against
    x_values = fitted if column is None else split.test.X[column].to_numpy()
    return {
        "x": _round_for_storage(x_values[:_MAX_POINTS]),
        "residual": _round_for_storage((split.test.y - fitted)[:_MAX_POINTS]),
        "covered": sets.contains(split.test.y)[:_MAX_POINTS].tolist(),
    }


def _round_for_storage(values: Floats) -> Any:
    """Round to about six digits of the range, to keep the stored trial short."""
    finite = values[np.isfinite(values)]
    value_range = np.ptp(finite) if len(finite) else 0
    return (np.round(values, 6 - int(np.log10(value_range))) if value_range else values).tolist()

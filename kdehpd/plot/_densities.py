"""A model's densities, with the sets that are cut from them."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .._estimators import DensityRegressor
from .._typing import Table
from .._validation import check_level, check_response
from ._axes import BLUE, INK, labelled_axes, series_name
from ._density_map import draw_density_map
from ._density_picture import DensityPicture
from ._regions import draw_bands

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def density(
    model: DensityRegressor,
    confidence_level: float | None = None,
    *,
    row: Table | None = None,
    group: Hashable = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw a row's density with its set, or else the density of the standardised residuals.

    Without a row, a model that chose its own mean, scale or shape shows the density of all rows
    pooled, and the region that holds the level's share of it. Its rows' own sets may differ.

    For up to eight intervals, the top axis gives the quantile level of each end. Under
    ``calibration="quantile"`` that is the share of the calibration residuals up to it. Under
    ``"exact"`` it is the density's mass up to it, so the intervals' masses need not add up to the
    confidence level.

    Parameters
    ----------
    model : KDEHPDRegressor or HPDRegressor
        A calibrated model.
    confidence_level : float, optional
        By default the model's own.
    row : table of one row, optional
        Such as ``X[:1]`` or ``X.iloc[[7]]``. Its point masses are drawn as stems.
    group : label, optional
        The group to draw; needed if and only if ``conformalize`` had groups.
    ax : matplotlib axes, optional
    """
    level = _level_of(model, confidence_level)
    if row is None:
        picture, along = DensityPicture.of(model, level, group), "Standardised residual"
    else:
        picture, along = DensityPicture.of_row(model, row, level, group), "Response"
    ax = labelled_axes(ax, along, "Density")
    picture.draw(ax, BLUE)
    return ax


def density_map(
    model: DensityRegressor,
    X: Table,
    x: ArrayLike | None = None,
    *,
    confidence_level: float | None = None,
    groups: ArrayLike | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Shade the response's density over one predictor, and outline the sets.

    A point mass is a line of dots, with areas in proportion to its probability.

    Parameters
    ----------
    model : KDEHPDRegressor or HPDRegressor
        A calibrated model.
    X : array-like or data frame
        Rows along the predictor. The picture is clearest when the others are held fixed.
    x : array-like of shape (n_rows,), optional
        The predictor's value in each row; needed unless it is X's only column.
    confidence_level : float, optional
        By default the model's own.
    groups : array-like of shape (n_rows,), optional
        As in ``predict_set``.
    ax : matplotlib axes, optional
    """
    level = _level_of(model, confidence_level)
    model._require_calibration().require_shared_threshold("Pictures of the density")
    sets = model.predict_set(X, level, groups)
    if x is None and model.n_features_in_ != 1:
        raise ValueError("X has several columns: pass the one to draw over as x.")
    x = X if x is None else x
    along = check_response(x, "x")
    if len(along) != len(sets):
        raise ValueError(f"x has {len(along)} values, but X has {len(sets)} rows.")
    ax = labelled_axes(ax, series_name(x, "x"), "Response")
    draw_density_map(ax, model, X, along, sets)
    draw_bands(ax, along, sets, INK, f"{100 * level:g}% sets", fill=False)
    ax.legend(loc="upper left", fontsize="small")
    return ax


def _level_of(model: DensityRegressor, confidence_level: float | None) -> float:
    if not isinstance(model, DensityRegressor):
        raise TypeError(
            f"model must be a KDEHPDRegressor or an HPDRegressor; got {type(model).__name__}."
        )
    return check_level(model.confidence_level if confidence_level is None else confidence_level)

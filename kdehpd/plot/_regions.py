"""Prediction sets over one predictor."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._predictions import PredictionSets, check_sets, get_padded_bounds
from .._typing import Floats
from .._validation import check_response
from ._axes import BLUE, labelled_axes, series_name
from ._bands import trace_bands

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

_SHADE = 0.3
# Anything with more points is embedded as an image, so that PDF and SVG files stay small.
_MOST_VECTOR_POINTS = 3000


def regions(
    x: ArrayLike,
    sets: PredictionSets,
    y: ArrayLike | None = None,
    *,
    ax: "Axes | None" = None,
    color: "ColorType" = BLUE,
    label: str | None = None,
    fill: bool = True,
) -> "Axes":
    """Draw prediction sets over one predictor, each as its union of intervals.

    Gaps and empty sets stay blank, and an unbounded set runs off the axes. The picture is
    clearest when the other predictors are held fixed.

    Neighbouring sets are joined where their intervals overlap one to one, and otherwise meet in a
    step. Rows with the same x stand side by side. Of more than 2,000 sets, up to 2,000 spread along
    x are drawn.

    Parameters
    ----------
    x : array-like of shape (n_rows,)
        The predictor's value for each set, in any order.
    sets : PredictionSets
    y : array-like of shape (n_rows,), optional
        Responses, drawn as dots where their set holds them and as crosses where it does not.
    ax : matplotlib axes, optional
    color : matplotlib colour
    label : str, optional
        The region's name in ``ax.legend()``.
    fill : bool, default=True
        If False, draw a dashed outline alone, to lay over another region.
    """
    along = check_response(x, "x")
    if len(along) != len(check_sets(sets)):
        raise ValueError(f"x has {len(along)} values, but there are {len(sets)} sets.")
    if not len(sets):
        raise ValueError("There are no sets to draw.")
    covered = None if y is None else sets.contains(y)
    ax = labelled_axes(ax, series_name(x, "x"), series_name(y, "y"))
    if covered is not None:
        response = check_response(y)
        style: dict[str, Any] = {"linestyle": "", "rasterized": len(sets) > _MOST_VECTOR_POINTS}
        dots: dict[str, Any] = {"marker": ".", "markersize": 4, "markeredgewidth": 0}
        crosses: dict[str, Any] = {"marker": "x", "markersize": 3.5, "markeredgewidth": 0.8}
        ax.plot(along[covered], response[covered], c="0.3", label="Covered", **dots, **style)
        ax.plot(along[~covered], response[~covered], c="black", label="Missed", **crosses, **style)
    draw_bands(ax, along, sets, color, label, fill)
    return ax


def draw_bands(
    ax: "Axes", x: Floats, sets: PredictionSets, color: "ColorType", label: str | None, fill: bool
) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    ends = np.hstack(get_padded_bounds(sets))
    ends = ends[np.isfinite(ends)]
    bands = list(trace_bands(x, sets))
    along = np.concatenate([x, *(band.x for band in bands)])
    heights = (ends.min(), ends.max()) if len(ends) else (0, 0)
    ax.update_datalim(np.column_stack([(along.min(), along.max()), heights]), updatey=len(ends) > 0)
    ax.autoscale_view()
    bottom, top = sorted(ax.get_ylim())
    beyond = (bottom - 1000 * (top - bottom), top + 1000 * (top - bottom))

    polygons, edges = [], [np.empty((0, 2))]
    for band in bands:
        lower, upper = (np.column_stack([band.x, np.clip(end, *beyond)]) for end in band[1:])
        polygons.append(Path(np.vstack([lower, upper[::-1], lower[:1]]), closed=True))
        edges += [lower, np.full((1, 2), np.nan), upper, np.full((1, 2), np.nan)]
    points = np.vstack(edges)
    style: dict[str, Any] = {"color": color, "rasterized": len(points) > _MOST_VECTOR_POINTS}
    # add_artist leaves the limits alone, which the stand-ins for infinity must not stretch.
    if fill:
        # One path, so that no seam shows where two bands meet.
        area = Path.make_compound_path(*polygons)
        ax.add_artist(PathPatch(area, alpha=_SHADE, linewidth=0, label=label, **style))
        ax.add_artist(Line2D(*points.T, linewidth=0.7, **style))
    else:
        ax.add_artist(Line2D(*points.T, linewidth=1, linestyle="--", label=label, **style))

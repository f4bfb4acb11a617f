"""One row's joint region, in the plane of two responses."""

from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .._predictions import PredictionRegions, get_region_components
from .._typing import Floats
from ._axes import BLUE, INK, labelled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

# Points along each axis. The grid is coarse for more than two responses, where the models may have
# to run at every point.
_FINE, _COARSE = 280, 90
_MARGINS = 0.08, 0.25, 0.6, 1.5
# A region that fills less of the grid than this may slip between its points.
_THIN = 0.02
_SHADE = 0.3


def joint_region(
    regions: PredictionRegions,
    row: int,
    responses: tuple[Any, Any] = (0, 1),
    y: ArrayLike | None = None,
    *,
    ax: "Axes | None" = None,
    color: "ColorType" = BLUE,
    label: str | None = None,
    fill: bool = True,
) -> "Axes":
    """Draw one row's region in the plane of two responses.

    A part that lies on a point mass is a thick line or a dot. With more than two responses, the
    shaded area is a slice: the others are held at their true values if ``y`` is given, and
    otherwise at a central point. Faint dots then show the rest of the region, projected onto the
    plane.

    Parameters
    ----------
    regions : PredictionRegions
    row : int
        The region's position.
    responses : pair, default=(0, 1)
        The responses on the horizontal and vertical axes, by name or position.
    y : array-like, optional
        The true responses, of all the rows or of this one. They are marked by a dot if the region
        holds them, and by a cross if it does not.
    ax : matplotlib axes, optional
    color : matplotlib colour
    label : str, optional
        The region's name in ``ax.legend()``.
    fill : bool, default=True
        If False, draw a dashed outline alone, to lay over another region.
    """
    picture = RegionPicture.of(regions, row, responses, y)
    ax = labelled_axes(ax, *(name.replace("$", r"\$") for name in picture.names))
    picture.draw(ax, color, label, fill)
    picture.mark_truth(ax)
    if picture.remark and not ax.get_title():
        ax.set_title(picture.remark, fontsize="medium")
    return ax


class RegionPicture(NamedTuple):
    """All that the picture of a region shows, as plain values that a run can store."""

    names: list[str]
    remark: str
    truth: list[float] | None
    is_covered: bool
    limits: list[list[float]]
    """The grid's horizontal and vertical limits; empty if the region is the whole space."""
    grid: list[str]
    """For each row of the grid, bits in hexadecimal that say which points are in the region."""
    strokes: list[list[float]]
    """Parts of zero thickness, each a segment [x0, y0, x1, y1]."""
    dots: list[list[float]]

    @classmethod
    def of(cls, regions: PredictionRegions, row: int, pair: Any, y: ArrayLike | None) -> Self:
        """Trace one row's region."""
        if not isinstance(regions, PredictionRegions):
            raise TypeError(
                f"regions must be PredictionRegions; got {type(regions).__name__}. For the sets "
                "of one response, use plot.regions."
            )
        if not isinstance(row, Integral) or not -len(regions) <= row < len(regions):
            raise ValueError(f"row must be a position among {len(regions)} regions; got {row!r}.")
        region = regions[row]
        geometry, [is_bounded], responses = get_region_components(region)
        is_pair = isinstance(pair, list | tuple) and len(pair) == 2
        axes = [responses.get_index(key, "responses") for key in pair] if is_pair else []
        if len(set(axes)) != 2:
            raise ValueError(f"responses must be two different responses; got {pair!r}.")
        names = [str(responses.names[j]) if responses.names else f"Response {j}" for j in axes]
        truth = None
        if y is not None:
            truths = responses.match_points(y)
            if len(truths) not in (1, len(regions)):
                raise ValueError(f"y has {len(truths)} rows, but there are {len(regions)} regions.")
            truth = truths[row if len(truths) > 1 else 0]
        shown = None if truth is None else truth[axes].tolist()
        is_covered = truth is not None and bool(region.contains(truth)[0])
        if not is_bounded:
            return cls(names, "The region is the whole space", shown, is_covered, [], [], [], [])

        inner = geometry.sample_points(0)
        plane = _Plane(region, axes, inner[0] if truth is None else truth)
        ticks, grid = plane.trace(_FINE if responses.count == 2 else _COARSE)
        strokes = plane.strokes(ticks, [geometry.get_point_masses(j) for j in axes])
        remark = ""
        if responses.count > 2:
            remark = f"Slice with the others at {'a central point' if y is None else 'the truth'}"
            remark += "" if grid.any() or strokes else ": empty"
        needs_dots = responses.count > 2 or grid.mean() < _THIN
        return cls(
            names,
            remark,
            shown,
            is_covered,
            limits=[each[[0, -1]].tolist() for each in ticks],
            grid=[line.tobytes().hex() for line in np.packbits(grid, axis=1)],
            strokes=strokes,
            dots=inner[1:, axes].tolist() if needs_dots else [],
        )

    def draw(self, ax: "Axes", color: "ColorType", label: str | None, fill: bool = True) -> None:
        """Draw the region."""
        line: dict[str, Any] = {"color": color, "linestyle": "-" if fill else "--"}
        if fill:
            ax.fill([], [], color=color, alpha=_SHADE, linewidth=0, label=label)
        else:
            ax.plot([], [], linewidth=1, label=label, **line)
        if not self.limits:
            if fill:
                ax.patch.set(facecolor=color, alpha=_SHADE)
            return
        bits = np.array([list(bytes.fromhex(each)) for each in self.grid], np.uint8)
        grid = np.unpackbits(bits, axis=1, count=len(bits)).astype(np.float64)
        ticks = [np.linspace(low, high, len(grid)) for low, high in self.limits]
        if np.ptp(grid):
            drawn = [ax.contour(*ticks, grid, [0.5], colors=[color], linewidths=0.9)]
            drawn[0].set_linestyle(line["linestyle"])
            if fill:
                drawn.append(ax.contourf(*ticks, grid, [0.5, 2], colors=[color], alpha=_SHADE))
            for artist in drawn:  # or the axes would end at the grid, with the truth on their edge
                del artist.sticky_edges.x[:], artist.sticky_edges.y[:]
        for x0, y0, x1, y1 in self.strokes:
            marker = "o" if (x0, y0) == (x1, y1) else None
            ax.plot([x0, x1], [y0, y1], linewidth=3 if fill else 1.5, marker=marker, **line)
        if self.dots and (fill or grid.mean() < _THIN):
            ax.plot(*np.transpose(self.dots), ".", color=color, markersize=2.5, mew=0, alpha=0.5)
        ax.update_datalim(np.transpose(self.limits))
        ax.autoscale_view()

    def mark_truth(self, ax: "Axes") -> None:
        """Mark the true responses, if they are known."""
        if self.truth is not None:
            marker, label = ("o", "Truth, covered") if self.is_covered else ("X", "Truth, missed")
            style: dict[str, Any] = {"markeredgecolor": "white", "markersize": 8, "zorder": 5}
            ax.plot(*self.truth, marker, color=INK, label=label, **style)


class _Plane(NamedTuple):
    """The points that differ from ``through`` in two responses alone."""

    region: PredictionRegions
    axes: list[int]
    through: Floats

    def contains(self, across: Floats, up: Floats) -> Any:
        """Say which points of a grid are in the region, in an array of shape (up, across)."""
        points = np.tile(self.through, (len(up), len(across), 1))
        points[:, :, self.axes[0]], points[:, :, self.axes[1]] = across, up[:, None]
        return self.region.contains(points.reshape(-1, len(self.through))).reshape(len(up), -1)

    def trace(self, n_ticks: int) -> tuple[list[Floats], Any]:
        """Return a grid around the region, and which of its points are inside."""
        low, high = self.region.extent()[0, self.axes].T
        widths = np.where(high > low, high - low, 1.0)
        for margin in _MARGINS:  # the cell of a whole number reaches beyond the extent
            ticks = list(np.linspace(low - margin * widths, high + margin * widths, n_ticks).T)
            grid = self.contains(*ticks)
            if not grid[[0, -1]].any() and not grid[:, [0, -1]].any():
                break
        return ticks, grid

    def strokes(self, ticks: list[Floats], singles: list[Floats]) -> list[list[float]]:
        """Return the stretches of the region that lie on the two responses' point masses."""
        across, up = (np.union1d(*pair) for pair in zip(ticks, singles, strict=True))
        strokes = []
        for value in singles[0].tolist():
            inside = self.contains(np.array([value]), up)[:, 0]
            strokes += [[value, start, value, stop] for start, stop in _runs(up, inside)]
        for value in singles[1].tolist():
            inside = self.contains(across, np.array([value]))[0]
            strokes += [[start, value, stop, value] for start, stop in _runs(across, inside)]
        return strokes


def _runs(values: Floats, inside: Any) -> list[list[float]]:
    """Return the first and the last value of each stretch that is inside."""
    edges = np.flatnonzero(np.diff(inside, prepend=False, append=False)).reshape(-1, 2)
    return values[edges - np.arange(2)].tolist()

"""A metric in panels: the innermost factor along each, and the others across and down."""

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .blocks import Block, Paragraph, Picture
from .chart import CHARACTERS_PER_INCH, WIDTH, Chart, add_legend, set_scale
from .maths import printed_length, wrap
from .style import distinct_styles

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# In inches: what a page leaves above a caption, and what goes to the legend and the axes' names.
_MAX_HEIGHT, _MARGINS = 8.5, 1.0
_MAX_COLUMNS, _MAX_ROWS = 5, 12


class _Grid(NamedTuple):
    """A grid of panels, each with its cells; if the panels wrap, their lines have no titles."""

    cells: dict[tuple[int, int], list[int]]
    titles: dict[tuple[int, int], str]
    row_titles: list[str]
    shape: tuple[int, int]


def build_facets_picture(chart: Chart, name: str) -> Block:
    """Return the figure, or a sentence if it would not fit on a page."""
    grid = _build_grid(chart)
    if grid.shape[0] > _MAX_ROWS:
        return Paragraph(f"{chart.label}: {len(grid.cells)} panels would not fit on a page.")
    row_height = 2.4 if grid.shape[0] == 1 else 1.5
    return Picture(
        name,
        f"{chart.label} by {chart.factors[-1].name}, whose values are evenly spaced. Bars are two "
        f"Monte Carlo standard errors either side.{chart.caption_suffix}",
        (WIDTH, min(grid.shape[0] * row_height + _MARGINS, _MAX_HEIGHT)),
        partial(_draw_facets, chart, grid),
    )


def _build_grid(chart: Chart) -> _Grid:
    """The innermost factor runs along each panel, the next across them, and the others down."""
    outer = list(range(len(chart.factors) - 1))
    across = [f for f in outer if len(chart.factors[f].levels) <= _MAX_COLUMNS][-1:]
    down = [factor for factor in outer if factor not in across]

    def assign_panels(factors: list[int]) -> tuple[list[int], list[str]]:
        """Return each cell's index among the factors' combinations, and those in words."""
        keys = [tuple(indices[factor] for factor in factors) for indices in chart.level_indices]
        distinct = sorted(set(keys))
        titles = [
            ", ".join(chart.factors[f].panel_titles[i] for f, i in zip(factors, key, strict=True))
            for key in distinct
        ]
        return [*map(distinct.index, keys)], titles

    (rows, row_titles), (columns, column_titles) = assign_panels(down), assign_panels(across)
    titles = {(0, column): title for column, title in enumerate(column_titles)}
    if not (across and down) or len(row_titles) > _MAX_ROWS:
        numbers, panel_titles = assign_panels(outer)
        count = len(panel_titles)
        width = 2 if count == 4 else min(count, 3 if count <= 18 else 4)
        rows, columns = [n // width for n in numbers], [n % width for n in numbers]
        titles, row_titles = {divmod(n, width): title for n, title in enumerate(panel_titles)}, []
    cells: dict[tuple[int, int], list[int]] = {}
    for cell, panel in enumerate(zip(rows, columns, strict=True)):
        cells.setdefault(panel, []).append(cell)
    return _Grid(cells, titles, row_titles, (max(rows) + 1, max(columns) + 1))


def _draw_facets(chart: Chart, grid: _Grid, figure: "Figure") -> None:
    (n_rows, n_columns), along = grid.shape, chart.factors[-1]
    # The panels of a line share their scale, unless they aim at different levels.
    is_shared = bool(grid.row_titles) and (chart.targets is None or np.ptp(chart.targets) == 0)
    axes = figure.subplots(n_rows, n_columns, squeeze=False, sharey="row" if is_shared else "none")
    characters = int(CHARACTERS_PER_INCH * (WIDTH - _MARGINS) / n_columns)
    for (row, column), ax in np.ndenumerate(axes):
        cells = grid.cells.get((row, column), [])
        if not cells and not grid.row_titles:
            ax.remove()
            continue
        row_cells = [c for (r, _), own in grid.cells.items() if r == row for c in own]
        values = chart.values[row_cells if is_shared else cells]
        set_scale(ax, values, 3 + (n_rows < 6), chart.log_scale_ratio)
        _draw_panel(ax, chart, cells)
        is_lowest = row == n_rows - 1 or not (grid.row_titles or (row + 1, column) in grid.cells)
        _set_levels(ax, along.levels, characters, is_lowest)
        ax.tick_params(labelsize=7, length=2, pad=1.5)
        # With an explicit y, a title is not measured against the axes at every drawing.
        title = "\n".join(wrap(grid.titles.get((row, column), ""), characters))
        ax.set_title(title, fontsize=8, y=1, pad=3)
    height = (figure.get_figheight() - _MARGINS) / n_rows
    for ax, title in zip(axes[:, -1], grid.row_titles, strict=False):
        text = "\n".join(wrap(title, int(CHARACTERS_PER_INCH * height)))
        ax.text(1.03, 0.5, text, transform=ax.transAxes, rotation=-90, va="center", fontsize=8)
    figure.supylabel(chart.label, fontsize="medium")
    figure.supxlabel(along.name, fontsize="medium")
    add_legend(figure, chart)


def _draw_panel(ax: "Axes", chart: Chart, cells: list[int]) -> None:
    from matplotlib.lines import Line2D

    along = np.array([chart.level_indices[cell][-1] for cell in cells], dtype=np.float64)
    line = "-" if chart.factors[-1].is_numeric else ""
    styles = distinct_styles(chart.methods)
    # Side by side, so that equal values and their bars do not hide each other.
    shifts = (np.arange(len(styles)) - (len(styles) - 1) / 2) * min(0.06, 0.5 / len(styles))
    # On a log scale a bar that nears 0 has no end, so there it must not set the limits.
    add = ax.add_artist if ax.get_yscale() != "linear" else ax.add_line
    for index, method in enumerate(chart.methods):
        x, style = along + shifts[index], styles[method.name]
        values, margins = chart.values[cells, index], 2 * chart.errors[cells, index]
        bars = np.column_stack([values - margins, values + margins, np.full(len(x), np.nan)])
        add(Line2D(np.repeat(x, 3), bars.ravel(), color=style["color"], linewidth=0.6))
        ax.plot(
            x, values, linestyle=line, linewidth=0.9, markersize=3.5, label=method.label, **style
        )
    if chart.targets is not None:
        ends = np.add.outer(along, [-0.5, 0.5]).ravel()
        ax.plot(ends, np.repeat(chart.targets[cells], 2), "k:", linewidth=0.8, zorder=1)
        if chart.band_tops is not None:
            low, high = (np.repeat(bound[cells], 2) for bound in (chart.targets, chart.band_tops))
            ax.fill_between(ends, low, high, color="0.88", linewidth=0, zorder=0)
    ax.margins(y=0.08)


def _set_levels(ax: "Axes", levels: list[str], characters: int, is_labelled: bool) -> None:
    step = -(-len(levels) * 3 // characters)  # even a rotated label is 3 characters wide
    shown = levels[::step]
    is_crowded = (max(map(printed_length, shown)) + 1) * len(shown) > characters
    rotation: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    ax.set_xlim(-0.5, len(levels) - 0.5)
    if is_labelled:
        labels = ["\n".join(wrap(level, 24)) for level in shown]
        ax.set_xticks(range(0, len(levels), step), labels, **(rotation if is_crowded else {}))
    else:
        ax.set_xticks([])

"""A metric in every cell of a design at once, after Rücker and Schwarzer (2014)."""

from functools import partial
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from kdehpd._typing import Floats

from .blocks import Picture
from .chart import CHARACTERS_PER_INCH, WIDTH, Chart, add_legend, set_scale
from .maths import wrap
from .style import distinct_styles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def build_nested_loop_picture(chart: Chart, name: str) -> Picture:
    """Return the nested-loop plot."""
    return Picture(
        name,
        f"{chart.label} in every cell, as a nested-loop plot: the steps underneath give each "
        f"cell's factors, whose values are listed from the lowest step up.{chart.caption_suffix}",
        (WIDTH, 3.2 + 0.45 * len(chart.factors)),
        partial(_draw_nested_loop, chart),
    )


def _draw_nested_loop(chart: Chart, figure: "Figure") -> None:
    n_factors, edges = len(chart.factors), np.arange(len(chart.level_indices) + 1)
    above, below = figure.subplots(2, 1, sharex=True, height_ratios=[2.6, 0.45 * n_factors])
    styles, dashes = (
        distinct_styles(chart.methods),
        cycle(["-", "--", "-.", (0, (5, 1, 1, 1, 1, 1))]),
    )
    for values, method in zip(chart.values.T, chart.methods, strict=True):
        style = {"color": styles[method.name]["color"], "linestyle": next(dashes), "linewidth": 1}
        above.plot(*_make_steps(edges, values), label=method.label, **style)
    if chart.targets is not None:
        above.plot(*_make_steps(edges, chart.targets), "k:", linewidth=0.8, zorder=1)
    set_scale(above, chart.values, 6, chart.log_scale_ratio)
    above.set(ylabel=chart.label, xticks=[], xlim=(0, edges[-1]))
    level_indices = np.array(chart.level_indices)
    for edge in np.flatnonzero(np.diff(level_indices[:, 0])) + 1 if n_factors > 1 else []:
        above.axvline(edge, color="0.85", linewidth=0.6, zorder=0)
    for depth, factor in enumerate(chart.factors):
        heights = 0.4 * level_indices[:, depth] / max(len(factor.levels) - 1, 1) - depth
        below.plot(*_make_steps(edges, heights), color="0.35", linewidth=0.8)
        listed = factor.levels
        if factor.is_numeric and len(listed) > 12:
            listed = [*listed[:3], "...", listed[-1]]
        comma = "; " if any("," in level for level in listed) else ", "
        lines = wrap(f"{factor.name}: {comma.join(listed)}", int(CHARACTERS_PER_INCH * WIDTH))
        below.text(0, 0.45 - depth, "\n".join(lines), fontsize=7, va="bottom")
    below.set_ylim(0.9 - n_factors, 0.95)
    below.set_axis_off()
    add_legend(figure, chart)


def _make_steps(edges: Any, values: Floats) -> tuple[Floats, Floats]:
    return np.repeat(edges, 2)[1:-1], np.repeat(values, 2)

"""One metric over a whole design, as its figures show it."""

from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kdehpd._typing import Floats

from ..analysis.factors import Design
from ..store.manifest import MethodRecord
from ..store.metrics import is_coverage
from .maths import printed_length
from .names import Names
from .style import shared_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

WIDTH = 6.5  # inches, as a journal's text
CHARACTERS_PER_INCH = 15
_ROUNDING_ERROR = 1e-6


class FactorLabels(NamedTuple):
    """A factor's name and levels, as printed."""

    name: str
    levels: list[str]
    panel_titles: list[str]
    is_numeric: bool


@dataclass(frozen=True)
class Chart:
    """What the figures of one metric show; it is small, since it is pickled for a worker."""

    label: str
    methods: list[MethodRecord]
    factors: list[FactorLabels]
    level_indices: list[tuple[int, ...]]
    values: Floats
    """By cell and method, like ``errors``; NaN where there is none, or it is infinite."""
    errors: Floats
    targets: Floats | None
    """For a coverage, each cell's level."""

    band_tops: Floats | None = None
    """Each cell's upper bound of a shaded band that starts at its target."""
    log_scale_ratio: float = 20
    """The y axis is logarithmic if the largest value over the smallest exceeds this."""

    @property
    def caption_suffix(self) -> str:
        """What a caption must add, after a space."""
        return (
            " The dotted line is the level." * (self.targets is not None)
            + " The grey band is the guarantee." * (self.band_tops is not None)
            + " A missing or infinite value is left out." * bool(np.isnan(self.values).any())
        )


def build_chart(design: Design, metric: str, names: Names) -> Chart:
    """Return a metric's values in the cells that have it."""
    has_metric = [metric in result.metrics for result in design.results]
    cells = list(compress(design.cells, has_metric))
    estimates = np.array(design.get_estimates(metric))[has_metric]
    estimates[~np.isfinite(estimates)] = np.nan
    factors = [
        FactorLabels(
            names.factor(f),
            [names.level(f, index) for index in range(len(f.levels))],
            [names.describe_level(f, index) for index in range(len(f.levels))],
            f.is_numeric,
        )
        for f in design.factors
    ]
    return Chart(
        names.metric(metric),
        list(design.methods.values()),
        factors,
        [cell.level_indices for cell in cells],
        values=estimates[..., 0],
        errors=estimates[..., 1],
        targets=np.array([cell.result.level for cell in cells]) if is_coverage(metric) else None,
    )


def set_scale(ax: "Axes", values: Floats, tick_count: int, log_scale_ratio: float) -> None:
    """Give the y axis a few plain numbers, on a log scale if the values are far apart."""
    from matplotlib.ticker import FixedLocator, MaxNLocator, NullLocator

    finite = values[~np.isnan(values)]
    # The oracle's gap is 0 but for rounding, which must not stretch the axis.
    positive = finite[finite > min(_ROUNDING_ERROR, _ROUNDING_ERROR * finite.max(initial=0))]
    if len(positive) and positive.max() > log_scale_ratio * positive.min() and finite.min() >= 0:
        decades = np.log10(positive.max() / positive.min())
        ticks = _choose_log_ticks(positive.min() / 1.3, positive.max() * 1.3, tick_count)
        if len(positive) == len(finite):
            ax.set_yscale("log")
        else:  # zeros stand a little below the smallest value
            ax.set_yscale("symlog", linthresh=positive.min(), linscale=max(decades / 8, 0.3))
            ticks = [0, *ticks]
        ax.yaxis.set_major_locator(FixedLocator(ticks))
        ax.yaxis.set_minor_locator(NullLocator())
    else:
        ax.yaxis.set_major_locator(MaxNLocator(tick_count, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter("{x:g}")


def _choose_log_ticks(low: float, high: float, approximate_count: int) -> list[float]:
    """Return powers of ten between two ends, and their multiples too if those would be few."""
    powers = 10.0 ** np.arange(np.floor(np.log10(low)), np.log10(high))
    for multiples in [(1,), (1, 3)]:
        ticks = [tick for tick in np.outer(powers, multiples).flat if low <= tick <= high]
        if len(ticks) >= approximate_count - 1:
            break
    return ticks[:: -(-len(ticks) // (approximate_count + 1))]


def add_legend(figure: "Figure", chart: Chart) -> None:
    """Name the methods above the figure, in as few lines as fit."""
    entry_width = max(printed_length(method.label) for method in chart.methods) + 8
    max_columns = max(int(CHARACTERS_PER_INCH * WIDTH) // entry_width, 1)
    line_count = -(-len(chart.methods) // max_columns)
    shared_legend(figure, -(-len(chart.methods) // line_count), side="upper")

"""Figures of each method's size over a reference's: as a heatmap, and against the gap."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.factors import Design
from ..analysis.paired import contenders, size_ratio
from ..analysis.standings import is_variant, run_paired_tests
from ..analysis.summary import JobResult
from ..store.manifest import MethodRecord
from .blocks import Picture
from .maths import printed_length
from .names import Names
from .style import distinct_styles, panels, shared_legend

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SATURATED_RATIO = 1.6  # the ratio with the heatmap's darkest colour
_MAX_PLOTTED_RATIO = 1.3  # larger ratios would compress the scatter plot's y axis
_MIN_VARIANT_COUNT = 2  # with the reference, three points of a curve
_COLUMN_COUNT = 4


def build_ratio_heatmap(design: Design, reference: str, names: Names) -> Iterator[Picture]:
    """Yield a heatmap of cells by competing methods, if there is one besides the reference."""
    methods = [m for m in design.methods.values() if m.name != reference and not m.reference]
    if methods:
        methods.sort(key=lambda method: is_variant(method.name, reference))
        labels = [names.describe_cell(design, cell) for cell in design.cells]
        width = 0.6 * len(methods) + 0.07 * max(map(printed_length, labels)) + 0.8
        yield Picture(
            "relative_sizes",
            f"Each method's mean size divided by that of {design.methods[reference].label}. Orange "
            "marks a method with smaller sets, and blue one with larger sets. Numbers in italics "
            "are too close to tell from 1, after Holm's correction over them all. A number is in "
            "brackets if one of the two methods failed or undercovers.",
            (max(width, 4.5), 0.26 * len(labels) + 1.5),
            partial(_draw_heatmap, design.results, labels, methods, reference),
        )


def build_gap_picture(design: Design, reference: str, names: Names) -> Iterator[Picture]:
    """Yield size against the conditional gap, if the reference's variants trace a trade-off."""
    variant_count = sum(is_variant(name, reference) for name in design.methods) - 1
    cells = [
        (names.describe_cell(design, cell), cell.result)
        for cell in design.cells
        if cell.result.methods[reference].gap_metric
    ]
    if cells and variant_count >= _MIN_VARIANT_COUNT:
        yield Picture(
            "evenness",
            f"Size over that of {design.methods[reference].label}, against the conditional gap. "
            "Lower is smaller, and further left is more even. Bars, for that method and its "
            "variants, are two standard errors either side. Left out are methods that failed, "
            f"undercover, or have over {_MAX_PLOTTED_RATIO} times its size. A gap that is "
            "estimated from the test rows tends to be too low.",
            (9, 1.9 * -(-len(cells) // _COLUMN_COUNT) + 1),
            partial(_draw_gaps, cells, design.methods, reference),
        )


def _draw_heatmap(
    results: list[JobResult],
    labels: list[str],
    methods: list[MethodRecord],
    reference: str,
    figure: "Figure",
) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    ax, tests = figure.subplots(), run_paired_tests(results, reference, "size")
    ratios = np.full((len(results), len(methods)), np.nan)
    for row, column in np.ndindex(ratios.shape):
        if test := tests.get((row, methods[column].name)):
            pair = (results[row].methods[name] for name in (methods[column].name, reference))
            ratios[row, column] = ratio = size_ratio(*pair).value
            text = f"{ratio:.2f}" if ratio < 100 else f"{ratio:.2g}"
            text = text if test.is_counted else f"({text})"
            is_tied = test.outcome == "tied"
            font = {"color": "0.3", "style": "italic"} if is_tied else {"weight": "bold"}
            ax.text(column, row, text, font, ha="center", va="center", fontsize=7.5)
    with np.errstate(divide="ignore"):
        scaled = np.clip(np.log(ratios) / np.log(_SATURATED_RATIO), -1, 1)
    colormap = LinearSegmentedColormap.from_list("ratio", ["#F08A3C", "white", "#8CC0E0"])
    # The exponent makes a few per cent visible beside ratios of 2.
    ax.imshow(np.sign(scaled) * np.abs(scaled) ** 0.6, colormap, vmin=-1, vmax=1, aspect="auto")
    headings = [method.label for method in methods]
    ax.set_xticks(range(len(methods)), headings, rotation=35, ha="left", rotation_mode="anchor")
    ax.set_yticks(range(len(labels)), labels)
    ax.xaxis.tick_top()
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)


def _draw_gaps(
    cells: list[tuple[str, JobResult]],
    methods: dict[str, MethodRecord],
    reference: str,
    figure: "Figure",
) -> None:
    styles = distinct_styles(list(methods.values()))
    for ax, (title, result) in zip(panels(figure, len(cells), _COLUMN_COUNT), cells, strict=True):
        baseline = result.methods[reference]
        metric = str(baseline.gap_metric)
        for method in contenders(result):
            gap, ratio = method.estimate(metric), size_ratio(method, baseline)
            if not ratio.value <= _MAX_PLOTTED_RATIO:
                continue
            style = styles[method.method.name]
            if is_variant(method.method.name, reference):
                x = gap.value + 2 * gap.se * np.array([-1, 1, np.nan, 0, 0])
                y = ratio.value + 2 * ratio.se * np.array([0, 0, np.nan, -1, 1])
                ax.plot(x, y, color=style["color"], linewidth=0.5)
            if method is baseline:
                style = style | {"markersize": 9, "zorder": 3}
            ax.plot(gap.value, ratio.value, linestyle="", label=method.method.label, **style)
        ax.set_title(title, y=1)
        ax.set_xlabel(result.job.metric(metric).label)
        ax.locator_params(nbins=3)
        ax.ticklabel_format(useOffset=False)
    figure.supylabel(f"Size over that of {methods[reference].label}", fontsize="medium")
    shared_legend(figure)

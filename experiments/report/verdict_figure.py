"""The report's opening picture: our size over the paper's, for every size that it prints."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..analysis.replication import TOO_SMALL, WITHIN_ALLOWANCE, WITHIN_ERROR
from ..analysis.summary import JobResult
from .blocks import Picture
from .verdict_tables import OUTCOME_LABELS, outcomes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Each outcome has a marker of its own, so that the picture reads in grey too.
_LOOKS: dict[str, dict[str, Any]] = {
    WITHIN_ERROR: {"color": "#0072B2", "marker": "o"},
    WITHIN_ALLOWANCE: {"color": "#0072B2", "marker": "o", "markerfacecolor": "white"},
    "matches_as_published": {"color": "#B97800", "marker": "D"},
    "explained": {"color": "#009E73", "marker": "s"},
    "differs": {"color": "#C1121F", "marker": "X", "markersize": 8},
    TOO_SMALL: {"color": "0.5", "marker": "."},
}
# A broken method's ratio is drawn at the edge, so that it cannot flatten the others.
_LEAST_RATIO, _MOST_RATIO = 0.25, 2.0


def verdict_picture(verdicts: pd.DataFrame, jobs: dict[str, JobResult]) -> Picture:
    """Return the picture, with a line for each size under its study's title."""
    sizes = verdicts[verdicts["metric"].str.endswith("size")]
    labels = [
        jobs[cell.study].methods[cell.method].method.label + ", median" * (cell.metric != "size")
        for cell in sizes.itertuples()
    ]
    cells = pd.DataFrame(
        {
            "title": [f"{cell.table}. {jobs[cell.study].job.title}" for cell in sizes.itertuples()],
            "label": labels,
            "outcome": outcomes(sizes),
            "ratio": sizes["value"] / sizes["published"],
            "error": 2 * sizes["se"] / sizes["published"],
            "twin": sizes["twin_value"] / sizes["published"],
        }
    )
    studies = [study for _, study in cells.groupby("title", sort=False)]
    half = (len(studies) + 1) // 2
    columns = [column for column in (studies[:half], studies[half:]) if column]
    lines = max(sum(len(study) + 1.5 for study in column) for column in columns)
    return Picture(
        "verdicts",
        "Our set size divided by the paper's, for each size in its tables. Left of the line, our "
        "sets are smaller. Bars are two of our standard errors either side. Where a size does not "
        "match, a thin line leads to the method run as in the authors' scripts.",
        (4.5 * len(columns) + 1.5 * (len(columns) == 1), 0.175 * lines + 1.2),
        partial(_draw, columns),
    )


def _draw(columns: list[list[pd.DataFrame]], figure: "Figure") -> None:
    axes = figure.subplots(1, len(columns), sharex=True, squeeze=False)[0]
    depth = max(_draw_column(ax, studies) for ax, studies in zip(axes, columns, strict=True))
    for ax in axes:
        ax.set(ylim=(depth - 0.7, -0.7), xlabel="Our size divided by the paper's")
    shown = {key for studies in columns for study in studies for key in study["outcome"]}
    entries = {OUTCOME_LABELS[key]: look for key, look in _LOOKS.items() if key in shown}
    entries["As in the authors' scripts"] = {"color": "0.2", "marker": "|", "markersize": 8}
    handles = [axes[0].plot([], [], linestyle="", **look)[0] for look in entries.values()]
    figure.legend(handles, list(entries), loc="outside upper center", ncols=len(columns) + 1)


def _draw_column(ax: "Axes", studies: list[pd.DataFrame]) -> float:
    """Draw studies one below the other, and return the depth that they reach."""
    labels, depth = {}, 0.0
    ax.axvline(1, color="0.3", linewidth=0.8, zorder=1)
    for study in studies:
        title = f"Table {study['title'].iloc[0]}"
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
        where = ax.get_yaxis_transform()
        ax.text(0, depth, title, transform=where, va="center", weight="bold", bbox=backing)
        for cell in study.itertuples():
            depth += 1
            labels[depth] = cell.label
            _draw_cell(ax, cell, depth)
        depth += 1.5
    ax.set_yticks(list(labels), list(labels.values()))
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="y", color="0.93")
    ax.set_axisbelow(True)
    return depth


def _draw_cell(ax: "Axes", cell: Any, depth: float) -> None:
    ratio = np.clip(np.nan_to_num(cell.ratio, nan=_MOST_RATIO), _LEAST_RATIO, _MOST_RATIO)
    look = _LOOKS[cell.outcome]
    if cell.outcome not in (WITHIN_ERROR, WITHIN_ALLOWANCE) and np.isfinite(cell.twin):
        twin = np.clip(cell.twin, _LEAST_RATIO, _MOST_RATIO)
        thin: dict[str, Any] = {"linewidth": 0.6, "markersize": 8, "markevery": [1]}
        ax.plot([ratio, twin], [depth, depth], color="0.2", marker="|", **thin)
    if ratio == cell.ratio:
        ax.plot([ratio - cell.error, ratio + cell.error], [depth, depth], color=look["color"])
    else:
        text = "no value" if np.isnan(cell.ratio) else f"{cell.ratio:.3g}"
        side = 1 if ratio < 1 else -1
        align = "left" if ratio < 1 else "right"
        ax.annotate(text, (ratio, depth), (7 * side, 1), textcoords="offset points", ha=align)
    ax.plot(ratio, depth, **look)

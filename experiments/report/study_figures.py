"""Pictures of a study's first replicate: regions, the density, residuals, running coverage."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from kdehpd import PredictionSets, plot
from kdehpd.plot import DensityPicture, RegionPicture

from ..analysis.factors import Design
from ..analysis.summary import JobResult, MethodResult
from ..datasets.study import COVERAGE_WINDOW
from .blocks import Picture
from .names import Names
from .style import colour, line_style, panels, shared_legend

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def study_pictures(result: JobResult, setting: str) -> Iterator[Picture]:
    """Yield the figures that a job's trials allow; ``setting`` says which job of a sweep it is."""
    job, methods = result.job, list(result.methods.values())
    which = f"first replicate{f', {setting}' if setting else ''}"
    drawn = [method for method in methods if "regions" in method.picture]
    drawn = [method for method in drawn if not method.method.reference] or drawn
    if drawn:
        columns = 2 if len(drawn) in (2, 4) else 3
        yield Picture(
            f"regions_{job.study}",
            f"{job.title}: each method's {100 * result.level:g}% region ({which}). The dots are "
            "the calibration rows, and the dashed lines the oracle's outline.",
            (max(2.9 * min(len(drawn), columns), 4.6), 2.5 * -(-len(drawn) // columns) + 0.6),
            partial(_draw_regions, drawn, columns),
        )
    if joint := [method for method in methods if "joint" in method.picture]:
        sliced = (
            " The other responses are held at their true values; faint dots show the rest of the "
            "region."
        )
        yield Picture(
            f"regions_{job.study}",
            f"{job.title}: each method's {100 * result.level:g}% region for the first test rows "
            f"({which}), in {' and '.join(job.responses[:2])}." + sliced * (len(job.responses) > 2),
            (9, 3.7),
            partial(_draw_joint, joint, job.responses),
        )
    with_density = [method for method in methods if "density" in method.picture]
    if with_density:
        method = with_density[0]
        yield Picture(
            f"density_{job.study}",
            f"{job.title}: the error density from which {method.method.label} takes its sets "
            f"({which}). The set at each x is the shaded intervals, shifted by the mean and "
            "stretched by the scale there.",
            (6.4, 3.3),
            partial(_draw_density, method),
        )
    for method in [m for m in with_density + methods if "residuals" in m.picture][:1]:
        yield Picture(
            f"residuals_{job.study}",
            f"{job.title}: test rows' residuals from the predictions of {method.method.label} "
            f"({which}).",
            (6.4, 3.6),
            partial(
                _draw_residuals, method, job.plot_against or f"Predicted {job.target}", job.target
            ),
        )


def build_stream_picture(design: Design, names: Names, name: str) -> Iterator[Picture]:
    """Yield the running coverage, with a panel for each cell whose study is a stream."""
    cells = [
        (names.describe_cell(design, cell), cell.result)
        for cell in design.cells
        if any("stream" in method.picture for method in cell.result.methods.values())
    ]
    if cells:
        yield Picture(
            name,
            f"Coverage of the last {COVERAGE_WINDOW} rows, in the first replicate. The dashed line "
            "is the level.",
            (7.6, 2.7 * -(-len(cells) // 3) + 0.5),
            partial(_draw_streams, cells),
        )


def _draw_streams(cells: list[tuple[str, JobResult]], figure: "Figure") -> None:
    for ax, (title, result) in zip(panels(figure, len(cells), 3, sharey=True), cells, strict=True):
        ax.axhline(result.level, color="0.3", linestyle="--", linewidth=0.8)
        for method in result.methods.values():
            if stream := method.picture.get("stream"):
                style: dict[str, Any] = line_style(method.method) | {"label": method.method.label}
                ax.plot(stream["row"], stream["coverage"], markevery=0.15, **style)
        ax.set(title=title, xlabel="Test row")
    figure.axes[0].set(ylabel="Coverage")
    shared_legend(figure)


def _draw_regions(methods: list[MethodResult], columns: int, figure: "Figure") -> None:
    axes = panels(figure, len(methods), columns, sharex=True, sharey=True)
    for place, (ax, method) in enumerate(zip(axes, methods, strict=True)):
        picture = method.picture["regions"]
        y, oracle = np.array(picture["y"]), _sets(picture["oracle"])
        # Heavy tails, or one method's wild sets, must not flatten every panel.
        low, high = np.quantile(y, [0.005, 0.995])
        low, high = min(low, oracle.hull().min()), max(high, oracle.hull().max())
        ax.set_ylim(low - 0.12 * (high - low), high + 0.12 * (high - low))
        ax.plot(picture["x"], y, ".", color="0.35", markersize=2, mew=0, label="Calibration rows")
        plot.regions(picture["grid"], _sets(picture["sets"]), ax=ax, color=colour(method.method))
        plot.regions(picture["grid"], oracle, ax=ax, color="black", label="Oracle", fill=False)
        is_lowest = place + columns >= len(methods)
        ax.set(
            title=method.method.label, xlabel="x" * is_lowest, ylabel="y" * (not place % columns)
        )
        ax.tick_params(labelbottom=is_lowest)
    axes[0].fill([], [], color="0.5", alpha=0.4, label="Prediction region")
    shared_legend(figure)


def _draw_joint(methods: list[MethodResult], names: list[str], figure: "Figure") -> None:
    by_row = list(zip(*(method.picture["joint"] for method in methods), strict=True))
    for ax, stored in zip(panels(figure, len(by_row), len(by_row)), by_row, strict=True):
        pictures = [RegionPicture(**each) for each in stored]
        for method, picture in zip(methods, pictures, strict=True):
            is_first = method is methods[0]
            # Beyond two responses every method has dots, which would hide the first one's.
            shown = picture if is_first or len(names) == 2 else picture._replace(dots=[])
            shown.draw(ax, colour(method.method), method.method.label, fill=is_first)
        ax.plot(*pictures[0].truth or (), "*", color="black", mec="white", ms=11, label="Truth")
        ax.set_title(
            pictures[0].remark and f"{methods[0].method.label}. {pictures[0].remark}", size=8
        )
        ax.set(xlabel=_shortened(names[0]), ylabel=_shortened(names[1]))
    shared_legend(figure)


def _draw_density(method: MethodResult, figure: "Figure") -> None:
    ax = figure.subplots()
    DensityPicture(**method.picture["density"]).draw(ax, colour(method.method))
    ax.set(xlabel="Standardised residual", ylabel="Density")


def _draw_residuals(method: MethodResult, along: str, target: str, figure: "Figure") -> None:
    ax = figure.subplots()
    x, residual, covered = (
        np.array(method.picture["residuals"][k]) for k in ("x", "residual", "covered")
    )
    # Rasterised, so that the PDF holds a picture of the data and not its rows.
    style: dict[str, Any] = {"linestyle": "", "markersize": 4, "rasterized": True}
    ax.axhline(0, color="0.4", linewidth=0.8)
    ax.plot(
        x[covered],
        residual[covered],
        marker=".",
        color=colour(method.method),
        label="In the set",
        **style,
    )
    ax.plot(
        x[~covered],
        residual[~covered],
        marker="x",
        color="black",
        mew=0.8,
        label="Outside it",
        **style,
    )
    ax.set(xlabel=_shortened(along), ylabel=_shortened(f"Residual of {target}"))
    shared_legend(figure)


def _sets(bounds: list[Any]) -> PredictionSets:
    return PredictionSets.from_bounds(*np.array(bounds, dtype=np.float64))


def _shortened(text: str) -> str:
    return text if len(text) <= 48 else f"{text[:45]}..."

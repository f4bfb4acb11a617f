"""The picture of a density and its cut-off, as plain numbers that can be stored and drawn later."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._calibration import compute_conformal_quantile
from .._density import UNBOUNDED, Density, QuantileCalibration, SharedDensityModel
from .._estimators import DensityRegressor, KDEHPDRegressor
from .._predictions import PredictionSets
from .._scores import HeightScore
from .._typing import Floats, Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELLED_INTERVALS = 8
_GRID_POINTS = 600
_MASS_UP_TO = "Mass of the density up to each end"


class DensityPicture(NamedTuple):
    """The curve within view, the cut-off, and the intervals' ends with their levels."""

    knots: list[float]
    heights: list[float]
    cutoff: float | None
    level: float
    ends: list[float]
    shares: list[float]
    shares_of: str
    atoms: Sequence[tuple[float, float]] = ()
    """Each point mass's value and chance."""

    @classmethod
    def of(cls, model: DensityRegressor, level: float, group: Hashable = None) -> DensityPicture:
        """Trace the density of a calibrated model's standardised residuals."""
        if not isinstance(model, KDEHPDRegressor):
            raise ValueError("Each row has a density of its own here: pick a row, as row=X[:1].")
        calibration = _calibration_for(model, level, group)
        if model.density_ is None:
            density, cutoff = calibration.density, calibration.compute_cutoff(level)
            region = calibration.get_region(level)
        else:
            density, cutoff = model.density_, -compute_conformal_quantile(calibration, level)
            if not isinstance(model.conformity_score_, HeightScore):
                cutoff = _cutoff_holding(density, level)  # each row has a cut-off of its own
            region = density.get_level_set(cutoff)
        ends = PredictionSets.from_bounds(*region.T[:, None])[0].ravel()
        # The view follows the intervals, or one outlier would squeeze them into a line.
        margin = 0.2 * (ends[-1] - ends[0]) + 2 * density.bandwidth
        view = np.array([ends[0] - margin, ends[-1] + margin])
        knots = np.union1d(np.clip(density.knots, *view), [*view, *ends])
        if isinstance(calibration, QuantileCalibration):
            ordered = calibration.sorted_residuals
            shares = np.searchsorted(ordered, ends, side="right") / len(ordered)
            shares_of = "Share of calibration residuals up to each end"
        else:
            mass = density.compute_cumulative_mass()
            shares, shares_of = np.interp(ends, density.knots, mass / mass[-1]), _MASS_UP_TO
        heights = np.maximum(density.compute_heights(knots), 0).tolist()
        cutoff = max(cutoff, 0.0)
        return cls(
            knots.tolist(), heights, cutoff, level, ends.tolist(), shares.tolist(), shares_of
        )

    @classmethod
    def of_row(
        cls, model: DensityRegressor, row: Table, level: float, group: Hashable = None
    ) -> DensityPicture:
        """Trace the density of one row's response, with that row's set."""
        calibration = _calibration_for(model, level, group)
        row = model._check_columns(row)
        if row.shape[0] != 1:
            raise ValueError(f"row must be a table of one row, such as X[:1]; got {row.shape[0]}.")
        distributions = model.density_model_.predict_distributions(row)
        if isinstance(model.conformity_score_, HeightScore) and distributions.bounds == UNBOUNDED:
            [centre], [scale] = distributions.centres, np.ravel(distributions.scales)
            plain = cls.of(model, level, group)
            return plain._replace(
                knots=[centre + scale * knot for knot in plain.knots],
                heights=[height / scale for height in plain.heights],
                cutoff=(plain.cutoff or 0.0) / scale,
                ends=[centre + scale * end for end in plain.ends],
            )
        ends = (
            model._describe(row).get_sets(compute_conformal_quantile(calibration, level))[0].ravel()
        )
        # Pivots are standardised residuals in a SharedDensityModel, and otherwise quantile levels.
        pivots = [0.0] if isinstance(model.density_model_, SharedDensityModel) else [0.02, 0.98]
        seen = np.append(ends, distributions.compute_quantiles(np.array(pivots)))
        margin = 0.15 * np.ptp(seen) or 1.0
        grid = np.linspace(seen.min() - margin, seen.max() + margin, _GRID_POINTS)
        atoms = np.array(getattr(model, "choice_", {}).get("atoms", ()))
        atoms = atoms[(atoms > grid[0]) & (atoms < grid[-1])]
        knots = np.setdiff1d(np.union1d(grid, ends), atoms)

        def repeated(values: Floats) -> Any:
            return distributions[np.zeros(len(values), np.intp)]

        shares = repeated(ends).compute_cdf(ends, tie_weight=np.arange(len(ends)) % 2 == 1)
        return cls(
            knots=knots.tolist(),
            heights=repeated(knots).compute_densities(knots).tolist(),
            cutoff=None,
            level=level,
            ends=ends.tolist(),
            shares=shares.tolist(),
            shares_of=_MASS_UP_TO,
            atoms=list(
                zip(atoms.tolist(), repeated(atoms).compute_densities(atoms).tolist(), strict=True)
            ),
        )

    def draw(self, ax: "Axes", color: str) -> None:
        """Draw the picture, with its region shaded in ``color``."""
        knots, heights = np.array(self.knots), np.array(self.heights)
        ax.plot(knots, heights, color="0.15", linewidth=1.2, label="Density")
        if self.cutoff is not None:
            ax.axhline(self.cutoff, color="0.15", linestyle="--", linewidth=0.9, label="Cut-off")
        for number, (low, high) in enumerate(np.reshape(self.ends, (-1, 2))):
            inside = (low <= knots) & (knots <= high)
            name = None if number else f"{100 * self.level:g}% region"
            ax.fill_between(
                knots[inside], heights[inside], color=color, alpha=0.3, lw=0, label=name
            )
        ax.set(xlim=(knots[0], knots[-1]), ylim=(0, 1.25 * heights.max() or 1))
        for value, chance in self.atoms:
            self._draw_atom(ax, value, chance, color)
        if 0 < len(self.ends) <= 2 * _MOST_LABELLED_INTERVALS:
            ax.vlines(self.ends, 0, 1.08 * heights.max(), color="0.5", linestyle=":", linewidth=0.8)
            top = ax.secondary_xaxis("top")
            places, labels = self._labels(least_gap=0.035 * np.ptp(knots))
            crowded = (np.diff(places) < 0.11 * np.ptp(knots)).any()
            top.set_xticks(places, labels, fontsize="small", rotation=90 if crowded else 0)
            top.set_xlabel(self.shares_of, fontsize="small")
        ax.legend(loc="upper center", ncols=3, frameon=False, fontsize="small")

    def _labels(self, least_gap: float) -> tuple[Floats, list[str]]:
        """Return the positions and texts of the ends' labels; crowded ends share one label."""
        starts = np.flatnonzero(np.diff(self.ends) >= least_gap) + 1
        places = np.array([ends.mean() for ends in np.split(np.array(self.ends), starts)])
        runs = np.split(np.abs(self.shares), starts)  # rounding can leave a share just below 0
        return places, [
            f"{run[0]:.3f}" if len(run) == 1 else f"{run[0]:.3f} to {run[-1]:.3f}" for run in runs
        ]

    def _draw_atom(self, ax: "Axes", value: float, chance: float, color: str) -> None:
        """Draw a stem whose share of the axes' height is the chance; solid if it is in the set."""
        included = any(low <= value <= high for low, high in np.reshape(self.ends, (-1, 2)))
        top = (value, 0.8 * chance * ax.get_ylim()[1])
        ax.vlines(value, 0, top[1], color=color, linewidth=2 if included else 0.8)
        ax.plot(*top, "o", color=color, markerfacecolor=color if included else "white")
        label = f"point mass {chance:.2f}"
        shift, side = (6, "left") if value < np.mean(ax.get_xlim()) else (-6, "right")
        ax.annotate(label, top, (shift, 4), textcoords="offset points", fontsize="small", ha=side)


def _calibration_for(model: DensityRegressor, level: float, group: Hashable) -> Any:
    model._require_calibration().require_shared_threshold("Pictures of the density")
    model.calibration_.check_arguments(groups=group)
    calibration = model.calibration_.get_group(group)
    if shortage := model._find_shortage(group, level):
        raise ValueError(f"{shortage}: there is no cut-off to draw.")
    return calibration


def _cutoff_holding(density: Density, level: float) -> float:
    """Return the height above which the density has this share of its mass."""
    heights = np.maximum(density.heights, 0)
    order = np.argsort(heights)
    below = np.cumsum((heights * np.gradient(density.knots))[order])
    return float(np.interp(1 - level, below / below[-1], heights[order]))

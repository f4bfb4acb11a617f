"""The density model that converts a user's distributional model to density curves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._models import Output, ask
from ..._thinning import thin
from ..._typing import Floats, Model, Table
from ..._validation import Dataset, check_predictions, get_final_step
from .._interfaces import DensityFit, TailStatistics
from .._lattice import Lattice, find_lattice
from .._support import UNBOUNDED, Bounds, find_atoms
from ._cdf_knots import find_initial_knots, refine_knots
from ._curve_distributions import CurveDistributions
from ._curves import Curves, find_atom_knots, interpolate_rows
from ._lattice_distributions import LatticeDistributions, discretise_distributions
from ._mesh import compute_cell_widths
from ._user_cdfs import Cdf, predict_cdf

# No distribution is narrower than this fraction of the responses' spread.
_MIN_RELATIVE_SPREAD = 1e-9
_PROBE_ROW_COUNT = 512
_MIN_ZERO_COUNT = 3
# A value that many responses share is a point mass if the model gives it this mean probability.
_MIN_ATOM_PROBABILITY = 0.005
# The model's tails are treated as if they were estimated from this many rows.
_EFFECTIVE_ROW_COUNT = 10_000


@dataclass(frozen=True)
class UserDensityModel:
    """A user's fitted model, with the location, scale and support of the training responses."""

    mean_model: Model
    output: Output
    origin: float
    unit: float
    bounds: Bounds
    """The user's, or an estimated bound of 0, which sets cross if calibration requires it."""
    lattice: Lattice | None
    atoms: Floats
    scale_model = None

    @classmethod
    def fit(cls, model: Model, output: Output, dataset: Dataset, bounds: Bounds) -> DensityFit:
        """Wrap the fitted ``model``, whose distributions come in the form ``output``."""
        y, origin = dataset.y, float(np.median(dataset.y))
        distances = np.abs(y - origin)
        unit = float(np.median(distances[distances > 0])) if distances.any() else abs(origin) or 1.0
        density_model = cls(model, output, origin, unit, bounds, find_lattice(y), find_atoms(y))
        with dataset.select(thin(np.arange(len(y)), _PROBE_ROW_COUNT)) as subset:
            cdf = density_model._predict_cdf(subset.X)
            probabilities = density_model._compute_atom_probabilities(cdf, len(subset))
            is_modelled = probabilities.mean(axis=0) >= _MIN_ATOM_PROBABILITY
            density_model = replace(density_model, atoms=density_model.atoms[is_modelled])
            if bounds[0] == -np.inf and density_model._has_zero_bound(y, cdf, len(subset)):
                density_model = replace(density_model, bounds=(0.0, bounds[1]))
            distributions = density_model._build_distributions(cdf, len(subset))
        tail_statistics = TailStatistics(
            y=y,
            residuals=(subset.y - distributions.centres) / distributions.scales,
            slopes=distributions.slopes,
            typical_scale=float(np.median(distributions.scales)),
            spacing=0.0 if density_model.lattice is None else density_model.lattice.step,
            row_count=_EFFECTIVE_ROW_COUNT,
            allow_zero_bound=density_model.bounds[0] == 0,
        )
        return DensityFit(
            density_model, density_model.get_choices(), tail_statistics=tail_statistics
        )

    def predict(self, X: Table) -> Floats:
        """Return the model's own point predictions, or else the medians."""
        if self.output != "quantiles" and hasattr(get_final_step(self.mean_model), "predict"):
            return check_predictions(ask(self.mean_model, X, "predict"), X.shape[0], "estimator")
        knots = self._find_initial_knots(self._predict_cdf(X), X.shape[0])
        medians = knots[:, knots.shape[1] // 2]
        return (
            medians if self.lattice is None else self.lattice.round_responses(medians, self.bounds)
        )

    def predict_distributions(self, X: Table) -> CurveDistributions | LatticeDistributions:
        """Return the distribution of each row."""
        distributions = self._build_distributions(self._predict_cdf(X), X.shape[0])
        return discretise_distributions(distributions, self.lattice, self.bounds)

    def get_choices(self) -> dict[str, Any]:
        """Return the entries of ``choice_``, as built-in types."""
        step = {} if self.lattice is None else {"step": self.lattice.step}
        atoms = self.atoms.tolist() if self.lattice is None else ()
        return {"atoms": tuple(atoms), "bounds": self.bounds, **step}

    def _predict_cdf(self, X: Table) -> Cdf:
        return predict_cdf(self.mean_model, self.output, X, _MIN_RELATIVE_SPREAD * self.unit)

    def _has_zero_bound(self, y: Floats, cdf: Cdf, n_rows: int) -> bool:
        """Return whether ``y`` is non-negative, and is a count or has no modelled mass below 0."""
        if y.min() < 0 or y.max() == 0:
            return False
        if self.lattice is not None and np.count_nonzero(y == 0) >= _MIN_ZERO_COUNT:
            return True
        # A narrow distribution far above 0 also gets a bound at 0, which then truncates nothing.
        return not cdf(np.full((n_rows, 1), -self._get_tolerance(0))).any()

    def _get_tolerance(self, values: Any) -> Any:
        """Return the distance within which a response counts as equal to each of ``values``."""
        return _MIN_RELATIVE_SPREAD * self.unit + 1e-13 * np.abs(values)

    def _compute_atom_probabilities(self, cdf: Cdf, n_rows: int) -> Floats:
        if not len(self.atoms):
            return np.empty((n_rows, 0))
        atoms, tolerances = np.tile(self.atoms, (n_rows, 1)), self._get_tolerance(self.atoms)
        return np.maximum(cdf(atoms + tolerances) - cdf(atoms - tolerances), 0)

    def _find_initial_knots(self, cdf: Cdf, n_rows: int) -> Floats:
        """Return some quantiles within the bounds; on a lattice, those apply after rounding."""
        low, high = np.zeros(n_rows), np.ones(n_rows)
        lower_bound, upper_bound = self.bounds if self.lattice is None else UNBOUNDED
        if np.isfinite(lower_bound):
            low = cdf(np.full((n_rows, 1), lower_bound - self._get_tolerance(lower_bound)))[:, 0]
        if np.isfinite(upper_bound):
            high = cdf(np.full((n_rows, 1), upper_bound + self._get_tolerance(upper_bound)))[:, 0]
        knots = find_initial_knots(cdf, low, high, self.origin, self.unit)
        # A model may leave no mass within the bounds. Its row then starts from the nearer one.
        is_outside = (high - low < 1e-9)[:, None]
        knots = np.where(is_outside, np.where(low > 0.5, lower_bound, upper_bound)[:, None], knots)
        return np.clip(knots, lower_bound, upper_bound)

    def _build_distributions(self, cdf: Cdf, n_rows: int) -> CurveDistributions:
        knots = self._find_initial_knots(cdf, n_rows)
        median_index = knots.shape[1] // 2
        centres = knots[:, median_index]
        spreads = np.maximum(
            knots[:, median_index + 3] - knots[:, median_index - 3], self._get_tolerance(centres)
        )
        if self.lattice is None:
            curves, atoms = self._build_continuous_curves(cdf, knots, centres, spreads), self.atoms
        else:
            spreads = np.maximum(spreads, self.lattice.step)
            curves, atoms = self._build_lattice_curves(cdf, knots, centres, spreads), np.empty(0)
        bounds = self.bounds if self.lattice is None else UNBOUNDED
        slopes = np.full(n_rows, self.unit)
        # One tail scale for all rows: otherwise a miss at a row of zero spread would give a huge
        # quantile at every other row.
        return CurveDistributions(
            centres, self.unit, curves, atoms, bounds, spreads / 4, slopes, 1.0
        )

    def _build_continuous_curves(
        self, cdf: Cdf, knots: Floats, centres: Floats, spreads: Floats
    ) -> Curves:
        """Give each knot the mean density of the cells beside it, and add the point masses."""
        probabilities = self._compute_atom_probabilities(cdf, len(knots))
        tolerances = self._get_tolerance(self.atoms)

        def compute_continuous_cdf(y: Floats) -> Floats:
            for atom, tolerance in zip(self.atoms, tolerances, strict=True):
                y = np.where(np.abs(y - atom) < tolerance, atom + tolerance, y)
            return cdf(y) - ((y[:, :, None] > self.atoms) * probabilities[:, None]).sum(axis=2)

        # Even a degenerate distribution needs a positive width.
        outermost = knots[:, [0, -1]] + self._get_tolerance(centres)[:, None] * [-1, 1]
        knots[:, [0, -1]] = np.clip(outermost, *self.bounds)
        knots, masses = refine_knots(compute_continuous_cdf, knots, spreads, None)
        positions = (knots - centres[:, None]) / self.unit
        adjacent_masses = np.pad(masses, [(0, 0), (1, 0)]) + np.pad(masses, [(0, 0), (0, 1)])
        heights = adjacent_masses / np.maximum(2 * compute_cell_widths(positions), 1e-200)
        atoms = (self.atoms - centres[:, None]) / self.unit
        if len(self.atoms):
            merged = np.sort(np.hstack([positions, atoms, atoms, atoms]))
            is_inside = (merged >= positions[:, :1]) & (merged <= positions[:, -1:])
            positions, heights = merged, interpolate_rows(merged, positions, heights) * is_inside
        heights += 1e-100
        continuous_mass = np.einsum("rk,rk->r", heights, compute_cell_widths(positions))
        totals = continuous_mass + probabilities.sum(axis=1)
        atom_knots = find_atom_knots(positions, atoms)
        return Curves(
            positions, heights / totals[:, None], atom_knots, probabilities / totals[:, None]
        )

    def _build_lattice_curves(
        self, cdf: Cdf, knots: Floats, centres: Floats, spreads: Floats
    ) -> Curves:
        """Make the density constant on each cell, so that every value keeps its own probability."""
        assert self.lattice is not None
        step, n_rows = self.lattice.step, len(knots)
        # Each of these values may have a large probability, so it gets its own cell.
        values = self.lattice.round_responses(np.hstack([knots, np.tile(self.atoms, (n_rows, 1))]))
        edges, masses = refine_knots(
            cdf, np.hstack([values - step / 2, values + step / 2]), spreads, self.lattice
        )
        widths = np.diff(edges)
        # The middle knot makes sure that a cell's own value is the nearest to one of them.
        cell_knots = (edges[:, :-1, None] + widths[:, :, None] * [0, 0.5, 1]).reshape(n_rows, -1)
        cell_knots = np.maximum.accumulate(cell_knots, axis=1)
        heights = np.repeat(masses / np.maximum(widths, step), 3, axis=1) + 1e-100
        positions = (cell_knots - centres[:, None]) / self.unit
        heights /= np.einsum("rk,rk->r", heights, compute_cell_widths(positions))[:, None]
        return Curves.from_heights(positions, heights)

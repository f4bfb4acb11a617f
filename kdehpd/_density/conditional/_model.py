"""The response's distribution at any row: the models, shape, point masses and bounds."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._models.search import SearchedModels
from ..._persistence import versioned_pickling
from ..._process_settings import one_blas_thread
from ..._typing import Floats, Model, Table
from .._lattice import Lattice
from .._support import UNBOUNDED, Bounds
from ._curve_distributions import CurveDistributions
from ._curves import Curves, add_heights, find_atom_knots
from ._lattice_distributions import LatticeDistributions, discretise_distributions
from ._mesh import compute_cell_widths
from ._point_masses import PointMassModel
from ._shape import Shape


@versioned_pickling
@dataclass(frozen=True, repr=False)
class ConditionalDensityModel:
    """A mean, a scale and a shape, with the response's point masses, bounds and lattice."""

    models: SearchedModels
    shape: Shape
    fixed_shape: Shape
    """The shape that all rows share; the same object as ``shape`` unless that is local."""
    atoms: Floats
    point_mass_model: PointMassModel | None
    bounds: Bounds
    lattice: Lattice | None

    @property
    def mean_model(self) -> Model:
        is_unadjusted = not len(self.atoms) and self.bounds == UNBOUNDED
        return self if self.models.has_auto_mean and not is_unadjusted else self.models.mean

    @property
    def scale_model(self) -> Model | None:
        return self.models.scale

    def predict(self, X: Table) -> Floats:
        """Return point predictions: the probability-weighted mean of the clipped centre and atoms.

        A user's own mean model keeps its predictions.
        """
        centres = self.models.location_scale.centres(X)
        if not self.models.has_auto_mean:
            return centres
        centres = np.clip(centres, *self.bounds)
        probabilities = self._predict_atom_probabilities(X)
        return centres + (probabilities * (self.atoms - centres[:, None])).sum(axis=1)

    def copy_with_fixed_shape(self) -> Self:
        """Return the model that ``shape="fixed"`` would have given."""
        return replace(self, shape=self.fixed_shape)

    def predict_distributions(self, X: Table) -> CurveDistributions | LatticeDistributions:
        """Return the distribution of each row."""
        units, prediction = self.models.units, self.models.predict_location_scale(X)
        slopes = units.slopes(prediction.centres)
        scales = self.models.compute_normalised_scales(prediction)
        centres = np.clip(prediction.centres, *self.bounds)
        # On a lattice the bounds apply after rounding.
        bounds = self.bounds if self.lattice is None else UNBOUNDED
        with one_blas_thread():
            curves = self._build_curves(
                centres, scales, prediction.predictors, self._predict_atom_probabilities(X), bounds
            )
        distributions = CurveDistributions(
            centres, units.unit, curves, self.atoms, bounds, scales * slopes, slopes
        )
        return discretise_distributions(distributions, self.lattice, self.bounds)

    def get_choices(self) -> dict[str, Any]:
        """Return the entries of ``choice_``, as built-in types."""
        return {
            **self.models.names,
            "shape": "fixed" if self.shape is self.fixed_shape else "local",
            "atoms": tuple(self.atoms.tolist()),
            "bounds": self.bounds,
            **({} if self.lattice is None else {"step": self.lattice.step}),
        }

    def __repr__(self) -> str:
        atoms = "".join(f", atom={atom:g}" for atom in self.atoms)
        return f"ConditionalDensityModel({self.models.mean!r}{atoms}, bounds={self.bounds})"

    def _predict_atom_probabilities(self, X: Table) -> Floats:
        if self.point_mass_model is None:
            return np.empty((X.shape[0], 0))
        with one_blas_thread():
            return self.point_mass_model.predict_probabilities(X)

    def _build_curves(
        self,
        centres: Floats,
        scales: Floats,
        predictors: Floats,
        probabilities: Floats,
        bounds: Bounds,
    ) -> Curves:
        """Merge the shape's knots and the atoms into one grid of offsets from a row's centre."""
        units, n_rows = self.models.units, len(centres)
        components = [(self.shape.residual_component, np.zeros(n_rows), scales)]
        if self.shape.response_component is not None:
            components.append(
                (self.shape.response_component, -units.normalise(centres), np.ones(n_rows))
            )
        atoms = (self.atoms - centres[:, None]) / units.unit
        knots = [
            shift[:, None] + scale[:, None] * component.knots
            for component, shift, scale in components
        ]
        positions = np.sort(
            np.hstack([units.to_offsets(np.hstack(knots), centres), atoms, atoms, atoms]),
            kind="stable",
        )
        if np.isfinite(bounds).any():
            limits = np.sort((np.array(bounds) - centres[:, None]) / units.unit)
            np.clip(positions, limits[:, :1], limits[:, 1:], out=positions)

        coordinates, jacobians = units.from_offsets(positions, centres)
        heights = np.zeros(positions.shape)
        for component, shift, scale in components:
            component_heights = component.compute_heights(predictors)
            add_heights(heights, coordinates, component.knots, component_heights, shift, scale)
        heights /= jacobians
        # Renormalise after truncation to the bounds.
        widths = compute_cell_widths(positions)
        heights += 1e-100
        mass = np.maximum(np.einsum("rk,rk->r", heights, widths), 1e-200)
        heights *= ((1 - probabilities.sum(axis=1)) / mass)[:, None]
        return Curves(positions, heights, find_atom_knots(positions, atoms), probabilities)

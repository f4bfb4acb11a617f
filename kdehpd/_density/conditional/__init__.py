"""Density models with a curve for each row. Importing this package loads numba."""

from ._chain_planning import FactorSpec, plan_factors
from ._curve_distributions import CurveDistributions
from ._curves import Curves, interpolate_rows
from ._fitting import ConditionalDensityFitter
from ._lattice_distributions import LatticeDistributions
from ._mesh import compute_cell_widths
from ._model import ConditionalDensityModel
from ._user_model import UserDensityModel

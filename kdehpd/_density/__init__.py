"""Density models: from rows to each row's distribution of the response."""

from ._algorithm1 import QuantileCalibration
from ._bandwidth import RATES, check_bandwidth, fit_density
from ._fitting import fit_density_model
from ._interfaces import DensityFit, DensityModel, DensitySettings, TailStatistics
from ._kernel_density import KERNELS, Density
from ._lattice import Lattice
from ._shared_model import LocationScaleDistributions, SharedDensityModel
from ._support import UNBOUNDED, Bounds, check_bounds, check_within_bounds, jitter_uneven_responses
from ._unstandardising import ROUNDING, unstandardise_region

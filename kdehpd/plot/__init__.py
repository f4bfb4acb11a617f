"""Pictures of prediction sets. Each function draws on ``ax``, or on new axes, and returns them."""

from ._densities import density, density_map
from ._density_picture import DensityPicture as DensityPicture
from ._diagnostics import conditional_coverage, coverage_by_level, coverage_over_time, drift
from ._joint import RegionPicture as RegionPicture
from ._joint import joint_region
from ._regions import regions

__all__ = [
    "conditional_coverage",
    "coverage_by_level",
    "coverage_over_time",
    "density",
    "density_map",
    "drift",
    "joint_region",
    "regions",
]

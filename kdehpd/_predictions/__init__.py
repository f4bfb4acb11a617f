"""What the estimators return: sets, regions and predictive distributions."""

from ._distributions import DistributionBatch, PredictiveDistributions, compute_calibrated_quantiles
from ._estimated import Distributions
from ._regions import Geometry, PredictionRegions, get_region_components, regions_contain
from ._sets import (
    PredictionSets,
    check_sets,
    combine_by_vote,
    get_padded_bounds,
    interleave_sets,
    intersect_sets,
    make_unbounded_sets,
)

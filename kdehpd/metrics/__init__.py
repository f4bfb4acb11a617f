"""How often prediction sets hold the response, how evenly, and how large they are."""

from ._conditional import FEWEST_ROWS_TO_DIAGNOSE as FEWEST_ROWS_TO_DIAGNOSE
from ._conditional import conditional_gap, worst_slab_coverage
from ._conditional import estimate_coverage as estimate_coverage
from ._coverage import Sets as Sets
from ._coverage import check_not_empty as check_not_empty
from ._coverage import coverage, coverage_by_group, coverage_by_size, mean_size
from ._drift import DriftTest as DriftTest
from ._drift import drift_test
from ._scores import crps, interval_score, size_scorer

__all__ = [
    "conditional_gap",
    "coverage",
    "coverage_by_group",
    "coverage_by_size",
    "crps",
    "drift_test",
    "interval_score",
    "mean_size",
    "size_scorer",
    "worst_slab_coverage",
]

"""From scores to thresholds and p-values, on plain arrays: split, weighted and conditional."""

from ._compatibility import CROSS, ONLINE, check_compatible, reject_keywords
from ._conditional import Conditions
from ._rank_calibrator import RankCalibrator, Tail, get_min_score_count
from ._ranks import (
    RankedScores,
    ceil_rank,
    compute_conformal_quantile,
    compute_conformal_rank,
    get_min_row_count,
)
from ._score_transform import ScoreTransform
from ._split import GroupedCalibration, SplitCalibrator, split_by_group
from ._weights import check_effective_sample_size, check_likelihood_ratios

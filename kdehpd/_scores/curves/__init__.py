"""The score on each row's own density curve. Importing this package loads numba."""

from ._conformity import compute_knot_conformity, tidy_log_heights
from ._modes import Tidying
from ._score import (
    SCORE_STEP,
    CurveScore,
    compute_scale_corrections,
    get_unrounded_thresholds,
    round_scores,
)

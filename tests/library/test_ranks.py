import math
from fractions import Fraction

import numpy as np
import pytest

from kdehpd._calibration._ranks import (
    compute_conformal_quantile,
    compute_conformal_rank,
    get_min_row_count,
)
from kdehpd._validation._checks import check_level


@pytest.mark.parametrize(
    ("n", "level", "expected"), [(19, 0.9, 18), (99, 0.55, 55), (9, 0.9, 9), (8, 0.9, math.inf)]
)
def test_known_quantiles(rng, n, level, expected):
    assert compute_conformal_quantile(rng.permutation(np.arange(1.0, n + 1)), level) == expected


def test_ranks_agree_with_exact_arithmetic():
    for level in (Fraction(thousandths, 1000) for thousandths in [*range(10, 1000, 10), 975, 999]):
        for n in [*range(1, 200), 999, 99_999, 10**6, 10**8 - 1]:
            assert compute_conformal_rank(n, float(level)) == math.ceil((n + 1) * level)


def test_min_row_count_matches_exact_arithmetic():
    for level in (Fraction(thousandths, 1000) for thousandths in range(1, 1000)):
        assert get_min_row_count(float(level)) == math.ceil(level / (1 - level))


@pytest.mark.parametrize("level", [1 - 0.1, 1 - 0.05 - 0.05, 0.3 * 3, np.float32(0.9)])
def test_computed_level_gives_the_same_rank_as_the_literal(level):
    assert [compute_conformal_rank(n, check_level(level)) for n in (9, 19, 99)] == [9, 18, 90]

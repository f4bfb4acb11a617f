from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kdehpd import PredictionSets
from kdehpd._spreadsheet.response_format import ResponseFormat
from kdehpd._spreadsheet.schema import ColumnSchema

SAMPLE = np.random.default_rng(0).lognormal(2, 0.5, 200)


@pytest.mark.parametrize(
    ("y", "decimals"),
    [
        (SAMPLE.round(), 0),
        (1e12 * SAMPLE.round(), 0),
        (-SAMPLE.round(2), 2),
        (SAMPLE.round(1) * 3, 1),  # as a formula gives them: 0.30000000000000004
        (SAMPLE.round(2) / 1e6, 8),
        (np.append(SAMPLE.round(), 7 / 3), 0),
        (np.append(np.zeros(9000), SAMPLE.round(2)), 2),
        (SAMPLE, 3),
        (np.zeros(5), 0),
    ],
)
def test_decimals_are_inferred_from_the_response(y, decimals):
    assert ResponseFormat.infer(y, ColumnSchema("number")) == ResponseFormat(decimals)


@pytest.mark.parametrize(
    ("y", "unit", "text"),
    [
        (SAMPLE.round(), "days", "2"),
        (SAMPLE.round(1), "days", "2.1"),
        (SAMPLE.round() / 1440, "days", "49:37"),
        (SAMPLE.round() / 86400, "days", "49:37:00"),
        (SAMPLE.round(1) / 100, "%", "206.7%"),
    ],
)
def test_durations_and_percentages_are_formatted(y, unit, text):
    assert (
        ResponseFormat.infer(y, ColumnSchema("number", unit=unit)).format_value((49 + 37 / 60) / 24)
        == text
    )


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.decimals(-1000, 1000, places=4), st.decimals(0, 5, places=4), st.integers(0, 4))
def test_bounds_are_rounded_as_in_decimal_arithmetic(low, width, decimals):
    step = Decimal(10) ** -decimals
    sets = PredictionSets.from_bounds([float(low)], [float(low + width)])
    exact = low.quantize(step, ROUND_FLOOR), (low + width).quantize(step, ROUND_CEILING)
    assert ResponseFormat(decimals).round_outwards(sets)[0].tolist() == [list(map(float, exact))]


def test_adjacent_intervals_merge_and_unbounded_or_empty_sets_are_unchanged():
    nan, inf = np.nan, np.inf
    sets = PredictionSets.from_bounds(
        [[0, 1], [0, 2], [-inf, nan], [nan, nan]], [[0, 6], [0, 6], [inf, nan], [nan, nan]]
    )
    assert [intervals.tolist() for intervals in ResponseFormat(0).round_outwards(sets)] == [
        [[0, 6]],
        [[0, 0], [2, 6]],
        [[-inf, inf]],
        [],
    ]


def test_float_error_is_removed_from_outcomes():
    assert ResponseFormat(1).remove_float_error(np.array([0.1 + 0.2, 0.31])).tolist() == [0.3, 0.31]

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from kdehpd import PredictionSets

NAN, INF = np.nan, np.inf


@pytest.fixture
def sets():
    """Two intervals out of order, two that touch, none, a point and a half-line."""
    lower = [[4, 0], [1, 3], [1, NAN], [2, NAN], [NAN, -INF]]
    upper = [[6, 1], [3, 5], [0, NAN], [2, NAN], [NAN, 0]]
    return PredictionSets.from_bounds(lower, upper)


def test_known_intervals_sizes_and_hulls(sets):
    expected = [[[0, 1], [4, 6]], [[1, 5]], [], [[2, 2]], [[-INF, 0]]]
    assert [intervals.tolist() for intervals in sets] == expected
    assert sets[2].shape == (0, 2)
    assert_array_equal(sets.size, [3, 4, 0, 0, INF])
    assert_array_equal(sets.n_intervals, [2, 1, 0, 1, 1])
    assert_array_equal(sets.hull(), [[0, 6], [1, 5], [NAN, NAN], [2, 2], [-INF, 0]])


def test_sets_contain_their_endpoints_but_not_their_gaps(sets):
    assert sets.contains([4, 5, 0.5, 2, -1e300]).tolist() == [True, True, False, True, True]
    assert sets.contains(2).tolist() == [False, True, False, True, False]


def test_contains_ignores_the_pandas_index(sets):
    y = pd.Series([2, 2, 2, 2, -1], index=[4, 3, 2, 1, 0])
    assert sets.contains(y).tolist() == [False, True, False, True, True]


@pytest.mark.parametrize(("y", "message"), [([1, 2], "2 values"), ([0, 0, NAN, 0, 0], "row 2")])
def test_contains_rejects_invalid_responses(sets, y, message):
    with pytest.raises(ValueError, match=message):
        sets.contains(y)


@pytest.mark.parametrize(
    "key",
    [
        slice(0, 4, 3),
        [0, 3],
        np.array([0, -2]),
        [True, False, False, True, False],
        pd.Series([True, False, False, True, False], index=[4, 3, 2, 1, 0]),
    ],
)
def test_selecting_rows_gives_sets(sets, key):
    assert [intervals.tolist() for intervals in sets[key]] == [[[0, 1], [4, 6]], [[2, 2]]]


def test_integer_empty_and_invalid_indices(sets):
    assert sets[np.int64(-2)].tolist() == [[2, 2]]
    assert len(sets[[]]) == len(sets[:0].size) == len(sets[:0].hull()) == 0
    with pytest.raises(IndexError):
        sets[5]
    with pytest.raises(TypeError, match="an integer, a slice"):
        sets[0, 1]


def test_mutating_inputs_or_outputs_does_not_change_the_sets():
    lower, upper = np.zeros(2), np.ones(2)
    sets = PredictionSets.from_bounds(lower, upper)
    for array in (lower, upper, sets[0], sets.hull(), sets.size):
        array[:] = 7
    assert sets == PredictionSets.from_bounds([0, 0], [1, 1])
    with pytest.raises(TypeError):
        sets[0] = [[0, 2]]


def test_equality_ignores_padding(sets):
    assert sets[1:2] == PredictionSets.from_bounds([1], [5])
    assert sets[1:2] != PredictionSets.from_bounds([1], [6])
    assert sets[:2] != sets[:3]
    assert pickle.loads(pickle.dumps(sets)) == sets


def test_to_frame_has_one_row_per_interval(sets):
    assert sets.to_frame().to_dict("list") == {
        "row": [0, 0, 1, 3, 4],
        "interval": [0, 1, 0, 0, 0],
        "lower": [0, 4, 1, 2, -INF],
        "upper": [1, 6, 5, 2, 0],
    }


def test_repr_is_short_and_distinguishes_endpoints(sets):
    assert "2: empty" in repr(sets)
    assert "[1000000000, 1000000001]" in repr(PredictionSets.from_bounds([1e9], [1e9 + 1]))
    lower = np.tile(np.arange(50.0), (1000, 1))
    assert len(repr(PredictionSets.from_bounds(lower, lower + 0.5))) < 500


@pytest.mark.parametrize(
    ("lower", "upper", "message"),
    [
        ([0, 1], [1], "same shape"),
        (0, 1, "same shape"),
        ([0, NAN], [1, NAN], "NaN in row 1"),
        ([[0, 2]], [[1, NAN]], "NaN in row 0"),
    ],
)
def test_invalid_bounds_are_rejected(lower, upper, message):
    with pytest.raises(ValueError, match=message):
        PredictionSets.from_bounds(lower, upper)


endpoints = st.integers(-8, 8).map(float) | st.sampled_from([-INF, INF])


@settings(derandomize=True, deadline=None, max_examples=100)
@given(
    st.lists(
        st.lists(st.tuples(endpoints, endpoints), min_size=4, max_size=4), min_size=1, max_size=3
    )
)
def test_sets_are_the_union_of_their_intervals(rows):
    bounds = np.array(rows)
    sets = PredictionSets.from_bounds(bounds[..., 0], bounds[..., 1])
    for y in np.arange(-9, 9.5, 0.5):
        assert sets.contains(y).tolist() == [any(a <= y <= b for a, b in row) for row in rows]
    for intervals in sets:
        assert (intervals[1:, 0] > intervals[:-1, 1]).all()


def test_concatenate_preserves_sets_with_different_interval_counts():
    single_interval_sets = PredictionSets.from_bounds([0, 1], [np.inf, 0])
    two_interval_sets = PredictionSets.from_bounds([[0, 4]], [[1, 6]])
    joined = PredictionSets.concatenate(
        iter(
            [
                single_interval_sets,
                two_interval_sets[:0],
                two_interval_sets,
                single_interval_sets[:1],
            ]
        )
    )
    expected = [[[0, np.inf]], [], [[0, 1], [4, 6]], [[0, np.inf]]]
    assert [intervals.tolist() for intervals in joined] == expected
    assert len(PredictionSets.concatenate([])) == 0
    with pytest.raises(TypeError, match="PredictionSets"):
        PredictionSets.concatenate(two_interval_sets)

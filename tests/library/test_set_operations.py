"""Union, intersection and monotone maps of sets."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from kdehpd import PredictionSets

endpoints = st.sampled_from([-np.inf, *range(-4, 5), np.inf])
sets_of_three = st.lists(
    st.lists(st.tuples(endpoints, endpoints), min_size=3, max_size=3), min_size=3, max_size=3
).map(lambda rows: PredictionSets.from_bounds(*np.moveaxis(rows, 2, 0)))
POINTS = np.arange(-5, 5.5, 0.5)


@given(sets_of_three, sets_of_three)
@settings(max_examples=60, derandomize=True, deadline=None)
def test_union_and_intersection_match_pointwise_membership(first, second):
    for y in POINTS:
        assert ((first | second).contains(y) == first.contains(y) | second.contains(y)).all()
        assert ((first & second).contains(y) == first.contains(y) & second.contains(y)).all()
    assert first | first == first & first == first


@given(sets_of_three, st.sampled_from([np.exp, np.negative, np.arctan, lambda y: y * [1, -2, 3]]))
@settings(max_examples=60, derandomize=True, deadline=None)
def test_transform_preserves_membership(sets, function):
    image = sets.transform(function)
    for y in POINTS:
        assert (image.contains(function(np.full(3, y))) == sets.contains(y)).all()


@pytest.mark.parametrize(
    ("forward", "inverse"),
    [
        (np.log1p, np.expm1),
        (np.sqrt, np.square),
        (lambda y: np.log(y + 0.3), lambda z: np.exp(z) - 0.3),
        (lambda y: y / 7, lambda z: 7 * z),
    ],
)
def test_tied_responses_are_covered_after_a_round_trip(forward, inverse):
    y = np.concatenate([np.arange(500), np.arange(500) / 10, np.arange(500) * 12345])
    assert not (inverse(forward(y)) == y).all()
    assert PredictionSets.from_bounds(forward(y), forward(y)).transform(inverse).contains(y).all()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (np.square, "changes direction in set 1"),
        (np.abs, "changes direction in set 1"),
        (np.reciprocal, "changes direction in set 1"),
        (np.log, "no value at -0.01, which is in set 1"),
        (np.sum, "a number for each of 2 sets"),
    ],
)
def test_non_monotone_or_undefined_function_is_rejected(function, message):
    with pytest.raises(ValueError, match=message):
        PredictionSets.from_bounds([1, -0.01], [2, 5]).transform(function)


def test_operands_must_be_sets_of_equal_length():
    sets = PredictionSets.from_bounds([1, 2], [2, 5])
    with pytest.raises(ValueError, match="these are 2 and 1"):
        sets | sets[:1]
    with pytest.raises(TypeError, match="unsupported operand"):
        sets & (0, 1)
    assert len(sets[:0] & sets[:0]) == len(sets[:0].transform(np.exp)) == 0

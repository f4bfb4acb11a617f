import pickle
import warnings
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from kdehpd import shift_weights
from kdehpd._calibration._ranks import RankedScores


def compute_reference_threshold(scores, weights, new_weight, level):
    for candidate in sorted(scores):
        weight_below = sum(
            w for score, w in zip(scores, weights, strict=True) if score <= candidate
        )
        if weight_below >= level * (sum(weights) + new_weight):
            return candidate
    return np.inf


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    pairs=st.lists(st.tuples(st.integers(0, 6), st.integers(0, 9)), min_size=1, max_size=12),
    new_weight=st.integers(0, 9),
    percent=st.integers(1, 99),
)
def test_threshold_is_the_weighted_quantile_with_the_new_weight_at_infinity(
    pairs, new_weight, percent
):
    scores, weights = zip(*pairs, (3, 1), strict=True)
    ranked = RankedScores(np.array(scores, float), np.array(weights, float))
    expected = compute_reference_threshold(scores, weights, new_weight, Fraction(percent, 100))
    assert ranked.compute_thresholds(percent / 100, np.array([new_weight], float))[0] == expected


def test_weights_restore_coverage_under_a_tilt(residual_method, rng):
    def draw_shifted(row_count, centre):
        x = rng.normal(centre, 1, row_count)
        return x[:, None], np.exp(x / 2) * rng.normal(size=row_count)

    def compute_true_weights(X):
        return np.exp(X[:, 0])

    def compute_coverage(sets, X):
        return np.diff(stats.norm.cdf(sets.hull() / np.exp(X / 2))).mean()

    residual_method.fit(*draw_shifted(500, 0))
    estimated_weights = shift_weights(
        draw_shifted(500, 0)[0], draw_shifted(500, 1)[0], random_state=0
    )
    results = []
    for _ in range(80):
        (X, y), (X_new, _) = draw_shifted(500, 0), draw_shifted(50, 1)
        sets = [residual_method.conformalize(X, y).predict_set(X_new)]
        for weight_function in (compute_true_weights, estimated_weights):
            with warnings.catch_warnings(action="ignore"):  # some sets are unbounded
                residual_method.conformalize(X, y, weights=weight_function(X))
                sets.append(residual_method.predict_set(X_new, weights=weight_function(X_new)))
        results.append([compute_coverage(variant, X_new) for variant in sets])
    unweighted, with_true, with_estimated = np.mean(results, axis=0)
    assert unweighted < 0.8
    assert 0.895 < with_true < 0.925
    assert with_estimated == pytest.approx(0.9, abs=0.025)


def test_each_group_is_weighted_separately(calibrated_method, draw_data, rng):
    (X, y), (X_new, _) = draw_data(200), draw_data(10)
    weights, new_weights, labels = rng.uniform(1, 3, 200), rng.uniform(1, 3, 10), np.arange(200) % 2
    calibrated_method.conformalize(X, y, labels, weights)
    grouped = calibrated_method.predict_set(X_new, groups=labels[:10], weights=new_weights)
    calibrated_method.conformalize(X[1::2], y[1::2], weights=weights[1::2])
    assert grouped[1::2].size == pytest.approx(
        calibrated_method.predict_set(X_new[1::2], weights=new_weights[1::2]).size
    )


def test_large_new_weight_gives_an_unbounded_set(calibrated_method, draw_data):
    calibrated_method.conformalize(*draw_data(90), weights=np.ones(90))
    with pytest.warns(UserWarning, match="1 of 2 rows are the whole line, first in row 1"):
        sets = calibrated_method.predict_set(np.zeros((2, 2)), weights=[10, 10.01])
    assert np.isinf(sets.size).tolist() == [False, True]


def test_small_effective_sample_size_warns(calibrated_method, draw_data):
    with pytest.warns(UserWarning, match=r"effective sample size of 5\.0"):
        calibrated_method.conformalize(*draw_data(100), weights=np.arange(100.0) < 5)


@pytest.mark.parametrize(
    ("weights", "error", "message"),
    [
        ([1, -2, 1], ValueError, "negative, but row 1"),
        ([1, 1, np.inf], ValueError, "weights.*row 2"),
        ([np.nan, 1, 1], ValueError, "weights.*row 0"),
        ([1, 1], ValueError, "X has 3 rows, but weights has 2"),
        (np.ones((3, 2)), ValueError, "weights"),
        (np.exp, TypeError, "call the function"),
    ],
)
def test_invalid_weights_raise_and_preserve_the_calibration(
    calibrated_method, draw_data, weights, error, message
):
    X, y = draw_data(3)
    before = calibrated_method.predict_set(X)
    with pytest.raises(error, match=message):
        calibrated_method.conformalize(X, y, weights=weights)
    assert calibrated_method.predict_set(X) == before
    calibrated_method.conformalize(*draw_data(50), weights=np.ones(50))
    with pytest.raises(error, match=message):
        calibrated_method.predict_set(X, weights=weights)


def test_weights_are_required_in_both_calls_or_neither(calibrated_method, draw_data):
    X, y = draw_data(50)
    with pytest.raises(ValueError, match="calibrated without weights"):
        calibrated_method.predict_set(X, weights=np.ones(50))
    with pytest.raises(ValueError, match="all 0"):
        calibrated_method.conformalize(X, y, weights=np.zeros(50))
    calibrated_method.conformalize(X, y, weights=np.ones(50))
    with pytest.raises(ValueError, match="calibrated with weights"):
        calibrated_method.predict_set(X)


def test_estimated_weights_match_the_ratios_of_a_text_column(rng):
    def make_table(row_count, north_fraction):
        towns = np.where(np.arange(row_count) < north_fraction * row_count, "north", "south")
        return pd.DataFrame({"town": towns, "area": rng.normal(size=row_count)})

    weight_function = pickle.loads(
        pickle.dumps(shift_weights(make_table(600, 0.8), make_table(300, 0.4), 0))
    )
    X_query = pd.DataFrame({"town": ["north", "south"], "area": 0.0})
    assert weight_function(X_query) == pytest.approx([0.5, 3], rel=0.15)
    with pytest.raises(ValueError, match="area"):
        weight_function(X_query[["town"]])


def test_shift_weights_rejects_mismatched_or_small_tables(draw_data):
    X, _ = draw_data(20)
    with pytest.raises(ValueError, match="X_new"):
        shift_weights(X, X[:, :1])
    with pytest.raises(ValueError, match="at least 5 rows each; got 20 and 3"):
        shift_weights(X, X[:3])

import numpy as np
import pytest

from kdehpd.baselines.chr_published import CHRPublished
from kdehpd.baselines.hpd_split_published import HPDSplitPublished, _ForestPerTerm, published_sets


def test_chr_as_published_never_reaches_beyond_the_calibration_responses(mixed_rows):
    X, y = mixed_rows(30, 1)
    model = CHRPublished(n_estimators=10, random_state=0).fit(*mixed_rows(200, 0))
    ends = model.conformalize(X, y).predict_set(mixed_rows(300, 2)[0]).hull()
    assert (ends.min(), ends.max()) == (y.min(), y.max())


def test_hpd_split_as_published_fills_the_gaps_after_the_third_piece():
    patterns = ["..####......", ".##..##.....", ".#..#..#.#.#"]
    chosen = np.array([[mark == "#" for mark in pattern] for pattern in patterns])
    sets = published_sets(chosen, np.arange(12.0))
    assert sets.n_intervals.tolist() == [1, 2, 3]
    assert sets.size.tolist() == [3, 2 + 2, 1 + 1 + 5]
    assert sets.contains(8.0).tolist() == [False, False, True]


def test_hpd_split_as_published_covers_about_the_level(mixed_rows):
    (X, y), (X_test, y_test) = mixed_rows(600, 0), mixed_rows(500, 1)
    model = HPDSplitPublished(n_estimators=10, random_state=2).fit(X[:595], y[:595])
    # Five calibration rows would not do: the rows are pooled and split anew.
    sets = model.conformalize(X[595:], y[595:]).predict_set(X_test)
    assert 0.84 < sets.contains(y_test).mean() < 0.95
    assert sets.size.mean() < 0.8 * np.ptp(np.quantile(y, [0.05, 0.95]))  # it has learnt from X


@pytest.mark.parametrize("n_terms", [0, 1, 5, 8])
def test_dropping_the_forests_of_later_terms_leaves_the_earlier_ones(mixed_rows, n_terms):
    X, y = mixed_rows(200, 0)
    model = _ForestPerTerm(5, random_state=0).fit(X, np.sin(y[:, None] * np.arange(1, 9)))
    assert len(model.forests_) > 1  # the terms differ in their number of predictors per node
    expected = model.predict(X)[:, :n_terms]
    model.keep_first(n_terms)
    assert np.array_equal(model.predict(X), expected)


def test_hpd_split_as_published_may_choose_the_constant_alone():
    rng = np.random.default_rng(0)
    X, y = rng.random((2, 400))
    model = HPDSplitPublished(n_estimators=5, random_state=0).fit(X[:200, None], y[:200])
    sets = model.conformalize(X[200:, None], y[200:]).predict_set([[0.5]])
    assert model.model_.n_terms_ == 1
    assert sets.size[0] > 0.9

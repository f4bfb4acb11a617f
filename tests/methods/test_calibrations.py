"""Every method with a score gets p-values, weights, cross-conformal and online sets."""

import numpy as np
import pytest

from kdehpd import CrossConformalRegressor, OnlineConformalRegressor
from kdehpd.baselines import NormalInterval

LEVELS = (0.2, 0.5, 0.9)


def test_p_values_agree_with_the_sets(conformal, model, rows):
    X, y = rows(150, 2)
    p_values = model.p_values(X, y)
    for level in LEVELS:
        assert (model.predict_set(X, level).contains(y) == (p_values > 1 - level)).all()


def test_weighted_p_values_agree_with_the_weighted_sets(conformal, model, rows):
    (X, y), (new, responses) = rows(200, 1), rows(60, 2)
    own = np.exp(new[:, 0] / 5)
    model.conformalize(X, y, weights=np.exp(X[:, 0] / 5))
    p_values = model.p_values(new, responses, weights=own)
    for level in LEVELS:
        sets = model.predict_set(new, level, weights=own)
        assert (sets.contains(responses) == (p_values > 1 - level)).all()


def test_equal_weights_and_an_unstarted_stream_give_the_plain_sets(conformal, model, rows):
    new, _ = rows(20, 2)
    plain = [model.predict_set(new, level) for level in LEVELS]
    streams = [OnlineConformalRegressor(model, level, window=200) for level in LEVELS]
    assert [online.predict_set(new) for online in streams] == plain
    model.conformalize(*rows(200, 1), weights=np.full(200, 0.3))
    assert [model.predict_set(new, level, weights=np.full(20, 0.3)) for level in LEVELS] == plain


def test_cross_conformal_p_values_agree_with_the_sets(conformal, method, rows):
    model = CrossConformalRegressor(method, cv=2, random_state=0).fit_conformalize(*rows(60))
    X, y = rows(60, 2)
    p_values = model.p_values(X, y)
    for level in (0.5, 0.9):
        assert (model.predict_set(X, level).contains(y) == (p_values > 1 - level)).all()


def test_a_method_without_a_score_says_so(rows):
    X, y = rows(20)
    model = NormalInterval().fit(X, y).conformalize(X, y)
    with pytest.raises(ValueError, match="does not support p-values"):
        model.p_values(X, y)
    with pytest.raises(ValueError, match="does not support weights"):
        model.conformalize(X, y, weights=np.ones(20))

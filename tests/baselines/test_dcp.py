"""DCP against the original program."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, PolynomialFeatures

from kdehpd._calibration._ranks import compute_conformal_quantile
from kdehpd.baselines import DCP
from kdehpd.baselines.dcp_published import DCPPublished


def calibrated(method, reference):
    data = reference("data")
    train, cal, test = (data[data.split == part] for part in ("train", "cal", "test"))
    model = method(PolynomialFeatures(2)).fit(train[["x"]], train.y)
    return model.conformalize(cal[["x"]], cal.y), test[["x"]], test.y


def test_scores_match_within_the_quantiles_and_grow_beyond_them(reference):
    scores = calibrated(DCP, reference)[0].calibration_.get_group(None)
    expected = reference("dcp_cal")
    within = expected.u_hat.between(0, 1, inclusive="neither")
    assert_allclose(scores[within], expected.score[within], atol=1e-10)
    assert (~within).any()
    assert (scores[~within] > expected.score[~within]).all()


def test_sets_match_where_the_original_is_bounded(reference):
    model, X, y = calibrated(DCP, reference)
    sets = model._sets(model._describe(X), reference("dcp_summary").threshold[0])
    expected = reference("dcp_test")
    ends = expected[["set_lo", "set_hi"]].to_numpy()
    assert np.isfinite(sets.hull()).all()
    assert_allclose(sets.hull()[np.isfinite(ends)], ends[np.isfinite(ends)], atol=1e-8)
    assert_array_equal(sets.contains(y), expected.covered_by_score)


def test_the_published_variant_gives_the_original_threshold_and_interval(reference):
    model, X, _ = calibrated(DCPPublished, reference)
    scores = model.calibration_.get_group(None)
    assert_allclose(scores, reference("dcp_cal").score, atol=1e-10)
    assert compute_conformal_quantile(scores, 0.9) == pytest.approx(
        reference("dcp_summary").threshold[0]
    )
    assert_allclose(model.predict_set(X).hull(), reference("dcp_test")[["lb", "ub"]], atol=1e-8)


@pytest.mark.parametrize(
    ("features", "is_shared"),
    [
        (PolynomialFeatures(2), True),
        (PolynomialFeatures(3), False),
        (None, False),
        (FunctionTransformer(lambda X: X), False),
    ],
)
def test_the_published_variant_gives_the_same_sets_with_a_base(features, is_shared):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(300, 1)), rng.exponential(size=300)
    base = DCP(PolynomialFeatures(2), confidence_level=0.5).fit(X[:200], y[:200])
    built = DCPPublished(features, base=base)
    alone, *others = (
        model.fit(X[:200], y[:200]).conformalize(X[200:], y[200:]).predict_set(X)
        for model in (DCPPublished(features), built, clone(built))
    )
    assert others == [alone, alone]
    assert (built._regression is base._regression) == is_shared


def test_skewed_errors_get_the_shortest_interval_not_equal_tails():
    y = np.random.default_rng(0).exponential(size=8000)
    model = DCP(random_state=0).fit_conformalize(np.zeros((8000, 1)), y, 0.5)
    assert_allclose(model.predict_set([[0.0]])[0], [[0, 2.30]], atol=0.1)


def test_features_get_the_frame_and_may_be_sparse():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"town": rng.choice(list("abcde"), 600), "unused": np.nan})
    y = 100.0 * (X.town == "b") + rng.normal(size=600)
    features = make_column_transformer((OneHotEncoder(), ["town"]), sparse_threshold=1)
    model = DCP(features, random_state=0).fit_conformalize(X, y)
    assert_allclose(model.predict(X), 100.0 * (X.town == "b"), atol=0.5)


@pytest.mark.parametrize("features", ["quadratic", PolynomialFeatures])
def test_features_must_be_a_transformer(features):
    with pytest.raises(TypeError, match="features must be"):
        DCP(features).fit([[0.0], [1.0]], [0, 1])

"""CQR on learners of one quantile, and on pairs. ``make models`` tries the other libraries."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.ensemble import GradientBoostingRegressor, HistGradientBoostingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import QuantileRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from kdehpd.baselines import CQR

LEARNERS = {
    "linear": QuantileRegressor(alpha=0),
    "boosting": GradientBoostingRegressor(loss="quantile", n_estimators=40, random_state=0),
    "histograms": HistGradientBoostingRegressor(loss="quantile", quantile=0.3, max_iter=40),
    "pipeline": make_pipeline(StandardScaler(), QuantileRegressor(alpha=0)),
}


def draw(n_rows, seed):
    rng = np.random.default_rng(seed)
    X = rng.uniform(0, 1, (n_rows, 1))
    return X, X[:, 0] + (0.2 + X[:, 0]) * rng.normal(size=n_rows)


def line(level):
    return QuantileRegressor(quantile=level, alpha=0)


@pytest.mark.parametrize("name", LEARNERS)
def test_one_learner_is_fitted_at_both_quantiles_and_the_median(name):
    (X, y), learner = draw(500, 0), LEARNERS[name]
    before = repr(learner)
    model = CQR(learner, confidence_level=0.8).fit(X, y).conformalize(*draw(500, 1))
    quantiles = model.estimator_.predict(X, quantiles=[0.1, 0.5, 0.9])
    assert_allclose((y[:, None] <= quantiles).mean(axis=0), [0.1, 0.5, 0.9], atol=0.03)
    assert_allclose(model.predict(X), quantiles[:, 1])
    assert model.predict_set(X).size.mean() == pytest.approx(2.56 * 0.7, rel=0.12)
    assert repr(learner) == before


def test_on_the_same_fitted_pair_the_intervals_are_mapies():
    from mapie.regression import ConformalizedQuantileRegressor

    training, calibration, (X, _) = draw(300, 0), draw(300, 1), draw(50, 2)
    fitted = [line(level).fit(*training) for level in (0.05, 0.95, 0.5)]
    mapie = ConformalizedQuantileRegressor(fitted, prefit=True).conformalize(*calibration)
    expected = mapie.predict_interval(X, symmetric_correction=True)[1][:, :, 0]
    for pair in [tuple(map(FrozenEstimator, fitted[:2])), [line(0.05), line(0.95)]]:
        model = clone(CQR(pair)).fit(*training).conformalize(*calibration)
        assert_allclose(model.predict_set(X).hull(), expected, atol=0.02)
        assert_allclose(model.predict(X), expected.mean(axis=1))
    # MAPIE's correction can be the next larger score; at 299 rows the two ranks are the same.
    fewer = [each[:299] for each in calibration]
    mapie = ConformalizedQuantileRegressor(fitted, prefit=True).conformalize(*fewer)
    expected = mapie.predict_interval(X, symmetric_correction=True)[1][:, :, 0]
    assert_allclose(model.conformalize(*fewer).predict_set(X).hull(), expected)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (GradientBoostingRegressor(), "Set loss='quantile' in scikit-learn"),
        (FrozenEstimator(line(0.1)), "Pass a pair"),
        ((line(0.9), line(0.1)), r"pass them as \(lower, upper\)"),
        ([line(0.1), line(0.9), line(0.5)], "got 3 models"),
        ((line(0.1), "linear"), "Each of the pair must be"),
    ],
)
def test_what_gives_no_two_quantiles_is_refused(estimator, message):
    with pytest.raises((TypeError, ValueError), match=message):
        CQR(estimator).fit(*draw(50, 0))

"""The documented calls for distributions, conditions, saving and joint regions."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.model_selection import GridSearchCV

import kdehpd
from kdehpd import HPDRegressor, JointHPDRegressor, KDEHPDRegressor, metrics, plot
from kdehpd.baselines import CQR, Box, Ellipsoid

rng = np.random.default_rng(0)
X = rng.uniform(-2, 2, (1500, 1))
y = 2 * X[:, 0] + rng.normal(size=1500)
train, cal, new = slice(200), slice(200, 800), slice(800, None)


def covers(model, responses=y, **keywords):
    coverage = metrics.coverage(responses[new], model.predict_set(X[new], **keywords))
    return coverage == pytest.approx(0.9, abs=0.05)


def test_weights_distributions_conditions_and_saving(tmp_path):
    model = KDEHPDRegressor(random_state=0).fit(X[train], y[train], sample_weight=2 + X[train, 0])
    distributions = model.conformalize(X[cal], y[cal]).predict_distribution(X=X[new], groups=None)
    assert (y[new] <= distributions.ppf(0.8)).mean() == pytest.approx(0.8, abs=0.06)
    assert_allclose(distributions.cdf(y[new]) + distributions.sf(y[new]), 1, atol=0.01)
    assert_allclose(distributions.mean(), 2 * X[new, 0], atol=0.5)
    assert distributions.sample(n=3, random_state=0).size == 3 * 700
    assert metrics.crps(y=y[new], distributions=distributions) == pytest.approx(0.564, abs=0.06)

    narrow, wide = model.predict_set(X[new], 0.5), model.predict_set(X[new], 0.9)
    assert (narrow | wide, narrow & wide) == (wide, narrow)
    assert_allclose(wide.transform(np.exp).hull(), np.exp(wide.hull()))
    assert metrics.interval_score(y[new], wide, confidence_level=0.9) == pytest.approx(4.1, abs=0.5)

    model.conformalize(X[cal], y[cal], conditions=X[cal] > [0, 1])
    kdehpd.save(model=model, path=tmp_path / "model.kdehpd")
    assert covers(kdehpd.load(tmp_path / "model.kdehpd"), conditions=X[new] > [0, 1])


def test_distributional_models_quantile_learners_and_the_scorer():
    pair = [
        GradientBoostingRegressor(loss="quantile", alpha=a, n_estimators=30) for a in (0.05, 0.95)
    ]
    settings = {"evenness": 1, "max_intervals": 2, "bounds": (-50, 50), "random_state": 0}
    for model in (HPDRegressor(estimator=BayesianRidge(), **settings), CQR(tuple(pair))):
        assert covers(model.fit(X[train], y[train]).conformalize(X[cal], y[cal]))
    search = GridSearchCV(
        KDEHPDRegressor(LinearRegression(), None, random_state=0),
        {"estimator__fit_intercept": [False, True]},
        scoring=metrics.size_scorer(confidence_level=0.8),
        cv=2,
    )
    assert search.fit(X[cal], y[cal]).best_score_ == pytest.approx(-2.56, abs=0.4)


@pytest.mark.parametrize("kind", [JointHPDRegressor, Ellipsoid, Box])
def test_regions_of_two_responses(kind):
    Y = np.column_stack([y, y + np.random.default_rng(1).normal(size=1500)])
    model = kind(random_state=0).fit(X[train], Y[train]).conformalize(X[cal], Y[cal])
    assert covers(model, Y)
    regions = model.predict_set(X[:2])
    assert isinstance(regions, kdehpd.PredictionRegions)
    assert (regions.extent().shape, len(regions[:1])) == ((2, 2, 2), 1)
    assert (regions.size > 10 * regions.size_se).all()
    axes = Figure().subplots()
    assert plot.joint_region(regions=regions, row=0, responses=(0, 1), ax=axes) is axes

"""The documented calls of the estimator and the baselines, by their keyword names."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold
from sklearn.preprocessing import PolynomialFeatures
from sklearn.tree import DecisionTreeRegressor

from kdehpd import KDEHPDRegressor, metrics, plot
from kdehpd.baselines import CHR, CQR, DCP, HPDSplit, NormalInterval, SignedInterval

rng = np.random.default_rng(0)
X = pd.DataFrame({"x": rng.uniform(-5, 5, 900)})
y = 2 * X["x"] + rng.choice([-6, 6], 900) + rng.normal(size=900)
side = np.where(X["x"] < 0, "left", "right")
train, cal, new = slice(300), slice(300, 600), slice(600, None)


def test_the_estimator_with_its_metrics_and_pictures():
    model = KDEHPDRegressor(random_state=0).fit(X=X[train], y=y[train])
    sets = model.conformalize(X=X[cal], y=y[cal]).predict_set(X=X[new])
    assert set(model.choice_) >= {"mean", "scale", "atoms", "bounds"}
    assert model.estimator_.predict(X[new]) == pytest.approx(model.predict(X[new]))
    assert model.bandwidth_ > 0
    assert model.n_calibration_ == {None: 300}
    assert (model.n_features_in_, list(model.feature_names_in_)) == (1, ["x"])
    assert model.score(X[new], y[new]) > 0.3

    assert metrics.coverage(y=y[new], sets=sets) == pytest.approx(0.9, abs=0.07)
    assert metrics.mean_size(sets=sets) == pytest.approx(7, abs=1.5)
    by_group = metrics.coverage_by_group(y=y[new], sets=sets, groups=side[new])
    assert list(by_group) == ["rows", "coverage", "se", "mean_size"]
    assert {"min_size", "max_size"} < set(metrics.coverage_by_size(y[new], sets, n_bins=5))

    first, second, third = Figure().subplots(3)
    style = {"color": "red", "label": "Mine"}
    assert plot.regions(x=X["x"][new], sets=sets, y=y[new], ax=first, fill=False, **style) is first
    assert plot.density(model=model, confidence_level=0.8, group=None, ax=second) is second
    drawn = plot.coverage_by_level(model, X[new], y[new], [0.5], groups=None, ax=third, **style)
    assert drawn is third


@pytest.mark.parametrize(
    "settings",
    [
        {"calibration": "quantile", "cv": None, "bandwidth": "paper", "kernel": "gaussian"},
        {"calibration": "exact", "cv": 0.5, "bandwidth": "silverman", "kernel": "epanechnikov"},
        {"cv": KFold(3), "bandwidth": 0.5, "confidence_level": 0.9},
        {"scale_estimator": DecisionTreeRegressor(max_depth=1), "cv": 3},
        {"estimator": FrozenEstimator(LinearRegression().fit(X[new], y[new]))},
    ],
)
def test_the_estimators_parameters(settings):
    model = clone(KDEHPDRegressor(LinearRegression(), None, random_state=0)).set_params(**settings)
    model.fit_conformalize(X[:600], y[:600], 0.5, side[:600])
    sets = pickle.loads(pickle.dumps(model)).predict_set(X[new], 0.8, side[new])
    assert sets.contains(y[new]).mean() == pytest.approx(0.8, abs=0.1)
    assert np.median(sets.n_intervals) == 2
    assert (model.scale_estimator_ is None) == ("scale_estimator" not in settings)


@pytest.mark.parametrize(
    "method",
    [
        CQR(estimator=None, n_estimators=10, min_samples_split=6, random_state=0),
        CHR(
            None,
            y_range=(-20, 20),
            randomize=False,
            n_estimators=10,
            min_samples_leaf=5,
            random_state=0,
        ),
        DCP(features=PolynomialFeatures(2), random_state=0),
        HPDSplit(None, max_terms=15, n_estimators=10, min_samples_split=4, random_state=0),
        SignedInterval(LinearRegression(), None, lower_share=0.3, cv=5, random_state=0),
        NormalInterval(features=PolynomialFeatures(2), confidence_level=0.9),
    ],
    ids=lambda method: type(method).__name__,
)
def test_the_baselines(method):
    method.fit_conformalize(X[:600], y[:600], calibration_size=300, groups=None)
    sets = method.predict_set(X[new], confidence_level=0.9, groups=None)
    assert sets.contains(y[new]).mean() > 0.82
    assert sets.size.mean() < 30
    assert method.predict(X[new]).shape == (300,)
    if isinstance(method, CQR | CHR | HPDSplit):
        assert len(method.estimator_.forest_.estimators_) == 10

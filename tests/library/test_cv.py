"""Which rows train the mean, the scale and the density, under every form of cv."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import (
    KFold,
    LeaveOneOut,
    RepeatedKFold,
    ShuffleSplit,
    TimeSeriesSplit,
    cross_val_predict,
)
from sklearn.neighbors import KNeighborsRegressor

from kdehpd import KDEHPDRegressor


class Recorder(RegressorMixin, BaseEstimator):
    """Predicts 1, and keeps the rows that it was fitted on."""

    def fit(self, X, y):
        self.x_, self.y_ = X[:, 0], y
        return self

    def predict(self, X):
        return np.ones(len(X))


FORMS = [
    5,
    np.int64(2),
    0.5,
    None,
    KFold(3),
    RepeatedKFold(n_splits=2, n_repeats=2, random_state=0),
    ShuffleSplit(2, test_size=0.4, random_state=0),
    TimeSeriesSplit(3),
    [(np.arange(250), np.arange(250, 500))],
]


@pytest.mark.parametrize("cv", FORMS, ids=lambda cv: type(cv).__name__)
@pytest.mark.parametrize("calibration", ["exact", "quantile"])
@pytest.mark.parametrize("scale", [None, LinearRegression()], ids=["constant", "linear"])
def test_every_form_finds_both_modes(bimodal, cv, calibration, scale):
    X, y = bimodal
    model = KDEHPDRegressor(LinearRegression(), scale, cv=cv, calibration=calibration)
    model.set_params(random_state=0).fit(X[:500], y[:500]).conformalize(X[500:], y[500:])
    expected = [[-2.64, 0.64], [9.36, 12.64]]
    assert_allclose(model.predict_set([[0.0]])[0], expected, atol=0.7)


@pytest.mark.parametrize("cv", [KFold(4), LeaveOneOut(), 40, 1000])
def test_folds_give_the_scale_model_cross_fitted_residuals(bimodal, cv):
    X, y = (part[:40] for part in bimodal)
    model = KDEHPDRegressor(LinearRegression(), Recorder(), cv=cv).fit(X, y)
    splitter = LeaveOneOut() if isinstance(cv, int) else cv
    residuals = y - cross_val_predict(LinearRegression(), X, y, cv=splitter)
    assert_allclose(model.scale_estimator_.y_, np.abs(residuals))
    assert_allclose(model.predict(X), LinearRegression().fit(X, y).predict(X))


def test_a_fraction_parts_the_rows_between_the_two_models(bimodal):
    X, y = (part[:200] for part in bimodal)
    model = KDEHPDRegressor(Recorder(), Recorder(), cv=0.7, random_state=0).fit(X, y)
    first, second = model.estimator_.x_, model.scale_estimator_.x_
    assert (len(first), len(second)) == (60, 140)
    assert {*first, *second} == set(X[:, 0])


def test_none_uses_residuals_in_sample(bimodal):
    X, y = bimodal
    model = KDEHPDRegressor(LinearRegression(), Recorder(), cv=None).fit(X, y)
    assert_allclose(model.scale_estimator_.y_, np.abs(y - model.predict(X)))


@pytest.mark.parametrize("cv", [5, 0.5, None])
def test_a_frozen_mean_leaves_every_row_to_the_scale(bimodal, cv):
    X, y = bimodal
    trained = LinearRegression().fit(X[:100], y[:100])
    model = KDEHPDRegressor(FrozenEstimator(trained), Recorder(), cv=cv).fit(X[100:], y[100:])
    assert_allclose(model.scale_estimator_.y_, np.abs(y[100:] - trained.predict(X[100:])))


@pytest.mark.parametrize("cv", [5, 0.5, KFold(3)])
@pytest.mark.parametrize("scale", [None, "auto", KNeighborsRegressor(50)], ids=str)
def test_a_model_that_memorises_does_not_leak(rng, cv, scale):
    X, y = rng.uniform(size=(5000, 1)), rng.normal(size=5000)
    # No seed, so that no two splits agree by sharing one. The bounds are over 6 deviations wide.
    model = KDEHPDRegressor(KNeighborsRegressor(1), scale, cv=cv, shape="fixed")
    model.fit(X[:500], y[:500])
    sets = model.conformalize(X[500:2500], y[500:2500]).predict_set(X[2500:])
    assert sets.contains(y[2500:]).mean() == pytest.approx(0.9, abs=0.055)
    # The difference of two normal errors needs 2 x 1.645 x sqrt(2).
    assert sets.size.mean() == pytest.approx(4.65, rel=0.25)
    assert model.bandwidth_ > 0.01


def test_a_scale_model_that_memorises_does_not_leak(rng):
    X, y = rng.uniform(size=(2000, 1)), rng.normal(size=2000)
    model = KDEHPDRegressor(LinearRegression(), KNeighborsRegressor(1), random_state=0)
    # In sample every standardised residual would be -1 or 1, with nothing between.
    assert model.fit_conformalize(X, y).predict_set(X, 0.3).contains(0).mean() > 0.9


@pytest.mark.parametrize("cv", [1, 0, -3, 1.0, 2.5, "five", True, []])
def test_bad_cv_is_refused(bimodal, cv):
    with pytest.raises(ValueError, match="cv"):
        KDEHPDRegressor(LinearRegression(), None, cv=cv).fit(*bimodal)

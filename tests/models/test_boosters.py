"""LightGBM, XGBoost, CatBoost, NGBoost and statsmodels."""

import lightgbm
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from catboost import CatBoostRegressor
from lightgbm import LGBMRegressor
from mapie.regression import ConformalizedQuantileRegressor
from ngboost import NGBRegressor, distns
from numpy.testing import assert_allclose
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from xgboost import XGBRegressor

import kdehpd
from kdehpd import CrossConformalRegressor, HPDRegressor, KDEHPDRegressor
from kdehpd.baselines import CQR

pytestmark = pytest.mark.filterwarnings(
    "ignore:X does not have valid feature names", "ignore:.*eval_set"
)


def lgbm(**parameters):
    return LGBMRegressor(**{"num_leaves": 6, "n_jobs": 1, "verbose": -1, **parameters})


def xgb(**parameters):
    return XGBRegressor(**{"max_depth": 2, "learning_rate": 0.1, "n_jobs": 1, **parameters})


def cat(**parameters):
    return CatBoostRegressor(
        **{"iterations": 200, "learning_rate": 0.1, "depth": 3, "verbose": 0, **parameters}
    )


def ngb(**parameters):
    return NGBRegressor(n_estimators=80, learning_rate=0.04, verbose=False, **parameters)


STOPPING = {
    "lightgbm": (
        lgbm(n_estimators=2000),
        lambda X, y: {
            "eval_set": [(X, y)],
            "callbacks": [lightgbm.early_stopping(20, verbose=False)],
        },
        lambda model: model.best_iteration_,
    ),
    "lightgbm eval_X": (
        lgbm(n_estimators=2000, early_stopping_round=20),
        lambda X, y: {"eval_X": X, "eval_y": y},
        lambda model: model.best_iteration_,
    ),
    "xgboost": (
        xgb(n_estimators=2000, early_stopping_rounds=20),
        lambda X, y: {"eval_set": [(X, y)], "verbose": False},
        lambda model: model.best_iteration,
    ),
    "catboost": (
        cat(iterations=2000),
        lambda X, y: {"eval_set": (X, y), "early_stopping_rounds": 20},
        lambda model: model.get_best_iteration(),
    ),
}


@pytest.mark.parametrize("within", ["alone", "pipeline", "cross"])
@pytest.mark.parametrize("name", STOPPING)
def test_early_stopping_with_weights_in_one_call(name, within, rows, assert_good):
    (booster, arguments, best_round), (X, y) = STOPPING[name], rows(1200)
    if within == "pipeline":  # far from the identity, so that raw validation rows would stop it
        booster = make_pipeline(FunctionTransformer(lambda X: 100 + X), StandardScaler(), booster)
    model = KDEHPDRegressor(booster, None, cv=3, random_state=0)
    model = CrossConformalRegressor(model, 3, random_state=0) if within == "cross" else model
    model.fit_conformalize(X, y, sample_weight=1 + X[:, 2] ** 2, **arguments(*rows(300, seed=1)))
    fitted = model.methods_[0].estimator_ if within == "cross" else model.estimator_
    assert 20 < best_round(fitted[-1] if within == "pipeline" else fitted) < 500
    assert_good(model)


@pytest.mark.parametrize("make", [lgbm, xgb, cat])
def test_exposure_weights_give_the_model_that_the_library_fits_by_itself(make):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.uniform(size=(1500, 2)), columns=["age", "power"])
    exposure = rng.uniform(0.05, 3, 1500)
    rate = rng.poisson(exposure * np.exp(2 * X["age"])) / exposure
    model = KDEHPDRegressor(make(random_state=0), random_state=0).fit(X, rate, exposure)
    alone = make(random_state=0).fit(X, rate, sample_weight=exposure).predict(X)
    assert_allclose(model.predict(X), alone)
    assert not np.allclose(alone, make(random_state=0).fit(X, rate).predict(X), atol=0.01)


QUANTILE = {
    "lightgbm": lambda p: lgbm(objective="quantile", alpha=p),
    "xgboost": lambda p: xgb(objective="reg:quantileerror", quantile_alpha=p),
    "catboost": lambda p: cat(loss_function=f"Quantile:alpha={p}"),
    "catboost objective": lambda p: cat(objective=f"Quantile:delta=1e-7;alpha={p}"),
}


@pytest.mark.parametrize("name", QUANTILE)
def test_cqr_on_one_learner_or_a_pair_gives_mapies_intervals(name, rows, assert_good):
    training, calibration, (X, _) = rows(1000), rows(499, seed=1), rows(100, seed=2)
    model = CQR(QUANTILE[name](0.3), random_state=0).fit(*training).conformalize(*calibration)
    assert_good(model, most=5)
    fitted = [model.estimator_.by_level[level] for level in (0.05, 0.95, 0.5)]
    below = [np.mean(training[1] <= each.predict(training[0])) for each in fitted]
    assert_allclose(below, [0.05, 0.95, 0.5], atol=0.025)

    mapie = ConformalizedQuantileRegressor(fitted, prefit=True).conformalize(*calibration)
    expected = mapie.predict_interval(X, symmetric_correction=True)[1][:, :, 0]
    pair = CQR(tuple(map(FrozenEstimator, fitted[:2]))).fit(*training).conformalize(*calibration)
    for ours in (model, pair):
        assert_allclose(ours.predict_set(X).hull(), expected, atol=0.02)
    assert_good(
        CQR((QUANTILE[name](0.05), QUANTILE[name](0.95)), random_state=0).fit_conformalize(
            *rows(2000)
        ),
        most=5,
    )


@pytest.mark.parametrize("make", [lgbm, xgb, cat])
def test_a_booster_of_the_mean_is_refused_where_more_is_needed(make, rows):
    with pytest.raises(TypeError, match="no quantile loss"):
        CQR(make()).fit(*rows(50))
    with pytest.raises(TypeError, match=r"use KDEHPDRegressor\(model\)"):
        HPDRegressor(make()).fit(*rows(50))


def test_ngboosts_normal_law(rows, assert_good):
    (X, y), (X_val, y_val) = rows(1600), rows(200, seed=1)
    model = HPDRegressor(make_pipeline(StandardScaler(), ngb()), random_state=0)
    assert_good(
        model.fit_conformalize(X, y, sample_weight=1 + X[:, 2] ** 2, X_val=X_val, Y_val=y_val)
    )
    laws = model.estimator_[-1].pred_dist(model.estimator_[0].transform(X[:50])).dist
    assert_allclose(model.predict_set(X[:50]).hull().mean(axis=1), laws.mean(), atol=0.02)
    assert np.std(model.predict_set(X[:50]).size / laws.std()) < 0.01


@pytest.mark.parametrize("family", ["Poisson", "LogNormal"])
def test_ngboosts_skewed_and_discrete_laws(family):
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(3000, 1))
    y = rng.poisson(np.exp(2 * X[:, 0])) if family == "Poisson" else rng.lognormal(X[:, 0])
    model = HPDRegressor(ngb(Dist=getattr(distns, family)), random_state=0)
    sets = model.fit_conformalize(X[:2000], y[:2000]).predict_set(X[2000:])
    assert sets.contains(y[2000:]).mean() == pytest.approx(0.9, abs=0.04)
    assert sets.hull().min() >= 0
    assert (sets.hull() % 1 == 0).all() == (family == "Poisson")
    assert sets.size.mean() < {"Poisson": 5, "LogNormal": 7.5}[family]


@pytest.mark.parametrize("library", ["lightgbm", "statsmodels"])
def test_a_trained_model_without_fit_is_told_the_way_in_which_works(library, rows, assert_good):
    X, y = rows(1000, seed=1)
    if library == "lightgbm":
        trained = lightgbm.train({"verbose": -1, "num_leaves": 6}, lightgbm.Dataset(X, y))
    else:
        trained = sm.OLS(y, X).fit()
    with pytest.raises(TypeError, match="FrozenEstimator"):
        KDEHPDRegressor(trained).fit_conformalize(*rows(50))
    frozen = KDEHPDRegressor(FrozenEstimator(trained), random_state=0)
    assert_good(frozen.fit_conformalize(*rows(1000), calibration_size=0.5))


@pytest.mark.parametrize("make", [lgbm, xgb, cat, ngb])
def test_saved_with_their_model_they_need_trust(make, rows):
    X, y = rows(200)
    model = (HPDRegressor if make is ngb else KDEHPDRegressor)(make()).fit_conformalize(X, y)
    kdehpd.save(model, "model.kdehpd")
    with pytest.raises(ValueError, match=type(make()).__name__):
        kdehpd.load("model.kdehpd")
    assert kdehpd.load("model.kdehpd", trusted=True).predict_set(X) == model.predict_set(X)


def test_a_frozen_lightgbm_warns_of_columns_in_another_order(rows):
    X, y = rows(200)
    X = pd.DataFrame(X, columns=["a", "b", "c"])
    model = KDEHPDRegressor(FrozenEstimator(lgbm().fit(X, y)), None)
    with pytest.warns(UserWarning, match="in another order"):
        model.fit(X[["b", "a", "c"]], y)

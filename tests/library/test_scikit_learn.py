"""The estimator among scikit-learn's tools, and in the hands of people who know MAPIE."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.base import clone
from sklearn.ensemble import RandomForestRegressor
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import BayesianRidge, LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks

from kdehpd import HPDRegressor, KDEHPDRegressor


def expected_failures(model):
    if isinstance(model, HPDRegressor):
        return {"check_dtype_object": "BayesianRidge itself gives no spread for objects."}
    reason = "Repeated rows fall into other folds, and so lead to another choice."
    return (
        {"check_sample_weight_equivalence_on_dense_data": reason}
        if model.estimator == "auto"
        else {}
    )


@pytest.mark.filterwarnings("ignore:The scale model predicted")
@parametrize_with_checks(
    [
        KDEHPDRegressor(),
        KDEHPDRegressor(LinearRegression()),
        KDEHPDRegressor(Ridge(), DecisionTreeRegressor(), calibration="quantile", cv=2),
        HPDRegressor(BayesianRidge()),
    ],
    expected_failed_checks=expected_failures,
)
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.fixture
def model():
    return KDEHPDRegressor(LinearRegression(), None, random_state=0)


def test_a_clone_is_unfitted_and_learns_the_same(model, bimodal):
    X, y = bimodal
    copy = clone(model.fit_conformalize(X, y))
    with pytest.raises(NotFittedError):
        copy.predict(X)
    assert copy.fit_conformalize(X, y).predict_set(X[:5]) == model.predict_set(X[:5])


def test_setting_the_level_needs_no_refit(model, bimodal):
    X, y = bimodal
    half = model.fit_conformalize(X, y).predict_set(X[:5], 0.5)
    assert model.set_params(confidence_level=0.5).predict_set(X[:5]) == half


def test_grid_search_reaches_the_mean_model(bimodal):
    grid = {"estimator__alpha": [1e9, 1.0]}
    search = GridSearchCV(KDEHPDRegressor(Ridge(), None, random_state=0), grid, cv=2)
    assert search.fit(*bimodal).best_params_ == {"estimator__alpha": 1.0}


def test_as_the_last_step_of_a_pipeline(model, bimodal):
    X, y = bimodal
    pipeline = make_pipeline(StandardScaler(), clone(model)).fit(X[:600], y[:600])
    prepare, last = pipeline[:-1], pipeline[-1]
    sets = last.conformalize(prepare.transform(X[600:]), y[600:]).predict_set(prepare.transform(X))
    model.fit(X[:600], y[:600]).conformalize(X[600:], y[600:])
    assert_allclose(sets.hull(), model.predict_set(X).hull(), atol=1e-6)


def test_sparse_predictors_reach_a_model_that_takes_them(model, bimodal):
    X, y = bimodal
    sets = clone(model).fit_conformalize(sparse.coo_array(X), y).predict_set(sparse.csc_array(X))
    assert_allclose(sets.hull(), model.fit_conformalize(X, y).predict_set(X).hull(), atol=1e-4)


def test_the_users_models_and_global_random_state_are_left_alone(bimodal):
    X, y = bimodal
    forest = RandomForestRegressor(2, max_depth=2)
    before = np.random.get_state()[1:3]  # noqa: NPY002
    model = KDEHPDRegressor(forest, forest, cv=2, random_state=0)
    first, second = (model.fit_conformalize(X, y).predict_set(X[:5]) for _ in range(2))
    assert first == second
    assert forest.random_state is None
    assert not hasattr(forest, "estimators_")
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


class Formula:
    """A trained model from outside scikit-learn: all that it can do is predict."""

    def predict(self, X):
        return 5 + 2 * X[:, 0]


@pytest.mark.parametrize("scale", [None, "auto"])
@pytest.mark.parametrize("foreign", [False, True])
def test_a_frozen_model_with_the_users_own_splits(bimodal, scale, foreign):
    X, y = bimodal
    trained = Formula() if foreign else LinearRegression().fit(X[:400], y[:400])
    expected = trained.predict(X)
    model = clone(KDEHPDRegressor(FrozenEstimator(trained), scale, random_state=0))
    model.fit(X[400:800], y[400:800]).conformalize(X[800:], y[800:])
    assert_array_equal(model.predict(X), expected)
    assert model.predict_set(X).size.mean() == pytest.approx(6.58, rel=0.15)


def test_conformalize_alone_says_how_to_use_a_trained_model(bimodal):
    trained = LinearRegression().fit(*bimodal)
    with pytest.raises(NotFittedError, match=r"frozen estimator, call fit_conformalize"):
        KDEHPDRegressor(FrozenEstimator(trained)).conformalize(*bimodal)
    with pytest.raises(NotFittedError, match=r"wrap it in sklearn\.frozen\.FrozenEstimator"):
        KDEHPDRegressor(trained).conformalize(*bimodal)


def test_a_list_of_levels_says_what_to_do(model, bimodal):
    with pytest.raises(ValueError, match="predict_set once for each"):
        model.set_params(confidence_level=[0.8, 0.9]).fit(*bimodal)


def test_fitting_again_forgets_the_calibration(model, bimodal):
    X, y = bimodal
    with pytest.raises(NotFittedError, match="conformalize"):
        model.fit_conformalize(X, y).fit(X, y).predict_set(X)


@pytest.mark.parametrize(("size", "expected"), [(0.25, 300), (100, 100)])
def test_calibration_size_is_a_share_or_a_count(model, bimodal, size, expected):
    assert model.fit_conformalize(*bimodal, size).n_calibration_ == {None: expected}


@pytest.mark.parametrize("size", [0, 1200, 1.0, 1e-9, -5, "half", True])
def test_bad_calibration_size_is_refused(model, bimodal, size):
    with pytest.raises(ValueError, match="calibration_size"):
        model.fit_conformalize(*bimodal, size)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("estimator", "linear"),
        ("estimator", LinearRegression),
        ("scale_estimator", 1.0),
        ("calibration", "paper"),
        ("kernel", "box"),
        ("bandwidth", 0),
        ("bandwidth", "scott"),
    ],
)
def test_a_bad_parameter_is_named(model, bimodal, name, value):
    with pytest.raises((TypeError, ValueError), match=f"^{name} must"):
        model.set_params(**{name: value}).fit(*bimodal)

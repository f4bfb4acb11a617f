"""The default forests, and users' models in their place."""

import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from quantile_forest import RandomForestQuantileRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression

from kdehpd import ConformalRegressor
from kdehpd.baselines import CHR, CQR, HPDSplit
from kdehpd.baselines._forests import mean_forest, quantile_forest
from kdehpd.baselines._library_forests import QuantileForest
from kdehpd.baselines._units import response_range

KINDS = ["library", "compiled"]


@pytest.fixture
def rows():
    rng = np.random.default_rng(0)
    X = rng.uniform(-5, 5, (200, 1))
    return X, 2 * X[:, 0] + rng.normal(size=200)


@pytest.mark.parametrize("kept", [None, 1])
def test_the_default_forest_is_quantile_forests(rows, kept):
    settings = {"min_samples_leaf": 5, "max_samples_leaf": kept, "random_state": 0}
    ours, theirs = (
        forest(10, **settings).fit(*rows).predict(rows[0], quantiles=[0.05, 0.95])
        for forest in (QuantileForest, RandomForestQuantileRegressor)
    )
    assert_allclose(ours, theirs, atol=1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_the_default_forest_returns_tied_responses_exactly(rows, kind):
    X, y = rows[0], np.where(rows[0][:, 0] > 0, 0.7, 0.1)
    forest = quantile_forest(kind, n_estimators=10, random_state=0).fit(X, y)
    assert_array_equal(forest.predict([[-3], [3]], [0.1, 0.9]), [[0.1, 0.1], [0.7, 0.7]])


@pytest.mark.parametrize(("factor", "shift"), [(1e-12, 0), (1e40, 0), (1, 1e9)])
@pytest.mark.parametrize("kind", KINDS)
def test_the_default_forest_ignores_the_units_of_x(rows, factor, shift, kind):
    X, y = rows
    plain, moved = (
        quantile_forest(kind, n_estimators=10, random_state=0).fit(each, y).predict(each, [0.5])
        for each in (X, X * factor + shift)
    )
    assert_allclose(moved, plain)


def test_ties_do_not_swell_a_large_forest():
    X = np.maximum(np.random.default_rng(0).normal(size=(3000, 1)), 0)
    forest = QuantileForest(2, random_state=0).fit(X, X[:, 0]).forest_.forest_
    assert np.shape(forest.y_train_leaves)[-1] <= 20
    compiled = quantile_forest("compiled", n_estimators=2, random_state=0).fit(X, X[:, 0])
    assert np.diff(compiled.quantiles_.ranks.starts).max() == 20


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_the_compiled_mean_forest_ignores_the_units_of_y(rows, factor):
    X, y = rows
    forest = mean_forest("compiled", n_estimators=5, min_samples_leaf=5, random_state=0)
    assert_allclose(
        forest.fit(X, y * factor).predict(X) / factor, forest.fit(X, y).predict(X), 1e-5
    )


@pytest.mark.parametrize("estimator", [None, RandomForestQuantileRegressor(5, min_samples_leaf=5)])
def test_pythons_random_state_is_left_alone(rows, estimator):
    before = random.getstate()
    CHR(estimator, n_estimators=5).fit(*rows)
    assert random.getstate() == before


def test_threads_do_not_draw_each_others_numbers(rows):
    def medians(seed):
        return CHR(n_estimators=20, random_state=seed).fit(*rows).predict(rows[0])

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(medians, range(4))), list(map(medians, range(4))))


@pytest.mark.parametrize("method", [CQR, CHR, HPDSplit])
def test_the_number_of_trees_is_a_parameter(rows, method):
    assert len(method(n_estimators=3).fit(*rows).estimator_.forest_) == 3
    assert len(method(n_estimators=3, forest="compiled").fit(*rows).estimator_.forest_) == 3


@pytest.mark.parametrize("method", [CQR, CHR])
def test_a_frozen_model_stays_as_it_is(rows, method):
    X, y = rows
    forest = RandomForestQuantileRegressor(5, max_samples_leaf=None, random_state=0).fit(X, y)
    model = method(FrozenEstimator(forest), random_state=0).fit_conformalize(X, -y)
    assert_array_equal(model.predict(X), forest.predict(X, quantiles=[0.5]))


class ByName:
    """Reads a frame's columns by name; it predicts the column `value` for every output."""

    def fit(self, X, y):
        assert X["town"].dtype == "category"
        return self

    def predict(self, X, quantiles=range(24)):
        return np.tile(X[["value"]], len(quantiles))


@pytest.fixture
def frame():
    return pd.DataFrame({"town": pd.Categorical(["a", None] * 25), "value": np.linspace(0, 1, 50)})


@pytest.mark.parametrize("method", [CQR, CHR, HPDSplit])
def test_a_users_model_gets_the_frame_intact(frame, method):
    model = method(ByName(), random_state=0).fit_conformalize(frame, frame.value, 0.5)
    assert model.predict_set(frame).contains(frame.value).mean() >= 0.75


@pytest.mark.parametrize("method", [CQR, CHR, HPDSplit])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_prediction_that_is_not_finite_is_named_by_its_row(frame, method, bad, monkeypatch):
    monkeypatch.setattr(ConformalRegressor, "_get_batch_size", lambda _: 16)
    model = method(ByName(), random_state=0).fit(frame, frame.value)
    y = frame.value.copy()
    frame.loc[37, "value"] = bad
    with pytest.raises(ValueError, match=r"predictions of estimator .* row 37 "):
        model.conformalize(frame, y)


@pytest.mark.parametrize("method", [CQR, CHR])
def test_a_model_without_quantiles_is_refused(rows, method):
    with pytest.raises(TypeError, match=r"LinearRegression\.predict takes no quantiles"):
        method(LinearRegression()).fit(*rows)


def test_predictions_of_the_wrong_shape_are_refused(rows, given_quantiles):
    with pytest.raises(ValueError, match=r"2 values for each of 200 rows; got shape \(200, 1\)"):
        CQR(given_quantiles).fit(*rows).conformalize(*rows)


def test_the_range_leaves_out_only_far_outliers():
    y = np.random.default_rng(0).gamma(7.5, size=500)
    assert response_range(y) == (y.min(), y.max())
    assert y.max() < response_range(np.r_[y, 1e6])[1] < 30

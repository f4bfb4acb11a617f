"""Users' models that mutate X, are already trained, cannot be cloned or take a kernel matrix."""

import warnings
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.frozen import FrozenEstimator
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVR

from kdehpd import (
    ConformalRegressor,
    CrossConformalRegressor,
    HPDRegressor,
    KDEHPDRegressor,
    OnlineConformalRegressor,
    PredictionSets,
)
from kdehpd.baselines import CQR, DCP, HPDSplit, NormalInterval, SignedInterval
from kdehpd.baselines.peers import CrepesNormalised, MapieSplit

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.filterwarnings("ignore:The scale model predicted"),
]


class MutatingRegressor(RegressorMixin, BaseEstimator):
    """Least squares that, if ``mutates`` is true, overwrites its input after using it."""

    def __init__(self, mutates):
        self.mutates = mutates

    def fit(self, X, y):
        self.model_ = LinearRegression().fit(X, y)
        self._overwrite(X, y)
        return self

    def predict(self, X, quantiles=None):
        centres = self.model_.predict(X)
        self._overwrite(X)
        return centres if quantiles is None else centres[:, None] + quantiles

    def transform(self, X):
        return self.predict(X)[:, None]

    def _overwrite(self, *tables):
        for table in tables if self.mutates else ():
            table *= -3


class CustomMethod(ConformalRegressor):
    def __init__(self, estimator):
        self.estimator = estimator

    def _fit(self, X, y):
        self.model_ = deepcopy(self.estimator).fit(X, y)

    def _predict(self, X):
        return self.model_.predict(X)

    def _score(self, X, y):
        return np.abs(y - self._predict(X))

    def _sets(self, X, threshold):
        centres = self._predict(X)
        return PredictionSets.from_bounds(centres - threshold, centres + threshold)


METHOD_FACTORIES = {
    "kde_hpd": lambda model: KDEHPDRegressor(model, model, random_state=0),
    "kde_hpd_auto_scale": lambda model: KDEHPDRegressor(model, random_state=0),
    "kde_hpd_quantile": lambda model: KDEHPDRegressor(
        model, model, cv=None, calibration="quantile", random_state=0
    ),
    "signed": lambda model: SignedInterval(model, model, random_state=0),
    "cqr": lambda model: CQR(model, random_state=0),
    "hpd_split": lambda model: HPDSplit(model, random_state=0),
    "dcp": lambda model: DCP(model, random_state=0),
    "normal": NormalInterval,
    "mapie": lambda model: MapieSplit(model, random_state=0),
    "crepes": lambda model: CrepesNormalised(model, random_state=0),
    "custom": CustomMethod,
    "cross": lambda model: CrossConformalRegressor(SignedInterval(model, model), 2, random_state=0),
    "cross_custom": lambda model: CrossConformalRegressor(CustomMethod(model), 2, random_state=0),
}


@pytest.mark.parametrize("name", METHOD_FACTORIES)
def test_mutating_model_changes_neither_the_sets_nor_the_input(X, y, name):
    def compute_results(mutates):
        model = METHOD_FACTORIES[name](MutatingRegressor(mutates)).fit(X_input[:120], y_input[:120])
        if not name.startswith("cross"):
            model.conformalize(X_input[120:], y_input[120:])
        return model.predict_set(X_input[:9]), model.predict(X_input[:9]).tolist()

    X_input, y_input = X.copy(), y.copy()
    assert compute_results(mutates=True) == compute_results(mutates=False)
    assert (X_input == X).all()
    assert (y_input == y).all()


def test_online_update_protects_its_input(X, y):
    def count_misses(mutates):
        online = OnlineConformalRegressor(
            CustomMethod(MutatingRegressor(mutates)).fit_conformalize(X, y)
        )
        return online.update(X, y).n_missed_

    assert count_misses(mutates=True) == count_misses(mutates=False) < 50


@pytest.mark.parametrize("container", [np.array, pd.DataFrame])
@pytest.mark.parametrize("frozen", [False, True])
def test_in_place_scaling_does_not_change_the_input(X, y, assert_accurate, container, frozen):
    X_input = container(10 * X - 50)
    mean_model = make_pipeline(StandardScaler(copy=False), LinearRegression(copy_X=False))
    mean_model = FrozenEstimator(mean_model.fit(X_input.copy(), y)) if frozen else mean_model
    model = KDEHPDRegressor(mean_model, LinearRegression(copy_X=False), random_state=0)
    assert_accurate(model.fit_conformalize(X_input, y).predict_set(X_input))
    model.fit(X_input, y)
    np.testing.assert_array_equal(X_input, 10 * X - 50)


@pytest.mark.parametrize(
    "container", [list, pd.Series, lambda X_input: pd.DataFrame({"c": X_input})]
)
def test_mutable_cells_are_protected(category_codes, y, assert_accurate, container):
    def pop_code(X_input):
        return [[cell.pop("level")] for cell in np.ravel(X_input)]

    X_input = container([{"level": value} for value in category_codes])
    mean_model = make_pipeline(FunctionTransformer(pop_code), LinearRegression())
    model = SignedInterval(mean_model, random_state=0).fit_conformalize(X_input, y)
    assert_accurate(model.predict_set(X_input))
    assert all(np.ravel(X_input))


class Network:
    """Like a Keras model: it has no ``get_params``, and ``fit`` resumes from its weights."""

    def __init__(self):
        self.weights = np.zeros(2)

    def fit(self, X, y):
        self.weights += np.linalg.lstsq(X, y - self.predict(X))[0]
        return self

    def predict(self, X):
        return X @ self.weights


class NetworkWrapper(RegressorMixin, BaseEstimator):
    """A wrapper that clone accepts, although it copies the network with its weights."""

    def __init__(self, network):
        self.network = network

    def fit(self, X, y):
        self.network_ = self.network.fit(X, y)
        return self

    def predict(self, X):
        return self.network_.predict(X)


@pytest.mark.parametrize("name", ["kde_hpd", "kde_hpd_auto_scale", "signed", "mapie", "cross"])
def test_trained_model_that_cannot_be_reset_warns(X, y, name):
    with pytest.warns(UserWarning, match="Network seems .* Pass it untrained; or freeze it"):
        METHOD_FACTORIES[name](Network().fit(X, y)).fit(X, y)


@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline], ids=["bare", "pipeline"])
def test_trained_model_in_an_unfitted_wrapper_warns(X, y, wrap):
    SignedInterval(wrap(NetworkWrapper(Network()))).fit(X, y)
    with pytest.warns(UserWarning, match="Network seems to be trained already"):
        SignedInterval(wrap(NetworkWrapper(Network().fit(X, y)))).fit(X, y)


def test_untrained_frozen_and_clonable_models_do_not_warn(X, y, assert_accurate):
    untrained = Network()
    trained = LinearRegression().fit(X, -y)
    for mean_model in (untrained, trained, FrozenEstimator(LinearRegression().fit(X, y))):
        model = KDEHPDRegressor(mean_model, None, random_state=0)
        assert_accurate(model.fit_conformalize(X, y).predict_set(X))
    assert not untrained.weights.any()


class ParameterCopyingRegressor(RegressorMixin, BaseEstimator):
    """Like CatBoost with ``cat_features``, which scikit-learn's clone rejects."""

    def __init__(self, columns):
        self.columns = list(columns)

    def fit(self, X, y):
        assert not hasattr(self, "model_"), "model_ was not reset"
        self.model_ = LinearRegression().fit(X[:, self.columns], y)
        return self

    def predict(self, X):
        return self.model_.predict(X[:, self.columns])


@pytest.mark.parametrize("wrap", [lambda model: model, make_pipeline], ids=["bare", "pipeline"])
def test_model_whose_constructor_copies_parameters_is_reset(X, y, assert_accurate, wrap):
    method = KDEHPDRegressor(wrap(ParameterCopyingRegressor([0])).fit(X, y), None, random_state=0)
    for model in (method, CrossConformalRegressor(method, 2, random_state=0)):
        assert_accurate(model.fit_conformalize(X, y).predict_set(X))


def test_constructor_that_modifies_parameters_is_not_called_again(X, y, assert_accurate):
    class OneBasedRegressor(ParameterCopyingRegressor):
        def __init__(self, columns):
            self.columns = [column - 1 for column in columns]

    model = SignedInterval(OneBasedRegressor([1]), random_state=0)
    assert_accurate(model.fit_conformalize(X, y).predict_set(X))


def test_attributes_that_are_not_parameters_are_not_seeded(X, y, assert_accurate):
    """SVR stores a ``random_state`` that its constructor does not take."""
    model = SignedInterval(SVR(kernel="linear"), random_state=0)
    assert_accurate(model.fit_conformalize(X, y).predict_set(X))


@pytest.mark.parametrize("name", ["kde_hpd", "signed", "hpd_split", "mapie", "cross"])
def test_precomputed_kernel_gives_the_same_sets_as_a_named_kernel(X, y, name):
    by_name = METHOD_FACTORIES[name](KernelRidge(kernel="linear")).fit_conformalize(X, y)
    by_matrix = METHOD_FACTORIES[name](KernelRidge(kernel="precomputed")).fit_conformalize(
        X @ X.T, y
    )
    sets = by_matrix.predict_set(X[:9] @ X.T)
    np.testing.assert_allclose(sets.hull(), by_name.predict_set(X[:9]).hull(), atol=1e-5)
    np.testing.assert_allclose(by_matrix.predict(X[:9] @ X.T), by_name.predict(X[:9]), atol=1e-5)
    with pytest.raises(ValueError, match="expecting 240 features"):
        by_matrix.predict_set(X[:9] @ X[:180].T)


def test_precomputed_kernel_works_with_the_automatic_scale(X, y, assert_accurate):
    model = KDEHPDRegressor(KernelRidge(kernel="precomputed"), random_state=0)
    assert_accurate(model.fit_conformalize(X @ X.T, y).predict_set(X @ X.T))


class LookupModule:
    """A stub of a PyTorch module: clone copies it together with its fitted state."""

    def __init__(self):
        self.responses_by_row = {}

    def state_dict(self):
        return self.responses_by_row


class ModuleWrapper(RegressorMixin, BaseEstimator):
    def __init__(self, module):
        self.module = module

    def fit(self, X, y):
        self.module.responses_by_row.update(zip(map(bytes, X), y, strict=True))
        self.module_ = self.module
        return self

    def predict(self, X):
        return np.array([self.module_.responses_by_row.get(bytes(row), 0.0) for row in X])


def test_cross_conformal_warns_of_a_trained_module(X, y):
    def fit(wrapper):
        CrossConformalRegressor(KDEHPDRegressor(wrapper, None), cv=2).fit_conformalize(X, y)

    with warnings.catch_warnings(action="error"):
        fit(ModuleWrapper(LookupModule()))
    with pytest.warns(UserWarning, match="trained already"):
        fit(ModuleWrapper(LookupModule()).fit(X, y))


@pytest.mark.parametrize("method", [KDEHPDRegressor, HPDRegressor, CQR, SignedInterval])
def test_model_without_fit_raises_and_suggests_frozen_estimator(method, X, y):
    class Trained:
        def predict(self, X):
            return X[:, 0]

    with pytest.raises(TypeError, match=r"wrap it in sklearn\.frozen\.FrozenEstimator"):
        method(Trained()).fit_conformalize(X, y)

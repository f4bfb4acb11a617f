"""The neural mean: its gradient, its tuning, and when the search takes it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import approx_fprime
from scipy.special import expit, huber
from sklearn.model_selection import KFold

from kdehpd import KDEHPDRegressor
from kdehpd._models.search import _network
from kdehpd._models.search._network import backpropagate, train_networks, tune_network
from kdehpd._models.search._sample import Sample

pytestmark = pytest.mark.filterwarnings("error")


def arm(n_rows, seed=0):
    """Return six joints' angles, and the height of the hand with noise of 0.05."""
    rng = np.random.default_rng(seed)
    X = rng.uniform(-1.2, 1.2, (n_rows, 6))
    return X, np.sin(X.cumsum(axis=1)).sum(axis=1) + rng.normal(0, 0.05, n_rows)


@pytest.fixture(scope="module")
def fitted():
    return KDEHPDRegressor(random_state=0).fit(*arm(700)).conformalize(*arm(500, 1))


def test_the_gradient_is_that_of_the_huber_loss(rng):
    widths, inputs, targets = (3, 4, 5, 1), rng.normal(size=(2, 9, 3)), rng.normal(size=(2, 9, 1))
    parameters, gradient = rng.normal(size=(2, 2 * (16 + 25 + 6)))

    def loss(flat):
        weights, biases = _network._as_layers(flat, widths, 2)
        values = inputs
        for layer, bias in zip(weights, biases, strict=True):
            sums = values @ layer + bias
            values = sums * expit(sums)
        return huber(0.5, sums - targets).sum()

    layers, gradients = (_network._as_layers(each, widths, 2) for each in (parameters, gradient))
    backpropagate(*layers, inputs, targets, gradients)
    assert_allclose(gradient, approx_fprime(parameters, loss), atol=1e-4)


def test_heavier_rows_count_for_more(rng):
    X, side = rng.normal(size=(400, 2)), rng.choice([-1.0, 1.0], 400)
    networks = train_networks(Sample(X, side, np.where(side > 0, 1.98, 0.02)), 1, 100, seed=0)
    assert networks.predict(X).mean() > 0.9


def test_a_network_is_level_beyond_the_training_range(rng):
    X = rng.uniform(-1, 1, (300, 2))
    networks = train_networks(Sample(X, X.prod(axis=1)), 2, 100, seed=0)
    assert_array_equal(networks.predict(np.full((1, 2), 1e15)), networks.predict(X.max(0)[None]))


@pytest.mark.parametrize(("rivals_error", "longest"), [(0.001, 400), (0.2, 1600)])
def test_training_goes_on_only_while_it_may_pass_the_rival(monkeypatch, rivals_error, longest):
    lengths = []

    def recording(sample, n_networks, n_steps, seed):
        lengths.append(n_steps)
        return train_networks(sample, n_networks, n_steps, seed)

    monkeypatch.setattr(_network, "train_networks", recording)
    X, y = arm(1000)
    tune_network(Sample(X, y), (np.arange(800), np.arange(800, 1000)), y[800:] + rivals_error, 0)
    assert max(lengths) == longest


def test_smooth_interactions_of_many_columns_get_a_network_and_smaller_sets(fitted, monkeypatch):
    assert "neural network" in fitted.choice_["mean"]
    monkeypatch.setattr("kdehpd._models.search._means._ROWS_FOR_NETWORK", np.inf)
    without = KDEHPDRegressor(random_state=0).fit(*arm(700)).conformalize(*arm(500, 1))
    X, y = arm(2000, 2)
    sets = fitted.predict_set(X)
    assert sets.contains(y).mean() == pytest.approx(0.9, abs=0.04)
    assert sets.size.mean() < 0.75 * without.predict_set(X).size.mean()


def test_the_network_follows_the_units_and_no_thread_or_batch_changes_it(fitted):
    X, y = arm(700)
    other = KDEHPDRegressor(n_jobs=2, random_state=0).fit(1000 * X + 7, 5 - 300 * y)
    assert_allclose((5 - other.predict(1000 * X + 7)) / 300, fitted.predict(X), atol=1e-6)
    assert_allclose(fitted.predict(X[600:601]), fitted.predict(X)[600], rtol=1e-12)


@pytest.mark.parametrize("cv", [5, KFold(16)], ids=["five folds", "folds too small to judge by"])
def test_a_straight_line_gets_no_network(rng, cv):
    X = rng.normal(size=(400, 3))
    model = KDEHPDRegressor(cv=cv, random_state=0).fit(X, X[:, 0] + rng.normal(size=400))
    assert model.choice_["mean"] == "linear"

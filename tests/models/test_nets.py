"""skorch, Keras and PyTorch. As a script, this redraws the picture of the gallery's network."""

import runpy
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
import torch
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from skorch import NeuralNetRegressor
from torch import nn

import kdehpd
from kdehpd import CrossConformalRegressor, KDEHPDRegressor

DOCS = Path(__file__).resolve().parents[2] / "docs"


@pytest.fixture(autouse=True)
def _seeded():
    torch.manual_seed(0)


def skorch_net(module, **parameters):
    return NeuralNetRegressor(module.double(), train_split=None, verbose=0, **parameters)


def keras_net():
    import keras  # here, once the back end is set

    keras.utils.set_random_seed(0)
    layers = [keras.Input((3,)), keras.layers.Dense(16, "relu"), keras.layers.Dense(1)]
    net = keras.Sequential(layers)
    net.compile(keras.optimizers.Adam(0.02), "mse")
    return net


def said_in(fit, *rows, **arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit(*rows, **arguments)
    return " ".join(str(each.message) for each in caught if each.category is UserWarning)


class OwnWrapper(RegressorMixin, BaseEstimator):
    def __init__(self, module):
        self.module = module

    def fit(self, X, y):
        self.net_ = skorch_net(self.module, max_epochs=1, lr=1e-4).fit(X, y)
        return self

    def predict(self, X):
        return self.net_.predict(X)


@pytest.mark.parametrize("way", ["split", "cross", "clone", "pipeline", "own wrapper"])
def test_a_trained_module_gets_a_warning_however_it_is_wrapped(way, rows):
    X, y = rows(300, n_columns=20)
    layers = nn.Sequential(nn.Linear(20, 128), nn.ReLU(), nn.Linear(128, 1), nn.Flatten(0))
    net = skorch_net(layers, optimizer=torch.optim.Adam, max_epochs=1, lr=1e-4)

    def said():
        mean = {
            "clone": lambda: clone(net),
            "pipeline": lambda: clone(make_pipeline(StandardScaler(), net)),
            "own wrapper": lambda: OwnWrapper(layers),
        }.get(way, lambda: net)()
        model = KDEHPDRegressor(mean, None, cv=2)
        model = CrossConformalRegressor(model, 2) if way == "cross" else model
        return said_in(model.fit_conformalize, X, y)

    assert "trained already" not in said()
    net.set_params(max_epochs=30, lr=0.01).fit(X, y).set_params(max_epochs=1)
    assert "trained already" in said()


def test_a_column_response_trains_nets_with_one_output(rows, assert_good):
    X, y = rows(800)
    # Without torch_load_kwargs, skorch 1.4 cannot unpickle any net under PyTorch 2.16.
    settings = {"max_epochs": 25, "lr": 0.05, "torch_load_kwargs": {"weights_only": False}}
    mean, scale = (skorch_net(nn.Linear(3, 1), **settings) for _ in range(2))
    model = KDEHPDRegressor(mean, scale, cv=2, random_state=0)
    assert "target size" not in said_in(model.fit_conformalize, X, y[:, None])
    assert_good(model)
    kdehpd.save(model, "model.kdehpd")
    assert kdehpd.load("model.kdehpd", trusted=True).predict_set(X) == model.predict_set(X)


@pytest.mark.parametrize("within", ["alone", "pipeline", "cross"])
def test_keras_takes_epochs_weights_and_early_stopping(within, rows, assert_good):
    import keras

    (X, y), net = rows(600), keras_net()
    mean = make_pipeline(StandardScaler(), net) if within == "pipeline" else net
    model = KDEHPDRegressor(mean, None, cv=2, random_state=0)
    model = CrossConformalRegressor(model, 2, random_state=0) if within == "cross" else model
    said = said_in(
        model.fit_conformalize,
        X,
        y,
        sample_weight=1 + X[:, 2] ** 2,
        epochs=15,
        batch_size=64,
        verbose=0,
        validation_data=rows(100, seed=1),
        callbacks=[keras.callbacks.EarlyStopping(patience=3, restore_best_weights=True)],
    )
    assert not said
    assert_good(model)
    kdehpd.save(model, "model.kdehpd")
    assert kdehpd.load("model.kdehpd", trusted=True).predict_set(X[:9]) == model.predict_set(X[:9])


def test_keras_without_epochs_gets_a_warning_in_its_own_wrapper_too(rows, assert_good):
    from keras.wrappers import SKLearnRegressor

    wrapped = make_pipeline(StandardScaler(), SKLearnRegressor(lambda X, y: keras_net()))
    for mean in (keras_net(), wrapped):
        model = KDEHPDRegressor(mean, None, cv=2, random_state=0)
        assert "Pass epochs=" in said_in(model.fit_conformalize, *rows(100))
    assert "epoch" not in said_in(model.fit_conformalize, *rows(600), epochs=8, verbose=0)
    assert_good(model)


def run_example():
    plt.switch_backend("agg")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
        return runpy.run_path(str(DOCS / "examples/7_mixture_network.py"))


def test_the_gallerys_mixture_network_nears_the_true_laws_sets():
    names = run_example()
    assert names["sets"].contains(names["y_new"]).mean() == pytest.approx(0.9, abs=0.03)
    assert names["sets"].n_intervals[names["X_new"][:, 0] > 0.5].min() == 2
    assert names["sets"].size.mean() < 1.08 * names["best"].size.mean()


if __name__ == "__main__":
    run_example()["figure"].savefig(DOCS / "figures/mixture_network.png", dpi=150)

"""``sklearn.set_config(transform_output="pandas")`` does not change any result."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.linear_model import BayesianRidge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler

from kdehpd import HPDRegressor, PredictionSets, metrics, plot, shift_weights
from kdehpd.baselines import DCP, NormalInterval


def assert_unchanged(compute):
    expected = compute()
    with config_context(transform_output="pandas"):
        assert_allclose(compute(), expected)


def test_pandas_output_does_not_change_any_estimator(calibrate_estimator, X, y):
    assert_unchanged(
        lambda: calibrate_estimator(pd.DataFrame(X), y).predict_set(pd.DataFrame(X[:9])).size
    )


def test_pandas_output_does_not_change_user_transformers(X, y):
    distribution_model = HPDRegressor(
        make_pipeline(StandardScaler(), BayesianRidge()), random_state=0
    )
    for model in (
        distribution_model,
        DCP(PolynomialFeatures(), random_state=0),
        NormalInterval(StandardScaler()),
    ):
        assert_unchanged(lambda model=model: model.fit_conformalize(X, y).predict_set(X[:9]).size)


def test_pandas_output_does_not_change_diagnostics_or_shift_weights(X, y):
    sets = PredictionSets.from_bounds(10 * X[:, 0] - 1, 10 * X[:, 0] + 1)
    assert_unchanged(lambda: metrics.worst_slab_coverage(X, y, sets, random_state=0))
    assert_unchanged(lambda: metrics.conditional_gap(X, y, sets, 0.9, random_state=0))
    assert_unchanged(lambda: shift_weights(X, X + 0.5, random_state=0)(X))
    assert_unchanged(lambda: np.size(plot.conditional_coverage(X, y, sets, 0.9, random_state=0)))
    plt.close("all")

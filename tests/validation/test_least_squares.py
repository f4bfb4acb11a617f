"""The fast path for ``LinearRegression``, compared with the model's own fit and predict."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from kdehpd import KDEHPDRegressor
from kdehpd._models import predict_rows
from kdehpd._models._least_squares import fit_if_plain, predict_if_plain
from kdehpd.baselines.line_on_column import LineOnColumn


class Subclass(LinearRegression):
    """A subclass may override anything, so it never takes the fast path."""


def draw_data(row_count=80, column_count=3):
    rng = np.random.default_rng(0)
    X = rng.normal(5, 2, (row_count, column_count))
    return X, X.sum(axis=1) + rng.normal(size=row_count)


@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("column_count", [1, 3])
def test_fast_fit_sets_the_same_attributes_as_fit(column_count, order):
    X, y = draw_data(column_count=column_count)
    X, model = np.asarray(X, order=order), pickle.loads(pickle.dumps(LinearRegression()))
    assert fit_if_plain(model, X, y)
    np.testing.assert_array_equal(X, draw_data(column_count=column_count)[0])
    expected = LinearRegression().fit(X, y)
    assert vars(model).keys() == vars(expected).keys()
    for name, value in vars(expected).items():
        assert type(getattr(model, name)) is type(value)
        if value is not None:
            assert_allclose(getattr(model, name), value, rtol=1e-13)
    assert_allclose(predict_if_plain(model, X), expected.predict(X), rtol=1e-13)


@pytest.mark.parametrize(
    "model",
    [
        Subclass(),
        LinearRegression(fit_intercept=False),
        LinearRegression(fit_intercept=1),
        LinearRegression(positive=True),
    ],
)
def test_other_models_skip_the_fast_path(model):
    assert not fit_if_plain(model, *draw_data())
    assert not hasattr(model, "coef_")


@pytest.mark.parametrize(
    "convert",
    [
        pd.DataFrame,
        sparse.csr_array,
        np.float32,
        lambda X: X[:, 0],
        lambda X: X[:, :0],
        lambda X: np.where(X > 9, np.nan, X),
        lambda X: np.column_stack([X, X[:, 0]]),
        lambda X: np.ones((len(X), 1)),
    ],
)
def test_unusual_predictors_skip_the_fast_path(convert):
    X, y = draw_data()
    assert not fit_if_plain(LinearRegression(), convert(X), y)
    assert predict_if_plain(LinearRegression().fit(X, y), convert(X)) is None


def test_warnings_and_errors_of_predict_are_preserved():
    X, y = draw_data()
    named = LinearRegression().fit(pd.DataFrame(X, columns=list("abc")), y)
    with pytest.warns(UserWarning, match="feature names"):
        predict_rows(named, X, "the model")
    with pytest.raises(NotFittedError):
        predict_rows(LinearRegression(), X, "the model")


@pytest.mark.parametrize("weights", [None, np.arange(1.0, 401)])
def test_fast_path_gives_the_same_sets_as_the_general_path(weights):
    X, y = draw_data(400)
    pipeline = make_pipeline(FunctionTransformer(lambda X: X[:, [1]]), LinearRegression())
    fast, slow = (
        KDEHPDRegressor(*models, random_state=0).fit_conformalize(X, y, sample_weight=weights)
        for models in [(LinearRegression(), LineOnColumn(1)), (Subclass(), pipeline)]
    )
    assert_allclose(fast.predict_set(X).hull(), slow.predict_set(X).hull(), rtol=1e-10)

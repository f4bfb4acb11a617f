"""Laws with several responses, and models of them that the tests share."""

from functools import cache

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from kdehpd import JointHPDRegressor


def draw_rows(law, n_rows, seed=0):
    rng = np.random.default_rng(seed)
    X, errors = rng.uniform(-1, 1, (n_rows, 2)), rng.normal(size=(4, n_rows))
    x, (a, b, c, _) = X[:, 0], errors
    amounts = np.exp(x + a / 2) * (rng.random(n_rows) < 0.6)
    rates, signs = np.exp(1 + x + a / 3), rng.choice([-2, 2], n_rows)
    columns = {
        "normal": lambda: [x + a, 0.6 * a + 0.8 * b - x],
        "three": lambda: [x + a, a + b, a - b + c],
        "clusters": lambda: [x + signs + a / 2, signs + b / 2],
        "fan": lambda: [np.exp(x) * a, np.exp(x) * (a + b)],
        "zeros": lambda: [amounts, x + amounts + b / 2],
        "counts": lambda: [rng.poisson(rates), rng.poisson(rates / 2)],
        "count and amount": lambda: [rng.poisson(rates), rates + b],
        "shares": lambda: [np.clip(0.5 + x / 3 + a / 3, 0, 1), rng.beta(1, 3, n_rows)],
        "near copy": lambda: [x + a, 2 * (x + a) + 1e-6 * b],
        "log counts": lambda: [np.log1p(rng.poisson(2 * rates)), a + b],
    }[law]()
    return X, np.column_stack(columns).astype(float)


@pytest.fixture(scope="session")
def rows():
    return draw_rows


@pytest.fixture(scope="session")
def quick():
    """Return a model on straight lines, which spares the tests most of the search."""

    def make(scale=None, **parameters):
        return JointHPDRegressor(LinearRegression(), scale, **{"random_state": 0, **parameters})

    return make


@pytest.fixture(scope="session")
def calibrated(quick):
    """Return a quick model of a law, on 800 + 400 rows. Tests must not change it."""

    @cache
    def of(law):
        return quick().fit(*draw_rows(law, 800)).conformalize(*draw_rows(law, 400, 1))

    return of

import numpy as np
import pytest
from sklearn.dummy import DummyRegressor

from kdehpd import KDEHPDRegressor


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(scope="session")
def on_errors():
    """Calibrate on bare errors: the mean is 0 and the scale 1, so a set is the region itself."""

    def calibrated(training, held_out, **parameters):
        zero = DummyRegressor(strategy="constant", constant=0.0)
        model = KDEHPDRegressor(zero, None, **{"cv": None, **parameters})
        model.fit(np.zeros((len(training), 1)), training)
        return model.conformalize(np.zeros((len(held_out), 1)), held_out)

    return calibrated


@pytest.fixture(scope="session")
def draw_errors():
    laws = {
        "normal": lambda rng, n: rng.normal(size=n),
        "skewed": lambda rng, n: rng.gamma(2, size=n),
        "bimodal": lambda rng, n: rng.choice([-4, 5], n, p=[0.3, 0.7]) + rng.normal(size=n),
        "cauchy": lambda rng, n: rng.standard_cauchy(n),
        "counts": lambda rng, n: rng.poisson(3, n).astype(float),
        "zeros": lambda rng, n: rng.exponential(size=n) * (rng.random(n) < 0.2),
        "constant": lambda rng, n: np.full(n, 0.1),
    }
    return lambda law, n, seed=0: laws[law](np.random.default_rng(seed), n)


@pytest.fixture
def bimodal(rng):
    """Return 1,200 rows with a linear mean and errors near -6 or 6."""
    X = rng.uniform(-5, 5, (1200, 1))
    return X, 5 + 2 * X[:, 0] + rng.choice([-6, 6], 1200) + rng.normal(size=1200)

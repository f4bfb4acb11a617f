import numpy as np
import pytest

from kdehpd import KDEHPDRegressor


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.kdehpd"


@pytest.fixture(scope="package")
def bimodal_data():
    """Return 400 rows with a linear mean and errors near -6 or 6."""
    rng = np.random.default_rng(0)
    X = rng.uniform(-5, 5, (400, 1))
    return X, 5 + 2 * X[:, 0] + rng.choice([-6, 6], len(X)) + rng.normal(size=len(X))


@pytest.fixture(scope="package")
def small_model():
    X = np.random.default_rng(0).normal(size=(60, 2))
    return KDEHPDRegressor(random_state=0).fit_conformalize(X[:, :1], X.sum(axis=1))

import numpy as np
import pytest

from kdehpd import ConformalRegressor, PredictionSets


class AbsoluteResidual(ConformalRegressor):
    """A custom method: least squares with the default score of MAPIE and crepes."""

    def __init__(self, confidence_level=0.9):
        self.confidence_level = confidence_level

    def _fit(self, X, y):
        self.coefficients_ = np.linalg.lstsq(np.column_stack([X, np.ones(len(y))]), y)[0]

    def _predict(self, X):
        return np.asarray(X) @ self.coefficients_[:-1] + self.coefficients_[-1]

    def _describe(self, X):
        return self._predict(X)

    def _score(self, centres, y):
        return np.abs(y - centres)

    def _sets(self, centres, threshold):
        return PredictionSets.from_bounds(centres - threshold, centres + threshold)


@pytest.fixture
def residual_method():
    return AbsoluteResidual()


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def draw_data(rng):
    """Return a function that draws X and y, with a linear mean and normal noise."""

    def draw(row_count, noise=1):
        X = rng.uniform(-5, 5, (row_count, 2))
        return X, 5 + 2 * X[:, 0] + noise * rng.normal(size=row_count)

    return draw


@pytest.fixture
def calibrated_method(residual_method, draw_data):
    return residual_method.fit(*draw_data(200)).conformalize(*draw_data(199))

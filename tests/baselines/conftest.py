from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture(scope="session", params=["skewed", "bowtie"])
def reference(request):
    """Read one of the original programs' files for a data set."""
    folder = Path(__file__).parent / "reference"
    return lambda part: pd.read_csv(folder / f"{request.param}_{part}.csv")


class GivenQuantiles:
    """A quantile model whose answers are the columns of X."""

    def fit(self, X, y):
        return self

    def predict(self, X, quantiles):
        return np.asarray(X)


@pytest.fixture(scope="session")
def given_quantiles():
    return GivenQuantiles()


@pytest.fixture(scope="session")
def mixed_rows():
    """Draw rows with one continuous predictor and one binary, as house prices have."""

    def draw(n, seed):
        rng = np.random.default_rng(seed)
        X = np.column_stack([rng.uniform(size=n), rng.random(n) < 0.8])
        return X, 5 * X[:, 0] + X[:, 1] + rng.normal(size=n)

    return draw

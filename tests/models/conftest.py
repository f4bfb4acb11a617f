"""Tests against the real libraries, which ``make models`` installs. None is ever skipped."""

import os

import numpy as np
import pytest

os.environ.setdefault("KERAS_BACKEND", "torch")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # CatBoost writes its logs there


@pytest.fixture(scope="session")
def rows():
    """Draw X and y. The errors are standard normal, so the best 90% set has the size 3.29."""

    def draw(n_rows, seed=0, n_columns=3):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(n_rows, n_columns))
        return X, 2 * X[:, 0] + X[:, 1] + rng.normal(size=n_rows)

    return draw


@pytest.fixture(scope="session")
def assert_good(rows):
    """Check a model's coverage and size on new rows."""

    def check(model, most=4.2):
        X, y = rows(1000, seed=99)
        sets = model.predict_set(X)
        assert 0.85 < sets.contains(y).mean() < 0.96
        assert sets.size.mean() < most

    return check

"""Leaf sizes that the methods choose for themselves."""

import numpy as np
import pandas as pd
import pytest

from kdehpd.baselines import CHR, CQR, HPDSplit
from kdehpd.baselines._leaf_size import _folds

METHODS = [CQR, CHR, HPDSplit]


def rows(signal, n=300):
    rng = np.random.default_rng(0)
    X = rng.uniform(-5, 5, (n, 1))
    return X, signal * np.sin(2 * X[:, 0]) + rng.normal(size=n)


def tuned(method, **parameters):
    settings = {"n_estimators": 20, "forest": "compiled", "random_state": 0} | parameters
    return method(min_samples_leaf="auto", **settings)


@pytest.mark.parametrize("method", METHODS)
def test_noise_gets_large_leaves_and_a_fine_signal_small_ones(method):
    noise, signal = (tuned(method).fit(*rows(s)).estimator_.min_samples_leaf for s in (0, 30))
    assert signal <= 8
    assert noise >= 18


@pytest.mark.parametrize("method", METHODS)
def test_either_forest_gets_the_same_choice_from_raw_columns(method):
    X, y = rows(2, n=60)
    frame = pd.DataFrame({"x": X[:, 0], "town": ["a", "b", None] * 20})
    library = tuned(method, forest="library").fit(frame, y).estimator_
    assert (
        library.forest_.min_samples_leaf == tuned(method).fit(frame, y).estimator_.min_samples_leaf
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("y", [[1.0], [1.0, 2.0, 4.0], [3.0] * 25])
def test_few_or_equal_responses_still_fit(method, y):
    X = np.arange(len(y))[:, None]
    assert np.isfinite(tuned(method).fit(X, y).predict(X)).all()


@pytest.mark.parametrize(("n_rows", "sizes"), [(500, [100] * 5), (25_000, [2000])])
def test_a_large_table_holds_out_one_fold(n_rows, sizes):
    folds = _folds(n_rows, np.random.default_rng(0))
    assert list(map(len, folds)) == sizes
    assert len(set(np.concatenate(folds))) == sum(sizes)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "bad", [{"min_samples_leaf": "best"}, {"min_samples_leaf": 0}, {"forest": "ranger"}]
)
def test_bad_settings_are_named(method, bad):
    with pytest.raises(ValueError, match=f"{next(iter(bad))} must be"):
        method(**{"forest": "compiled"} | bad).fit(*rows(1))

"""Duplicated rows invalidate calibration and cause a warning; chance ties do not."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.linear_model import Ridge

from kdehpd import CrossConformalRegressor, KDEHPDRegressor

rng = np.random.default_rng(0)
NUMBERS, CODES = rng.normal(size=(600, 3)), rng.integers(5, size=(600, 3))
AMOUNTS = NUMBERS[:, 0] + rng.normal(size=600)
CLUSTERS = rng.integers(60, size=600)
TRIPLED_INDICES = np.repeat(np.arange(200), 3)


def make_method():
    return KDEHPDRegressor(Ridge(), None, cv=2, random_state=0)


def record_warnings(fit, *arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit(*arguments)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("entry_point", ["fit", "split", "cross"])
def test_every_entry_point_warns_once_and_names_a_duplicate(entry_point):
    fit = {
        "fit": make_method().fit,
        "split": make_method().fit_conformalize,
        "cross": CrossConformalRegressor(make_method(), cv=3).fit,
    }[entry_point]
    [message] = record_warnings(fit, NUMBERS[TRIPLED_INDICES], AMOUNTS[TRIPLED_INDICES])
    assert message.startswith("400 of the 600 rows repeat another row")
    assert "row 1 (counting from 0) repeats row 0" in message


@pytest.mark.parametrize(
    "indices",
    [rng.integers(600, size=600), np.arange(660) % 600],
    ids=["resampled", "10% duplicated"],
)
@pytest.mark.parametrize(
    ("X", "y"),
    [
        (NUMBERS, np.round(AMOUNTS)),
        (NUMBERS, 1.0 * (AMOUNTS > 1)),
        (np.round(10 * NUMBERS), np.round(AMOUNTS)),
        (sparse.csr_array(NUMBERS), AMOUNTS),
    ],
    ids=["ratings", "two values", "integers", "sparse"],
)
def test_duplicates_are_detected_among_random_ties(X, y, indices):
    assert len(record_warnings(make_method().fit, X[indices], y[indices])) == 1


def test_duplicates_are_detected_with_text_and_missing_values():
    X = pd.DataFrame(
        {"shop": [f"shop {n}" for n in CLUSTERS], "x": np.where(AMOUNTS > 1, np.nan, NUMBERS[:, 1])}
    )
    assert record_warnings(
        KDEHPDRegressor("auto", None, cv=2).fit,
        X.iloc[TRIPLED_INDICES[:150]],
        AMOUNTS[TRIPLED_INDICES[:150]],
    )


@pytest.mark.parametrize(
    ("X", "y"),
    [
        (CODES, rng.poisson(1 + CODES[:, 0])),
        (CODES, CODES @ [1, 5, 25]),
        (CODES, AMOUNTS * (AMOUNTS > 2.5)),
        (NUMBERS[CLUSTERS], rng.poisson(0.3, 600)),
        (NUMBERS[CLUSTERS], np.round(3 * NUMBERS[CLUSTERS, 0] + 0.5 * rng.normal(size=600))),
        (NUMBERS[CLUSTERS], AMOUNTS * (AMOUNTS > 2.5)),
        (NUMBERS[CODES[:, 0]], CODES[:, 0]),
        (NUMBERS, np.zeros(600)),
    ],
    ids=[
        "counts",
        "deterministic",
        "zero-inflated",
        "clusters",
        "cluster effects",
        "zero-inflated clusters",
        "five distinct rows",
        "constant",
    ],
)
def test_random_ties_do_not_warn(X, y):
    assert record_warnings(make_method().fit_conformalize, X, y) == []


def test_folds_that_keep_duplicates_together_do_not_warn():
    cross = CrossConformalRegressor(make_method(), cv=3)
    assert (
        record_warnings(
            cross.fit, NUMBERS[TRIPLED_INDICES], AMOUNTS[TRIPLED_INDICES], TRIPLED_INDICES
        )
        == []
    )
    assert record_warnings(
        cross.fit, NUMBERS[TRIPLED_INDICES], AMOUNTS[TRIPLED_INDICES], np.arange(600) % 7
    )

"""Numeric category labels are matched after a change of floating-point precision."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from kdehpd._validation import Schema
from kdehpd.baselines import SignedInterval

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

DOSES = np.array([0.1, 0.2, 0.7])
DECIMALS = np.array([Decimal(str(dose)) for dose in DOSES])
THIRDS = np.array([1, 2, 4]) / 3
CODES = np.array([20240101, 20240203, 20240305])
CHANGES = {
    "to float32": (DOSES, DOSES.astype("f4")),
    "from float32": (DOSES.astype("f4"), DOSES),
    "through float32": (DOSES, DOSES.astype("f4").astype("f8")),
    "to decimals": (DOSES, DECIMALS),
    "from decimals": (DECIMALS, DOSES),
    "to a spreadsheet's digits": (THIRDS, THIRDS.round(14)),
    "long codes to float32": (CODES, CODES.astype("f4")),
}


def fit_model(X, y):
    mean_model = make_pipeline(OneHotEncoder(handle_unknown="ignore"), LinearRegression())
    return SignedInterval(mean_model, random_state=0).fit_conformalize(X, y)


@pytest.mark.parametrize("change", CHANGES)
def test_data_frame_gives_the_same_sets(make_frame, expand_values, y, assert_accurate, change):
    before, after = (
        make_frame({"c": values[expand_values([0, 1, 2])]}) for values in CHANGES[change]
    )
    model = fit_model(before, y)
    assert_accurate(sets := model.predict_set(after))
    assert sets == model.predict_set(before)


@pytest.mark.parametrize("dtype", ["f2", "f4"])
def test_array_gives_the_same_sets(expand_values, y, dtype):
    X = DOSES[expand_values([0, 1, 2])][:, None]
    model = fit_model(X, y)
    assert model.predict_set(X.astype(dtype)) == model.predict_set(X)


def test_declared_categories_are_matched(expand_values, y, assert_accurate):
    X = pd.DataFrame({"c": expand_values(DOSES.tolist())})
    assert_accurate(
        fit_model(X.astype("category"), y).predict_set(X.astype("f4").astype("category"))
    )


@pytest.mark.parametrize(
    ("training_values", "new_values"),
    [(DOSES, [0.1001, 5, np.nan, np.inf, 1e300]), (CODES, [20240100]), ([2**53], [2**53 + 1])],
)
def test_unseen_values_are_unchanged(training_values, new_values):
    X_new = np.array(new_values, dtype=object)[:, None]
    assert Schema.fit(np.repeat(training_values, 5)[:, None]).match(X_new, "model") is X_new


def test_float32_collision_warns(expand_values, y):
    X = pd.DataFrame({"c": expand_values([20240100, 20240101, 20240305])})
    with pytest.warns(UserWarning, match="'c' is now float32.* 20240100 and 20240101 apart"):
        fit_model(X, y).predict_set(X.astype("f4"))

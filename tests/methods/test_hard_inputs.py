"""Input that has hurt the users of other libraries, and its right answer for every method."""

import pickle
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import DataConversionWarning


def sets_of(method, X, y):
    """Fit on the first 150 rows, calibrate on the next 150 and predict the rest."""
    model = clone(method).fit(X[:150], y[:150]).conformalize(X[150:300], y[150:300])
    return model.predict_set(X[300:])


def ends(sets):
    return sets.to_frame()[["lower", "upper"]].to_numpy()


@pytest.mark.usefixtures("conformal")
def test_too_few_rows_give_the_whole_line(name, model, rows):
    needed = 19 if name == "signed" else 9  # it ranks each tail by itself
    X, y = rows(needed, 2)
    assert np.isfinite(model.conformalize(X, y).predict_set(X).size).all()
    with pytest.warns(UserWarning, match=f"at least {needed} calibration rows"):
        sets = model.conformalize(X[1:], y[1:]).predict_set(X)
    assert (sets.hull() == [-np.inf, np.inf]).all()


@pytest.mark.parametrize(("factor", "shift"), [(1e-6, 0), (1e6, 0), (1, 1e9)])
def test_units(method, model, rows, factor, shift):
    (X, y), (X_cal, y_cal), (X_new, _) = rows(200), rows(200, 1), rows(50, 2)
    method.fit(X, y * factor + shift).conformalize(X_cal, y_cal * factor + shift)
    moved = (ends(method.predict_set(X_new)) - shift) / factor
    assert_allclose(moved, ends(model.predict_set(X_new)), atol=1e-3 if shift else 1e-6)


TIES = {
    "zeros": lambda rng: rng.exponential(size=900) * (rng.random(900) < 0.1),
    "counts": lambda rng: rng.poisson(2, 900),
    "binary": lambda rng: rng.choice([0.1, 0.7], 900),
    "constant": lambda rng: np.full(900, 0.1),
    "all zero": lambda rng: np.zeros(900),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("kind", TIES)
def test_ties(method, kind):
    rng = np.random.default_rng(0)
    X, y = rng.integers(3, size=(900, 2)), TIES[kind](rng)
    sets = sets_of(method, X, y)
    constant = np.ptp(y) == 0
    assert (sets.size < (1e-4 if constant else 3 * np.ptp(y))).all()
    assert sets.contains(y[300:]).mean() >= (1 if constant else 0.83)


@pytest.mark.usefixtures("conformal")
@pytest.mark.parametrize("law", ["cauchy", "outlier"])
def test_heavy_tails_cost_no_resolution(name, method, law):
    rng = np.random.default_rng(0)
    y = rng.standard_cauchy(4000) if law == "cauchy" else rng.normal(size=4000)
    if law == "outlier":
        y[1500] = 1e6
    X = np.zeros((4000, 1))
    sets = method.fit(X[:1000], y[:1000]).conformalize(X[1000:], y[1000:]).predict_set(X[:1])
    # A series of 25 terms ripples across long tails, and CHR reads them from one value per tree.
    allowed = 2 if law == "cauchy" and name in ("hpd_split", "chr") else 1.2
    assert 0.8 < sets.size[0] / (2 * (6.31 if law == "cauchy" else 1.645)) < allowed


def test_levels_nest_and_do_not_depend_on_each_other(model, rows):
    X, _ = rows(50, 2)
    sets = [model.predict_set(X, level) for level in (0.5, 0.9, 0.99)]
    for inner, outer in pairwise(sets):
        assert inner.size.mean() < outer.size.mean()
        for small, large in zip(inner, outer, strict=True):
            assert all(((large[:, 0] <= a) & (b <= large[:, 1])).any() for a, b in small)
    assert model.predict_set(X, 0.5) == sets[0]
    assert model.predict_set(X) == sets[1]


def test_a_set_does_not_depend_on_the_order_or_the_company_of_rows(model, rows):
    (X_cal, y_cal), (X, _) = rows(200, 1), rows(50, 2)
    sets = model.predict_set(X)
    model.conformalize(X_cal[::-1], y_cal[::-1])
    assert_allclose(ends(model.predict_set(X[::-1])), ends(sets[::-1]), atol=1e-9)
    assert_allclose(ends(model.predict_set(X[7:8])), ends(sets[7:8]), atol=1e-9)


def test_frames_pair_by_position_and_columns_by_name(method, model, rows):
    def labelled(X, y):
        return pd.DataFrame(X, columns=["a", "b"]), pd.Series(y, index=np.arange(len(y))[::-1])

    X, y = rows(50, 2)
    frame, _ = labelled(X, y)
    method.fit(*labelled(*rows(200))).conformalize(*labelled(*rows(200, 1)))
    assert_allclose(ends(method.predict_set(frame)), ends(model.predict_set(X)), atol=1e-9)
    assert method.predict_set(frame[["b", "a"]]) == method.predict_set(frame)
    with pytest.raises(ValueError, match=r"\['a', 'b'\], but given \['b', 'b'\]"):
        method.predict_set(frame[["b", "b"]])


def test_categories_and_missing_predictors(method):
    rng = np.random.default_rng(0)
    town = rng.choice(np.array(["north", "south", None]), 2150)
    age = np.where(rng.random(2150) < 0.2, np.nan, rng.random(2150))
    X = pd.DataFrame({"town": town, "age": age})
    y = 20.0 * (town == "south") + rng.normal(size=2150)
    X.loc[2149, "town"] = "unseen"
    sets = method.fit(X[:150], y[:150]).conformalize(X[150:1150], y[150:1150]).predict_set(X[1150:])
    assert sets.contains(y[1150:]).mean() >= 0.86
    assert np.median(sets.size) < 8


def test_a_column_of_y_is_flattened_and_two_are_refused(method, model, rows):
    (X, y), (X_cal, y_cal) = rows(200), rows(200, 1)
    with pytest.warns(DataConversionWarning):
        method.fit(X, y[:, None])
    assert method.conformalize(X_cal, y_cal[:, None]).predict_set(X) == model.predict_set(X)
    with pytest.raises(ValueError, match=r"shape \(200, 2\)"):
        method.fit(X, np.column_stack([y, y]))


@pytest.mark.parametrize("dtype", [np.float32, np.int16])
def test_y_is_computed_in_double_precision(method, rows, dtype):
    X, y = rows(320)
    y = (1000 * y).astype(dtype)
    assert sets_of(method, X, y) == sets_of(method, X, y.astype(np.float64))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_response_that_is_not_finite_is_named_by_its_row(method, model, rows, bad):
    X, y = rows(50)
    y[17] = bad
    for step in (clone(method).fit, model.conformalize):
        with pytest.raises(ValueError, match="row 17 "):
            step(X, y)


def test_an_infinite_predictor_is_named_by_its_row(baseline, rows):
    X, y = rows(50)
    X[17, 1] = np.inf
    with pytest.raises(ValueError, match="row 17 "):
        baseline.fit(X, y)


def test_with_groups_an_error_still_names_the_users_row(baseline, rows):
    X, y = rows(60)
    groups = np.arange(60) % 2
    baseline.fit(*rows(60, 1)).conformalize(X, y, groups)
    X[17, 1] = np.inf
    with pytest.raises(ValueError, match="row 17 "):
        baseline.predict_set(X, groups=groups)
    with pytest.raises(ValueError, match="row 17 "):
        baseline.conformalize(X, y, groups)


def test_a_percentage_is_refused(method, model, rows):
    X, y = rows(50)
    with pytest.raises(ValueError, match=r"use 0\.9"):
        clone(method).set_params(confidence_level=90).fit(X, y)
    with pytest.raises(ValueError, match=r"use 0\.9"):
        model.predict_set(X, 90)


def test_saving(model, rows):
    X, _ = rows(50, 2)
    assert pickle.loads(pickle.dumps(model)).predict_set(X) == model.predict_set(X)

"""What "auto" does, seen through the estimator."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.model_selection import PredefinedSplit, ShuffleSplit, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from threadpoolctl import threadpool_limits

from kdehpd import KDEHPDRegressor

pytestmark = pytest.mark.filterwarnings("error")

NORMAL = 3.290  # the size of the 90% set for standard normal errors
TRAIN, CALIBRATE, TEST = slice(400), slice(400, 2400), slice(2400, None)
N_ROWS = 4400

RESPONSES = {
    "normal": lambda x, rng: 2 * x + rng.normal(size=len(x)),
    "bimodal": lambda x, rng: 2 * x + rng.choice([-6, 6], len(x)) + rng.normal(size=len(x)),
    "wavy": lambda x, rng: 4 * np.sin(x) + rng.choice([-6, 6], len(x)) + rng.normal(size=len(x)),
    "bowtie": lambda x, rng: 2 * x + x * rng.normal(size=len(x)),
    "cauchy": lambda x, rng: 2 * x + rng.standard_cauchy(len(x)),
    "outliers": lambda x, rng: 2 * x + rng.normal(size=len(x)) + 1e6 * (rng.random(len(x)) < 0.01),
    "prices": lambda x, rng: np.exp(0.3 * x + 0.4 * rng.normal(size=len(x))),
    "counts": lambda x, rng: rng.poisson(np.exp(1 + 0.2 * x)).astype(float),
    "spending": lambda x, rng: rng.gamma(9, size=len(x)) * (rng.uniform(-5, 5, len(x)) < 2 * x),
}


def draw(name, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-5, 5, N_ROWS)
    return x[:, None], RESPONSES[name](x, rng)


def calibrated(X, y, *models, train=TRAIN, **parameters):
    model = KDEHPDRegressor(*models, random_state=0, **parameters)
    return model.fit(X[train], y[train]).conformalize(X[CALIBRATE], y[CALIBRATE])


def valid_sets(model, X, y):
    sets = model.predict_set(X[TEST])
    assert sets.contains(y[TEST]).mean() == pytest.approx(0.9, abs=0.03)
    return sets


@pytest.mark.parametrize(
    ("name", "oracle", "slack"),
    [
        ("normal", NORMAL, 1.06),
        ("bimodal", 2 * NORMAL, 1.06),
        ("wavy", 2 * NORMAL, 1.1),
        ("bowtie", 2.5 * NORMAL, 1.06),
        ("cauchy", 12.63, 1.2),
        ("outliers", 3.38, 1.06),
    ],
)
def test_sets_come_near_the_oracle(name, oracle, slack):
    X, y = draw(name)
    assert valid_sets(calibrated(X, y), X, y).size.mean() < slack * oracle


def test_a_plain_problem_gets_the_plain_model():
    X, y = draw("normal")
    expected = {"mean": "linear", "scale": "constant", "atoms": (), "bounds": (-np.inf, np.inf)}
    model = calibrated(X, y)
    assert model.choice_ == {**expected, "shape": "fixed", "evenness": 0.55, "atoms": ()}
    assert model.scale_estimator_ is None
    assert model.predict([[100.0]]) == pytest.approx(200, rel=0.03)


def test_prices_get_the_log_scale_and_sets_that_grow():
    X, y = draw("prices")
    model = calibrated(X, y)
    assert "log scale" in model.choice_["mean"]
    cheap, dear, far_out = model.predict_set([[-4.0], [4.0], [1e9]]).size
    assert dear > 4 * cheap
    assert np.isfinite(far_out)
    assert_array_equal(model.estimator_.predict(X[:5]), model.predict(X[:5]))
    assert (model.scale_estimator_.predict(X) > 0).all()


def test_interactions_are_found():
    rng = np.random.default_rng(0)
    X = rng.uniform(-2, 2, (N_ROWS, 3))
    y = 3 * X[:, 0] * X[:, 1] + rng.normal(size=N_ROWS)
    assert valid_sets(calibrated(X, y, train=slice(200)), X, y).size.mean() < 1.2 * NORMAL


def test_counts_get_one_interval_that_stops_at_zero():
    X, y = draw("counts")
    sets = valid_sets(calibrated(X, y), X, y)
    assert (sets.n_intervals == 1).all()
    assert sets.hull().min() == 0


@pytest.mark.parametrize("models", [(), (LinearRegression(), None)])
def test_counts_that_the_predictors_hardly_explain_give_no_comb(models):
    X, _ = draw("normal")
    y = np.random.default_rng(1).poisson(2, N_ROWS)
    assert (calibrated(X, y, *models).predict_set(X[TEST]).n_intervals == 1).all()


def test_an_atom_is_a_point_of_the_set_where_it_is_plausible():
    X, y = draw("spending")
    model = calibrated(X, y)
    assert model.choice_["atoms"] == (0,)
    sets = valid_sets(model, X, y)
    assert sets.size.mean() < 7  # the positive part alone needs 9.5
    middling, surely_positive = model.predict_set([[0.0], [4.9]])
    assert_array_equal(middling[0], [0, 0])
    assert middling[1, 0] > 2
    assert surely_positive[0, 0] > 2
    assert_allclose(model.predict([[-4.5], [4.5]]), [0, 9], atol=1)


@pytest.mark.parametrize("name", ["bowtie", "counts", "spending"])
@pytest.mark.parametrize("strays", [0, 300])
def test_sets_are_the_nested_level_sets_of_the_score(name, strays):
    X, y = draw(name)
    y[CALIBRATE][:strays] = -np.linspace(1, 20, strays)  # beyond any bound that fit could see
    model = calibrated(X, y)
    rng = np.random.default_rng(1)
    X, y = X[:3000], np.concatenate([y[:1000], rng.uniform(-30, 30, 2000)])
    p_values = model.p_values(X, y)
    before = np.zeros(len(y), dtype=bool)
    for level in [0.2, 0.6, 0.9, 0.999]:
        covered = model.predict_set(X, level).contains(y)
        assert_array_equal(covered, p_values > 1 - level)
        assert covered[before].all()
        before = covered


@pytest.mark.parametrize("name", ["bimodal", "prices", "counts", "spending"])
def test_sets_follow_the_units_of_the_response(name):
    X, y = draw(name)
    X = np.column_stack([X, np.random.default_rng(1).normal(size=N_ROWS)])
    expected = calibrated(X, y, train=slice(120)).predict_set(X[-20:])
    for factor, shift in [(-1e-6, 0), (1, 1e9)]:
        sets = calibrated(X, factor * y + shift, train=slice(120)).predict_set(X[-20:])
        for actual, wanted in zip(sets, expected, strict=True):
            assert_allclose(np.sort((actual.ravel() - shift) / factor), wanted.ravel(), atol=1e-3)


@pytest.mark.parametrize("factor", [1e-200, 1e200])
def test_units_whose_squares_leave_the_float_range(factor):
    X, y = draw("bowtie")
    expected, actual = (calibrated(X, f * y).predict_set(X[:9]).hull() / f for f in (1, factor))
    assert_allclose(actual, expected, rtol=1e-6)


def test_neither_level_nor_threads_nor_saving_change_the_sets():
    X, y = draw("spending")
    X = np.column_stack([X, np.sin(X)])
    with threadpool_limits(1):
        expected = calibrated(X, y).predict_set(X[TEST], 0.8)
    with threadpool_limits(2):
        model = pickle.loads(pickle.dumps(calibrated(X, y, confidence_level=0.8)))
        assert model.predict_set(X[TEST]) == expected


@pytest.mark.parametrize("n_rows", [2, 3, 7, 30, 60])
@pytest.mark.parametrize("columns", ["one", "constant", "wide"])
@pytest.mark.parametrize("constant", [False, True])
def test_tiny_inputs_give_finite_valid_sets(n_rows, columns, constant):
    X, y = draw("normal")
    noise = np.random.default_rng(1).normal(size=(N_ROWS, 70))
    X = {"one": X, "constant": np.ones((N_ROWS, 2)), "wide": np.hstack([X, noise])}[columns]
    y = np.full(N_ROWS, 0.1) if constant else y
    sets = calibrated(X, y, train=slice(n_rows)).predict_set(X[TEST])
    assert sets.contains(y[TEST]).mean() > 0.87
    assert sets.size.max() < (1e-9 if constant else 100)


def test_text_dates_and_gaps_are_used():
    rng = np.random.default_rng(0)
    shop, hours = rng.integers(60, size=N_ROWS), rng.integers(20_000, size=N_ROWS)
    missing = rng.random(N_ROWS) < 0.3
    X = pd.DataFrame(
        {
            "shop": [f"shop {number}" for number in shop],
            "receipt": [f"r{row}" for row in range(N_ROWS)],
            "time": pd.Timestamp("2020-01-01") + pd.to_timedelta(hours, "h"),
            "age": np.where(missing, np.nan, 30.0),
        }
    )
    effects = 4 * rng.normal(size=60)[shop] + 0.3 * (hours % 24) + 6 * missing
    y = effects + rng.normal(size=N_ROWS)
    # Missing any one of the three effects would more than double the size.
    assert valid_sets(calibrated(X, y, "auto", None), X, y).size.mean() < 1.7 * NORMAL


def by_name():
    columns = make_column_transformer((OneHotEncoder(), ["kind"]), ("passthrough", ["x"]))
    return make_pipeline(columns, LinearRegression())


@pytest.mark.parametrize("given", ["mean", "frozen mean", "scale"])
def test_auto_pairs_with_a_model_that_selects_columns_by_name(given):
    x, y = draw("normal")
    wide = np.random.default_rng(1).random(N_ROWS) < 0.5
    X = pd.DataFrame({"x": x[:, 0], "kind": np.where(wide, "wide", "narrow")})
    y = np.where(wide, 4 * y - 6 * X["x"], y)
    models = {
        "mean": (by_name(), "auto"),
        "frozen mean": (FrozenEstimator(by_name().fit(X[-500:], y[-500:])), "auto"),
        "scale": ("auto", by_name()),
    }[given]
    model = calibrated(X, y, *models)
    assert model.choice_[given.split()[-1]] == "given"
    sizes = valid_sets(model, X, y).size
    assert sizes[wide[TEST]].mean() > 2 * sizes[~wide[TEST]].mean()


def test_the_scale_of_a_table_that_only_the_users_model_reads_follows_the_mean():
    X, y = draw("bowtie")
    model = calibrated(sparse.csr_array(X), y, Ridge())
    middle, edge = model.predict_set(sparse.csr_array([[0.0], [4.5]])).size
    assert edge > 2 * middle


@pytest.mark.parametrize("cv", [3, 0.5, None, ShuffleSplit(2, random_state=0), TimeSeriesSplit(3)])
@pytest.mark.parametrize("mean", ["auto", LinearRegression()])
def test_every_form_of_cv_works(cv, mean):
    X, y = draw("bowtie")
    assert valid_sets(calibrated(X, y, mean, cv=cv), X, y).size.mean() < 1.25 * 2.5 * NORMAL


def test_the_users_folds_decide_the_choice():
    # Each row has near twins: only folds that keep them together see that x explains nothing.
    rng = np.random.default_rng(0)
    x, y = np.repeat(rng.normal(size=(2, 40)), 5, axis=1)
    X, y = x[:, None], y + 0.05 * rng.normal(size=200)
    together = PredefinedSplit(np.arange(200) // 40)
    apart, kept = (KDEHPDRegressor(cv=cv, random_state=0).fit(X, y) for cv in (5, together))
    assert np.std(y - apart.predict(X)) < 0.3
    assert np.std(y - kept.predict(X)) > 0.7


def test_algorithm_1_has_no_atom_and_no_bounds():
    X, y = draw("spending")
    model = calibrated(X, y, calibration="quantile")
    assert model.choice_["atoms"] == ()
    assert np.isinf(model.choice_["bounds"]).all()
    assert model.predict_set(X[TEST]).contains(y[TEST]).mean() > 0.87


def test_a_heavy_tail_gives_one_interval_at_a_high_level():
    X, _ = draw("normal")
    y = np.random.default_rng(1).lognormal(0, 2, N_ROWS)
    model = calibrated(X, y, DummyRegressor(strategy="median"), None)
    [[low, high]] = model.predict_set([[0.0]], 0.99)[0]
    assert high - low == pytest.approx(105, rel=0.4)


def test_many_modes_are_resolved_from_few_rows():
    X, _ = draw("normal")
    rng = np.random.default_rng(1)
    y = 20 * rng.integers(8, size=N_ROWS) + rng.normal(size=N_ROWS)
    sets = valid_sets(calibrated(X, y, train=slice(200)), X, y)
    assert (sets.n_intervals == 8).all()
    assert sets.size.mean() < 1.2 * 8 * NORMAL


@pytest.mark.parametrize("odd", [np.inf, -np.inf, (1, 2)], ids=str)
def test_what_only_the_users_model_reads_does_not_cost_the_scale_its_columns(odd):
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"x": rng.uniform(-2, 2, N_ROWS), "odd": [odd, *range(N_ROWS - 2), odd]})
    y = np.exp(X["x"]) * rng.normal(size=N_ROWS) * (rng.random(N_ROWS) < 0.8)
    sizes = valid_sets(calibrated(X, y, DummyRegressor()), X, y).size
    assert sizes[X["x"][TEST] > 1].mean() > 5 * sizes[X["x"][TEST] < -1].mean()

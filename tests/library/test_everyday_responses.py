"""The default on counts, ratings, amounts, outliers and rare modes, at several sizes and levels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import poisson
from sklearn.linear_model import LinearRegression

from kdehpd import KDEHPDRegressor

pytestmark = pytest.mark.filterwarnings("error")


def noise(rng, x):
    return rng.normal(size=len(x))


LAWS = {
    "counts": lambda rng, x: rng.poisson(np.exp(x / 2 - 1)),
    "ratings": lambda rng, x: np.clip(np.round(5 + x / 2 + noise(rng, x)), 1, 5),
    "half stars": lambda rng, x: np.clip(np.round(7 + x + 2 * noise(rng, x)), 1, 10) / 2,
    "two values": lambda rng, x: np.where(x > noise(rng, x), 9.1, 3.7),
    "whole spending": lambda rng, x: np.round(rng.lognormal(6 + x)) * (x > 2 * noise(rng, x)),
    "claims": lambda rng, x: rng.lognormal(7, 1.2, len(x)) * (rng.random(len(x)) < 0.06),
    "orders": lambda rng, x: 10 ** (5 + 2.5 * x + 0.1 * noise(rng, x)),
    "fan": lambda rng, x: x + np.exp(1.5 * x) * noise(rng, x),
    "noisy": lambda rng, x: 100 + 5 * x + np.exp(x / 2) * noise(rng, x),
    "rare mode": lambda rng, x: 2 * x + noise(rng, x) + 30 * (rng.random(len(x)) < 0.02),
    "wide rare mode": lambda rng, x: (
        noise(rng, x) + (3 * noise(rng, x) - 80) * (rng.random(len(x)) < 0.02)
    ),
}


def draw(name, n_rows, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.uniform(-2, 2, (n_rows, 2))
    return X, 1.0 * LAWS[name](rng, X[:, 0])


def fitted(X, y, *models, **parameters):
    return KDEHPDRegressor(*models, random_state=0, **parameters).fit_conformalize(X, y)


@pytest.mark.parametrize("name", ["counts", "ratings", "two values", "claims"])
@pytest.mark.parametrize("n_rows", [40, 110])
def test_few_rows_get_sets_of_the_size_of_their_responses(name, n_rows):
    for seed in range(8):
        X, y = draw(name, n_rows, seed)
        ends = fitted(X, y).predict_set(X, 0.9 if n_rows < 100 else 0.95).hull()
        assert ends.min() >= (-y.max() if name == "claims" else 0)
        assert ends.max() <= y.max() + (4 if name == "claims" else 1) * np.ptp(y)


@pytest.mark.parametrize(
    ("name", "step"), [("counts", 1), ("half stars", 0.5), ("whole spending", 1)]
)
def test_sets_and_quantiles_end_on_the_values_that_responses_take(name, step):
    X, y = draw(name, 3000)
    model = fitted(X[:600], y[:600])
    assert model.choice_["step"] == step
    for level in (0.5, 0.9, 0.99):
        ends = model.predict_set(X[600:], level).to_frame()[["lower", "upper"]].to_numpy()
        assert not (ends % step).any()
        assert ends.min() >= 0
    levels = np.array([0.05, 0.5, 0.8, 0.95])
    quantiles = model.conformalize(X[-999:], y[-999:]).predict_quantiles(X[-999:], levels)
    assert not (quantiles % step).any()
    assert quantiles.min() >= 0
    assert ((y[-999:, None] <= quantiles).sum(axis=0) >= 1000 * levels).all()
    assert ((y[-999:, None] < quantiles).sum(axis=0) < 1000 * levels).all()


def test_two_values_get_one_of_them_or_both():
    X, y = draw("two values", 400)
    ends = fitted(X, y).predict_set([[-2, 0], [0, 0], [2, 0]]).hull()
    assert_allclose(ends, [[3.7, 3.7], [3.7, 9.1], [9.1, 9.1]])


def test_small_counts_get_a_mean_and_chances_that_follow_x():
    model, counts = fitted(*draw("counts", 2000)), np.arange(-2, 30)
    for x in (-1.5, 1.5):
        mean, rows = np.exp(x / 2 - 1), np.tile([x, 0], (len(counts), 1))
        assert model.predict(rows[:1]) == pytest.approx(mean, abs=0.12)
        chances = model.predict_density(rows, counts)
        assert chances.sum() == pytest.approx(1, abs=1e-3)
        assert_allclose(chances, poisson.pmf(counts, mean), atol=0.12)


@pytest.mark.parametrize(
    "name", ["counts", "half stars", "two values", "whole spending", "orders", "claims"]
)
@pytest.mark.parametrize("sign", [1, -1])
def test_sets_are_exactly_the_responses_that_pass_even_where_all_that_fit_learnt_is_wrong(
    name, sign
):
    (X, y), rng = draw(name, 1200), np.random.default_rng(1)
    model = KDEHPDRegressor(random_state=0).fit(X[:150], sign * y[:150])
    strays = rng.standard_cauchy(1200) * rng.choice([0.3, y.std(), 0], 1200, p=[0.1, 0.1, 0.8])
    y = sign * (y + strays)
    model.conformalize(X[150:549], y[150:549])
    p_values, before = model.p_values(X, y), np.zeros(len(y), dtype=bool)
    for level in (0.3, 0.7, 0.9, 0.97, 0.9975):
        sets = model.predict_set(X, level)
        covered = sets.contains(y)
        assert_array_equal(covered, p_values > 1 - level)
        assert covered[150:549].sum() >= 400 * level
        assert covered[before].all()
        assert sets.n_intervals.min() > 0
        before = covered


@pytest.mark.parametrize("name", ["noisy", "fan", "orders", "counts"])
@pytest.mark.parametrize("side", [1, -1])
def test_a_set_reaches_about_as_far_as_the_response_that_forced_it(name, side):
    X, y = draw(name, 650)
    quietest = 500 + X[500:, 0].argmin()
    y[quietest] = typo = side * 100 * np.abs(y).max()
    model = KDEHPDRegressor(random_state=0).fit(X[:500], y[:500]).conformalize(X[500:], y[500:])
    sets = model.predict_set(X, 0.99)
    assert sets.contains(y)[quietest]
    own, other = np.max(side * sets.hull()), np.max(-side * sets.hull())
    assert own < 1.1 * abs(typo)
    assert other < 4.1 * abs(typo)


def test_sets_grow_on_the_side_where_training_saw_outliers():
    X, y = draw("noisy", 400)
    y[[10, 350]] += 300, 1000
    model = KDEHPDRegressor(random_state=0).fit(X[:300], y[:300]).conformalize(X[300:], y[300:])
    lower, upper = (model.predict_set(X, 0.99).hull() - 100).T
    assert 950 < upper.min() < upper.max() < 1050
    assert lower.min() > -300


@pytest.mark.parametrize("sign", [1, -1])
def test_a_learnt_bound_that_proves_wrong_costs_little(sign):
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 1, (3000, 2))
    y = 60 + 40 * X[:, 0] + 8 * rng.normal(size=3000)
    model = KDEHPDRegressor(random_state=0).fit(X[:1000], sign * np.minimum(y[:1000], 85))
    assert sign * 85 in model.choice_["bounds"]
    sets = model.conformalize(X[1000:2000], sign * y[1000:2000]).predict_set(X[2000:])
    assert sets.size.mean() < 58
    assert 0 < np.abs(sets.hull()).min() < np.abs(sets.hull()).max() < y.max()


def test_so_does_a_floor_at_zero():
    rng = np.random.default_rng(0)
    X = rng.uniform(0, 1, (3000, 2))
    y = 40 * X[:, 0] - 15 + 8 * rng.normal(size=3000)
    model = KDEHPDRegressor(random_state=0).fit(X[:1000], np.maximum(y[:1000], 0))
    sets = model.conformalize(X[1000:2000], y[1000:2000]).predict_set(X[2000:])
    assert sets.size.mean() < 1.1 * np.ptp(y)


@pytest.mark.parametrize("sign", [1, -1])
def test_orders_of_magnitude_get_the_sets_of_their_logarithms(sign):
    X, y = draw("orders", 2000)
    model = fitted(X[:1000], sign * y[:1000], evenness=1)
    assert "ratios" in model.choice_["scale"]
    ends = np.sort(sign * model.predict_set(X[1000:]).hull())
    of_logs = np.exp(fitted(X[:1000], np.log(y[:1000]), evenness=1).predict_set(X[1000:]).hull())
    assert_allclose(ends, of_logs, rtol=0.2)
    grid = sign * np.geomspace(1, 1e3, 2000)
    density = model.predict_density(np.tile([-1.4, 0], (len(grid), 1)), grid)
    assert sign * np.trapezoid(density, grid) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("name", ["orders", "fan"])
def test_the_default_evenness_abandons_no_tenth_of_the_rows(name):
    X, y = draw(name, 8000)
    model = KDEHPDRegressor(random_state=0).fit(X[:1000], y[:1000])
    covered = model.conformalize(X[1000:3000], y[1000:3000]).predict_set(X).contains(y)
    assert covered[3000:][X[3000:, 0] > 1.6].mean() > 0.76


@pytest.mark.parametrize(("name", "most"), [("rare mode", 10), ("wide rare mode", 16)])
def test_a_rare_mode_gets_a_piece_of_its_own_at_high_levels_only(name, most):
    X, y = draw(name, 4000)
    model = KDEHPDRegressor(random_state=0).fit(X[:1000], y[:1000]).conformalize(X[1000:], y[1000:])
    assert (model.predict_set(X[:200], 0.9).n_intervals == 1).all()
    sets = model.predict_set(X[:200], 0.99)
    assert np.median(sets.n_intervals) == 2
    assert sets.size.mean() < most


def test_a_bound_that_nothing_reaches_changes_no_set():
    X, y = draw("rare mode", 1000)
    free, bounded = (fitted(X, y, LinearRegression(), None, bounds=b) for b in (None, (-1e9, None)))
    assert bounded.predict_set(X, 0.99) == free.predict_set(X, 0.99)


def test_bounds_on_the_papers_method_keep_sets_exact_and_never_empty():
    X, y = draw("rare mode", 1000)
    y = np.clip(y, -1, 3)
    model = fitted(X, y, LinearRegression(), None, bounds=(-1, 3))
    X, y = np.vstack([X, 9 * X, X]), np.concatenate([y, y[::-1], 1.1 * y])
    for level in (0.2, 0.9):
        sets = model.predict_set(X, level)
        assert_array_equal(sets.contains(y), model.p_values(X, y) > 1 - level)
        assert sets.n_intervals.min() > 0
    grid = np.linspace(-2, 4, 6001)
    assert np.trapezoid(model.predict_density(np.zeros((6001, 2)), grid), grid) == pytest.approx(
        1, abs=0.01
    )


def test_few_rows_of_a_plain_problem_get_the_plain_model():
    rng, plain = np.random.default_rng(0), 0
    for _ in range(20):
        X = rng.uniform(-2, 2, (80, 4))
        choice = KDEHPDRegressor(random_state=0).fit(X, X[:, 0] + rng.normal(size=80)).choice_
        plain += (choice["mean"], choice["scale"]) == ("linear", "constant")
    assert plain >= 16


def test_a_bound_between_two_whole_numbers_keeps_the_sets_finite():
    X, y = draw("counts", 300)
    y[200:210] = 5.3
    model = KDEHPDRegressor(bounds=(0, 5.3), random_state=0).fit(X[:200], y[:200])
    sets = model.conformalize(X[200:], y[200:]).predict_set(X, 0.99)
    assert sets.contains(y)[200:].all()
    assert sets.hull().max() == 5.3


def test_rows_far_beyond_the_training_range_keep_the_limit_on_pieces():
    X, y = draw("whole spending", 200)
    model = fitted(X, y, LinearRegression(), max_intervals=1)
    assert (model.predict_set(100 * X).n_intervals == 1).all()


def test_forty_orders_of_magnitude_lose_no_digits():
    rng = np.random.default_rng(0)
    X = rng.uniform(-2, 2, (1500, 1))
    y = 10 ** (10 * X[:, 0] + 0.1 * rng.normal(size=1500))
    model = fitted(X[:500], y[:500])
    assert np.max(model.predict_set(X).size / 10 ** (10 * X[:, 0])) < 2
    below = y[500:, None] <= model.predict_quantiles(X[500:], [0.1, 0.9])
    assert_allclose(below.mean(axis=0), [0.1, 0.9], atol=0.07)


def test_rounding_error_in_a_row_does_not_open_or_close_a_gap_between_counts():
    rng = np.random.default_rng(0)
    X = rng.uniform(-2, 2, (600, 1))
    y = rng.poisson(np.exp(1.8 + X[:, 0] / 3)) * (X[:, 0] > 1.7 * rng.normal(size=600))
    model = fitted(X, y, shape="fixed")
    for level in (0.8, 0.9):
        assert model.predict_set(X + 1e-13, level) == model.predict_set(X, level)

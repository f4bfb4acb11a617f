"""Highest-density sets from a user's own distribution."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from quantile_forest import RandomForestQuantileRegressor
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.frozen import FrozenEstimator
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF, WhiteKernel
from sklearn.linear_model import BayesianRidge, LinearRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from kdehpd import CrossConformalRegressor, HPDRegressor, OnlineConformalRegressor, plot


class Given(BaseEstimator):
    def __init__(self, law):
        self.law = law

    def fit(self, X, y):
        return self

    def predict_distribution(self, X):
        return self.law(X[:, 0])


class Quantiles(Given):
    predict_distribution = property()

    def predict(self, X, quantiles):
        return self.law(X[:, :1], np.array(quantiles))


class TwoModes(stats.rv_continuous):
    def _cdf(self, y, gap):
        return 0.3 * stats.norm.cdf(y + gap) + 0.7 * stats.norm.cdf(y - gap)

    def _rvs(self, gap, size=None, random_state=None):
        return np.where(random_state.random(size) < 0.3, -gap, gap) + random_state.normal(size=size)


class TwoCounts(stats.rv_discrete):
    def _pmf(self, k, rate):
        return (stats.poisson.pmf(k, 1) + stats.poisson.pmf(k, rate)) / 2

    def _rvs(self, rate, size=None, random_state=None):
        return random_state.poisson(np.where(random_state.random(size) < 0.5, 1, rate))


class Spending:
    """No scipy distribution, and one with a point mass."""

    def __init__(self, x):
        self.zero, self.amounts = 0.2 + 0.5 * x, stats.gamma(9, scale=1 + x)

    def cdf(self, y):
        return self.zero * (y >= 0) + (1 - self.zero) * self.amounts.cdf(y)

    def rvs(self, size, random_state):
        return (random_state.random(size) > self.zero) * self.amounts.rvs(size, random_state)


two_modes, two_counts = TwoModes(), TwoCounts()
LAWS = {
    "two modes": (lambda x: two_modes(0.1 + 6 * x, loc=x), np.linspace(-15, 15, 30001)),
    "far modes": (lambda x: two_modes(300 + x), np.linspace(-310, 310, 310001)),
    "sharp edge": (lambda x: stats.expon(x, 1 + x), np.linspace(0, 30, 60001)),
    "heavy tails": (lambda x: stats.cauchy(x), np.linspace(-100, 100, 200001)),
    "tiny": (lambda x: stats.norm(1e-9 * x, 1e-10), np.linspace(-1e-9, 2e-9, 30001)),
    "spending": (Spending, np.linspace(-1, 60, 61001)),
    "counts": (lambda x: stats.poisson(np.exp(3 * x)), np.arange(-1, 99) + 0.5),
    "large counts": (lambda x: stats.nbinom(9, 0.01 + x / 50), np.arange(-1, 5000) + 0.5),
    "two counts": (lambda x: two_counts(15 + 20 * x), np.arange(-1, 99) + 0.5),
}


def draw(law, n_rows, rng):
    X = rng.random((n_rows, 1))
    return X, law(X[:, 0]).rvs(size=n_rows, random_state=rng)


def normal(x):
    return stats.norm(5 * x, 1)


@pytest.mark.parametrize("name", LAWS)
def test_the_true_law_gives_the_oracles_sets(name, rng):
    """The oracle takes a fine grid's likeliest cells, until they hold as much as our set does."""
    law, edges = LAWS[name]
    model = HPDRegressor(Given(law)).fit(*draw(law, 300, rng)).conformalize(*draw(law, 2000, rng))
    X, step = rng.random((30, 1)), edges[1] - edges[0]
    half = 0.5 if "counts" in name else 1e-15
    cell_masses = np.array([np.sort(np.diff(law(x).cdf(edges)))[::-1] for x in X[:, 0]])
    cumulative_masses = np.pad(cell_masses.cumsum(axis=1), [(0, 0), (1, 0)])
    for level in (0.8, 0.9, 0.97):
        chances, sizes, oracles = [], [], []
        sets = model.predict_set(X, level)
        for x, pieces, masses in zip(X[:, 0], sets, cumulative_masses, strict=True):
            ends = pieces + np.array([-half, half])
            chances.append(np.diff(law(x).cdf(ends)).sum())
            sizes.append(np.diff(ends).sum())
            oracles.append(step * np.interp(chances[-1], masses, np.arange(len(masses))))
        assert sum(sizes) / sum(oracles) == pytest.approx(1, abs=0.02)
        assert np.mean(chances) == pytest.approx(level, abs=0.025)
        assert np.std(chances) < (0.06 if "counts" in name else 0.01)


@pytest.mark.parametrize("name", ["two modes", "two counts", "spending"])
def test_a_set_is_exactly_the_responses_whose_p_value_passes(name, rng):
    law, _ = LAWS[name]
    model = HPDRegressor(Given(law), random_state=0).fit_conformalize(*draw(law, 400, rng))
    X, y = draw(law, 600, rng)
    y = y * rng.choice([1, 1, 3], 600)
    for level in (0.5, 0.9, 0.99):
        assert (model.predict_set(X, level).contains(y) == (model.p_values(X, y) > 1 - level)).all()


def test_the_density_is_the_models(rng):
    for law, name in [(normal, "pdf"), (LAWS["counts"][0], "pmf")]:
        X, y = draw(law, 300, rng)
        found = HPDRegressor(Given(law)).fit(X, y).predict_density(X, y)
        assert_allclose(found, getattr(law(X[:, 0]), name)(y), rtol=0.05, atol=2e-4)


WRONG = {
    "far too narrow": (Given(lambda x: stats.norm(5 * x, 1e-12)), 3.7),
    "far too wide": (Given(lambda x: stats.norm(5 * x, 1e9)), 4.5),
    "far away": (Given(lambda x: stats.norm(100 + 5 * x, 1)), 220),
    "bounded": (Given(lambda x: stats.uniform(5 * x, 0.1)), 3.7),
    "backwards": (Given(lambda x: stats.norm(5 - 5 * x, 0.3)), 11),
    "discrete": (Given(lambda x: stats.poisson(5 * x + 0.1)), 11),
    "reversed quantiles": (Quantiles(lambda x, p: 5 * x - stats.norm.ppf(p)), 3.7),
    "crossing quantiles": (Quantiles(lambda x, p: 5 * x + 2 * np.sin(999 * p * (1 + x))), 4.2),
    "equal quantiles": (Quantiles(lambda x, p: 5 * x + 0 * p), 3.7),
}


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_model_still_covers_with_sets_in_proportion(name, rng):
    estimator, most = WRONG[name]
    model = HPDRegressor(estimator).fit(*draw(normal, 200, rng))
    X, y = draw(normal, 2000, rng)
    sets = model.conformalize(*draw(normal, 1500, rng)).predict_set(X)
    assert sets.contains(y).mean() == pytest.approx(0.9, abs=0.03)
    assert sets.size.mean() < most


def test_a_miss_where_the_model_was_certain_gives_no_absurd_quantile_elsewhere(rng):
    (X, y), sure = draw(normal, 600, rng), Given(lambda x: stats.norm(5 * x, 1e-12 + (x > 0.1)))
    distributions = HPDRegressor(sure).fit(X, y).conformalize(X, y).predict_distribution(X)
    assert np.abs(distributions.ppf(0.995) - 5 * X[:, 0]).max() < 10
    assert_allclose(distributions.mean(), 5 * X[:, 0], atol=0.3)


def test_counts_stay_from_zero_under_a_model_that_is_too_narrow(rng):
    X = rng.uniform(0, 5, (2000, 1))
    y = rng.negative_binomial(1, 1 / (1 + 5 * X[:, 0]))
    for law in (lambda x: stats.poisson(5 * x), lambda x: stats.norm(5 * x, 3)):
        model = HPDRegressor(Given(law), random_state=0).fit_conformalize(X[:1000], y[:1000])
        assert model.predict_set(X[1000:]).hull().min() == 0
        assert model.predict_distribution(X[1000:]).sample(20, random_state=0).min() == 0
        assert model.predict_set(X[1000:]).contains(y[1000:]).mean() > 0.85


def test_a_learnt_zero_gives_way_to_negative_calibration_rows(rng):
    X, y = draw(lambda x: stats.expon(0 * x), 3000, rng)
    model = HPDRegressor(Given(lambda x: stats.expon(0 * x))).fit(X[:100], y[:100])
    sets = model.conformalize(X[:1500], y[:1500] - 1).predict_set(X[1500:])
    assert sets.contains(y[1500:] - 1).mean() == pytest.approx(0.9, abs=0.03)
    assert sets.size.max() < 15


@pytest.mark.parametrize("centre", [0, -50])
def test_bounds_hold_even_where_the_model_has_no_mass_within_them(centre, rng):
    X, y = draw(lambda x: stats.expon(0 * x), 3000, rng)
    model = HPDRegressor(Given(lambda x: stats.norm(centre + x)), bounds=(0, None))
    sets = model.fit(X[:100], y[:100]).conformalize(X[100:1500], y[100:1500]).predict_set(X[1500:])
    assert sets.contains(y[1500:]).mean() == pytest.approx(0.9, abs=0.03)
    assert sets.hull().min() >= 0
    assert sets.size.mean() < 2.8


def test_evenness_and_pieces(rng):
    def sets(law, **parameters):
        model = HPDRegressor(Given(law), random_state=0, **parameters)
        return model.fit_conformalize(*draw(law, 3000, np.random.default_rng(0)), 0.8).predict_set(
            X
        )

    X, spreading = rng.random((300, 1)), lambda x: stats.norm(0, np.exp(3 * x))
    assert sets(spreading, evenness=0).size.mean() < 0.92 * sets(spreading).size.mean()
    assert sets(LAWS["two modes"][0]).n_intervals.max() == 2
    assert sets(LAWS["two modes"][0], max_intervals=1).n_intervals.max() == 1


def test_a_quantile_forest_finds_two_modes(rng):
    law = lambda x: two_modes(5, loc=x)  # noqa: E731
    forest = RandomForestQuantileRegressor(30, min_samples_leaf=50, max_samples_leaf=None)
    model = HPDRegressor(forest, random_state=0).fit_conformalize(*draw(law, 3000, rng))
    X, y = draw(law, 1500, rng)
    assert model.predict_set(X).contains(y).mean() == pytest.approx(0.9, abs=0.04)
    assert model.predict_set(X).size.mean() < 8  # the oracle has 6.5, and one interval 12.5
    assert plot.density(model, row=X[:1]).get_xlabel() == "Response"
    with pytest.raises(ValueError, match="pick a row, as row"):
        plot.density(model)


@pytest.mark.parametrize("wrap", ["plain", "pipeline", "frozen", "search", "cross", "online"])
def test_a_gaussian_process_in_any_wrapping(wrap, rng):
    (X, y), (X_new, y_new) = draw(normal, 300, rng), draw(normal, 1000, rng)
    process = GaussianProcessRegressor(RBF(1) + WhiteKernel(0.3), normalize_y=True, optimizer=None)
    estimator = {
        "pipeline": lambda: make_pipeline(StandardScaler(), process),
        "frozen": lambda: FrozenEstimator(process.fit(*draw(normal, 200, rng))),
        "search": lambda: GridSearchCV(make_pipeline(process), {}, cv=2),
    }.get(wrap, lambda: process)()
    model = HPDRegressor(estimator, random_state=0)
    model = CrossConformalRegressor(model, 3, random_state=0) if wrap == "cross" else model
    model = model.fit_conformalize(X, y, **({} if wrap == "cross" else {"calibration_size": 0.6}))
    model = OnlineConformalRegressor(model) if wrap == "online" else model
    assert (
        model.predict_set(X_new).contains(y_new).mean() > 0.82
    )  # 180 calibration rows give a deviation of 0.024
    assert model.predict_set(X_new[:100]).size.mean() < 4
    assert_allclose(model.predict(X_new), 5 * X_new[:, 0], atol=0.7)


class OnlyDensity(stats.rv_continuous):
    def _pdf(self, y):
        return stats.norm.pdf(y)


class NoSpread(BayesianRidge):
    def predict(self, X, return_std=False):
        return X[:, 0], np.where(X[:, 0] == 7, np.nan, 1)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (LinearRegression(), "one of predict_distribution.*KDEHPDRegressor"),
        (Given(lambda x: stats.norm(np.where(x == 7, np.nan, x))), "NaN in row 7 "),
        (Given(lambda x: stats.norm(0, np.where(x == 7, -1, 1))), "row 7 .*must be positive"),
        (Given(lambda x: two_counts(np.where(x == 7, np.nan, 3))), "NaN in row 7 "),
        (Quantiles(lambda x, p: np.where(x == 7, np.nan, p)), "row 7 .* is NaN"),
        (NoSpread(), "standard deviation must be finite numbers, but row 7 "),
        (Given(lambda x: stats.norm(x[:, None])), "one flat entry for each"),
        (Given(lambda x: [stats.norm(each) for each in x]), "one distribution over all the rows"),
        (Given(lambda x: OnlyDensity()(loc=x)), "defines no _cdf"),
    ],
)
def test_a_faulty_model_gets_an_error_that_names_the_cause(estimator, message, rng):
    with pytest.raises((TypeError, ValueError), match=message):
        HPDRegressor(estimator).fit_conformalize(np.arange(40.0)[:, None], rng.normal(size=40))


@pytest.mark.parametrize(
    ("variable", "frozen"),
    [
        (lambda x: stats.Binomial(n=20, p=0.1 + x / 2), lambda x: stats.binom(20, 0.1 + x / 2)),
        (
            lambda x: stats.make_distribution(stats.poisson)(mu=9 * x),
            lambda x: stats.poisson(9 * x),
        ),
        (lambda x: stats.Normal(mu=x, sigma=1 + x), lambda x: stats.norm(x, 1 + x)),
        (lambda x: stats.Logistic() * (1 + x), lambda x: stats.logistic(0, 1 + x)),
    ],
)
def test_a_random_variable_gives_the_sets_of_the_frozen_distribution(variable, frozen, rng):
    X = rng.uniform(size=(400, 1))
    y = frozen(X[:, 0]).rvs(random_state=rng)
    actual, expected = (
        HPDRegressor(Given(each), random_state=0).fit_conformalize(X, y).predict_set(X).to_frame()
        for each in (variable, frozen)
    )
    np.testing.assert_allclose(actual, expected, atol=1e-4)

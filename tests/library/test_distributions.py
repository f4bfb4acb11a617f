"""Calibrated predictive distributions, and their score."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.linear_model import BayesianRidge, LinearRegression

from kdehpd import HPDRegressor, KDEHPDRegressor, metrics
from kdehpd.baselines._peer import import_peer

LAWS = {
    "modes": lambda x, rng: 5 * x * rng.choice([-1, 1], len(x)) + rng.normal(size=len(x)),
    "long left tail": lambda x, rng: x - rng.gamma(1, 1 + 3 * x),
    "zeros": lambda x, rng: (rng.random(len(x)) < 0.2 + 0.6 * x) * rng.gamma(3, 1 + x),
    "cap": lambda x, rng: np.minimum(4 * x + rng.normal(size=len(x)), 3),
    "counts": lambda x, rng: rng.poisson(0.3 + 3 * x),
    "tenths": lambda x, rng: rng.binomial(6, 0.1 + 0.8 * x) / 10,
    "ratios": lambda x, rng: np.exp(8 * x + rng.normal(size=len(x))),
}
MODELS = {
    "default": lambda: KDEHPDRegressor(random_state=0),
    "own": lambda: KDEHPDRegressor(LinearRegression(), None, random_state=0),
    "given": lambda: HPDRegressor(BayesianRidge()),
}


@pytest.fixture(scope="module", params=[(law, model) for law in LAWS for model in MODELS], ids=str)
def case(request):
    """Return a model that is calibrated on 1,999 rows, and 1,500 new rows."""
    (law, name), rng = request.param, np.random.default_rng(0)
    X = rng.random((4099, 1))
    y = LAWS[law](X[:, 0], rng)
    model = MODELS[name]().fit(X[:600], y[:600]).conformalize(X[600:2599], y[600:2599])
    return model, X[2599:], y[2599:]


def test_probability_transforms_are_uniform(case, rng):
    model, X, y = case
    distributions = model.predict_distribution(X)
    below, up_to = distributions.cdf(y - 1e-9), distributions.cdf(y)
    ranks = below + rng.random(len(y)) * (up_to - below)
    # The calibration rows are a sample too; 0.065 is the 0.2% point for both together.
    assert stats.kstest(ranks, "uniform").statistic < 0.065


def test_the_quantiles_are_those_of_predict_quantiles_and_invert_the_cdf(case):
    model, X, _ = case
    distributions, levels = model.predict_distribution(X[:100]), [0.001, 0.1, 0.5, 0.9, 0.9999]
    quantiles = model.predict_quantiles(X[:100], levels)
    for level, expected in zip(levels, quantiles.T, strict=True):
        assert_array_equal(distributions.ppf(level), expected)
        assert (distributions.cdf(expected) >= level).all()
        assert (distributions.cdf(np.minimum(expected, 1e9) - 1e-4) < level).all()
    by_row = np.arange(100) % 5
    assert_array_equal(
        distributions.ppf(np.take(levels, by_row)), quantiles[np.arange(100), by_row]
    )


def test_means_draws_and_crps_are_those_of_all_the_quantiles(case):
    model, X, y = case
    distributions = model.predict_distribution(X[:4])
    values = model.predict_quantiles(X[:4], np.arange(1, 2000) / 2000)
    assert_allclose(distributions.mean(), values.mean(axis=1), atol=1e-8)
    spreads = np.abs(values[:, :, None] - values[:, None]).mean(axis=(1, 2))
    slow = np.abs(values - y[:4, None]).mean(axis=1) - spreads / 2
    assert metrics.crps(y[:4], distributions) == pytest.approx(slow.mean())
    assert_allclose(distributions.sf(y[:4]), ((values > y[:4, None] + 1e-9).sum(1) + 1) / 2000)
    draws = distributions.sample(5000, random_state=0)
    assert_array_equal(draws, distributions.sample(5000, random_state=0))
    assert_allclose((draws <= y[:4, None] + 1e-9).mean(axis=1), distributions.cdf(y[:4]), atol=0.03)


def test_draws_of_counts_and_zeros_are_exactly_such(rng):
    X = rng.random((800, 1))
    for law, is_right in [
        ("counts", lambda d: d % 1 == 0),
        ("zeros", lambda d: (d == 0) | (d > 1e-6)),
    ]:
        model = KDEHPDRegressor(random_state=0).fit_conformalize(X, LAWS[law](X[:, 0], rng))
        draws = model.predict_distribution(X[:20]).sample(200, random_state=0)
        assert is_right(draws).mean() > 0.99
        assert (draws == 0).mean() > 0.1


def test_on_plain_residuals_they_are_crepes_predictive_systems(bimodal):
    X, y = bimodal
    model = MODELS["own"]().fit(X[:500], y[:500]).conformalize(X[500:999], y[500:999])
    system = import_peer("crepes").ConformalPredictiveSystem()
    system.fit(y[500:999] - model.predict(X[500:999]))
    X, y, centres = X[999:], y[999:], model.predict(X[999:])
    distributions = model.predict_distribution(X)
    values = system.predict_cpds(centres)
    assert_allclose(distributions.ppf(0.9), values[:, 449])
    assert_allclose(distributions.mean(), values.mean(axis=1))
    # crepes counts the new row itself among those at or below y, and we among those above.
    assert_allclose(distributions.cdf(y) + 1 / 500, system.predict_p(centres, y, smoothing=False))
    theirs = system.evaluate(centres, y, metrics=["CRPS"])["CRPS"]
    assert metrics.crps(y, distributions) == pytest.approx(theirs, rel=0.01)


@pytest.mark.parametrize("name", MODELS)
def test_by_group_each_group_has_its_own(name, rng):
    X, groups = rng.random((5000, 1)), rng.choice(["quiet", "noisy"], 5000, p=[0.75, 0.25])
    y = X[:, 0] + np.where(groups == "noisy", 4, 1) * rng.normal(size=5000)
    model = MODELS[name]().fit(X[:500], y[:500])
    noisy, cal, new = groups == "noisy", np.arange(5000) // 2500 == 0, np.arange(2500, 5000)
    cal[:500] = False
    alone = model.conformalize(X[cal & noisy], y[cal & noisy]).predict_quantiles(X[new], [0.9])
    model.conformalize(X[cal], y[cal], groups[cal])
    bounds = model.predict_distribution(X[new], groups[new]).ppf(0.9)
    assert_array_equal(bounds, model.predict_quantiles(X[new], [0.9], groups[new])[:, 0])
    assert_allclose(bounds[noisy[new]], alone[noisy[new], 0])
    assert (y[new] <= bounds)[noisy[new]].mean() == pytest.approx(0.9, abs=0.04)
    with pytest.warns(UserWarning, match="only over all rows together"):
        pooled = model.predict_quantiles(X[new], [0.9])[:, 0]
    assert (y[new] <= pooled)[noisy[new]].mean() < 0.8
    with pytest.raises(ValueError, match="calibrated by group"):
        model.predict_distribution(X)
    with pytest.raises(ValueError, match="Group 'other' had no calibration rows"):
        model.predict_distribution(X[:1], ["other"])


def test_the_last_share_lies_at_infinity_or_at_the_bound(on_errors):
    values = np.arange(1.0, 10)
    free = on_errors(values, values).predict_distribution([[0]])
    assert [free.cdf(y)[0] for y in (-np.inf, 0.5, 3, 1e9, np.inf)] == [0, 0, 0.3, 0.9, 1]
    assert free.ppf(0.95) == np.inf
    bounded = on_errors(values, values, bounds=(None, 20)).predict_distribution([[0]])
    assert (bounded.ppf(0.95), bounded.sf(20), bounded.mean()) == (20, 0, 5)


def test_bad_questions_are_refused(bimodal):
    X, y = bimodal
    model = MODELS["own"]().fit_conformalize(X, y)
    distributions = model.predict_distribution(X[:3])
    assert model.predict_distribution(X[:0]).cdf(1).shape == (0,)
    for question, message in [
        (lambda: distributions.cdf([1, 2]), "one for each of the 3 rows"),
        (lambda: distributions.sf([1, None, 2]), "NaN in row 1"),
        (lambda: distributions.ppf(90), "For 90%, use 0.9"),
        (lambda: distributions.ppf([0.5, 1, 0.5]), "strictly between"),
        (lambda: distributions.sample(0), "n must be"),
        (lambda: metrics.crps(y, distributions), "1200 values, and there are 3"),
        (lambda: model.conformalize(X, y, conditions=X).predict_distribution(X), "no conditions"),
        (lambda: model.conformalize(X, y, weights=y * 0 + 1).predict_distribution(X), "no weights"),
    ]:
        with pytest.raises(ValueError, match=message):
            question()

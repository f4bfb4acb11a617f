"""Scenarios in Python, and their oracles."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from kdehpd import PredictionSets
from kdehpd.experiments import load_results
from kdehpd.experiments.datasets.row_distributions import RowDistributions, ScenarioDistribution

SCENARIOS = """
import numpy as np
import pandas as pd
from scipy import stats


def sparse(n_rows, rng, rho=0.5, p=200):
    'Correlated columns, and coefficients drawn afresh.'
    X = rng.normal(size=(n_rows, p)) * (1 - rho) ** 0.5 + rng.normal(size=(n_rows, 1)) * rho**0.5
    distribution = stats.norm(X[:, :3] @ rng.normal(size=3), np.exp(X[:, 0] / 2))
    return X, distribution.rvs(random_state=rng), distribution


def counts(n_rows, rng):
    x = np.linspace(0, 3, n_rows)
    distribution = stats.poisson(np.exp(x))
    X = pd.DataFrame({"x": x, "kind": rng.choice(["a", "b"], n_rows)})
    return X, distribution.rvs(random_state=rng), distribution


def given(n_rows, rng, returns):
    X, y = rng.normal(size=(n_rows, 2)), rng.normal(size=n_rows)
    return eval(returns)
"""
SMALL = "study=function", "study.n_train=60", "study.n_cal=60", "study.n_test=40", "replicates=4"


@pytest.fixture(autouse=True)
def _write_scenarios(write_file):
    write_file("my_scenarios.py", SCENARIOS)


def make_distribution(frozen, n_rows):
    X = np.zeros((n_rows, 1))
    return ScenarioDistribution(RowDistributions(frozen, n_rows), np.arange(n_rows), X), X


def test_continuous_oracle_matches_known_bounds():
    means, scales = np.array([-3, 0, 1e6]), np.array([1e-3, 1, 50])
    distribution, X = make_distribution(stats.norm(means, scale=scales), 3)
    bounds = (distribution.smallest_sets(X, 0.9).hull() - means[:, None]) / scales[:, None]
    np.testing.assert_allclose(bounds, [[-1.644854, 1.644854]] * 3, rtol=1e-5)
    distribution, X = make_distribution(stats.expon(), 1)
    np.testing.assert_allclose(distribution.smallest_sets(X, 0.9)[0], [[0, np.log(10)]], atol=1e-5)
    distribution, X = make_distribution(stats.dweibull(4), 1)
    assert distribution.smallest_sets(X, 0.8).n_intervals == 2
    assert distribution.probability(X, distribution.smallest_sets(X, 0.8)) == pytest.approx(0.8)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.lists(st.integers(1, 60), min_size=2, max_size=8), st.sampled_from([0.3, 0.5, 0.9, 0.99]))
def test_discrete_oracle_has_minimal_cardinality(weights, level):
    values, probabilities = 2 * np.arange(len(weights)) - 3, np.array(weights) / sum(weights)
    distribution, X = make_distribution(stats.rv_discrete(values=(values, probabilities))(), 1)
    sets = distribution.smallest_sets(X, level)
    subsets = (c for count in range(len(values) + 1) for c in combinations(probabilities, count))
    min_count = next(len(subset) for subset in subsets if sum(subset) >= level - 1e-12)
    assert sets.n_intervals == min_count  # the values are two apart, so each is an interval
    assert distribution.probability(X, sets) >= level - 1e-12


@pytest.mark.parametrize(
    "frozen",
    [
        stats.poisson([0.01, 3, 4000]),
        stats.nbinom(2, [0.9, 0.3, 0.002]),
        stats.betabinom(20, 0.1, [0.1, 1, 5]),
    ],
)
def test_discrete_oracle_and_probabilities_match_direct_sum(frozen):
    distribution, X = make_distribution(frozen, 3)
    values = np.arange(30_000.0)
    probabilities = frozen.pmf(values[:, None]).T
    for row, intervals in enumerate(sets := distribution.smallest_sets(X, 0.9)):
        inside = ((values >= intervals[:, :1]) & (values <= intervals[:, 1:])).any(axis=0)
        assert inside.sum() == (np.sort(probabilities[row])[::-1].cumsum() < 0.9).sum() + 1
        assert distribution.probability(X, sets)[row] == pytest.approx(
            probabilities[row, inside].sum()
        )
    bounds = PredictionSets.from_bounds([0, 1.5, -np.inf], [0, 3, np.inf])
    expected = [probabilities[0, 0], probabilities[1, 2:4].sum(), 1]
    np.testing.assert_allclose(distribution.probability(X, bounds), expected)


def test_distribution_rejects_other_test_rows():
    distribution, X = make_distribution(stats.norm(), 3)
    with pytest.raises(ValueError, match="only at the replicate's test rows"):
        distribution.smallest_sets(X + 1, 0.9)


def test_sweep_resumes_and_is_independent_of_worker_count(kdehpd, load_trials):
    run = "-m", *SMALL, "+study.sample._target_=my_scenarios.sparse", "+study.sample.rho=0,0.8"
    run += "methods=[cqr,oracle]", "method.cqr.n_estimators=5"
    assert kdehpd(*run, "n_jobs=2", "out=pool").status == 0
    kdehpd(*run, "replicates=2")
    assert "8 trials to compute, 8 stored" in kdehpd(*run).out
    pd.testing.assert_frame_equal(load_trials(), load_trials("pool"), check_exact=True)
    oracle = load_trials().query("method == 'oracle'")
    assert oracle["size"].nunique() == 8
    np.testing.assert_allclose(oracle["true_coverage"], 0.9, atol=1e-6)
    Path("my_scenarios.py").write_text(SCENARIOS.replace("/ 2", "/ 3"))
    assert "16 trials to compute" in kdehpd(*run).out


def test_count_scenario_with_dataframe_reports_coverage_and_value_counts(kdehpd):
    run = (
        *SMALL,
        "+study.sample._target_=my_scenarios.counts",
        "methods=[cqr,oracle]",
        "replicates=30",
    )
    assert kdehpd(*run, "method.cqr.n_estimators=5").status == 0
    means = load_results("out").groupby("method").mean(numeric_only=True)
    np.testing.assert_allclose(means["true_coverage"], means["coverage"], atol=0.025)
    assert means["true_coverage"].min() > 0.88
    assert means.loc["oracle", "n_values"] == pytest.approx(means.loc["oracle", "size"] + 1)
    kdehpd(*run, "methods=[oracle]", "study.shuffle=false", "out=last")  # the largest means
    assert load_results("last")["size"].min() > 1.2 * means.loc["oracle", "size"]


@pytest.mark.parametrize(
    ("returns", "message"),
    [
        ("y", "must return X, y or"),
        ("None", "it returned None"),
        ("(X, y, None, None)", "4 values"),
        ("(X, X[:,:,None])", "y of shape (160, 2, 1)"),
        ("(X.T, y)", "X of shape (2, 160)"),
        ("(X, y[1:])", "y of shape (159,)"),
        ("(X, y * np.nan)", "160 missing or infinite"),
        ("(X * np.inf, y)", "infinite value"),
        ("(np.full(n_rows, chr(97)), y)", "not all numbers"),
        ("(X, y, y)", "frozen scipy.stats"),
        ("(X, y, stats.t)", "frozen scipy.stats"),
        ("(X, y, stats.norm(X))", "parameter of shape (160, 2)"),
        ("(X, y, stats.norm(0, y))", "does not allow"),
        ("(X, y, stats.poisson(3))", "whole numbers"),
        ("(X, stats.norm.rvs(size=n_rows))", "different rows for the same seed"),
        ("1 / 0", "ZeroDivisionError: division by zero (my_scenarios.py, line"),
    ],
)
def test_invalid_return_value_is_rejected_before_any_trial(kdehpd, returns, message):
    result = kdehpd(
        *SMALL, "+study.sample._target_=my_scenarios.given", f"+study.sample.returns='{returns}'"
    )
    assert (result.status, len(result.err.splitlines())) == (2, 1)
    assert message in result.err
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "+study.sample._target_=MODULE.FUNCTION"),
        ("+study.sample._target_=my_scenarios.sprase", "Did you mean sparse?"),
        ("+study.sample._target_=my_scenarios.given", "'returns'"),
        ("+study.sample._target_=my_scenarios.sparse +study.sample.roh=1", "'roh'"),
        (
            "+study.sample._target_=my_scenarios.sparse study.sample.rho=1",
            "write +study.sample.rho=",
        ),
        ("+study.sample._target_=my_scenarios.sparse study.files=none.csv", "none.csv"),
    ],
)
def test_invalid_key_is_rejected_before_any_trial(kdehpd, arguments, message):
    result = kdehpd(*SMALL, *arguments.split())
    assert result.status == 2
    assert message in result.err


@pytest.mark.parametrize(("scale", "warns"), [(1, False), (4, True)])
def test_mismatched_distribution_warns(kdehpd, scale, warns):
    returns = f"+study.sample.returns='(X, y, stats.norm(0, {scale}))'"
    result = kdehpd(
        *SMALL, "+study.sample._target_=my_scenarios.given", returns, "methods=[normal]"
    )
    assert ("do not follow the distribution" in result.err) == warns


def test_declared_file_enters_the_fingerprint_and_missing_values_are_imputed(kdehpd, write_file):
    returns = "+study.sample.returns='(np.where(X > 1, np.nan, X), y)'"
    run = *SMALL, "+study.sample._target_=my_scenarios.given", returns, "methods=[normal]"
    for content in "12":
        write_file("beta.txt", content)
        result = kdehpd(*run, "study.files=[beta.txt]")
        assert (result.status, result.out.split()[0]) == (0, "4")

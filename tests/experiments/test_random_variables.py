"""scipy's random variables in a scenario give the results of its frozen distributions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from kdehpd import PredictionSets
from kdehpd.experiments import load_results
from kdehpd.experiments.datasets import indexed_distributions
from kdehpd.experiments.datasets.row_distributions import ScenarioDistribution
from kdehpd.experiments.datasets.scenario_output import validate_scenario_output

VALUES = np.linspace(1, 4, 12)
PAIRS = {
    "normal": (stats.Normal(mu=VALUES, sigma=2), stats.norm(VALUES, 2)),
    "scalar": (stats.Normal(mu=1, sigma=2), stats.norm(1, 2)),
    "uniform": (stats.Uniform(a=0, b=VALUES), stats.uniform(0, VALUES)),
    "binomial": (stats.Binomial(n=20, p=VALUES / 5), stats.binom(20, VALUES / 5)),
    "scaled": (VALUES * stats.Logistic() + 1, stats.logistic(1, VALUES)),
    "exponentiated": (
        stats.exp(stats.Normal(mu=VALUES, sigma=1)),
        stats.lognorm(1, 0, np.exp(VALUES)),
    ),
    "made gamma": (stats.make_distribution(stats.gamma)(a=VALUES), stats.gamma(VALUES)),
    "made poisson": (stats.make_distribution(stats.poisson)(mu=VALUES), stats.poisson(VALUES)),
    "mixture": (stats.Mixture([stats.Normal(), stats.Normal()]), stats.norm()),
}
SCENARIO = """
import numpy as np
from scipy import stats


def draw(n_rows, rng, interface, response_count):
    X = rng.normal(size=(n_rows, response_count))
    means = X.squeeze()
    given = stats.norm(means, 2) if interface == "frozen" else stats.Normal(mu=means, sigma=2)
    return X, rng.normal(means, 2), given
"""


@pytest.mark.parametrize("name", PAIRS)
def test_oracle_and_probabilities_match_the_frozen_distribution(name, monkeypatch):
    monkeypatch.setattr(indexed_distributions, "_MAX_VALUES_PER_CALL", 5000)
    rows, X = np.array([7, 2, 11, 3]), np.zeros((4, 1))
    actual, expected = (
        ScenarioDistribution(
            validate_scenario_output((VALUES, np.ones(12), variant), 12).distributions, rows, X
        )
        for variant in PAIRS[name]
    )
    sets = PredictionSets.from_bounds([0.5, -np.inf, 2, 1.2], [9.5, 3.7, np.inf, 1.8])
    assert_allclose(actual.probability(X, sets), expected.probability(X, sets), atol=1e-12)
    bounds, expected_bounds = (
        distribution.smallest_sets(X, 0.8).to_frame() for distribution in (actual, expected)
    )
    assert_allclose(bounds, expected_bounds, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize(
    ("variable", "message"),
    [
        (stats.Normal(mu=VALUES[:5], sigma=1), r"shape \(5,\)"),
        (stats.Normal(mu=0, sigma=VALUES - 2), "does not allow"),
        (stats.Binomial(n=5, p=0.5), "whole numbers"),
        (stats.Normal, "type ABCMeta"),
    ],
)
def test_invalid_variable_is_refused(variable, message):
    with pytest.raises(ValueError, match=message):
        validate_scenario_output((VALUES, VALUES, variable), 12)


@pytest.mark.parametrize("response_count", [1, 2])
def test_study_runs_with_either_interface(kdehpd, write_file, response_count):
    write_file("my_scenario.py", SCENARIO)
    result = kdehpd(
        *("-m", "study=function", "+study.sample._target_=my_scenario.draw", "methods=[oracle]"),
        *("+study.sample.interface=frozen,variable", "replicates=2", "study.n_test=20"),
        f"+study.sample.response_count={response_count}",
    )
    assert (result.status, result.err) == (0, "")
    means = load_results("out").groupby("study.sample.interface")[["size", "true_coverage"]].mean()
    assert_allclose(means.loc["variable"], means.loc["frozen"], rtol=0.02)

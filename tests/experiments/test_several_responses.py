"""Studies with several responses, from scenarios, files and the published tables."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from kdehpd.experiments import load_results
from kdehpd.experiments.datasets import joint_scenarios
from kdehpd.experiments.datasets.joint_distributions import (
    JointDistributions,
    JointScenarioDistribution,
)
from kdehpd.experiments.datasets.joint_tables import TransformedSplits
from kdehpd.experiments.datasets.study import StudyDescription
from kdehpd.experiments.datasets.user_file import read_study_file

SCENARIOS = """
import numpy as np
import pandas as pd
from scipy import stats


def pair(n_rows, rng, third="each"):
    X = rng.normal(size=(n_rows, 2))
    Y = pd.DataFrame(X + rng.normal(size=(n_rows, 2)), columns=["<b>high", "low_$"])
    each = [stats.multivariate_normal(x) for x in X]
    return X, Y, eval(third)


def constant(n_rows, rng):
    return rng.normal(size=(n_rows, 1)), np.c_[rng.normal(size=n_rows), np.ones(n_rows)]


class Square:
    def __init__(self, confidence_level=0.9):
        pass

    def fit(self, X, Y):
        pass

    def conformalize(self, X, Y):
        pass

    def predict_set(self, X):
        self.centres, self.size = X, np.full(len(X), 4.0)
        return self

    def contains(self, Y):
        return (np.abs(Y - self.centres) <= 1).all(axis=1)
"""
SMALL = "study.n_train=40", "study.n_cal=30", "study.n_test=6", "replicates=2", "n_jobs=1"
PAIR = "study=function", "+study.sample._target_=my_scenarios.pair", *SMALL


@pytest.fixture(autouse=True)
def _write_scenarios(write_file):
    write_file("my_scenarios.py", SCENARIOS)


@pytest.fixture
def run_command(kdehpd):
    return partial(kdehpd, defaults=())


def test_scenario_runs_joint_methods_and_plots_regions(run_command):
    result = run_command(*PAIR, "out=out")
    assert result.status == 0, result.err
    rows = load_results("out")
    assert set(rows["method"]) == {"joint_hpd", "ellipsoid", "box"}
    assert rows["true_coverage"].between(0.6, 1).all()
    assert rows["size"].between(2, 9).all()
    assert "n_intervals" not in Path("out/summary.csv").read_text()
    assert Path("out/figures/regions_function.png").exists()
    assert "<b>high" not in Path("out/report.html").read_text("utf-8")
    assert "do not follow" not in result.out + result.err


@pytest.mark.parametrize("third", ["each", "stats.norm(X)"])
def test_oracle_and_user_method_match_known_metrics(third, run_command):
    methods = (
        "+method.square._target_=my_scenarios.Square",
        "methods=[oracle,square]",
        "report=false",
    )
    assert run_command(*PAIR, f"+study.sample.third='{third}'", *methods, "out=out").status == 0
    means = load_results("out").groupby("method")[["size", "true_coverage"]].mean()
    assert means.loc["oracle"].tolist() == pytest.approx([(np.pi * 4.605) ** 0.5, 0.9], rel=0.015)
    assert means.loc["square"].tolist() == pytest.approx([2, 0.6827**2], rel=0.03)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*PAIR, "methods=[cqr]"], "has several responses, but cqr is a method for one"),
        (["study=bimodal", "methods=[box]"], "has one response, but box is a method for several"),
        ([*PAIR, "+study.sample.third='each[0]'"], "a list with a distribution for each"),
        ([*PAIR, "+study.sample.third='stats.norm(X[:,0])'"], "do not fit y's shape"),
        ([*PAIR, "+study.sample.third='[stats.norm()]*76'"], "a column for each response"),
        (["study=function", "+study.sample._target_=my_scenarios.constant"], "'y2' is constant"),
    ],
)
def test_invalid_arguments_are_rejected_before_any_trial(arguments, message, run_command):
    result = run_command(*arguments, "out=out")
    assert result.status == 2
    assert message in " ".join(result.err.split())
    assert not Path("out").exists()


def test_mismatched_distribution_warns(run_command):
    result = run_command(
        *PAIR, "+study.sample.third='stats.norm(X,3)'", "methods=[oracle]", "report=false"
    )
    assert "do not follow the distribution" in " ".join((result.out + result.err).split())


@pytest.mark.parametrize(("name", "size"), [("banana", 2.43), ("orbit", 2.69), ("eight", 2.88)])
def test_packaged_scenarios_match_known_oracle_sizes(name, size):
    X, Y, per_row = getattr(joint_scenarios, name)(300, np.random.default_rng(0))
    distributions = JointDistributions(per_row, Y.shape[1])
    assert (
        stats.kstest(distributions.compute_ranks(Y, np.random.default_rng(0)), "uniform").pvalue
        > 1e-3
    )
    rows = np.argsort(X[:, 1])[7::15]
    oracle = JointScenarioDistribution(distributions, rows, X).smallest_sets(X, 0.9)
    assert np.mean(oracle.size ** (1 / Y.shape[1])) == pytest.approx(size, rel=0.04)


@pytest.fixture
def weather():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(80, 3)).cumsum(axis=1), columns=["x", "Max. °C", "low"])
    table.loc[3, "low"] = table.loc[5, "Max. °C"] = np.nan
    table.to_csv("weather.csv", index=False)
    return table


def test_a_file_with_several_targets(weather, run_command):
    data = read_study_file("weather.csv", ["low", "max. °c"])
    assert (data.table.targets, list(data.X)) == (["low", "Max. °C"], ["x"])
    np.testing.assert_allclose(data.y, weather.dropna()[["low", "Max. °C"]])
    file = "study=file", "study.path=weather.csv", "study.target=[Max. °C,low]"
    result = run_command(*file, *SMALL, "report=false", "out=out")
    assert "responses 'Max. °C', 'low'" in " ".join((result.out + result.err).split())
    assert set(load_results("out")["method"]) == {"joint_hpd", "ellipsoid", "box"}
    with pytest.raises(ValueError, match="there is no column 'lo'"):
        read_study_file("weather.csv", ["x", "lo"])
    with pytest.raises(ValueError, match="lists the response, 'low'"):
        read_study_file("weather.csv", ["x", "low"], predictors=["low"])


def test_point_mass_warns_that_sizes_are_understated(weather, run_command):
    weather.assign(low=weather["low"].clip(0)).to_csv("zeros.csv", index=False)
    file = "study=file", "study.path=zeros.csv", "study.target=[x,low]", "methods=[joint_hpd]"
    assert "these sizes are understated" in " ".join(
        run_command(*file, *SMALL, "report=false").err.split()
    )


def test_column_name_in_brackets_is_one_target(weather, run_command):
    weather.rename(columns={"low": "[min, max]"}).to_csv("odd.csv", index=False)
    file = "study=file", "study.path=odd.csv", "study.target=[min, max]"
    assert run_command(*file, *SMALL, "methods=[normal]", "report=false").status == 0


def test_transformed_splits_match_the_published_protocol():
    X = np.arange(2000.0)[:, None]
    study = TransformedSplits(X, np.c_[X, -X], (None, None, 0.5), StudyDescription())
    assert study.sizes == (1600, 200, 100)
    split, order = study.get_numbered_split(3), np.random.RandomState(3).permutation(2000)
    assert stats.spearmanr(split.cal.y[:, 0], order[1600:1800]).statistic > 0.9999
    assert stats.kstest(split.train.y[:1400, 1], "norm").statistic < 0.005


def test_normal_scores_are_those_of_scikit_learn_1_9():
    table = np.random.RandomState(0).lognormal(size=(15_000, 3))
    split = TransformedSplits(
        table[:, :1], table[:, 1:], (None,) * 3, StudyDescription()
    ).get_numbered_split(1)
    expected = [[1.8006778736, -0.2374902170], [-0.2558248247, 1.1733630295]]
    np.testing.assert_allclose(split.test.y[:2], expected, rtol=1e-9)


@pytest.mark.usefixtures("real_data")
def test_the_comparison_serves_regions(run_command):
    small = *SMALL, "study.diagnostics=false", "methods=[joint_hpd,box]"
    result = run_command("-m", "suite=joint", "study=temperatures", *small, "out=out")
    assert result.status == 0, result.err
    assert pd.read_csv("out/tables/best_rival.csv")["best_rival"].tolist() == ["Box"]

"""A user's simulation in which several predictors matter."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from kdehpd.experiments import load_results
from kdehpd.experiments.datasets.shifted import ShiftedSimulation
from kdehpd.experiments.datasets.simulation import Simulation
from kdehpd.experiments.errors import UsageError

NORMAL = {"distribution": "norm"}
THREE_PREDICTORS = {
    "n_predictors": 3,
    "x_range": [[-1, 1], [0, 2], [10, 11]],
    "mean": "x * x2 + x3",
}


@pytest.mark.parametrize(
    "scale_options", [{"error": NORMAL, "scale": "1 + x2"}, {"error": NORMAL | {"scale": "1 + x2"}}]
)
def test_oracle_is_the_normal_interval(scale_options):
    study = Simulation(5000, 1, 20, **THREE_PREDICTORS, **scale_options, n_noise=2)
    split = study.draw(np.random.default_rng(0))
    x1, x2, x3, *noise = split.train.X.T
    assert len(noise) == 2
    assert stats.kstest(x3, "uniform", (10, 1)).pvalue > 0.01
    assert stats.kstest((split.train.y - x1 * x2 - x3) / (1 + x2), "norm").pvalue > 0.01
    x1, x2, x3, *_ = split.test.X.T
    oracle = study.distribution.smallest_sets(split.test.X, 0.9)
    expected = stats.norm.interval(0.9, x1 * x2 + x3, 1 + x2)
    np.testing.assert_allclose(oracle.hull().T, expected, atol=2e-3)
    np.testing.assert_allclose(study.distribution.probability(split.test.X, oracle), 0.9, atol=1e-6)


def test_second_predictor_can_separate_the_modes():
    modes = [NORMAL | {"loc": "-x2", "weight": "1 + x1"}, NORMAL | {"loc": "x2"}]
    distribution = Simulation(
        9, 9, 9, {"mixture": modes}, x_range=[0, 6], n_predictors=2
    ).distribution
    assert distribution.smallest_sets([[0, 0], [0, 6], [6, 0]], 0.9).n_intervals.tolist() == [
        1,
        2,
        1,
    ]
    with pytest.raises(ValueError, match="2 predictors, and X has 1"):
        distribution.smallest_sets([0, 6], 0.9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mean": "x4"}, "x4 appears in study.mean, but study.n_predictors is 3"),
        ({"n_predictors": 1, "x_range": [0, 1]}, "x3 appears in study.mean"),
        ({"error": NORMAL | {"loc": "x9"}}, "x9 appears in loc"),
        ({"mean": "x0"}, "Cannot read"),
        ({"x_range": [[0, 1], [0, 1]]}, "pair for each predictor"),
        ({"x_range": [[0, 1], [0, 1], [1, 0]]}, "pair for each predictor"),
        ({"x_range": [0, 1], "scale": "2.9 - x1 - x2 - x3"}, "must be positive"),
    ],
)
def test_invalid_option_is_named_in_the_error(options, message):
    with pytest.raises(UsageError, match=message):
        Simulation(9, 9, 9, **{"error": NORMAL} | THREE_PREDICTORS | options)


def test_run_computes_oracle_and_plots_residuals(kdehpd, write_file):
    write_file(
        "study/plane.yaml", "{n_predictors: 2, mean: x1 - 3 * x2, error: {distribution: norm}}"
    )
    result = kdehpd("study=plane", "replicates=3", "methods=[kde_hpd,oracle]", "report=true")
    assert result.status == 0
    means = load_results("out").groupby("method")[["size", "true_coverage"]].mean()
    np.testing.assert_allclose(means, [[3.29, 0.9]] * 2, rtol=0.06)
    figures = {path.stem for path in Path("out/figures").iterdir()}
    assert figures == {"density_plane", "residuals_plane"}


def test_shift_can_depend_on_any_predictor():
    study = ShiftedSimulation(
        "x2 > 1.5", n_train=200, n_cal=50, n_test=200, error=NORMAL, **THREE_PREDICTORS
    )
    split = study.draw(np.random.default_rng(0))
    assert split.train.X[:, 1].min() < 1.5 < split.test.X[:, 1].min()

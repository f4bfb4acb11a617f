import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

from kdehpd import PredictionSets, metrics, plot
from kdehpd.metrics._conditional import _worst_along
from kdehpd.metrics._drift import _from_any_row_on, _ranks_among_earlier


def draw_covered_responses(probabilities, rng):
    """Return responses and equal-sized sets, where each row is covered with its probability."""
    row_count = len(probabilities)
    y = np.where(rng.random(row_count) < probabilities, 0.0, 9.0)
    return y, PredictionSets.from_bounds(np.full(row_count, -1), np.ones(row_count))


@pytest.fixture
def ax():
    return Figure().subplots()


def test_worst_slab_along_a_direction_matches_exhaustive_search(rng):
    projections, covered = rng.permutation(40).astype(float), (rng.random(40) < 0.6).astype(float)
    slabs = [(low, high) for low in range(40) for high in range(low + 3, 40)]
    expected = min(
        covered[(low <= projections) & (projections <= high)].mean() for low, high in slabs
    )
    coverage, low, high = _worst_along(projections, covered)
    assert coverage == expected == covered[(low <= projections) & (projections <= high)].mean()


def test_worst_slab_finds_an_oblique_region_of_undercoverage(rng):
    X = rng.normal(size=(3000, 3))
    y, sets = draw_covered_responses(np.where(X[:, 0] + X[:, 1] > 1.3, 0.5, 0.98), rng)
    assert metrics.worst_slab_coverage(X, y, sets, 0) == pytest.approx(0.5, abs=0.12)


def test_worst_slab_is_unbiased_under_uniform_coverage(rng):
    X = rng.normal(size=(400, 3))
    values = [
        metrics.worst_slab_coverage(X, *draw_covered_responses(np.full(400, 0.9), rng), seed)
        for seed in range(15)
    ]
    assert np.mean(values) == pytest.approx(0.9, abs=0.04)


@pytest.mark.parametrize("gap", [0, 0.05, 0.1])
def test_conditional_gap_estimates_the_true_gap(rng, gap):
    X = pd.DataFrame({"town": rng.choice(["a", "b"], 4000), "noise": rng.normal(size=4000)})
    y, sets = draw_covered_responses(np.where(X["town"] == "a", 0.9 - gap, 0.9 + gap), rng)
    assert metrics.conditional_gap(X, y, sets, 0.9, 0) == pytest.approx(gap, abs=0.015)


def test_conditional_diagnostics_need_enough_rows(rng):
    y, sets = draw_covered_responses(np.full(99, 0.9), rng)
    with pytest.raises(ValueError, match="from 99 rows"):
        metrics.worst_slab_coverage(y[:, None], y, sets)
    with pytest.raises(ValueError, match="from 99 rows"):
        metrics.conditional_gap(y[:, None], y, sets, 0.9)


def test_martingale_is_a_mixture_over_start_rows(rng):
    payoffs = rng.uniform(0.2, 2, 12)
    expected = [
        sum(payoffs[t - 1 : step].prod() / (t * (t + 1)) for t in range(1, step + 1))
        + 1 / (step + 1)
        for step in range(1, 13)
    ]
    assert np.exp(_from_any_row_on(np.log(payoffs))) == pytest.approx(expected)


def test_sequential_ranks_are_uniform_despite_ties(rng):
    ranks = _ranks_among_earlier(rng.choice([0.2, 1.0], 2000), rng)
    assert stats.kstest(ranks, "uniform").pvalue > 0.01


def test_drift_test_controls_false_alarms_with_a_small_calibration_set(
    calibrated_method, draw_data
):
    alarms = [
        metrics.drift_test(
            calibrated_method.conformalize(*draw_data(50)).p_values(*draw_data(1000)), 0.1, seed
        )
        for seed in range(150)
    ]
    assert np.mean([test.rejected_at is not None for test in alarms]) <= 0.1


@pytest.mark.parametrize(("change_at", "noise"), [(0, 4), (1000, 4), (1000, 0.25)])
def test_drift_test_detects_a_fourfold_change_of_noise(
    calibrated_method, draw_data, change_at, noise
):
    p_values = calibrated_method.p_values(
        *draw_data(1200, np.where(np.arange(1200) < change_at, 1, noise))
    )
    test = metrics.drift_test(p_values, random_state=0)
    assert change_at <= test.rejected_at < change_at + 100
    truncated = metrics.drift_test(p_values[:500], random_state=0)
    assert truncated.martingale == pytest.approx(test.martingale[:500])


@pytest.mark.parametrize(
    ("p_values", "message"), [([], "no p-values"), ([0.5, 2], "row 1"), ([np.nan], "p_values")]
)
def test_drift_test_rejects_invalid_p_values(p_values, message):
    with pytest.raises(ValueError, match=message):
        metrics.drift_test(p_values)


def test_conditional_coverage_plot_is_sorted_by_coverage(rng, ax):
    X = rng.uniform(size=(2000, 1))
    y, sets = draw_covered_responses(np.where(X[:, 0] > 0.8, 0.5, 1), rng)
    plot.conditional_coverage(X, y, sets, 0.9, random_state=0, ax=ax)
    observed = ax.lines[-1].get_ydata()
    assert observed[:2].mean() == pytest.approx(0.5, abs=0.08)
    assert observed[3:].min() > 0.97


def test_coverage_over_time_plot_is_a_trailing_mean(rng, ax):
    y, sets = draw_covered_responses(np.array([1, 1, 0, 0, 1]), rng)
    plot.coverage_over_time(y, sets, 0.9, window=2, ax=ax)
    assert ax.lines[-1].get_xydata().tolist() == [[1, 1], [2, 0.5], [3, 0], [4, 0.5]]
    with pytest.raises(ValueError, match="from 1 to the 5 rows"):
        plot.coverage_over_time(y, sets, 0.9, window=6, ax=ax)


def test_drift_plot_marks_the_alarm(ax):
    test = metrics.drift_test(np.full(2000, 0.01), random_state=0)
    plot.drift(test, ax=ax)
    assert f"Alarm at row {test.rejected_at}" in ax.get_legend_handles_labels()[1]
    with pytest.raises(TypeError, match="drift_test"):
        plot.drift(test.martingale, ax=ax)

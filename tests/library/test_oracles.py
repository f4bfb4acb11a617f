"""The binned density and both calibrations, against literal reference implementations."""

import math
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from kdehpd._density._kernel_density import estimate_density

parametrize_kernel = pytest.mark.parametrize("kernel", ["gaussian", "epanechnikov"])
parametrize_distribution = pytest.mark.parametrize("distribution", ["normal", "skewed", "bimodal"])


def compute_reference_density(points, sample, bandwidth, kernel):
    """Sum a kernel of standard deviation ``bandwidth`` over the whole sample."""
    u = (np.asarray(points)[..., None] - sample) / bandwidth
    if kernel == "gaussian":
        terms = np.exp(-(u**2) / 2) / math.sqrt(2 * math.pi)
    else:
        terms = 0.75 / math.sqrt(5) * np.maximum(1 - u**2 / 5, 0)
    return terms.mean(axis=-1) / bandwidth


def compute_reference_bandwidth(sample, rate):
    return 0.9 * min(sample.std(ddof=1), stats.iqr(sample) / 1.34) * len(sample) ** rate


def find_reference_level_set(sample, bandwidth, kernel, cutoff):
    def compute_excess(points):
        return compute_reference_density(points, sample, bandwidth, kernel) - cutoff

    grid = np.arange(sample.min() - 6 * bandwidth, sample.max() + 6 * bandwidth, bandwidth / 20)
    crossings = np.flatnonzero(np.diff(compute_excess(grid) >= 0))
    return np.reshape(
        [optimize.brentq(compute_excess, grid[i], grid[i + 1]) for i in crossings], (-1, 2)
    )


def run_reference_algorithm_1(scores, alpha, kernel):
    """Return the ranks of the interval endpoints among the scores, step by step as in the paper."""
    n, bandwidth = len(scores), compute_reference_bandwidth(scores, -1 / 3)
    cutoff = np.quantile(compute_reference_density(scores, scores, bandwidth, kernel), alpha)
    ranks = []
    for endpoints in find_reference_level_set(scores, bandwidth, kernel, cutoff):
        lower_level, upper_level = (Fraction(int((scores <= end).sum()), n) for end in endpoints)
        r = min(max(math.ceil(lower_level * (n + 1) - 1), 1), n)
        q = min(max(math.ceil(upper_level * (n + 1)), 1), n)
        if ranks and r <= ranks[-1][1]:
            ranks[-1][1] = q
        else:
            ranks.append([r, q])
    return np.array(ranks)


@parametrize_kernel
@pytest.mark.parametrize("distribution", ["normal", "skewed", "bimodal", "cauchy", "counts"])
@pytest.mark.parametrize("outlier", [0, 1e6])
def test_density_matches_the_direct_kernel_sum(draw_errors, rng, kernel, distribution, outlier):
    sample = np.sort(np.append(draw_errors(distribution, 300), outlier))
    points = np.append(sample, sample + rng.normal(size=301))
    expected = compute_reference_density(points, sample, 0.3, kernel)
    heights = np.maximum(estimate_density(sample, 0.3, kernel).compute_heights(points), 0)
    # Interpolation smooths the corners of Epanechnikov's kernel, and ties add up that error.
    tolerance = 1e-3 if kernel == "gaussian" else 2e-2
    assert_allclose(heights, expected, atol=tolerance * expected.max())


@parametrize_kernel
def test_kernel_has_unit_mass_and_the_bandwidth_as_its_deviation(kernel):
    points = np.linspace(-12, 12, 4801)
    heights = np.maximum(estimate_density(np.zeros(1), 2.0, kernel).compute_heights(points), 0)
    assert np.trapezoid(heights, points) == pytest.approx(1, rel=1e-4)
    assert np.trapezoid(heights * points**2, points) == pytest.approx(4, rel=5e-3)


@parametrize_distribution
@pytest.mark.parametrize(("rule", "rate"), [("paper", -1 / 3), ("silverman", -1 / 5)])
def test_rules_of_thumb_use_the_sample_of_the_density(
    on_errors, draw_errors, distribution, rule, rate
):
    training, held_out = draw_errors(distribution, 200, 1), draw_errors(distribution, 150, 2)
    for calibration, sample in [("exact", training), ("quantile", held_out)]:
        model = on_errors(training, held_out, bandwidth=rule, calibration=calibration)
        assert model.bandwidth_ == pytest.approx(compute_reference_bandwidth(sample, rate))


@parametrize_kernel
@parametrize_distribution
@pytest.mark.parametrize("percent", [50, 90])
def test_exact_calibration_matches_the_reference(
    on_errors, draw_errors, kernel, distribution, percent
):
    training, held_out = draw_errors(distribution, 300, 1), draw_errors(distribution, 199, 2)
    rank = (100 - percent) * 200 // 100
    cutoff = np.sort(compute_reference_density(held_out, training, 0.5, kernel))[rank - 1]
    model = on_errors(training, held_out, bandwidth=0.5, kernel=kernel)
    region = model.predict_set([[0]], percent / 100)[0]
    assert_allclose(region, find_reference_level_set(training, 0.5, kernel, cutoff), atol=5e-3)


@parametrize_kernel
@parametrize_distribution
def test_quantile_calibration_is_algorithm_1(on_errors, draw_errors, kernel, distribution):
    identical = []
    for seed in range(12):
        scores, alpha = np.sort(draw_errors(distribution, 200, seed)), [0.1, 0.2, 0.05][seed % 3]
        model = on_errors(scores, scores, calibration="quantile", bandwidth="paper", kernel=kernel)
        region = model.predict_set([[0]], 1 - alpha)[0]
        ranks = 1 + np.abs(region[..., None] - scores).argmin(axis=-1)
        assert_allclose(region, scores[ranks - 1], rtol=1e-12)
        expected = run_reference_algorithm_1(scores, alpha, kernel)
        identical.append(np.array_equal(ranks, expected))
        # Binning may swap two scores whose densities nearly tie at the cut-off, and no more.
        covered_ranks = [
            {r for low, high in endpoints for r in range(low, high + 1)}
            for endpoints in (ranks, expected)
        ]
        assert len(covered_ranks[0] ^ covered_ranks[1]) <= 4
    assert sum(identical) >= 10

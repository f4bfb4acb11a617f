"""CHR against the original program, and its compiled loops against obvious ones."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from kdehpd.baselines import CHR
from kdehpd.baselines._histogram import QUANTILES, cumulative_histograms
from kdehpd.baselines._nested_runs import first_steps, runs_at
from kdehpd.baselines.chr_published import CHRPublished


@pytest.fixture(scope="module")
def original(reference, given_quantiles):
    """Return CHR set up as the original was, its calibrated mass and the test rows' positions."""
    rows, summary = reference("chr_quantiles"), reference("chr_summary").iloc[0]
    X, y = rows.filter(like="q0.").to_numpy(), rows.y.to_numpy()
    model = CHR(given_quantiles, y_range=(summary.ymin, summary.ymax), randomize=False)
    model.fit(X, y).conformalize(X[:200], y[:200])
    return model, 1 - summary.calibrated_alpha, model._describe(X[200:])


def test_histograms_match_the_original(original, reference):
    model, _, positions = original
    expected = reference("chr_hist")
    assert_allclose(model.edges_, expected.edge, atol=1e-5)
    masses = np.diff(cumulative_histograms(positions[:5]))
    assert_allclose(masses, expected.filter(like="mass").to_numpy()[1:].T, atol=1e-4)


def test_scores_match_the_original(original, reference):
    scores = original[0].calibration_.get_group(None)
    assert_allclose(np.minimum(1 + scores / 1000, 1), reference("chr_cal").score_wide)


def test_bands_match_the_original(original, reference):
    model, mass, positions = original
    bands = model._sets(positions, np.ceil(1000 * mass - 1e-6) - 1000).hull()
    assert_allclose(bands, reference("chr_test")[["lb_wide", "ub_wide"]], atol=1e-7)


def test_histograms_match_plain_interpolation():
    positions = np.sort(np.random.default_rng(0).beta(0.5, 2, (20, 98)), axis=1)
    fine, edges = np.linspace(0, 1, 1000), np.linspace(0, 1, 200)
    for row, cumulative in zip(positions, cumulative_histograms(positions), strict=True):
        cells = np.diff(np.interp(fine, [0, *row, (row[-1] + 1) / 2], [0, *QUANTILES, 1])) + 1e-6
        bins = np.diff(np.interp(edges, fine, np.r_[0, cells.cumsum() / cells.sum()])) + 1e-6
        assert_allclose(np.diff(cumulative), bins / bins.sum(), atol=1e-12)


def slow_sequence(bins, draw, masses, anchor):
    """Return the set of bins at every mass, trying every run."""
    n = len(bins)
    runs = [set(range(a, a + size)) for size in range(1, n + 1) for a in range(n - size + 1)]

    def shortest(mass, inner, outer):
        return next(r for r in runs if inner <= r <= outer and bins[list(r)].sum() >= mass)

    def trimmed(run, mass):
        end = min(max(run), min(run), key=lambda place: bins[place])
        drop = len(run) > 2 and draw <= (bins[list(run)].sum() - mass) / bins[end]
        return run - {end} if drop else run

    whole = shortest(masses[anchor], set(), runs[-1])
    sets = {anchor: trimmed(whole, masses[anchor])}
    for step in reversed(range(anchor)):
        whole = shortest(masses[step], set(), whole)
        sets[step] = trimmed(whole, masses[step]) & sets[step + 1]
    for step in range(anchor + 1, len(masses)):
        run = shortest(masses[step], sets[step - 1], runs[-1])
        sets[step] = trimmed(run, masses[step]) | sets[step - 1]
    return [sets[step] for step in range(len(masses))]


@pytest.mark.parametrize("anchor", [0, 20, 44, 48])
@pytest.mark.parametrize("randomize", [False, True])
def test_runs_match_an_exhaustive_search(randomize, anchor):
    rng = np.random.default_rng(anchor)
    bins, masses, edges = rng.dirichlet([0.7] * 14, 25), np.arange(1, 50) / 50, np.arange(15.0)
    draws = rng.random(25) if randomize else np.full(25, np.inf)
    task = (np.column_stack([np.zeros(25), bins.cumsum(axis=1)]), draws, masses, anchor)
    expected = [slow_sequence(*row, masses, anchor) for row in zip(bins, draws, strict=True)]
    for step in range(len(masses)):
        assert [set(range(*run)) for run in runs_at(*task, step)] == [e[step] for e in expected]
    for place in range(-1, 15):
        first = [sum(place not in run for run in sequence) for sequence in expected]
        assert_array_equal(first_steps(*task, edges, np.full(25, place + 0.5)), first)


@pytest.fixture(scope="module")
def normal_rows():
    """Return the true quantiles and the responses of rows with standard normal errors."""
    rng = np.random.default_rng(0)
    centres = rng.uniform(-20, 20, 3000)
    X = centres[:, None] + stats.norm.ppf(QUANTILES) * rng.uniform(0.99, 1.01, (3000, 98))
    return X, centres + rng.normal(size=3000)


def test_randomised_runs_have_the_exact_mass_on_average(given_quantiles, normal_rows):
    masses = {}
    for randomize in (False, True):
        model = CHR(given_quantiles, randomize=randomize, random_state=0).fit(*normal_rows)
        task = model._sequences(model._describe(normal_rows[0]))
        ends = np.take_along_axis(task[0], runs_at(*task, model._anchor), axis=1)
        masses[randomize] = np.diff(ends).mean()
    assert masses[True] == pytest.approx(0.9, abs=0.001)
    assert masses[False] > 0.905


def test_the_draws_follow_the_seed(given_quantiles, normal_rows):
    X, y = normal_rows
    first, again, other = (
        CHR(given_quantiles, random_state=seed).fit(X, y).conformalize(X, y).predict_set(X[:50])
        for seed in (0, 0, 1)
    )
    assert first == again
    assert first != other


def test_sets_are_valid_when_most_responses_are_beyond_the_range(given_quantiles, normal_rows):
    X, y = normal_rows
    model = CHR(given_quantiles, y_range=(-5, 5), random_state=0).fit(X, y)
    sets = model.conformalize(X[:1500], y[:1500]).predict_set(X[1500:])
    assert np.isfinite(sets.size).all()
    assert sets.contains(y[1500:]).mean() == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("y_range", (1, 0)),
        ("y_range", (0, np.inf)),
        ("y_range", (0, 1, 2)),
        ("y_range", 3),
        ("randomize", "no"),
    ],
)
def test_a_bad_parameter_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        CHR(**{name: value}).fit([[0.0], [1.0]], [0, 1])


def test_the_published_form_cuts_each_group_on_its_own_bins():
    groups = np.arange(1500) % 2
    X, y = groups[:, None] * 1.0, 20 * groups + np.random.default_rng(0).normal(size=1500)
    model = CHRPublished(forest="compiled", random_state=0).fit(X[:500], y[:500])
    model.conformalize(X[500:1000], y[500:1000], groups=groups[500:1000])
    covered = model.predict_set(X[1000:], groups=groups[1000:]).contains(y[1000:])
    assert_allclose(covered.reshape(-1, 2).mean(axis=0), 0.9, atol=0.07)

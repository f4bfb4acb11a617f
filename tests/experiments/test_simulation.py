import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from kdehpd import PredictionSets
from kdehpd.experiments.config.request import read_request
from kdehpd.experiments.datasets.formula import Formula
from kdehpd.experiments.datasets.simulation import Simulation
from kdehpd.experiments.errors import UsageError
from kdehpd.experiments.runner.instantiation import instantiate_config
from kdehpd.experiments.runner.metrics import compute_hausdorff_distances, compute_oracle_metrics

Z = stats.norm.ppf(0.95)
NORMAL = {"distribution": "norm"}
BIMODAL = {"mixture": [NORMAL | {"loc": -6}, NORMAL | {"loc": 6}]}
GAMMA = {"distribution": "gamma", "a": "1 + 2 * abs(x)", "scale": "1 / (1 + 2 * abs(x))"}


def make_distribution(error, **options):
    return Simulation(10, 10, 10, error, **options).distribution


def find_shortest_interval(distribution, level):
    def compute_width(low):
        return distribution.ppf(low + level) - distribution.ppf(low)

    options = {"xatol": 1e-12}
    low = optimize.minimize_scalar(compute_width, bounds=(0, 1 - level), options=options).x
    return distribution.ppf([low, low + level])


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        (NORMAL, [[-Z, Z]]),
        (BIMODAL, [[-6 - Z, -6 + Z], [6 - Z, 6 + Z]]),
        ({"distribution": "expon"}, [[0, np.log(10)]]),
        ({"distribution": "cauchy"}, [[-np.tan(0.45 * np.pi), np.tan(0.45 * np.pi)]]),
        ({"distribution": "uniform"}, [[0.05, 0.95]]),
        ({"distribution": "gamma", "a": 0.5}, [[0, Z**2 / 2]]),
        ({"distribution": "gamma", "a": 7.5}, [find_shortest_interval(stats.gamma(7.5), 0.9)]),
        ({"distribution": "arcsine"}, [[0, stats.arcsine.ppf(0.45)], [stats.arcsine.ppf(0.55), 1]]),
        (
            {"mixture": [NORMAL | {"loc": -1e4}, NORMAL | {"loc": 1e4}]},
            [[-1e4 - Z, -1e4 + Z], [1e4 - Z, 1e4 + Z]],
        ),
    ],
)
def test_oracle_matches_closed_form(error, expected):
    sets = make_distribution(error).smallest_sets(np.zeros(1), 0.9)
    np.testing.assert_allclose(sets[0], expected, atol=1e-4)


def test_oracle_with_shape_depending_on_x():
    x = np.array([0.0, 0.02, 0.3, -2.0, 5.0])
    true_distribution = make_distribution(GAMMA, mean="5 + 2 * x")
    sets = true_distribution.smallest_sets(x, 0.9)
    for x_value, interval in zip(x, sets, strict=True):
        shape = 1 + 2 * abs(x_value)
        expected = (
            5 + 2 * x_value + find_shortest_interval(stats.gamma(shape, scale=1 / shape), 0.9)
        )
        np.testing.assert_allclose(interval, [expected], atol=1e-3)
    np.testing.assert_allclose(true_distribution.probability(x, sets), 0.9, atol=1e-7)


@pytest.mark.parametrize(
    ("error", "scale", "size"), [(GAMMA, 1, 1.368), (NORMAL, "abs(x)", 8.224), (BIMODAL, 1, 6.579)]
)
def test_mean_oracle_sizes_of_the_simulations(error, scale, size):
    x = np.linspace(-5, 5, 2401)[1::2]  # more rows than are solved at once
    assert make_distribution(error, scale=scale).smallest_sets(x, 0.9).size.mean() == pytest.approx(
        size, abs=1e-3
    )


def build_packaged_study(name):
    [job] = read_request([f"study={name}", "methods=[oracle]"], False).jobs
    keys = {"_target_", "n_train", "n_cal", "n_test", "mean", "error", "x_range", "n_noise"}
    keys |= {"scale", "n_predictors"}
    return instantiate_config(
        {key: job.config["study"][key] for key in keys & set(job.config["study"])}, name
    )


def choose_randomly(probability, first, second, rng):
    return np.where(rng.random(len(first)) < probability, first, second)


def fork(x, rng):
    centre, half_gap = (x - 1) ** 2 * (x + 1), 2 * np.sqrt(np.maximum(x + 0.5, 0))
    return rng.normal(
        choose_randomly(0.5, centre - half_gap, centre + half_gap, rng), (0.25 + abs(x)) ** 0.5
    )


def switch(x, rng):
    return rng.normal(choose_randomly(1 / (1 + np.exp(-4 * x)), 2 * x + 5, 2 * x - 5, rng))


def crossing(x, rng):
    return rng.normal(choose_randomly(0.5, 4 * x, -4 * x, rng), 0.5)


def counts(x, rng):
    noisy_counts = rng.normal(rng.poisson(np.sin(2 * np.pi * x) ** 2 + 0.1), 0.2 * x)
    return choose_randomly(0.09, rng.normal(noisy_counts + 5, 2), noisy_counts, rng)


@pytest.mark.parametrize(
    ("reference_sampler", "columns", "size"),
    [(fork, 20, 4.99), (switch, 5, 4.53), (crossing, 5, 3.12), (counts, 1, 1.67)],
)
def test_scenarios_with_shape_depending_on_x(reference_sampler, columns, size):
    study, rng = build_packaged_study(reference_sampler.__name__), np.random.default_rng(0)
    train = study.draw(rng).train
    assert train.X.shape == (1000, columns)

    x = np.linspace(*study.ranges[0], 801)[1::2]
    oracle = study.distribution.smallest_sets(x, 0.9)
    assert oracle.size.mean() == pytest.approx(size, rel=0.005)
    np.testing.assert_allclose(study.distribution.probability(x, oracle), 0.9, atol=1e-6)

    x_sample = rng.uniform(*study.ranges[0], 20_000)
    for x_value, y in [(train.X[:, 0], train.y), (x_sample, reference_sampler(x_sample, rng))]:
        lower_tails = PredictionSets.from_bounds(np.full(len(y), -np.inf), y)
        assert (
            stats.kstest(study.distribution.probability(x_value, lower_tails), "uniform").pvalue
            > 0.01
        )


def test_waves_has_two_modes_whose_scale_follows_another_column():
    study = build_packaged_study("waves")
    train = study.draw(np.random.default_rng(0)).train
    assert train.X.shape == (1000, 4)
    errors = (train.y - 5 * np.cos(2 * train.X[:, 0])) / (1 + 0.3 * train.X[:, 1])
    assert stats.kstest(abs(errors) - 4.5, "norm").pvalue > 0.01
    assert (errors > 0).mean() == pytest.approx(0.5, abs=0.05)
    sizes = study.distribution.smallest_sets(train.X, 0.9).size
    np.testing.assert_allclose(sizes, 4 * stats.norm.ppf(0.95) * (1 + 0.3 * train.X[:, 1]), 1e-4)


@pytest.mark.parametrize("x", [0.02, 0.25, 0.45, 0.8, 0.99])
def test_counts_oracle_matches_grid_search(x):
    y, step = np.linspace(-3, 12, 150_001, retstep=True)
    count, noise_scale = np.arange(12)[:, None], 0.2 * x
    given_count = 0.91 * stats.norm.pdf(y, count, noise_scale)
    given_count += 0.09 * stats.norm.pdf(y, count + 5, np.hypot(noise_scale, 2))
    density = (stats.poisson.pmf(count, np.sin(2 * np.pi * x) ** 2 + 0.1) * given_count).sum(axis=0)
    cells = np.searchsorted(np.cumsum(np.sort(density)[::-1]) * step, 0.9) + 1
    oracle = build_packaged_study("counts").distribution.smallest_sets(np.array([x]), 0.9)
    assert oracle.size[0] == pytest.approx(cells * step, rel=2e-3, abs=2 * step)


def test_noise_columns_do_not_change_x_and_y():
    noiseless, noisy = (
        Simulation(300, 10, 10, BIMODAL, n_noise=n).draw(np.random.default_rng(0)) for n in (0, 3)
    )
    np.testing.assert_array_equal(noisy.test.X[:, :1], noiseless.test.X)
    np.testing.assert_array_equal(noisy.test.y, noiseless.test.y)
    assert stats.kstest(noisy.train.X[:, 1:].ravel(), "uniform", (-5, 10)).pvalue > 0.01
    assert np.abs(np.corrcoef(noisy.train.X.T) - np.eye(4)).max() < 0.2


def test_oracle_metrics_match_closed_forms():
    true_distribution, x = make_distribution(NORMAL, scale="abs(x)"), np.array([0.5, 2.0])
    sets = PredictionSets.from_bounds([-1, -1], [1, 1])
    inside = 2 * stats.norm.cdf([2, 0.5]) - 1
    assert compute_oracle_metrics(
        sets, x, true_distribution, true_distribution.smallest_sets(x, 0.9), 0.9
    ) == pytest.approx(
        {
            "true_coverage": inside.mean(),
            "conditional_gap": np.abs(inside - 0.9).mean(),
            "hausdorff": (1 - Z / 2 + 2 * Z - 1) / 2,
        },
        abs=1e-6,
    )


def test_probability_of_unions_empty_sets_and_the_whole_line():
    lower = [[-np.inf, 6], [1, np.nan], [-np.inf, np.nan]]
    upper = [[-6, np.inf], [0, np.nan], [np.inf, np.nan]]
    sets = PredictionSets.from_bounds(lower, upper)
    np.testing.assert_allclose(
        make_distribution(BIMODAL).probability(np.zeros(3), sets), [0.5, 0, 1]
    )
    assert compute_hausdorff_distances(sets, sets[[0, 0, 0]]).tolist() == [np.inf] * 3


unions = st.lists(st.tuples(st.integers(0, 30), st.integers(0, 5)), min_size=1, max_size=4)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(unions, unions)
def test_hausdorff_distance_matches_brute_force(first, second):
    def make_sets(union):  # beside a longer row, so that this one is padded
        starts, lengths = np.array([*union, *[(np.nan, 0)] * (5 - len(union))]).T
        other = np.arange(5.0)
        return PredictionSets.from_bounds([starts, other], [starts + lengths, other + 0.5])

    a, b = (
        np.concatenate([np.arange(s, s + n + 0.25, 0.5) for s, n in u]) for u in (first, second)
    )
    distances = np.abs(a[:, None] - b)
    expected = max(distances.min(axis=0).max(), distances.min(axis=1).max())
    assert compute_hausdorff_distances(make_sets(first), make_sets(second))[0] == expected


@pytest.mark.parametrize("error", [GAMMA, {"mixture": [NORMAL | {"weight": "abs(x)"}, GAMMA]}])
def test_samples_follow_the_distribution(error):
    study = Simulation(3000, 10, 10, error, mean="sin(x)", scale="1 + x**2")
    train = study.draw(np.random.default_rng(0)).train
    lower_tails = PredictionSets.from_bounds(np.full(3000, -np.inf), train.y)
    assert (
        stats.kstest(study.distribution.probability(train.X[:, 0], lower_tails), "uniform").pvalue
        > 0.01
    )


@pytest.mark.parametrize(("exact", "distinct_counts"), [(True, {50}), (False, None)])
def test_exact_shares_gives_exact_component_counts(exact, distinct_counts):
    study = Simulation(50, 30, 20, BIMODAL | {"exact_shares": exact})
    splits = [study.draw(np.random.default_rng(seed)) for seed in range(10)]
    counts = {sum((part.y > 0).sum() for part in (s.train, s.cal, s.test)) for s in splits}
    assert counts == distinct_counts if exact else len(counts) > 3


def test_formula_evaluates_arithmetic():
    formula = Formula("where(x > 0, 2 ** x, -pi) + maximum(x, 1) / 2", "mean")
    np.testing.assert_allclose(formula(np.array([-1.0, 3.0])), [0.5 - np.pi, 9.5])


@pytest.mark.parametrize("text", ["open('f')", "x.real", "x ^ 2", "y", "2 x", "sin(x, x)", "'a'"])
def test_formula_rejects_other_syntax(text):
    with pytest.raises(UsageError, match=r"Cannot read study\.mean"):
        Formula(text, "study.mean")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": {"distribution": "normal"}}, "Did you mean norm"),
        ({"error": {"distribution": "poisson", "mu": 1}}, "continuous"),
        ({"error": {"distribution": "t"}}, "takes df"),
        ({"error": {"distribution": "t", "df": "x"}}, "does not allow"),
        ({"error": {"mixture": []}}, "either"),
        ({"error": NORMAL, "scale": "x"}, "must be positive"),
        ({"error": NORMAL, "mean": "log(x)"}, "must be finite"),
        ({"error": NORMAL, "n_noise": -1}, "n_noise"),
        ({"error": NORMAL | {"plus_poisson": "x"}}, "from 0 to 20"),
        ({"error": NORMAL | {"plus_poisson": 1000}}, "from 0 to 20"),
        ({"error": NORMAL, "x_range": [1, 0]}, "LOW, HIGH"),
    ],
)
def test_invalid_scenario_error_names_the_cause(options, message):
    with pytest.raises(UsageError, match=message):
        Simulation(10, 10, 10, **options)

"""Shapes that follow x, point masses, bounds and tidy sets, seen through the estimator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import PredefinedSplit

from kdehpd import KDEHPDRegressor
from kdehpd.baselines.kde_hpd_variant import KDEHPDVariant

pytestmark = pytest.mark.filterwarnings("error")

TRAIN, CALIBRATE, TEST = slice(600), slice(600, 1800), slice(1800, None)
N_ROWS = 3000

RESPONSES = {
    "crossing": lambda x, rng: 4 * x * rng.choice([-1, 1], len(x)) + rng.normal(0, 0.5, len(x)),
    "bowtie": lambda x, rng: 2 * x + x * rng.normal(size=len(x)),
    "clipped": lambda x, rng: np.clip(2 * x + rng.normal(size=len(x)), -2.5, 3),
    "rounded": lambda x, rng: np.round(3 * x + rng.normal(size=len(x))),
    "heaped": lambda x, rng: heap(20 * x + 10 * rng.normal(size=len(x)), rng),
    "shares": lambda x, rng: rng.beta(np.exp(x), np.exp(-x)),
    "yes or no": lambda x, rng: 1.0 * (x > rng.normal(size=len(x))),
    "rare claims": lambda x, rng: rng.gamma(2, size=len(x)) * (rng.random(len(x)) < 0.05),
}


def heap(y, rng):
    steps = rng.choice([0.01, 1, 5], len(y))
    return steps * np.round(y / steps)


def draw(name):
    rng = np.random.default_rng(0)
    x = rng.uniform(-1.5, 1.5, N_ROWS)
    return x[:, None], RESPONSES[name](x, rng)


def calibrated(name, *models, **parameters):
    X, y = draw(name)
    model = KDEHPDRegressor(*models, random_state=0, **parameters).fit(X[TRAIN], y[TRAIN])
    return model.conformalize(X[CALIBRATE], y[CALIBRATE])


def valid_sets(model, name):
    X, y = draw(name)
    sets = model.predict_set(X[TEST])
    assert sets.contains(y[TEST]).mean() == pytest.approx(0.9, abs=0.04)
    return sets


@pytest.fixture(scope="module")
def models():
    return {name: calibrated(name) for name in ("crossing", "clipped")}


def test_modes_that_part_get_one_interval_and_then_two(models):
    local, fixed = models["crossing"], calibrated("crossing", shape="fixed")
    assert [model.choice_["shape"] for model in (local, fixed)] == ["local", "fixed"]
    sizes = [valid_sets(model, "crossing").size.mean() for model in (local, fixed)]
    assert sizes[0] < 1.15 * 3.12 < sizes[1]  # the oracle's is 3.12
    together, apart = local.predict_set([[0.0], [1.2]])
    assert len(together) == 1
    assert_allclose(apart.mean(axis=1), [-4.8, 4.8], atol=0.4)


def test_a_local_shape_mends_a_users_own_models_only_on_request():
    asked, plain = (
        calibrated("crossing", LinearRegression(), None, shape=s) for s in ("local", "auto")
    )
    assert not hasattr(plain, "choice_")
    assert (
        valid_sets(asked, "crossing").size.mean() < 0.4 * valid_sets(plain, "crossing").size.mean()
    )


def test_the_mean_does_not_stray_between_modes_of_one_shape():
    rng = np.random.default_rng(0)
    X = rng.uniform(-2, 2, (N_ROWS, 3))
    errors = rng.normal(size=N_ROWS) + rng.choice([-4.5, 4.5], N_ROWS)
    y = 5 * np.cos(2 * X[:, 0]) + (1 + 0.3 * X[:, 2]) * errors
    model = KDEHPDRegressor(shape="fixed", random_state=0).fit_conformalize(X[:2000], y[:2000], 0.5)
    assert model.predict_set(X[2000:]).size.mean() < 1.12 * 6.6


def test_twins_across_the_users_folds_do_not_pass_for_a_shape():
    rng = np.random.default_rng(0)
    x, y = np.repeat(rng.normal(size=(2, 60)), 5, axis=1)
    X, y = x[:, None], y + 0.05 * rng.normal(size=300)
    apart, together = (
        KDEHPDRegressor(LinearRegression(), cv=cv, random_state=0).fit(X, y).predict_density(X, y)
        for cv in (5, PredefinedSplit(np.arange(300) // 60))
    )
    # A standard normal density is at most 0.4.
    assert np.median(together) < 0.5 < 1 < np.median(apart)


@pytest.mark.parametrize("name", ["crossing", "clipped"])
@pytest.mark.parametrize("most", [None, 1])
def test_sets_are_exactly_the_responses_that_pass_and_nest(models, name, most):
    X, y = draw(name)
    model = calibrated(name, max_intervals=most) if most else models[name]
    tried = np.append(y[:1500], np.random.default_rng(1).uniform(-9, 9, 1500))
    p_values, before = model.p_values(X, tried), np.zeros(N_ROWS, dtype=bool)
    for level in [0.3, 0.7, 0.9, 0.995]:
        sets = model.predict_set(X, level)
        covered = sets.contains(tried)
        assert_array_equal(covered, p_values > 1 - level)
        assert covered[before].all()
        assert sets.n_intervals.max() <= (most or 4)
        before = covered
    valid_sets(model, name)


def test_one_interval_is_shorter_than_the_hull_of_two(models):
    one = valid_sets(calibrated("crossing", max_intervals=1), "crossing")
    assert one.size.mean() < np.diff(valid_sets(models["crossing"], "crossing").hull()).mean()


def test_the_range_of_a_few_rows_is_not_taken_for_a_bound():
    X, y = draw("shares")
    few, many = (KDEHPDRegressor(random_state=0).fit(X[:n], y[:n]) for n in (100, 400))
    assert few.choice_["bounds"][0] == -np.inf
    assert many.choice_["bounds"][0] == pytest.approx(0, abs=0.02)


def test_gaps_are_wide_and_pieces_hold_mass(models):
    x = np.linspace(-0.5, 0.5, 400)
    sets = models["crossing"].predict_set(x[:, None])
    assert (sets.n_intervals == 2).sum() > 100
    gap_shares = []
    for at, ends in zip(x, sets, strict=True):
        masses = np.diff(norm.cdf(ends, 4 * at, 0.5) + norm.cdf(ends, -4 * at, 0.5)) / 2
        assert masses.min() > 0.02
        gap_shares.extend((ends[1:, 0] - ends[:-1, 1]) / np.diff(ends).max())
    # A piece with two modes is measured over one of them, which can halve the least share of 12%.
    assert min(gap_shares) > 0.06
    assert np.quantile(gap_shares, 0.02) > 0.1


@pytest.mark.parametrize("name", ["rounded", "heaped"])
def test_rounded_responses_get_no_slivers(name):
    model = calibrated(name, shape="local")
    assert model.choice_["atoms"] == ()
    for level in (0.5, 0.9):
        assert model.predict_set(draw(name)[0][TEST], level).n_intervals.mean() < 1.1


@pytest.mark.parametrize("name", ["shares", "yes or no"])
def test_a_density_that_piles_up_at_a_bound_does_not_carry_the_sets_past_it(name):
    ends = calibrated(name).predict_set(draw(name)[0][TEST], 0.99).hull()
    assert -0.01 < ends.min() < ends.max() < 1.01


def test_no_set_is_empty_where_a_point_mass_alone_passes_the_level():
    sets = calibrated("rare claims").predict_set(draw("rare claims")[0][TEST], 0.5)
    assert sets.contains(0).all()
    assert not sets.size.any()


def test_a_floor_and_a_cap_are_point_masses_and_bounds(models):
    model = models["clipped"]
    assert sorted(model.choice_["atoms"]) == list(model.choice_["bounds"]) == [-2.5, 3]
    low, middle, high = model.predict_set([[-1.4], [0.0], [1.45]]).hull()
    assert (low[0], high[1]) == (-2.5, 3)
    assert_allclose(middle, [-1.645, 1.645], atol=0.35)
    chances = model.predict_density([[-1.25], [1.4], [0.0]], [-2.5, 3, 3])
    assert_allclose(chances, [0.5, norm.sf(0.2), 0], atol=0.12)


@pytest.mark.parametrize("name", ["crossing", "clipped", "own models"])
def test_density_and_point_masses_sum_to_one(models, name):
    model = models.get(name) or calibrated("crossing", LinearRegression(), None)
    atoms = getattr(model, "choice_", {}).get("atoms", ())
    grid = np.linspace(-15, 15, 3001) + 0.005
    for x in (-1.3, 0.2):
        heights = model.predict_density(np.full((len(grid), 1), x), grid)
        masses = [model.predict_density([[x]], [atom])[0] for atom in atoms]
        assert np.trapezoid(heights, grid) + sum(masses) == pytest.approx(1, abs=0.003)


@pytest.mark.parametrize("name", ["crossing", "clipped", "own models"])
@pytest.mark.parametrize("sign", [1, -1])
def test_quantiles_are_ordered_and_hold_their_ranks_of_the_calibration_rows(name, sign):
    X, y = draw("crossing" if name == "own models" else name)
    own = (LinearRegression(), None) if name == "own models" else ()
    model = KDEHPDRegressor(*own, random_state=0).fit(X[:200], sign * y[:200])
    X, y = X[-999:], sign * y[-999:]
    levels = np.array([0.02, 0.1, 0.5, 0.9, 0.98, 0.9995])
    quantiles = model.conformalize(X, y).predict_quantiles(X, levels)
    assert (np.diff(quantiles) >= 0).all()
    assert (quantiles[:, -1] == np.inf).all()
    ranks = 1000 * levels[:-1]
    assert ((y[:, None] <= quantiles[:, :-1] + 1e-9).sum(axis=0) >= ranks).all()
    assert ((y[:, None] < quantiles[:, :-1] - 1e-9).sum(axis=0) < ranks).all()


def test_evenness_trades_size_for_coverage_at_each_x():
    x, sizes, gaps = draw("bowtie")[0][TEST, 0], [], []
    for evenness in (0, "auto", 1):
        sets = valid_sets(calibrated("bowtie", LinearRegression(), evenness=evenness), "bowtie")
        coverage = np.diff(norm.cdf((sets.hull() - 2 * x[:, None]) / np.abs(x)[:, None]))
        sizes.append(sets.size.mean())
        gaps.append(np.abs(np.nan_to_num(coverage) - 0.9).mean())
    assert max(sizes[:2]) < sizes[2]
    assert gaps == sorted(gaps, reverse=True)
    assert gaps[-1] < 0.04


def test_given_bounds_end_the_sets_and_refuse_other_responses():
    X, y = draw("bowtie")
    y = np.abs(y)
    model = KDEHPDRegressor(LinearRegression(), None, bounds=(0, None)).fit_conformalize(X, y)
    assert model.predict_set(X, 0.99).hull().min() == 0
    assert model.predict_density(X[:1], [-0.01]) == 0
    y[7] = -0.5
    for step in (model.conformalize, model.fit):
        with pytest.raises(ValueError, match=r"outside bounds=\(0, inf\).*-0.5 in row 7"):
            step(X, y)


def test_threads_and_the_progress_line_change_no_number(models, capsys):
    X = draw("clipped")[0][:200]
    other = calibrated("clipped", n_jobs=2, verbose=True)
    assert other.predict_set(X) == models["clipped"].predict_set(X)
    assert capsys.readouterr().err.split("\r")[-1].strip().endswith("fitted")


@pytest.mark.parametrize("changed", [{"shape": "fixed"}, {"evenness": 1}])
def test_a_variant_is_what_a_fit_of_its_own_gives(models, changed):
    X, y = draw("clipped")
    variant = KDEHPDVariant(models["clipped"], **changed).fit(X[TRAIN], y[TRAIN])
    variant.conformalize(X[CALIBRATE], y[CALIBRATE])
    assert variant.predict_set(X[:200]) == calibrated("clipped", **changed).predict_set(X[:200])


@pytest.mark.parametrize(
    "wrong",
    [
        {"shape": "curved"},
        {"evenness": 1.5},
        {"evenness": "even"},
        {"max_intervals": 0},
        {"max_intervals": 1.5},
        {"bounds": (1, 0)},
        {"bounds": 0},
        {"bounds": (0, np.nan)},
        {"n_jobs": 0},
        {"shape": "local", "calibration": "quantile"},
        {"max_intervals": 1, "calibration": "quantile"},
        {"bounds": (-99, None), "calibration": "quantile"},
    ],
    ids=str,
)
def test_wrong_settings_are_named(wrong):
    with pytest.raises(ValueError, match=f"^{next(iter(wrong))}"):
        KDEHPDRegressor(**wrong).fit(*draw("bowtie"))

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression

from kdehpd import KDEHPDRegressor, PredictionSets, plot

NAN, INF = np.nan, np.inf


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture
def model():
    return KDEHPDRegressor(LinearRegression(), None, random_state=0)


def shaded(ax, x, y):
    points = np.column_stack(np.broadcast_arrays(x, y))
    return ax.patches[0].get_path().contains_points(points)


def line(ax, label):
    [found] = [line for line in ax.lines if line.get_label() == label]
    return found


def test_the_shading_is_exactly_the_sets(ax, rng):
    x, lower = rng.permutation(60), rng.integers(0, 12, (60, 3)).astype(float)
    upper = lower + rng.integers(-3, 4, (60, 3))
    lower[:4, 0], upper[2:6, 1] = -INF, INF
    sets = PredictionSets.from_bounds(lower, upper)
    assert set(sets.n_intervals) == {0, 1, 2, 3}
    assert plot.regions(x, sets, ax=ax) is ax
    inward = np.where(x < 30, 1e-3, -1e-3)
    for y in np.arange(-3.5, 20):
        assert (shaded(ax, x + inward, y) == sets.contains(y)).all()
    assert -2 < ax.get_ylim()[0] < ax.get_ylim()[1] < 16


@pytest.mark.parametrize(
    ("lower", "upper"),
    [
        ([[0, NAN], [8, NAN]], [[2, NAN], [10, NAN]]),
        ([[0, 8], [8, NAN]], [[2, 10], [10, NAN]]),
        ([[0, 8], [8, 12]], [[2, 10], [10, 14]]),
    ],
)
def test_no_band_crosses_a_gap_that_both_neighbours_have(ax, lower, upper):
    plot.regions([0, 1], PredictionSets.from_bounds(lower, upper), ax=ax)
    assert not shaded(ax, np.linspace(0, 1, 101), 5).any()
    assert shaded(ax, [0.4, 0.6], [1, 9]).all()


def test_overlapping_neighbours_are_joined_by_straight_lines(ax):
    plot.regions([0, 1], PredictionSets.from_bounds([0, 2], [4, 6]), ax=ax)
    assert shaded(ax, 0.25, [0.4, 0.6, 4.4, 4.6]).tolist() == [False, True, True, False]


def test_different_sets_at_one_x_are_all_shown(ax):
    plot.regions([1, 1, 1], PredictionSets.from_bounds([0, 4, 8], [1, 5, 9]), ax=ax)
    across = np.linspace(0.5, 1.5, 50)
    assert [shaded(ax, across, y).any() for y in (0.5, 2, 4.5, 8.5)] == [True, False, True, True]


@pytest.mark.parametrize(("low", "high"), [(-INF, INF), (1, 0), (99, 101)])
def test_a_single_set(ax, low, high):
    plot.regions([3], PredictionSets.from_bounds([low], [high]), [100], ax=ax)
    ax.figure.savefig(io.BytesIO(), format="svg")
    assert shaded(ax, 3, [100]).tolist() == [low < high]


def test_responses_are_marked_and_axes_named(ax):
    x, y = pd.Series([1, 2, 3], name="area"), pd.Series([0, 5, 1], name="price")
    plot.regions(x, PredictionSets.from_bounds([0] * 3, [1] * 3), y, ax=ax, label="Sets")
    assert line(ax, "Missed").get_xydata().tolist() == [[2, 5]]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("area", "price")
    assert ax.get_legend_handles_labels()[1] == ["Covered", "Missed", "Sets"]


def test_an_outline_has_no_shading(ax):
    plot.regions([0, 1], PredictionSets.from_bounds([0, 0], [1, 1]), ax=ax, fill=False, label="o")
    heights = line(ax, "o").get_ydata()
    assert set(heights[np.isfinite(heights)]) == {0, 1}
    assert not ax.patches


def test_vector_output_stays_small(ax, rng):
    x, y = rng.normal(size=(2, 30_000))
    plot.regions(x, PredictionSets.from_bounds(y - 0.1, y + 0.1), y, ax=ax)
    ax.figure.savefig(file := io.BytesIO(), format="pdf")
    assert file.tell() < 250_000


def test_regions_refuses_what_it_cannot_draw(ax):
    sets = PredictionSets.from_bounds([0, 0], [1, 1])
    with pytest.raises(ValueError, match="x has 3 values"):
        plot.regions([1, 2, 3], sets, ax=ax)
    with pytest.raises(ValueError, match="x must be finite"):
        plot.regions([1, NAN], sets, ax=ax)


@pytest.mark.parametrize("calibration", ["exact", "quantile"])
def test_density_shades_the_models_region(ax, model, bimodal, calibration):
    X, y = bimodal
    model.set_params(calibration=calibration).fit_conformalize(X, y)
    assert plot.density(model, 0.8, ax=ax) is ax
    region = model.predict_set([[0]], 0.8)[0] - model.predict([[0]])
    top = ax.child_axes[0]
    assert_allclose(top.get_xticks(), region.ravel())
    spans = [area.get_paths()[0].get_extents().intervalx for area in ax.collections[:2]]
    assert_allclose(spans, region)
    at_ends = np.interp(region.ravel(), *line(ax, "Density").get_data())
    tolerance = 1e-6 if calibration == "exact" else 0.15
    assert_allclose(at_ends, line(ax, "Cut-off").get_ydata()[0], rtol=tolerance)


def test_levels_of_the_ends_add_up_to_the_confidence(ax, model, bimodal):
    plot.density(model.set_params(calibration="quantile").fit_conformalize(*bimodal), ax=ax)
    levels = [float(text.get_text()) for text in ax.child_axes[0].get_xticklabels()]
    assert np.diff(levels)[::2].sum() == pytest.approx(0.9, abs=0.015)


def test_density_of_one_group(ax, model, bimodal):
    X, y = bimodal
    with pytest.raises(NotFittedError):
        plot.density(model, ax=ax)
    model.fit(X, y).conformalize(X[:205], y[:205], ["many"] * 200 + ["few"] * 5)
    for group, message in [(None, "by group"), ("few", "at least 9"), ("new", "'new' had no")]:
        with pytest.raises(ValueError, match=message):
            plot.density(model, group=group, ax=ax)
    region = model.predict_set([[0]], groups=["many"])[0] - model.predict([[0]])
    top = plot.density(model, group="many", ax=ax).child_axes[0]
    assert_allclose(top.get_xticks(), region.ravel())


def test_coverage_by_level_counts_the_covered_rows(ax, model, bimodal):
    X, y = bimodal
    model.fit(X[:500], y[:500]).conformalize(X[500:599], y[500:599])
    # Of its own 99 calibration rows, a model covers the conformal rank.
    assert plot.coverage_by_level(model, X[500:599], y[500:599], [0.9, 0.5], ax=ax) is ax
    assert_allclose(line(ax, "Observed").get_xydata(), [[0.5, 50 / 99], [0.9, 90 / 99]])
    plot.coverage_by_level(model, X[600:], y[600:], ax=ax, label="New")
    assert_allclose(*line(ax, "New").get_data(), atol=0.15)
    assert line(ax, "New").get_marker() != line(ax, "Observed").get_marker()


@pytest.fixture(scope="module")
def spending():
    rng = np.random.default_rng(0)
    X = rng.uniform(size=(800, 1))
    y = (3 + rng.gamma(9, size=800)) * (rng.random(800) < X[:, 0])
    return KDEHPDRegressor(random_state=0).fit_conformalize(X, y)


def test_a_row_is_drawn_with_its_own_set_and_point_mass(ax, spending):
    top = plot.density(spending, row=[[0.6]], ax=ax).child_axes[0]
    assert_allclose(top.get_xticks(), np.unique(spending.predict_set([[0.6]])[0]))
    [chance] = spending.predict_density([[0.6]], [0])
    assert chance == pytest.approx(0.4, abs=0.08)
    assert ax.texts[0].get_text() == f"point mass {chance:.2f}"
    y, heights = line(ax, "Density").get_data()
    assert_allclose(heights, spending.predict_density(np.full((len(y), 1), 0.6), y), atol=1e-12)
    with pytest.raises(ValueError, match="one row"):
        plot.density(spending, row=[[0.1], [0.2]], ax=ax)


@pytest.mark.parametrize("calibration", ["exact", "quantile"])
def test_a_row_of_a_plain_model_is_drawn_in_the_responses_units(ax, model, bimodal, calibration):
    model.set_params(calibration=calibration).fit_conformalize(*bimodal)
    top = plot.density(model, row=[[2.0]], ax=ax).child_axes[0]
    assert_allclose(top.get_xticks(), model.predict_set([[2.0]])[0].ravel())


def test_without_a_row_the_pooled_density_is_cut_at_the_level(ax, spending):
    labels = plot.density(spending, 0.8, ax=ax).child_axes[0].get_xticklabels()
    assert np.diff([float(text.get_text()) for text in labels]) == pytest.approx(0.8, abs=0.02)


def test_the_map_shades_each_rows_density(ax, spending):
    X = np.array([[0.9], [0.2], [0.5]])
    mesh, dots = plot.density_map(spending, X, ax=ax).collections
    edges = mesh.get_coordinates()[:, 0, 1]
    y = (edges[1:] + edges[:-1]) / 2
    expected = spending.predict_density(np.full((len(y), 1), 0.9), y)
    assert_allclose(mesh.get_array()[:, 2], expected, atol=1e-9)
    chances = spending.predict_density(np.sort(X, axis=0), np.zeros(3))
    assert_allclose(dots.get_sizes() / dots.get_sizes()[0], chances / chances[0])
    with pytest.raises(ValueError, match="x has 2 values"):
        plot.density_map(spending, X, [1, 2], ax=ax)

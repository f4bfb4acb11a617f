"""Real responses: zeros, bounds, counts, units, near copies, names and order."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LinearRegression

import kdehpd
from kdehpd import JointHPDRegressor, KDEHPDRegressor
from kdehpd._density.conditional._chain_planning import plan_factors
from kdehpd.baselines import Box, Ellipsoid


def test_clusters_give_a_region_in_two_parts(calibrated, quick, rows):
    region = calibrated("clusters").predict_set([[0, 0]])
    assert region.contains([[-2, -2], [2, 2], [0, 0], [2, -2]]).tolist() == [1, 1, 0, 0]
    rival = Ellipsoid(quick().estimator, None).fit_conformalize(*rows("clusters", 1200))
    assert region.size[0] < 0.8 * rival.predict_set([[0, 0]]).size[0]


def test_a_point_mass_is_a_flat_part(calibrated):
    model = calibrated("zeros")
    assert model.choice_["responses"][0]["atoms"] == (0.0,)
    region = model.predict_set([[0.9, 0]])
    assert region.contains([[0, 0.9], [-1e-9, 0.9], [0, 9]]).tolist() == [1, 0, 0]
    assert region.extent()[0, 0, 0] == 0
    flat = model.predict_set([[0.9, 0]], 0.1)
    assert (flat.size[0], flat.contains([0, 0.9])[0]) == (0, True)


def test_counts_have_whole_ends_and_each_value_is_one_step_wide(calibrated):
    region = calibrated("counts").predict_set([[0, 0]])
    assert not (region.extent() % 1).any()
    assert (region.extent()[0, :, 0] == 0).all()
    values = np.stack(np.meshgrid(np.arange(-3, 30), np.arange(-3, 30)), axis=-1).reshape(-1, 2)
    held = region.contains(values)
    assert region.size[0] == pytest.approx(held.sum(), rel=0.05)
    assert_array_equal(region.contains(values + 0.4), held)


def test_regions_keep_within_learnt_and_given_bounds(calibrated, quick, rows):
    X = rows("shares", 300)[0]
    extents = calibrated("shares").predict_set(X[:10], 0.95).extent()
    assert (extents.min(), extents[:, 0].max()) == (0, 1)
    frame = pd.DataFrame(rows("normal", 300)[1] + 6, columns=["a", "b"]).clip(upper=9.5)
    model = quick(bounds={"b": (None, 9.5)}).fit(X[:12], frame[:12]).conformalize(X, frame)
    regions = model.predict_set(X[:5], 0.995)
    assert regions.extent()[:, 1, 1].max() == 9.5
    assert not regions.contains([8, 9.5001]).any()
    with pytest.raises(ValueError, match=r"Response 'b' is outside bounds=\(-inf, 9.5\)"):
        model.conformalize(X, frame + 9)


def test_a_ridge_in_a_later_response_does_not_carry_a_region_beyond_the_data(quick):
    rng = np.random.default_rng(0)
    X, (billed, rest) = rng.normal(size=(700, 1)), rng.normal(size=(2, 700))
    Y = np.column_stack([billed, billed + 1e-7 * rest + np.abs(rest) * (rng.random(700) < 0.3)])
    model = quick(evenness=0).set_params(estimator="auto").fit_conformalize(X, Y)
    assert np.abs(model.predict_set(X[:3]).extent()).max() < 5.5


def test_nor_does_one_carry_skewed_amounts_below_zero():
    rng = np.random.default_rng(2)
    X, z = rng.normal(size=(700, 2)), rng.normal(size=(700, 2))
    Y = np.exp(2 * np.column_stack([z[:, 0], 0.7 * z.sum(axis=1)]))
    region = JointHPDRegressor(random_state=0).fit_conformalize(X, Y).predict_set([[0, 0]])
    assert region.extent().min() >= 0
    assert not region.contains([0.01, -1])[0]


def test_no_slivers_form_around_an_uneven_grid(calibrated):
    region = calibrated("log counts").predict_set([[-0.5, 0]])
    assert region.contains(np.column_stack([np.linspace(0.7, 2, 200), np.full(200, -0.3)])).all()


def test_a_near_copy_gives_a_sheet_as_thin_as_its_noise(calibrated):
    area = np.pi * 4.605 * 1e-6
    assert calibrated("near copy").predict_set([[0, 0]]).size[0] == pytest.approx(area, rel=0.2)


def test_order_and_units_change_nothing(quick, rows):
    X, Y = rows("three", 300)
    moved = (Y * [1e-9, 1, 1e6] + [0, 1e5, 0])[:, [2, 0, 1]]
    first, second = (quick().fit_conformalize(X, each) for each in (Y, moved))
    assert [[2, 0, 1][j] for j in second.choice_["order"]] == first.choice_["order"]
    assert_allclose(second.p_values(X, moved), first.p_values(X, Y), atol=0.015)
    assert_allclose(second.predict_set(X[:5]).size, 1e-3 * first.predict_set(X[:5]).size, rtol=0.12)


def test_a_cause_goes_before_its_square_and_lines_share_one_column():
    rng = np.random.default_rng(0)
    X, (a, b, *noise) = rng.normal(size=(1500, 1)), rng.normal(size=(5, 1500))
    for Y, cause in [(np.c_[a, a**2 + b / 3], 0), (np.c_[a**2 + b / 3, a], 1)]:
        assert plan_factors(X, Y, rng)[0].response == cause
    Y = np.column_stack([a, b, a - b + noise[0], a + b + noise[1], a**2 + noise[2] / 3])
    specs = {spec.response: spec for spec in plan_factors(X, Y, rng)}
    assert [0] in [np.flatnonzero(column).tolist() for column in specs[4].weights.T]
    assert [spec.weights.shape[1] for spec in plan_factors(X, Y[:, :4], rng)] == [0, 1, 2, 1]


def test_a_total_of_many_is_found_through_the_shared_column(quick):
    rng = np.random.default_rng(0)
    X, parts = rng.normal(size=(500, 1)), rng.normal(size=(500, 4))
    Y = np.column_stack([parts, parts.sum(axis=1) + rng.normal(0, 1e-4, 500)])
    volume = 5.264 * 9.236**2.5 * 1e-4
    assert quick().fit_conformalize(X, Y).predict_set(X[:1]).size[0] < 3 * volume


@pytest.mark.parametrize("library", [pd.DataFrame, pl.DataFrame])
def test_responses_keep_their_names_beside_text_and_gaps(library, rows):
    X, Y = rows("normal", 70)
    X = library({"x": X[:, 0], "town": ["Ash", "Elm"] * 35, "gappy": [1.0, None, 2.0, 3.0, 5] * 14})
    Y = library({"high": Y[:, 0], "low": Y[:, 1]})
    model = JointHPDRegressor(random_state=0).fit_conformalize(X, Y)
    regions = model.predict_set(X)
    assert model.response_names_ == regions.response_names == ["high", "low"]
    assert sorted(model.choice_["order"]) == list(model.choice_["responses"]) == ["high", "low"]
    held = regions.contains(Y)
    assert held.mean() > 0.7
    assert_array_equal(regions.contains(Y[["low", "high"]]), held)
    assert_array_equal(regions.contains(Y.to_numpy()), held)
    assert_array_equal(model.p_values(X, Y[["low", "high"]]), model.p_values(X, Y))
    assert model.score(X, Y[["low", "high"]]) == model.score(X, Y)
    other = library({"high": Y["high"], "wind": Y["low"]})
    for call in (
        regions.contains,
        lambda y: model.conformalize(X, y),
        lambda y: model.p_values(X, y),
    ):
        with pytest.raises(ValueError, match=r"\['high', 'wind'\], but the responses at fit were"):
            call(other)
        with pytest.raises(ValueError, match=r"y has 3 column.*2 responses at fit"):
            call(np.zeros((70, 3)))


def test_one_row_of_a_frame_is_matched_by_name_too(quick, rows):
    X, Y = rows("normal", 100)
    Y = pd.DataFrame(Y + np.array([0, 100]), columns=["a", "b"])
    region = quick().fit_conformalize(X, Y).predict_set([[0, 0]])
    assert region.contains(pd.Series({"b": 100, "a": 0}))[0]


@pytest.mark.parametrize("kind", [JointHPDRegressor, Ellipsoid, Box])
@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda Y: Y.assign(b=Y["b"].mask(Y.index == 7)), r"Response 'b' .* row 7 .* is NaN"),
        (
            lambda Y: Y.assign(b=Y["b"].astype("Float64").mask(Y.index == 7)),
            "Response 'b' .* row 7",
        ),
        (lambda Y: np.ma.masked_greater(Y.to_numpy(), 2), r"Response \d \(counting from 0\)"),
        (lambda Y: Y.assign(b="text"), "Response 'b' must be finite numbers"),
        (lambda Y: Y.assign(b=pd.Timestamp(0)), "Response 'b' must be numbers, not dates"),
        (lambda Y: Y.assign(c=4), "Response 'c' is constant: it is 4"),
        (lambda Y: Y.assign(c=1 - Y["a"] - Y["b"]), "'c' is a linear function of 'a' and 'b'"),
        (lambda Y: Y.assign(c=1e6 + 2 * Y["b"]), "'c' is a linear function of 'b' in"),
        (lambda Y: Y.assign(c=Y["a"] + Y["b"]).astype("f4"), "'c' is a linear function of 'a' and"),
        (lambda Y: np.tile(Y, 7), "There are 14 responses, and .* at most 12"),
        (lambda Y: Y["a"], "For one response, use KDEHPDRegressor"),
        (lambda Y: Y[["a"]], "For one response, use KDEHPDRegressor"),
        (lambda Y: Y.set_axis(["a", "a"], axis=1), "a name of its own"),
        (lambda Y: Y[:-1], "X has 50 rows, but y has 49"),
        (lambda Y: [[1, 2]] * 49 + [[1]], "rows of y differ in length"),
        (lambda Y: np.zeros((50, 2, 2)), "a column for each response"),
    ],
)
def test_bad_responses_are_named(kind, change, message, rows):
    X, Y = rows("normal", 50)
    with pytest.raises(ValueError, match=message):
        kind().fit_conformalize(X, change(pd.DataFrame(Y, columns=["a", "b"])))


def test_a_fill_value_in_every_response_of_a_row_is_no_linear_relation(quick, rows):
    X, Y = rows("normal", 60)
    Y[0] = 1e20
    assert quick().fit(X, Y.astype("f4")).choice_["order"] in ([0, 1], [1, 0])


def test_what_does_not_go_with_several_responses_says_so(calibrated, rows):
    X, Y = rows("normal", 50)
    with pytest.raises(ValueError, match=r"use kdehpd\.JointHPDRegressor"):
        KDEHPDRegressor().fit(X, Y)
    with pytest.raises(TypeError, match="must be a method for one response"):
        kdehpd.CrossConformalRegressor(JointHPDRegressor()).fit(X, Y)
    with pytest.raises(TypeError, match="must be a method for one response"):
        kdehpd.OnlineConformalRegressor(calibrated("normal")).predict_set(X)
    with pytest.raises(TypeError, match="not the regions of several"):
        kdehpd.metrics.interval_score(Y, calibrated("normal").predict_set(X), 0.9)
    with pytest.raises(ValueError, match="none can be frozen"):
        JointHPDRegressor(FrozenEstimator(LinearRegression().fit(X, Y))).fit(X, Y)
    with pytest.raises(ValueError, match="needs a dense X"):
        JointHPDRegressor().fit(sparse.csr_array(X), Y)
    with pytest.raises(ValueError, match="for each of the 2 responses"):
        JointHPDRegressor(bounds=(0, None)).fit(X, Y)
    with pytest.raises(ValueError, match=r"The bounds of response 1 \(counting from 0\) must"):
        JointHPDRegressor(bounds=[None, (9, -9)]).fit(X, Y)
    with pytest.raises(ValueError, match="bounds names the response 'cost'"):
        JointHPDRegressor(bounds={"cost": (0, None)}).fit(X, Y)

"""What joint regions take from the shared law and calibrator."""

from copy import copy
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LinearRegression

import kdehpd
from kdehpd import JointHPDRegressor, metrics
from kdehpd.baselines import Box, Ellipsoid
from kdehpd.baselines.joint_variants import BoxOnEllipsoid, JointHPDVariant


@pytest.fixture(scope="module")
def fan(quick, rows):
    """A model of errors whose scale grows sevenfold with x."""
    return quick("auto").fit(*rows("fan", 1200))


def at_evenness(model, evenness, rows):
    model = copy(model)
    model.conformity_score_ = replace(model.conformity_score_, evenness=evenness)
    return model.conformalize(*rows("fan", 600, 1))


def test_evenness_trades_the_noisy_rows_for_volume(fan, rows):
    rng, X = np.random.default_rng(0), [[-0.9, 0], [0.9, 0]]
    errors = rng.normal(size=(1500, 2)).cumsum(axis=1)
    spreads, volumes = [], []
    for evenness in (0, 0.55, 1):
        regions = at_evenness(fan, evenness, rows).predict_set(X)
        quiet, noisy = (regions[i].contains(np.exp(X[i][0]) * errors).mean() for i in (0, 1))
        spreads.append(quiet - noisy)
        volumes.append(regions.size.mean())
    assert spreads[0] > 0.25 > spreads[1] > spreads[2] + 0.03
    assert abs(spreads[2]) < 0.06
    assert volumes[0] < volumes[1] < volumes[2]


def test_no_region_is_empty(fan, rows):
    regions = at_evenness(fan, 0, rows).predict_set([[1, 0], [0.5, 0], [1e6, -1e6]], 0.05)
    assert (regions.size > 0).all()
    assert all(each.contains(each._geometry.sample_points(0)[0])[0] for each in regions)


@pytest.mark.parametrize("way", ["groups", "conditions", "weights"])
def test_each_calibration_covers_the_noisy_rows(way, quick, rows):
    (X, Y), (X_new, Y_new) = rows("fan", 600, 1), rows("fan", 1000, 2)
    blind = quick().fit(np.zeros((90, 2)), rows("fan", 90)[1])
    noisy = X_new[:, 0] > 0.4
    assert blind.conformalize(X, Y).predict_set(X_new[noisy]).contains(Y_new[noisy]).mean() < 0.8

    def given(X):
        return {way: (X[:, 0] > 0.4) + 0.01 if way == "weights" else X[:, 0] > 0.4}

    blind.conformalize(X, Y, **given(X))
    held = blind.predict_set(X_new, **given(X_new)).contains(Y_new)
    assert held[noisy].mean() == pytest.approx(0.9, abs=0.06)
    assert_array_equal(
        held[:100], blind.p_values(X_new[:100], Y_new[:100], **given(X_new[:100])) > 0.1
    )


def test_a_small_group_alone_gets_the_whole_space(calibrated, rows):
    X, Y = rows("normal", 100)
    groups = ["rare"] * 3 + ["common"] * 97
    model = copy(calibrated("normal")).conformalize(X, Y, groups)
    with pytest.warns(UserWarning, match="in group 'rare': the sets are the whole space"):
        regions = model.predict_set(X[1:5], groups=groups[1:5])
    assert np.isinf(regions.size).tolist() == [True, True, False, False]
    assert regions.contains([50, 50]).tolist() == [True, True, False, False]


def test_coverage_holds_on_a_dozen_rows(quick, rows):
    held = []
    for seed in range(40):
        X, Y = rows("zeros", 41, seed)
        model = quick().fit(X[:12], Y[:12]).conformalize(X[12:21], Y[12:21])
        held.append(model.predict_set(X[21:], 0.8).contains(Y[21:]).mean())
    assert np.mean(held) == pytest.approx(0.8, abs=0.07)


def test_predictions_are_near_the_means(calibrated, rows):
    X = rows("normal", 20)[0]
    assert_allclose(calibrated("normal").predict(X), X[:, :1] * [1, -1], atol=0.2)
    assert calibrated("normal").score(*rows("normal", 200, 3)) > 0.1


def test_training_weights_reach_every_response(quick, rows):
    X, Y = rows("normal", 200)
    Y[100:] += [20, -20]
    model = quick().fit(X, Y, sample_weight=np.repeat([1, 1e-6], 100))
    assert np.abs(model.predict([[0, 0]])[0]).min() < 1
    model = quick().fit(X, pd.DataFrame(Y, columns=["a", "b"]), np.repeat([1, 0], 100))
    assert np.abs(model.predict([[0, 0]])).max() < 1
    assert model.response_names_ == ["a", "b"]


@pytest.mark.parametrize("kind", [JointHPDRegressor, Ellipsoid, Box])
def test_the_defaults_save_as_plain_data_and_repeat(kind, rows, tmp_path):
    X, Y = rows("zeros", 150)
    Y = pd.DataFrame(Y, columns=["cost", "delay"])
    model = kind(random_state=0).fit_conformalize(X, Y)
    kdehpd.save(model, tmp_path / "model.kdehpd")
    again = clone(model).set_params(**{"n_jobs": 2} if kind is JointHPDRegressor else {})
    for other in kdehpd.load(tmp_path / "model.kdehpd"), again.fit_conformalize(X, Y):
        assert_array_equal(other.p_values(X, Y[["delay", "cost"]]), model.p_values(X, Y))
        assert_array_equal(other.predict_set(X[:3]).size, model.predict_set(X[:3]).size)


def test_variants_equal_fits_of_their_own(rows):
    (X, Y), cal = rows("fan", 60), rows("fan", 50, 1)
    pairs = [
        (JointHPDVariant, JointHPDRegressor(), JointHPDRegressor(evenness=1)),
        (BoxOnEllipsoid, Ellipsoid(), Box()),
    ]
    for variant, base, plain in pairs:
        base, plain = (each.set_params(random_state=0).fit(X, Y) for each in (base, plain))
        expected = plain.conformalize(*cal).p_values(X, Y)
        assert_array_equal(variant(base).fit(X, Y).conformalize(*cal).p_values(X, Y), expected)
        assert (base.conformalize(*cal).p_values(X, Y) != expected).any()


def test_the_diagnostics_see_uneven_regions(rows):
    (X, Y), (X_new, Y_new) = rows("fan", 600), rows("fan", 1500, 1)
    gaps = []
    for scale in None, "auto":
        model = Box(LinearRegression(), scale, random_state=0).fit_conformalize(X, Y, 0.5)
        regions = model.predict_set(X_new)
        gaps.append(metrics.conditional_gap(X_new, Y_new, regions, 0.9, random_state=0))
    assert gaps[0] > 0.07 > gaps[1]
    assert metrics.worst_slab_coverage(X_new, Y_new, regions, random_state=0) > 0.7
    assert metrics.coverage_by_size(Y_new, regions)["rows"].tolist() == [300] * 5
    assert len(metrics.coverage_by_group(Y_new, regions, X_new[:, 0] > 0)) == 2
    assert metrics.size_scorer()(model, X_new, Y_new) < 0

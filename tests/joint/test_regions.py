"""Regions are exactly what passes, and their volumes and extents are right."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import gamma

from kdehpd import metrics
from kdehpd._scores.joint import _geometry
from kdehpd.baselines import Box, Ellipsoid

LAWS = ["normal", "clusters", "zeros", "counts", "count and amount", "shares", "near copy", "three"]


def on_grid(region, n_ticks=250):
    """Return the area and the extent of one region, from a fine grid around it."""
    low, high = region.extent()[0].T
    margins = 0.15 * (high - low) + 0.6 * (low % 1 == 0)
    # Off centre, so that no line of the grid lies on a point mass.
    ticks = np.linspace(low - 1.01 * margins, high + margins, n_ticks).T
    points = np.stack(np.meshgrid(*ticks), axis=-1).reshape(-1, 2)
    inside = points[region.contains(points)]
    area = len(inside) * np.prod(ticks[:, 1] - ticks[:, 0])
    return area, np.column_stack([inside.min(axis=0), inside.max(axis=0)])


@pytest.mark.parametrize("law", LAWS)
def test_regions_hold_exactly_what_passes_and_nest(law, calibrated, rows):
    model, (X, Y) = calibrated(law), rows(law, 300, 2)
    wild = Y[::-1] * np.random.default_rng(0).choice([1, 1.1, -1, 1e3, 1e200], (300, 1))
    X, Y = np.vstack([X, X]), np.vstack([Y, wild])
    p_values, before = model.p_values(X, Y), np.zeros(600, bool)
    for level in (0.2, 0.9, 0.995):
        held = model.predict_set(X, level).contains(Y)
        assert_array_equal(held, p_values > 1 - level)
        assert (held >= before).all()
        assert held[:300].mean() == pytest.approx(level, abs=0.09)
        before = held
    assert not held[300:].all()


def test_calibration_rows_are_covered_at_their_exact_rank(calibrated, rows):
    X, Y = rows("normal", 400, 1)
    assert calibrated("normal").predict_set(X).contains(Y).sum() == np.ceil(401 * 0.9)


@pytest.mark.parametrize(
    "law", ["normal", "clusters", "zeros", "counts", "count and amount", "shares"]
)
def test_volumes_match_a_fine_grid(law, calibrated):
    for region in calibrated(law).predict_set([[-0.7, 0], [0.5, 0]]):
        area, _ = on_grid(region)
        assert region.size[0] == pytest.approx(area, rel=0.04)
        assert 0 <= region.size_se[0] < 0.03 * area


@pytest.mark.parametrize("law", ["normal", "clusters"])
def test_extents_match_a_fine_grid(law, calibrated):
    region = calibrated(law).predict_set([[0.3, 0]])
    _, extent = on_grid(region)
    assert_allclose(region.extent()[0], extent, atol=0.015 * np.ptp(extent))


@pytest.mark.parametrize("count", [2, 5])
def test_normal_errors_give_the_known_ellipsoid(count, quick):
    rng, units = np.random.default_rng(0), 10.0 ** np.arange(count)
    covariance = 0.7 ** np.abs(np.subtract.outer(range(count), range(count)))
    X = rng.uniform(size=(5000, 1))
    Y = units * (X + rng.multivariate_normal(np.zeros(count), covariance, 5000))
    radius = stats.chi2.ppf(0.9, count) ** 0.5
    ball = np.pi ** (count / 2) / gamma(count / 2 + 1) * radius**count
    volume = ball * np.linalg.det(covariance) ** 0.5 * units.prod()
    for model in quick(), Ellipsoid(quick().estimator, None, random_state=0):
        regions = model.fit_conformalize(X, Y, 0.3).predict_set([[0.5]])
        assert (regions.size[0] / volume) ** (1 / count) == pytest.approx(1, abs=0.04)
        ends = regions.extent()[0] / units[:, None] - 0.5
        assert_allclose(ends, [[-radius, radius]] * count, rtol=0.1)


@pytest.mark.parametrize("law", ["clusters", "three"])
def test_standard_errors_are_honest(law, calibrated, rows, monkeypatch):
    X = rows(law, 40, 2)[0]
    regions = calibrated(law).predict_set(X)
    sizes, errors = regions.size, regions.size_se
    monkeypatch.setattr(_geometry, "_SAMPLES_PER_ROUND", 1000)
    z = (sizes - calibrated(law).predict_set(X).size) / errors
    assert abs(z.mean()) < 0.5  # so the rows' errors are not one and the same
    assert 0.35 < z.std() < 1.4


def test_a_region_does_not_depend_on_the_other_rows(calibrated, rows):
    model, X = calibrated("clusters"), rows("clusters", 140, 2)[0]
    together, alone = model.predict_set(X)[[139, 3]], model.predict_set(X[[3, 139]])[::-1]
    assert_allclose(together.size, alone.size, rtol=1e-9)
    assert_allclose(together.size_se, alone.size_se, rtol=1e-6)
    assert_allclose(together.extent(), alone.extent(), rtol=1e-6)


def test_volumes_wait_until_asked_for_and_are_then_kept(calibrated, monkeypatch):
    calls, volumes = [], _geometry.ChainRegions.compute_volumes
    monkeypatch.setattr(
        _geometry.ChainRegions,
        "compute_volumes",
        lambda self: calls.append(len(self.parameters)) or volumes(self),
    )
    regions = calibrated("normal").predict_set(np.zeros((3, 2)))
    assert repr(regions) == "PredictionRegions(3 regions of 2 responses)"
    assert regions.contains([0, 0]).all()
    assert not calls
    regions.size[:] = 0
    assert (regions.size_se > 0).all()
    assert (regions[1:].size > 0).all()
    assert calls == [3]


def test_regions_outlive_changes_to_the_table_and_the_model(quick, rows):
    X, Y = rows("normal", 200)
    model = quick().fit_conformalize(X, Y)
    regions = model.predict_set(new := X[:50].copy())
    expected = model.predict_set(X[:50]).contains(Y[:50])
    new += 100
    model.fit(X, Y + 100)
    assert_array_equal(pickle.loads(pickle.dumps(regions)).contains(Y[:50]), expected)
    assert expected.mean() > 0.7


def test_indexing(calibrated, rows):
    X, Y = rows("normal", 6, 2)
    regions = calibrated("normal").predict_set(X, 0.5)
    held = regions.contains(Y)
    for key in (slice(1, 4), [5, 0, 0], held, np.array([], int), []):
        assert_array_equal(regions[key].contains(Y[key]), held[key])
    assert [each.contains(y)[0] for each, y in zip(regions, Y, strict=True)] == held.tolist()
    assert len(regions[-1]) == 1
    assert metrics.coverage(Y, regions) == held.mean()
    assert metrics.mean_size(regions) == regions.size.mean()
    with pytest.raises(TypeError, match=r"Use regions\.contains"):
        _ = [0, 0] in regions
    with pytest.raises(ValueError, match="3 values, but a point has 2"):
        regions.contains([1, 2, 3])
    with pytest.raises(IndexError):
        regions[6]
    with pytest.raises(ValueError, match="y has 4 rows, but there are 6 regions"):
        regions.contains(Y[:4])


@pytest.mark.parametrize("kind", [None, Ellipsoid, Box])
def test_no_rows_and_too_few_rows(kind, quick, rows):
    X, Y = rows("normal", 40)
    model = (kind(quick().estimator, None) if kind else quick()).fit_conformalize(X, Y, 8)
    none = model.predict_set(X[:0], 0.5)
    assert (len(none), none.size.shape, none.extent().shape) == (0, (0,), (0, 2, 2))
    assert model.predict(X[:0]).shape == (0, 2)
    with pytest.warns(UserWarning, match="at least 9 calibration rows.*the whole space"):
        regions = model.predict_set(X[:2])
    assert regions.contains([1e300, -1e300]).all()
    assert (regions.size == np.inf).all()
    assert (regions.extent() == [-np.inf, np.inf]).all()


def test_the_box_and_the_ellipsoid_match_a_fine_grid(quick, rows):
    X, Y = rows("fan", 300)
    for kind in Box, Ellipsoid:
        model = kind(quick().estimator, random_state=0).fit_conformalize(X, Y)
        regions = model.predict_set([[-0.9, 0], [0.9, 0]])
        area, extent = on_grid(regions[1], 600)
        assert regions.size[1] == pytest.approx(area, rel=0.01)
        assert_allclose(regions.extent()[1], extent, atol=0.005 * np.ptp(extent))
        assert regions.size[1] > 5 * regions.size[0]
        assert not regions.size_se.any()
        assert_array_equal(model.predict_set(X).contains(Y), model.p_values(X, Y) > 0.1)

"""The numerical parts of "auto" and of the score, against slow and obvious twins."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import approx_fprime
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.gaussian_process.kernels import Matern
from sklearn.linear_model import BayesianRidge
from sklearn.model_selection import KFold, LeaveOneOut, ShuffleSplit, TimeSeriesSplit

from kdehpd._density._criterion import SetSizeCriterion
from kdehpd._density._interpolation import interpolate
from kdehpd._models.search import _design, _ridge
from kdehpd._models.search._bases import JoinedBasis, LinearBasis, SplineBasis
from kdehpd._models.search._boosting import Boosting, Settings
from kdehpd._models.search._design import Design
from kdehpd._models.search._kernel import KernelBasis, negative_log_evidence
from kdehpd._models.search._ridge import fit_log_scale, fit_mean, fit_scale
from kdehpd._thinning import thin


def test_evidence_and_its_gradient_match_the_plain_formula(rng):
    points, target, logs = rng.normal(size=(30, 3)), rng.normal(size=30), rng.normal(size=4)

    def slow(logs):
        covariance = Matern(np.exp(-logs[:3]), nu=2.5)(points) + np.exp(logs[3]) * np.eye(30)
        variance = target @ np.linalg.solve(covariance, target) / 30
        return 0.5 * np.linalg.slogdet(variance * covariance)[1]

    loss, gradient = negative_log_evidence(logs, points, target)
    assert loss == pytest.approx(slow(logs))
    assert_allclose(gradient, approx_fprime(logs, slow), atol=1e-4)


def test_one_group_gives_bayesian_ridge(rng):
    terms = rng.normal(size=(100, 20))
    target = 3 + terms @ rng.normal(0, 0.2, 20) + rng.normal(size=100)
    fit = fit_mean(Design(terms, np.zeros(20, dtype=int)).part(), target)
    assert_allclose(
        fit.predict(terms), BayesianRidge().fit(terms, target).predict(terms), atol=0.02
    )


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    "cv", [KFold(5), LeaveOneOut(), TimeSeriesSplit(3), ShuffleSplit(4, random_state=0)], ids=str
)
def test_a_folds_design_is_that_of_its_own_rows(rng, monkeypatch, cv, weighted):
    monkeypatch.setattr(_design, "_CELLS_FOR_BLOCKS", 0)
    terms, weights = rng.normal(3, size=(60, 4)), rng.uniform(1, 5, 60) if weighted else None
    folds = list(cv.split(terms))
    training, held_out = folds[1]
    terms[held_out[0]] = 1e15  # which must cost the training rows no digits
    part = Design(terms, np.arange(4), weights, folds).part(np.sort(training))
    assert sorted(part.rows) == sorted(training)
    shares = weights[part.rows] / weights[part.rows].mean() if weighted else np.ones(len(training))
    centred = terms[part.rows] - np.average(terms[part.rows], axis=0, weights=shares)
    assert_allclose(part.gram, centred.T @ (shares[:, None] * centred))
    coefficients, values = rng.normal(size=4), rng.normal(size=len(training))
    assert_allclose(part.times(coefficients), centred @ coefficients)
    assert_allclose(part.moments(values), (shares * values) @ centred)


def test_a_long_design_is_thinned_and_keeps_held_out_rows_out(rng, monkeypatch):
    monkeypatch.setattr(_design, "_MOST_ROWS", 1000)
    terms = rng.normal(size=(5000, 30))
    folds = list(KFold(5).split(terms))
    part = Design(terms, np.arange(30), folds=folds).part(folds[2][0])
    assert_array_equal(np.bincount(part.rows // 1000), [200, 200, 0, 200, 200])


def test_leaving_out_heavily_shrunk_terms_hardly_moves_the_fit(rng, monkeypatch):
    features = rng.uniform(-2, 2, (600, 5))
    basis, target = SplineBasis(features, 18), np.sin(2 * features[:, 0]) + rng.normal(size=600)
    design = Design(terms := basis(features), basis.groups).part()
    quick = fit_mean(design, target)
    monkeypatch.setattr(_ridge, "_LEAST_FREEDOM", 0)
    whole = fit_mean(design, target)
    assert np.count_nonzero(quick.coefficients) < 0.5 * np.count_nonzero(whole.coefficients)
    # The fit's own standard error is about 0.15.
    assert np.std(quick.predict(terms) - whole.predict(terms)) < 0.02


def test_a_summed_basis_gives_the_same_function_from_a_term_for_each_part(rng):
    features, new = rng.normal(size=(80, 3)), rng.normal(0, 2, (300, 3))
    splines, kernel = SplineBasis(features, 6), KernelBasis(features, features.prod(axis=1), rng)
    basis = JoinedBasis(JoinedBasis(LinearBasis(np.arange(3)), splines), kernel)
    coefficients = rng.normal(size=len(basis.groups))
    coefficients[basis.groups == 4] = 0  # the second spline
    summed, own = basis.summed(coefficients)
    assert len(own) == 3 + 2 + 1
    assert_allclose(summed(new) @ own, basis(new) @ coefficients, atol=1e-9)


def test_the_adaptive_fit_is_as_precise_as_if_the_modes_were_one(rng):
    errors = []
    for _ in range(20):
        x = rng.normal(size=(400, 1))
        y = 2 * x[:, 0] + rng.choice([-10, 10], 400) + rng.normal(size=400)
        design = Design(x, np.zeros(1, dtype=int)).part()
        errors.append(
            fit_mean(design, y, SetSizeCriterion(400, 0).compute_newton_steps).coefficients[0] - 2
        )
    # The standard error is 0.05 for one mode, and 0.5 for least squares on both.
    assert np.sqrt(np.mean(np.square(errors))) < 0.08


def test_the_log_scale_is_recovered_despite_an_outlier(rng):
    x = rng.normal(size=(3000, 2))
    errors = np.abs(rng.normal(size=3000)) * np.exp(0.7 * x[:, 0])
    errors[0] = 1e9
    assert_allclose(
        fit_log_scale(Design(x, np.arange(2)).part(), errors).coefficients, [0.7, 0], atol=0.04
    )


@pytest.mark.parametrize("outlier", [5, 1e6])
def test_interpolation_by_table_matches_numpy(rng, outlier):
    knots, values = np.sort(np.append(rng.uniform(-3, 3, 300), outlier)), rng.normal(size=301)
    points = np.concatenate([rng.normal(0, 2, 100_000), knots, [np.nan, np.inf, -np.inf, 1e300]])
    assert_allclose(
        interpolate(points, knots, values), np.interp(points, knots, values), atol=1e-13
    )


def test_thinning_takes_distinct_rows_and_does_not_lock_on_to_a_period():
    rows = thin(np.arange(24_000), 1000)
    assert_array_equal(rows // 24, np.arange(1000))
    assert np.bincount(rows % 24).min() > 35


def test_a_scale_that_vanishes_at_a_point_is_recovered(rng):
    x, knots = rng.uniform(-2, 2, (4000, 1)), np.linspace(-2, 2, 9)[:-1]
    errors = np.abs(x[:, 0] * rng.normal(size=4000)) / (2 / np.pi) ** 0.5
    fit, at = fit_scale(np.abs(x - knots), errors), np.array([-1.5, 0, 0.25, 1])
    assert_allclose(fit.predict(np.abs(at[:, None] - knots)), np.abs(at), atol=0.06)


def test_boosting_matches_scikit_learns(rng):
    X = rng.integers(30, size=(500, 3)).astype(float)
    y = np.sin(X[:, 0] / 4) * X[:, 1] + rng.normal(size=500)
    settings = Settings(learning_rate=0.2, max_leaves=6, min_samples_leaf=8, column_share=1.0)
    ours = Boosting.start(X, y, settings).extended(X, y, 7, 0).extended(X, y, 8, 0)
    theirs = HistGradientBoostingRegressor(
        learning_rate=0.2, max_iter=15, max_leaf_nodes=6, min_samples_leaf=8, l2_regularization=1
    )
    assert_allclose(ours.predict(X), theirs.fit(X, y).predict(X), atol=1e-3)


def test_boosting_counts_a_row_as_its_weight(rng):
    X = rng.integers(20, size=(200, 3)).astype(float)
    y, copies = (X[:, 0] > 9) + rng.integers(8, size=200) / 8, np.tile([0, 1, 1, 2], 50)
    settings = Settings(0.3, max_leaves=6, min_samples_leaf=5, column_share=1.0)
    weighted = Boosting.start(X, y, settings, copies).extended(X, y, 9, 0, 7.0 * copies)
    repeated = np.repeat(X, copies, axis=0), np.repeat(y, copies)
    expected = Boosting.start(*repeated, settings).extended(*repeated, 9, 0)
    assert (weighted.predict(repeated[0]) == expected.predict(repeated[0])).all()


def test_pickled_splines_hold_nothing_of_scipys(rng):
    features = rng.normal(size=(50, 2))
    basis = SplineBasis(features, 6)
    pickled = pickle.dumps(basis)
    assert b"scipy" not in pickled
    restored = pickle.loads(pickled)
    assert vars(restored).keys() == vars(basis).keys()
    assert (restored.groups == basis.groups).all()
    assert (restored(features) == basis(features)).all()

"""The baselines among scikit-learn's tools."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator


def test_estimator_checks(baseline):
    if "n_estimators" in baseline.get_params():
        baseline.set_params(n_estimators=5)
    reason = "Forests draw rows at random, and on more columns than rows no line is the one best."
    expected = {"check_sample_weight_equivalence_on_dense_data": reason}
    check_estimator(baseline, on_skip=None, expected_failed_checks=expected)


def test_the_defaults_work(baseline, rows):
    X, y = rows(300)
    seeded = {"random_state": 0} if "random_state" in baseline.get_params() else {}
    sets = type(baseline)(**seeded).fit_conformalize(X, y).predict_set(X[:20])
    assert 1 < np.median(sets.size) < 15


def test_a_clone_is_unfitted_and_learns_the_same(baseline, rows):
    X, y = rows(200)
    copy = clone(baseline.fit_conformalize(X, y))
    with pytest.raises(NotFittedError):
        copy.predict(X)
    assert copy.fit_conformalize(X, y).predict_set(X) == baseline.predict_set(X)


def test_setting_the_level_needs_no_refit(baseline, rows):
    X, y = rows(200)
    half = baseline.fit_conformalize(X, y).predict_set(X, 0.5)
    assert baseline.set_params(confidence_level=0.5).predict_set(X) == half


def test_as_the_last_step_of_a_pipeline(baseline, rows):
    (X, y), (X_cal, y_cal) = rows(200), rows(200, 1)
    pipeline = make_pipeline(StandardScaler(), clone(baseline)).fit(X, y)
    assert pipeline.score(X_cal, y_cal) > 0.8
    prepare, last = pipeline[:-1], pipeline[-1]
    sets = last.conformalize(prepare.transform(X_cal), y_cal).predict_set(prepare.transform(X))
    expected = baseline.fit(X, y).conformalize(X_cal, y_cal).predict_set(X)
    assert_allclose(sets.size, expected.size, atol=1e-6)

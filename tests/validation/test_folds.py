"""Users' splitters apply to internal splits, and errors report the original row indices."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GroupKFold, KFold, PredefinedSplit, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

from kdehpd import CrossConformalRegressor, KDEHPDRegressor
from kdehpd.baselines import DCP, SignedInterval

ROW_INDICES = np.arange(240)
SITE = ROW_INDICES // 80


def record_folds(cv, y, **arguments):
    """Return the training and held-out row indices of each fold, in the user's table."""
    folds = []

    class Spy(RegressorMixin, BaseEstimator):
        def fit(self, X, y):
            self.rows_ = X[:, 0].astype(int)
            return self

        def predict(self, X):
            if not np.isin(X[:, 0], self.rows_).any():
                folds.append((self.rows_, X[:, 0].astype(int)))
            return np.zeros(len(X))

    model = KDEHPDRegressor(Spy(), None, cv=cv, random_state=0)
    model.fit_conformalize(ROW_INDICES[:, None], y, **arguments)
    assert model.cv is cv
    are_final = [len(training) == 180 for training, _ in folds]
    return [fold for fold, is_final in zip(folds, are_final, strict=True) if not is_final]


def test_time_series_splitter_receives_the_rows_in_order(y):
    folds = record_folds(TimeSeriesSplit(3), y)
    assert len(folds) == 3
    assert all(training.max() < held_out.min() for training, held_out in folds)


@pytest.mark.parametrize(
    ("cv", "arguments"),
    [
        (GroupKFold(3), {"groups": SITE}),
        (PredefinedSplit(SITE), {}),
        (list(KFold(3).split(ROW_INDICES)), {}),
        ([(site != SITE, site == SITE) for site in range(3)], {}),
    ],
    ids=["groups", "predefined", "indices", "masks"],
)
def test_splits_index_the_original_table(y, cv, arguments):
    folds = record_folds(cv, y, **arguments)
    assert len(folds) == 3
    for training, held_out in folds:
        assert len(set(SITE[held_out])) == 1
        assert set(SITE[held_out]).isdisjoint(SITE[training])


@pytest.mark.parametrize("cv", [TimeSeriesSplit(3), list(KFold(3).split(ROW_INDICES))])
def test_automatic_models_accept_splitters(X, y, assert_accurate, cv):
    assert_accurate(KDEHPDRegressor(cv=cv, random_state=0).fit_conformalize(X, y).predict_set(X))


@pytest.mark.parametrize(
    ("cv", "hint"),
    [
        (GroupKFold(3), r"cv=list\(splitter\.split"),
        ([(ROW_INDICES + 100, ROW_INDICES)], "indices among the 240 rows"),
        (iter([]), "pass a list"),
    ],
)
def test_invalid_splits_raise_with_a_hint(X, y, cv, hint):
    for model in (
        KDEHPDRegressor(LinearRegression(), None, cv=cv),
        CrossConformalRegressor(SignedInterval(), cv),
    ):
        with pytest.raises(ValueError, match=hint):
            model.fit_conformalize(X, y)


def test_error_in_a_fold_reports_the_fold_and_the_original_row(expand_values, y):
    labels = expand_values(["a", "b", "c"])
    labels[150] = "seen once"
    mean_model = make_pipeline(OneHotEncoder(), LinearRegression())
    for model in (
        KDEHPDRegressor(mean_model, None, cv=KFold(4)),
        CrossConformalRegressor(SignedInterval(mean_model), KFold(4)),
    ):
        with pytest.raises(ValueError, match=r"(?s)row 150 .*fold 3 of 4"):
            model.fit(pd.DataFrame({"c": labels}), y)


@pytest.mark.parametrize("row", [150, 151], ids=["in training", "in calibration"])
def test_every_estimator_reports_the_original_row_after_shuffling(calibrate_estimator, X, y, row):
    X[row, 1] = np.inf
    with pytest.raises(ValueError, match=f"row {row} "):
        calibrate_estimator(X, y)


def test_original_row_is_reported_across_batches(X, y):
    model = DCP().fit(X, y).conformalize(X, y)
    X_large = np.tile(X, (10, 1))
    X_large[2300, 0] = np.inf
    with pytest.raises(ValueError, match="row 2300 "):
        model.predict_set(X_large)


@pytest.mark.parametrize(
    ("mean_model", "scale_model"),
    [
        (LinearRegression(), None),
        (LinearRegression(), LinearRegression()),
        (LinearRegression(), "auto"),
        ("auto", None),
    ],
    ids=["no scale", "custom scale", "auto scale", "auto mean"],
)
def test_offsets_between_folds_do_not_widen_the_density(mean_model, scale_model):
    X, y = np.zeros((2000, 1)), np.random.default_rng(0).normal(size=2000)
    y[::70] = -999999
    model = KDEHPDRegressor(mean_model, scale_model, random_state=0).fit_conformalize(X, y)
    assert model.predict_set(X[:1]).size[0] == pytest.approx(3.4, abs=0.4)

import pickle
import tracemalloc

import numpy as np
import pytest
from joblib import parallel_config
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GroupKFold, KFold, ShuffleSplit, TimeSeriesSplit
from sklearn.utils import get_tags

from kdehpd import CrossConformalRegressor, KDEHPDRegressor
from kdehpd._estimators import _cross
from kdehpd.baselines import NormalInterval, SignedInterval


def compute_reference_p_value(X, y, folds, x_new, y_new):
    exceedance_count = 0
    for training, held_out in folds:
        model = LinearRegression().fit(X[training], y[training])
        new_scores = abs(y_new - model.predict([x_new])[0])
        exceedance_count += (
            abs(y[held_out] - model.predict(X[held_out])) >= new_scores[:, None]
        ).sum(axis=1)
    return (1 + exceedance_count) / (1 + sum(len(held_out) for _, held_out in folds))


@pytest.mark.parametrize("cv", [KFold(4), KFold(23), TimeSeriesSplit(4)], ids=str)
def test_sets_and_p_values_match_the_definition(residual_method, draw_data, cv):
    X, y = draw_data(23)
    model = CrossConformalRegressor(residual_method, cv).fit_conformalize(X, y)
    grid = np.linspace(0, 14, 701)
    X_new = np.tile([1.0, 4.0], (len(grid), 1))
    expected = compute_reference_p_value(X, y, list(cv.split(X)), X_new[0], grid)
    assert model.p_values(X_new, grid) == pytest.approx(expected)
    for level in (0.1, 0.5, 0.75, 0.9):
        assert (
            model.predict_set(X_new, level).contains(grid) == (expected > 1 - level + 1e-9)
        ).all()


def test_hull_lies_within_the_cv_plus_interval_of_mapie(residual_method, draw_data):
    mapie = pytest.importorskip("mapie.regression")
    (X, y), (X_new, _) = draw_data(60), draw_data(200)
    folds = KFold(5, shuffle=True, random_state=0)
    hull = CrossConformalRegressor(residual_method, folds).fit(X, y).predict_set(X_new).hull()
    peer = mapie.CrossConformalRegressor(LinearRegression(), 0.9, method="plus", cv=folds)
    expected = peer.fit_conformalize(X, y).predict_interval(X_new)[1][:, :, 0]
    assert (hull[:, 0] >= expected[:, 0] - 1e-9).all()
    assert (hull[:, 1] <= expected[:, 1] + 1e-9).all()
    assert np.median(np.abs(hull - expected)) < 1e-9


def test_coverage_is_nominal_and_size_varies_less_than_split_conformal(residual_method, draw_data):
    cross, split = [], []
    for seed in range(80):
        (X, y), (X_new, y_new) = draw_data(60), draw_data(100)
        sets = (
            CrossConformalRegressor(residual_method, 5, random_state=seed)
            .fit(X, y)
            .predict_set(X_new)
        )
        cross.append((sets.contains(y_new).mean(), sets.size.mean()))
        split.append(
            residual_method.fit(X[:45], y[:45]).conformalize(X[45:], y[45:]).predict_set(X_new)
        )
    coverage, sizes = np.transpose(cross)
    assert coverage.mean() == pytest.approx(0.9, abs=0.02)
    assert sizes.std() < 0.7 * np.std([sets.size.mean() for sets in split])


def test_sets_separate_two_modes_and_do_not_depend_on_n_jobs(draw_data, rng):
    X, y = draw_data(120)
    y += rng.choice([-9, 9], 120)
    method = KDEHPDRegressor(LinearRegression(), None)
    model = CrossConformalRegressor(method, 3, random_state=0)
    sets = model.fit(X, y).predict_set([[0.0, 0.0]])
    assert [sets.contains(value)[0] for value in (-4, 5, 14)] == [True, False, True]
    with parallel_config("threading"):
        assert clone(model).set_params(n_jobs=2).fit(X, y).predict_set([[0.0, 0.0]]) == sets
    assert pickle.loads(pickle.dumps(model)).predict_set([[0.0, 0.0]]) == sets


@pytest.mark.parametrize("cv", [4, GroupKFold(4)], ids=str)
def test_no_fold_model_is_fitted_on_a_group_that_it_scores(residual_method, draw_data, cv):
    class Spy(type(residual_method)):
        def _fit(self, X, y):
            self.seen_ = set(X[:, 1])
            super()._fit(X, y)

        def _describe(self, X):
            self.scored_ = set(X[:, 1])
            return super()._describe(X)

    X, y = draw_data(40)
    X[:, 1] = np.arange(40) % 8
    model = CrossConformalRegressor(Spy(), cv, random_state=0).fit(X, y, groups=X[:, 1])
    assert all(not fold.seen_ & fold.scored_ for fold in model.methods_)
    assert sorted(label for fold in model.methods_ for label in fold.scored_) == list(range(8))


def test_memory_does_not_grow_with_the_new_rows(residual_method, draw_data, monkeypatch):
    model = CrossConformalRegressor(residual_method, 5, random_state=0).fit(*draw_data(200))
    X_new, _ = draw_data(4000)
    unbatched = model.predict_set(X_new)
    monkeypatch.setattr(_cross, "_MAX_SETS_IN_MEMORY", 200 * 500)

    def measure_peak_memory(row_count):
        tracemalloc.start()
        model.predict_set(X_new[:row_count])
        _, peak_bytes = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return peak_bytes

    assert measure_peak_memory(4000) < 1.3 * measure_peak_memory(500)
    assert model.predict_set(X_new).hull() == pytest.approx(unbatched.hull())
    assert len(model.predict_set(X_new[:0])) == 0


def test_exceeding_max_intervals_warns(residual_method):
    class SingleInterval(type(residual_method)):
        max_intervals = 1

    X, y = np.zeros((4, 1)), [0, 1, 10, 11]
    folds = [([0], [1]), ([2], [3])]
    model = CrossConformalRegressor(SingleInterval(), folds).fit(X, y)
    with pytest.warns(UserWarning, match="more than max_intervals=1 pieces, first in row 0"):
        assert model.predict_set(X[:1], 0.6).n_intervals[0] == 2


def test_too_few_rows_for_the_level_give_unbounded_sets(residual_method, draw_data):
    model = CrossConformalRegressor(residual_method, 4).fit(*draw_data(8))
    with pytest.warns(UserWarning, match="needs at least 9 calibration rows, but there are 8"):
        assert model.predict_set([[0, 0]]).size[0] == np.inf


@pytest.mark.parametrize(
    ("cv", "groups", "message"),
    [
        (30, None, "cv=30 folds need at least 30 rows, but there are 20"),
        (5, np.arange(20) % 3, "at least 5 groups, but there are 3"),
        (1, None, "2 or more"),
        (0.5, None, "cv must be"),
        (ShuffleSplit(9, random_state=0), None, "more than once"),
        ([(np.arange(15), np.arange(10, 20))], None, "trains on a row that it also holds out"),
        ([(np.arange(10), np.arange(10, 20))], np.arange(20) % 4, "trains on a group"),
        ([], None, "no splits"),
        (4, np.arange(19), "19"),
    ],
)
def test_invalid_folds_are_rejected(residual_method, draw_data, cv, groups, message):
    with pytest.raises(ValueError, match=message):
        CrossConformalRegressor(residual_method, cv).fit(*draw_data(20), groups)


@pytest.mark.parametrize(
    ("method", "error", "message"),
    [
        (LinearRegression(), TypeError, r"KDEHPDRegressor\(regressor\)"),
        (KDEHPDRegressor, TypeError, "must be an instance"),
        (NormalInterval(), ValueError, "does not support cross-conformal sets"),
        (KDEHPDRegressor(calibration="quantile"), ValueError, "Algorithm 1"),
    ],
)
def test_method_without_a_score_is_rejected(draw_data, method, error, message):
    with pytest.raises(error, match=message):
        CrossConformalRegressor(method).fit(*draw_data(20))


def test_predict_set_before_fit_raises(residual_method):
    with pytest.raises(NotFittedError, match="fit_conformalize"):
        CrossConformalRegressor(residual_method).predict_set([[0, 0]])


def test_empty_sets_from_disagreeing_folds_warn(residual_method, draw_data):
    class FoldDependentMethod(type(residual_method)):
        def _fit(self, X, y):
            super()._fit(X, y)
            self.shift_ = 1e3 * X[:, 0].sum()

        def _describe(self, X):
            return self._predict(X) + self.shift_ * (X[:, 0] > 5)

    model = CrossConformalRegressor(FoldDependentMethod(), random_state=0).fit(*draw_data(100))
    with pytest.warns(UserWarning, match="sets of 1 rows are empty, first in row 1 "):
        assert model.predict_set([[0, 0], [6, 0]], 0.5).n_intervals.tolist() == [1, 0]


def test_tags_are_those_of_the_wrapped_method():
    assert get_tags(CrossConformalRegressor(SignedInterval())).input_tags.allow_nan
    assert not get_tags(
        CrossConformalRegressor(SignedInterval(LinearRegression()))
    ).input_tags.allow_nan


@pytest.mark.parametrize("response", ["modes", "counts", "outliers"])
def test_sets_do_not_depend_on_the_batch_size(response):
    """Small batches evaluate all thresholds at once, and large ones evaluate one at a time."""
    rng = np.random.default_rng(0)
    X = rng.uniform(-2, 2, (150, 1))
    y = {
        "modes": X[:, 0] + rng.choice([-4, 4], 150) + rng.normal(size=150),
        "counts": rng.poisson(np.exp(X[:, 0])),
        "outliers": np.exp(X[:, 0] + rng.standard_t(2, 150).clip(-9, 9)),
    }[response]
    model = CrossConformalRegressor(KDEHPDRegressor(), 3, random_state=0).fit_conformalize(X, y)
    for level in (0.6, 0.99):  # at 0.99, the sets extend into the tails
        large_batch_sets = model.predict_set(X, level)
        for row_count in (1, 40):
            sets = model.predict_set(X[:row_count], level).to_frame()
            np.testing.assert_allclose(sets, large_batch_sets[:row_count].to_frame(), rtol=1e-9)


def test_subclass_hooks_of_the_default_method_are_used():
    class Shifted(KDEHPDRegressor):
        def _score(self, description, y):
            return super()._score(description, y) + 5

        def _sets(self, description, threshold):
            return super()._sets(description, threshold - 5)

    X = np.random.default_rng(0).normal(size=(60, 2))
    shifted, unshifted = (
        CrossConformalRegressor(method_class(), 3, random_state=0).fit(X[:, :1], X.sum(axis=1))
        for method_class in (Shifted, KDEHPDRegressor)
    )
    np.testing.assert_allclose(shifted.predict_set([[0]])[0], unshifted.predict_set([[0]])[0])

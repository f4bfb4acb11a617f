"""The documented calls for local shapes, diagnostics, subclasses and the other calibrations."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_array_equal
from sklearn.linear_model import LinearRegression

import kdehpd
from kdehpd import (
    ConformalRegressor,
    CrossConformalRegressor,
    KDEHPDRegressor,
    OnlineConformalRegressor,
    PredictionSets,
)
from kdehpd.baselines.kde_hpd_variant import KDEHPDVariant
from kdehpd.metrics import conditional_gap, coverage, drift_test, worst_slab_coverage
from kdehpd.plot import conditional_coverage, coverage_over_time, density, density_map, drift

rng = np.random.default_rng(0)
X = rng.uniform(-1.5, 1.5, (900, 1))
y = (9 + 4 * X[:, 0] * rng.choice([-1, 1], 900) + rng.normal(0, 0.5, 900)) * (rng.random(900) < 0.7)
train, cal, new = slice(300), slice(300, 600), slice(600, None)


def test_the_local_shape_with_its_densities_quantiles_and_pictures():
    settings = {"shape": "local", "evenness": 0.8, "max_intervals": 3, "bounds": (0, None)}
    model = KDEHPDRegressor(**settings, n_jobs=2, verbose=False, random_state=0)
    sets = model.fit(X[train], y[train]).conformalize(X[cal], y[cal]).predict_set(X[new])
    assert coverage(y[new], sets) == pytest.approx(0.9, abs=0.06)
    assert set(model.choice_) >= {"mean", "scale", "shape", "evenness", "atoms", "bounds"}
    assert model.predict_density(X=[[0.0]], y=[0.0]) == pytest.approx(0.3, abs=0.1)
    quantiles = model.predict_quantiles(X=X[new], levels=[0.8])
    assert (y[new] <= quantiles[:, 0]).mean() == pytest.approx(0.8, abs=0.08)
    p_values = model.p_values(X=X[new], y=y[new], groups=None, weights=None)
    assert_array_equal(p_values > 0.1, sets.contains(y[new]))

    assert worst_slab_coverage(X=X[new], y=y[new], sets=sets, random_state=0) > 0.6
    assert conditional_gap(X[new], y[new], sets, 0.9, random_state=0) < 0.1
    test = drift_test(p_values=p_values, false_alarm_rate=0.01, random_state=0)
    assert (test.rejected_at, test.threshold, len(test.martingale)) == (None, 100, 300)
    axes = Figure().subplots(5)
    assert density(model, row=X[:1], ax=axes[0]) is axes[0]
    assert density_map(model, X=X[:50], x=None, confidence_level=0.8, ax=axes[1]) is axes[1]
    assert conditional_coverage(X[new], y[new], sets, 0.9, ax=axes[2], random_state=0) is axes[2]
    assert coverage_over_time(y[new], sets, 0.9, ax=axes[3]) is axes[3]
    assert drift(test, ax=axes[4]) is axes[4]

    variant = KDEHPDVariant(model, shape="fixed", evenness=1).fit(X[train], y[train])
    assert coverage(y[new], variant.conformalize(X[cal], y[cal]).predict_set(X[new])) > 0.83


class Mine(ConformalRegressor):
    """Its ``cv`` must speak of the rows that ``_fit`` gets."""

    def __init__(self, cv=None, confidence_level=0.9):
        self.cv = cv
        self.confidence_level = confidence_level

    def _fit(self, X, y):
        rows = self.cv[0][0] if self.cv else slice(None)
        self.line_ = LinearRegression().fit(X[rows], y[rows])

    def _predict(self, X):
        return self.line_.predict(X)

    def _describe(self, X):
        return self._predict(X)

    def _score(self, centres, y):
        return np.abs(y - centres)

    def _sets(self, centres, threshold):
        return PredictionSets.from_bounds(centres - threshold, centres + threshold)


@pytest.mark.parametrize(
    "method",
    [
        Mine(cv=[(np.arange(100, 600), np.arange(100))]),
        KDEHPDRegressor(LinearRegression(), None, bounds=(0, 20), random_state=0),
    ],
    ids=["a subclass", "the estimator"],
)
def test_the_three_other_calibrations(method):
    cross = CrossConformalRegressor(method=method, cv=3, n_jobs=None, random_state=0)
    sets = cross.fit_conformalize(X=X[:600], y=y[:600], groups=None).predict_set(X[new], 0.9)
    assert coverage(y[new], sets) == pytest.approx(0.9, abs=0.06)
    assert (len(cross.methods_), cross.n_calibration_, cross.n_features_in_) == (3, {None: 600}, 1)
    assert cross.p_values(X[new], y[new]).shape == cross.predict(X[new]).shape == (300,)

    method.fit_conformalize(X[:600], y[:600], calibration_size=0.5)
    online = OnlineConformalRegressor(method, confidence_level=0.8, step_size=0.01, window=100)
    parts = []
    for rows in np.split(np.arange(600, 900), 30):
        parts.append(online.predict_set(X=X[rows]))
        online.update(X=X[rows], y=y[rows], sets=parts[-1])
    covered = PredictionSets.concatenate(parts).contains(y[new])
    assert covered.mean() == pytest.approx(0.8, abs=0.05)
    assert (online.n_updates_, online.n_missed_) == (300, (~covered).sum())
    assert (len(online.scores_), online.step_size_) == (100, 0.01)
    assert online.working_level_ == pytest.approx(0.8, abs=0.15)

    weigh = kdehpd.shift_weights(X_old=X[train], X_new=X[train] + 0.1, random_state=0)
    method.conformalize(X[cal], y[cal], weights=weigh(X[cal]))
    assert coverage(y[new], method.predict_set(X[new], weights=weigh(X[new]))) > 0.83

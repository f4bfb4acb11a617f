"""A new conformity score works with the existing density models and calibrators."""

from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression

from kdehpd import CrossConformalRegressor, KDEHPDRegressor, PredictionSets
from kdehpd.plot._density_picture import DensityPicture


@dataclass(frozen=True)
class UpperBoundSets:
    distributions: object
    offset: float

    def __getitem__(self, indices):
        return UpperBoundSets(self.distributions[indices], self.offset)

    def compute_scores(self, y):
        return self.distributions.compute_pivots(y)

    def get_sets(self, threshold):
        upper = self.distributions.compute_quantiles(np.array([threshold]))[:, 0] + self.offset
        return PredictionSets.from_bounds(np.full(len(upper), -100.0), upper)


@dataclass(frozen=True)
class UpperBoundScore:
    offset: float = 0.0

    def get_level_sets(self, distributions):
        return UpperBoundSets(distributions, self.offset)

    def get_score_transform(self, density_model):
        return None


@pytest.fixture
def use_score(monkeypatch):
    def use_score(score):
        target = "kdehpd._estimators._density_base.fit_conformity_score"
        monkeypatch.setattr(target, lambda *_: score)

    return use_score


def make_model(shape="fixed"):
    return KDEHPDRegressor(LinearRegression(), None, shape=shape, random_state=0)


@pytest.mark.parametrize("shape", ["fixed", "local"])
def test_new_score_gives_the_sets_and_the_plot(shape, use_score, bimodal):
    use_score(UpperBoundScore())
    X, y = bimodal
    model = make_model(shape).fit(X[:400], y[:400]).conformalize(X[400:799], y[400:799])
    sets = model.predict_set(X[400:799])
    assert sets.contains(y[400:799]).sum() == 360
    assert_allclose(sets.hull()[:, 1], model.predict_quantiles(X[400:799], [0.9])[:, 0])
    assert_allclose(DensityPicture.of_row(model, X[400:401], 0.9).ends, sets[0].ravel())


def test_new_score_works_under_cross_conformal(use_score, bimodal):
    use_score(UpperBoundScore())
    X, y = bimodal
    model = CrossConformalRegressor(make_model(), 3, random_state=0).fit(X[:300], y[:300])
    is_covered = model.predict_set(X[300:]).contains(y[300:])
    assert_array_equal(is_covered, model.p_values(X[300:], y[300:]) > 0.1)
    assert is_covered.mean() == pytest.approx(0.9, abs=0.05)


def test_score_whose_sets_are_too_small_is_rejected(use_score, bimodal):
    use_score(UpperBoundScore(offset=-3.0))
    with pytest.raises(ValueError, match="_sets disagrees with _score"):
        make_model().fit_conformalize(*bimodal)

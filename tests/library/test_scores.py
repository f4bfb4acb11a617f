"""The interval score, and the scorer for searches."""

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from kdehpd import CrossConformalRegressor, KDEHPDRegressor, PredictionSets, metrics
from kdehpd.baselines import SignedInterval


def test_the_interval_score_is_mapies_on_intervals(rng):
    from mapie.metrics.regression import regression_mwi_score

    ends, y = np.sort(rng.normal(size=(50, 2))), rng.normal(size=50)
    found = metrics.interval_score(y, PredictionSets.from_bounds(*ends.T), 0.8)
    assert found == pytest.approx(regression_mwi_score(y, ends[:, :, None], 0.8))


def test_a_gap_costs_only_the_responses_in_it():
    sets = PredictionSets.from_bounds([[0, 9]], [[1, 11]])
    assert [metrics.interval_score([y], sets, 0.5) for y in (10, 3, 8)] == [3, 11, 7]
    assert metrics.interval_score([0], PredictionSets.from_bounds([1], [0]), 0.5) == np.inf


def test_a_search_finds_smaller_sets_where_the_point_predictions_are_the_same(bimodal):
    method = make_pipeline(
        StandardScaler(), KDEHPDRegressor(LinearRegression(), None, random_state=0)
    )
    grid = {"kdehpdregressor__bandwidth": [20, 0.5]}
    search = GridSearchCV(method, grid, scoring=metrics.size_scorer(), cv=3, n_jobs=2).fit(*bimodal)
    assert search.best_params_ == {"kdehpdregressor__bandwidth": 0.5}
    assert search.best_score_ == pytest.approx(-6.58, rel=0.05)


def test_the_scorer_compares_at_equal_coverage_and_changes_no_model(bimodal):
    X, y = bimodal
    model = SignedInterval().fit(X, y).conformalize(X[:50], 5 + 2 * X[:50, 0])
    assert metrics.size_scorer(0.5)(model, X, y) == pytest.approx(-12, rel=0.05)
    assert model.predict_set(X).size.max() < 1


def test_the_scorer_takes_cross_conformal_models_and_refuses_plain_ones(bimodal):
    cross = CrossConformalRegressor(SignedInterval(), cv=2, random_state=0)
    scores = cross_val_score(cross, *bimodal, scoring=metrics.size_scorer(), cv=2)
    assert scores == pytest.approx([-14.6, -14.6], rel=0.05)
    with pytest.raises(TypeError, match="needs a model that gives sets"):
        metrics.size_scorer()(LinearRegression().fit(*bimodal), *bimodal)

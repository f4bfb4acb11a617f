import warnings

import numpy as np
import pytest

from kdehpd import KDEHPDRegressor


def test_p_values_match_crepes(residual_method, draw_data):
    with warnings.catch_warnings():  # importing crepes changes the filters
        crepes = pytest.importorskip("crepes")
    (X, y), (X_new, responses) = draw_data(99), draw_data(300)
    residual_method.fit(*draw_data(50)).conformalize(X, y)
    peer = crepes.ConformalRegressor().fit(y - residual_method.predict(X))
    expected = peer.predict_p(residual_method.predict(X_new), responses, smoothing=False)
    assert residual_method.p_values(X_new, responses) == pytest.approx(expected)


def test_p_values_of_exchangeable_rows_are_uniform(calibrated_method, draw_data):
    X, y = draw_data(20)
    p_values = [
        calibrated_method.conformalize(np.delete(X, row, 0), np.delete(y, row)).p_values(
            X[[row]], y[[row]]
        )
        for row in range(20)
    ]
    assert np.sort(np.ravel(p_values)) == pytest.approx(np.arange(1, 21) / 20)


def test_tied_scores_count_as_exceedances(residual_method):
    X = np.zeros((4, 1))
    residual_method.fit(X, np.zeros(4)).conformalize(X, [1, -1, 2, 3])
    assert residual_method.p_values(X, [0, 1, 2, 4]) == pytest.approx([1, 1, 0.6, 0.2])


def test_p_values_are_computed_per_group(residual_method):
    X, labels = np.zeros((4, 1)), list("aabb")
    residual_method.fit(X, np.zeros(4)).conformalize(X, [1, 2, 10, 20], labels)
    assert residual_method.p_values(X, [0, 5, 5, 15], labels) == pytest.approx([1, 1 / 3, 1, 2 / 3])


@pytest.mark.parametrize("level", [0.3, 0.5, 0.9])
def test_sets_agree_with_p_values_up_to_endpoint_rounding(level):
    # Most responses are 0, where the density of 30 rows has a steep edge.
    rng = np.random.default_rng(1)
    X = rng.normal(size=(630, 2))
    y = (rng.random(630) < 0.15) * rng.integers(1, 4, 630)
    model = KDEHPDRegressor(shape="local", random_state=1).fit(X[:30], y[:30])
    model.conformalize(X[30:230], y[30:230])
    X, sets = X[230:], model.predict_set(X[230:], level)
    near_endpoints = [end + step for end in sets.hull().T for step in (-1e-11, 1e-11)]
    for responses in [y[230:], *np.nan_to_num(near_endpoints)]:
        is_accepted = model.p_values(X, responses) > 1 - level
        assert sets.contains(responses)[is_accepted].all()
        assert is_accepted[
            sets.contains(responses - 1e-14) & sets.contains(responses + 1e-14)
        ].all()

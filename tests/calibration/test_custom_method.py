"""An incorrect hook in a user's subclass raises an error instead of giving invalid sets."""

import warnings

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression

from kdehpd import ConformalRegressor, CrossConformalRegressor, KDEHPDRegressor, PredictionSets
from kdehpd._estimators import ScorelessRegressor


@pytest.mark.parametrize(
    ("hook", "implementation", "error", "message"),
    [
        (
            "_score",
            lambda self, centres, y: -np.abs(y - centres),
            ValueError,
            "_sets disagrees with _score",
        ),
        (
            "_score",
            lambda self, centres, y: np.abs(y - centres[:, None]),
            ValueError,
            "one number for each",
        ),
        ("_score", lambda self, centres, y: y * np.nan, ValueError, "_score returned NaN for row"),
        ("_score", ConformalRegressor._score, NotImplementedError, "must define _score"),
        (
            "_sets",
            lambda self, centres, threshold: (centres - threshold, centres + threshold),
            TypeError,
            "from_bounds",
        ),
        (
            "_sets",
            lambda self, centres, threshold: PredictionSets.from_bounds([0], [threshold]),
            ValueError,
            "1 sets",
        ),
    ],
)
def test_incorrect_hook_raises_with_its_name(
    residual_method, draw_data, hook, implementation, error, message
):
    method = type("CustomMethod", (type(residual_method),), {hook: implementation})()
    with pytest.raises(error, match=message):
        method.fit_conformalize(*draw_data(100))


def test_scoreless_method_rejects_calls_that_need_a_score(draw_data):
    class StandardDeviationInterval(ScorelessRegressor):
        def _fit(self, X, y):
            pass

        def _calibrate_group(self, X, y):
            return y.std()

        def _predict_from_calibration(self, X, calibration, level):
            radii = np.full(len(X), calibration)
            return PredictionSets.from_bounds(-radii, radii)

    X, y = draw_data(100)
    model = StandardDeviationInterval().fit(X, y).conformalize(X, y)
    np.testing.assert_allclose(model.predict_set(X[:2]).size, 2 * y.std())
    with pytest.raises(ValueError, match="does not support p-values: it has no conformity score"):
        model.p_values(*draw_data(5))


def test_overridden_fit_runs_and_repeats_no_warning(residual_method, draw_data):
    class Subclass(type(residual_method)):
        def fit(self, X, y):
            super().fit(X, y)
            self.row_count_ = len(y)
            return self

    X, y = (np.repeat(values, 3, axis=0) for values in draw_data(100))
    with pytest.warns(UserWarning, match="duplicates") as record:
        assert Subclass().fit_conformalize(X, y[:, None]).row_count_ == 225
    assert len(record) == 1
    with warnings.catch_warnings(action="error"):
        CrossConformalRegressor(Subclass(), 3).fit(X, y, groups=np.arange(300) // 3)


def test_description_may_be_a_list_that_overrides_getitem(residual_method, draw_data):
    class Centres(list):
        def __getitem__(self, indices):
            return Centres(np.array(list(self))[indices])

    class Subclass(type(residual_method)):
        def _describe(self, X):
            return Centres(super()._describe(X))

        def _score(self, centres, y):
            return super()._score(np.array(list(centres)), y)

        def _sets(self, centres, threshold):
            assert isinstance(centres, Centres)
            return super()._sets(np.array(list(centres)), threshold)

    X, y = draw_data(100)
    weights = np.linspace(1, 3, 100)
    actual, expected = (
        method.fit(X, y).conformalize(X, y, weights=weights).predict_set(X, weights=weights)
        for method in (Subclass(), residual_method)
    )
    assert actual == expected


def test_density_goes_through_an_overridden_describe(draw_data):
    class Shifted(KDEHPDRegressor):
        def _describe(self, X):
            return super()._describe(X + 1)

    X, y = draw_data(100)
    actual, expected = (
        cls(LinearRegression(), None, random_state=0).fit(X, y).predict_density(X + offset, y)
        for cls, offset in [(Shifted, 0), (KDEHPDRegressor, 1)]
    )
    np.testing.assert_array_equal(actual, expected)

"""The estimator's options keep their meaning under weights, in folds, online and in pictures."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GroupKFold

from kdehpd import CrossConformalRegressor, KDEHPDRegressor, OnlineConformalRegressor, plot
from kdehpd.plot import DensityPicture

rng = np.random.default_rng(0)
X = rng.uniform(size=(200, 1))
Y = np.clip(3 * X[:, 0] + rng.normal(size=200), 0, 3)


def method(**parameters):
    return KDEHPDRegressor(LinearRegression(), None, random_state=0, **parameters)


@pytest.fixture
def bounded():
    return method(bounds=(0, 3)).fit_conformalize(X, Y)


LEARNING = {
    "fit": lambda model, y: model.fit(X, y),
    "split": lambda model, y: model.fit_conformalize(X, y),
    "conformalize": lambda model, y: model.conformalize(X, y),
    "weights": lambda model, y: model.conformalize(X, y, weights=np.ones(200)),
    "cross": lambda model, y: CrossConformalRegressor(model).fit(X, y),
    "online": lambda model, y: OnlineConformalRegressor(model).update(X, y),
}


@pytest.mark.parametrize("way", LEARNING)
def test_a_response_beyond_the_bounds_is_refused_and_nothing_is_lost(bounded, way):
    before = bounded.predict_set(X)
    with pytest.raises(ValueError, match=r"in 1 of 200 rows, first 9\.0 in row 150"):
        LEARNING[way](bounded, np.where(np.arange(200) == 150, 9, Y))
    assert bounded.predict_set(X) == before


def test_a_quantile_at_a_bound_is_the_bound(bounded):
    assert (bounded.predict_quantiles(X, [0.03]) == 0).all()


def test_no_rows_have_no_p_values_and_no_densities(bounded):
    cross = CrossConformalRegressor(method(), cv=2).fit(X, Y)
    for answer in (bounded.p_values, bounded.predict_density, cross.p_values):
        assert answer(X[:0], []).shape == (0,)


def test_folds_hand_their_groups_to_the_methods_splitter():
    groups, seen = np.arange(200) // 10, []

    class Recording(GroupKFold):
        def split(self, X, y=None, groups=None):
            seen.append((X[:, 0], groups))
            return super().split(X, y, groups)

    table = np.column_stack([groups, X])
    CrossConformalRegressor(method(cv=Recording(3)), cv=2).fit(table, Y, groups)
    assert [len(column) for column, _ in seen] == [100, 100]
    assert all(np.array_equal(*pair) for pair in seen)


def test_in_folds_a_list_of_splits_speaks_of_the_whole_table():
    fitted_on = []

    class Recording(LinearRegression):
        def fit(self, X, y):
            fitted_on.append(set(X[:, 0]))
            return super().fit(X, y)

    rows = np.arange(200)
    inner = method(cv=[(rows[:120], rows[120:])]).set_params(estimator=Recording())
    outer = [(rows[::2], rows[1::2])]
    CrossConformalRegressor(inner, cv=outer).fit(rows[:, None], Y)
    assert sorted(fitted_on, key=len) == [set(range(0, 120, 2)), set(range(0, 200, 2))]


def test_pictures_say_that_they_take_no_weights(bounded):
    bounded.conformalize(X, Y, weights=np.ones(200))
    for draw in (lambda: plot.density(bounded), lambda: plot.density_map(bounded, X)):
        with pytest.raises(ValueError, match="take no weights"):
            draw()


def test_ends_in_one_place_share_a_label():
    ends, shares = [0.0, 0.0, 1.0, 2.0], [-1e-17, 0.2, 0.25, 0.95]
    ax = Figure().subplots()
    DensityPicture([-1, 3], [1, 1], None, 0.9, ends, shares, "").draw(ax, "red")
    labels = [label.get_text() for label in ax.child_axes[0].get_xticklabels()]
    assert labels == ["0.000 to 0.200", "0.250", "0.950"]

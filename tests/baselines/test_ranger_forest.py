import numpy as np
from sklearn.tree import DecisionTreeRegressor

from kdehpd.baselines.ranger_forest import RangerForest


def test_on_one_predictor_a_tree_is_scikit_learns_on_the_repeated_rows(mixed_rows):
    X, y = mixed_rows(200, 0)
    X = X[:, :1]
    model = RangerForest(1, random_state=1, default_quantile=0.5).fit(X, y)
    draws = np.repeat(model.forests_[0].in_bag.rows, model.forests_[0].in_bag.counts)
    tree = DecisionTreeRegressor(min_samples_split=6).fit(X[draws], y[draws])
    leaves = tree.apply(X)
    medians = [np.quantile(y[leaves == leaf], 0.5, method="inverted_cdf") for leaf in leaves]
    np.testing.assert_array_equal(model.predict(X), medians)
    np.testing.assert_array_equal(model.predict(X, quantiles=[0.1, 0.5])[:, 1], medians)
    np.testing.assert_allclose(model.set_params(default_quantile=None).predict(X), tree.predict(X))


def test_a_binary_predictor_stops_the_trees_early(mixed_rows):
    X, y = mixed_rows(200, 0)
    forests = [RangerForest(50, 0).fit(X[:, :k], y).forests_[0] for k in (1, 2)]
    assert len(forests[0].leaf_means) / 50 > 55
    assert 5 < len(forests[1].leaf_means) / 50 < 20


def test_a_forest_per_output_ignores_the_other_outputs(mixed_rows):
    X, y = mixed_rows(200, 0)
    both, alone = np.column_stack([y, 9 * y[::-1]]), RangerForest(5, 0).fit(X, y).predict(X)
    for apart in (True, False):
        predictions = RangerForest(5, 0, forest_per_output=apart).fit(X, both).predict(X)
        assert predictions.shape == (200, 2)
        assert np.array_equal(predictions[:, 0], alone) == apart

"""The compiled forest against scikit-learn, quantile-forest and slow, obvious rules."""

import subprocess
import sys
from dataclasses import replace

import joblib
import numpy as np
import pytest
from quantile_forest import RandomForestQuantileRegressor
from scipy import stats
from sklearn.ensemble import RandomForestRegressor

from kdehpd._models.forest import (
    LeafQuantiles,
    LeafRows,
    _descent,
    _growing,
    _leaves,
    grow_forest,
)

LEVELS = [0.0, 0.05, 0.31, 0.5, 0.95, 1.0]


def table(n_columns, tied=False, n_outputs=1, n_rows=300, seed=0):
    """Return predictors that single precision holds exactly, as scikit-learn's trees need."""
    rng = np.random.default_rng(seed)
    X = rng.integers(12 if tied else 2**16, size=(n_rows, n_columns)) / (12 if tied else 2**16)
    X = np.round(X * 2**16) / 2**16
    y = np.sin(4 * X).sum(axis=1, keepdims=True) + rng.normal(size=(n_rows, n_outputs))
    return X, y[:, 0] if n_outputs == 1 else y


def same_partition(ours, theirs):
    return len(set(zip(ours, theirs, strict=True))) == len(set(ours)) == len(set(theirs))


def pools(forest, members, X):
    """Yield each query's pooled training rows, with repeats."""
    for leaves in forest.apply(X):
        places = np.concatenate([np.arange(*members.starts[leaf : leaf + 2]) for leaf in leaves])
        yield np.repeat(members.rows[places], members.counts[places])


@pytest.mark.parametrize("sizes", [{}, {"min_samples_split": 6}, {"min_samples_leaf": 5}])
@pytest.mark.parametrize("n_outputs", [1, 24])
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("n_columns", [1, 4])
def test_the_leaves_are_scikit_learns_on_the_same_draws(n_columns, tied, n_outputs, sizes):
    X, y = table(n_columns, tied, n_outputs)
    theirs = RandomForestRegressor(5, random_state=0, **sizes).fit(X, y)
    draws = theirs.estimators_samples_
    ours = grow_forest(X, y, 5, seed=0, draws=draws, **sizes)
    # Two columns can part a node's rows alike, and then only rows outside the bag tell them apart.
    for tree, rows in enumerate(draws):
        oracle = theirs.estimators_[tree]
        assert same_partition(ours.apply(X[rows])[:, tree], oracle.apply(X[rows]))
        assert np.allclose(ours.predict_each(X[rows])[:, tree], oracle.predict(X[rows]))
    if n_columns == 1:
        new, _ = table(1, seed=1)
        assert np.allclose(ours.predict(new), theirs.predict(new))


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize(("n_columns", "leaf"), [(1, 1), (1, 5), (3, 15)])
def test_the_quantiles_are_quantile_forests_on_the_same_draws(n_columns, leaf, tied):
    (X, y), (new, _) = table(n_columns, tied), table(n_columns, seed=1)
    if tied:
        y[::2] = np.round(y[::2])
    sizes = {"min_samples_leaf": leaf, "min_samples_split": 6 if leaf > 1 else 20}
    theirs = RandomForestQuantileRegressor(10, max_samples_leaf=None, random_state=0, **sizes)
    ours = grow_forest(X, y, 10, seed=0, draws=theirs.fit(X, y).estimators_samples_, **sizes)
    quantiles = LeafQuantiles(ours.in_bag, y)
    assert np.allclose(quantiles.predict(ours.apply(new), LEVELS), theirs.predict(new, LEVELS))


def test_one_sample_per_leaf_gives_quantile_forests_quantiles():
    X, y = table(1)
    theirs = RandomForestQuantileRegressor(10, min_samples_leaf=5, random_state=0).fit(X, y)
    ours = grow_forest(X, y, 10, seed=0, draws=theirs.estimators_samples_, min_samples_leaf=5)
    ranks = np.asarray(theirs.forest_.y_train_leaves)[np.arange(10), theirs.apply(X), 0, 0] - 1
    rows = np.empty(len(ours.leaf_means), dtype=int)
    rows[ours.apply(X)] = theirs.sorter_[ranks, 0]
    members = LeafRows(np.arange(len(rows) + 1), rows, np.ones_like(rows))
    found = LeafQuantiles(members, y).predict(ours.apply(X), LEVELS)
    assert np.allclose(found, theirs.predict(X, LEVELS))


def test_a_leafs_sample_is_each_of_its_draws_equally_often():
    n = 4000
    leaves = LeafRows(2 * np.arange(n + 1), np.arange(2 * n), np.tile([1, 3], n))
    rows = leaves.sample_one(np.random.default_rng(0)).rows
    assert np.array_equal(rows // 2, np.arange(n))
    assert np.mean(rows % 2) == pytest.approx(0.75, abs=0.025)


def test_a_larger_sample_takes_draws_without_replacement():
    n = 4000
    leaves = LeafRows(2 * np.arange(n + 1), np.arange(2 * n), np.tile([1, 3], n))
    rows = leaves.sample(2, np.random.default_rng(0)).rows.reshape(n, 2)
    assert (rows // 2 == np.arange(n)[:, None]).all()
    shares = np.bincount((rows % 2).sum(axis=1)) / n
    assert shares[0] == 0
    assert shares[1] == pytest.approx(0.5, abs=0.025)
    everything = leaves.sample(9, np.random.default_rng(0))
    assert np.array_equal(np.bincount(everything.rows), leaves.counts)


@pytest.mark.parametrize("n_new", [0, 1, 40, 5000])
@pytest.mark.parametrize("splits", ["best", "random"])
def test_the_walk_along_one_column_finds_the_leaves_of_the_plain_descent(splits, n_new):
    X, y = table(1)
    forest = grow_forest(X, y, 4, seed=0, splits=splits, n_threads=2)
    cuts = forest.thresholds[np.isfinite(forest.thresholds)]
    x = np.random.default_rng(0).choice([*cuts, *X[:, 0], -9, 9], n_new)
    beside_a_spare_column = replace(forest, n_columns=2).apply(np.column_stack([x, x]))
    assert np.array_equal(forest.apply(x[:, None]), beside_a_spare_column)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"min_samples_leaf": 7, "max_samples": 0.3},
        {"min_samples_split": 6, "like_ranger": True, "n_threads": 2},
        {"sampling": "subsample", "max_samples": 1},
        {"sampling": "all"},
    ],
)
@pytest.mark.parametrize("tied", [False, True])
def test_the_loop_for_one_column_grows_the_trees_of_the_general_one(tied, settings):
    X, y = table(1, tied)
    # Pure nodes, far from the origin, but no equal gains, between which rounding would choose.
    y = 1e6 + np.where(X[:, 0] < 0.3, 0, y)
    quick = grow_forest(X, y, 9, seed=0, **settings)
    general = grow_forest(X, np.column_stack([y, 0 * y]), 9, seed=0, **settings)
    for name in ["roots", "columns", "thresholds", "children", "leaf_numbers"]:
        assert np.array_equal(getattr(quick, name), getattr(general, name))
    assert all(map(np.array_equal, quick.in_bag, general.in_bag, strict=True))


def test_rounding_never_chooses_between_columns_that_part_a_node_alike():
    X, y = table(1, n_outputs=24)
    # A copy's gains are the column's to the last bit; a mirror image's are rounded differently.
    copied, mirrored = (grow_forest(np.hstack([X, sign * X]), y, 60, seed=0) for sign in (1, -1))
    assert np.array_equal(copied.columns[copied.roots], mirrored.columns[mirrored.roots])


def test_the_leaf_means_of_one_output_are_those_of_several():
    X, y = table(2, n_outputs=2)
    in_bag = grow_forest(X, y, 9, seed=0, min_samples_split=6).in_bag
    assert np.array_equal(in_bag.means(y[:, 0]), in_bag.means(y)[:, 0])


def test_rangers_quantiles_weigh_every_training_row_of_a_leaf():
    (X, y), (new, _) = table(2), table(2, n_rows=20, seed=1)
    forest = grow_forest(X, y, 7, seed=0, min_samples_split=6, like_ranger=True)
    weights = (forest.apply(new)[:, None] == forest.apply(X)).sum(axis=2)
    levels = LEVELS[::-1]
    expected = [np.quantile(np.repeat(y, row), levels, method="inverted_cdf") for row in weights]
    quantiles = LeafQuantiles(LeafRows.of(forest.apply(X)), y)
    assert np.array_equal(quantiles.predict(forest.apply(new), levels, False), expected)


def test_ranger_counts_duplicate_draws():
    X, y, draws = [[0], [1], [2]], [0, 1, 2], [[0, 0, 0, 1, 1, 1], [0, 0, 0, 0, 0, 0]]
    for like_ranger, split, n_leaves in [(True, 6, 2), (True, 7, 1), (False, 6, 1)]:
        settings = {"min_samples_split": split, "like_ranger": like_ranger}
        forest = grow_forest(X, y, 2, seed=0, draws=draws, **settings)
        assert np.diff(forest.first_leaves).tolist() == [n_leaves, 1]


@pytest.mark.parametrize(("like_ranger", "share"), [(True, 0.5), (False, 0)])
def test_only_ranger_stops_at_a_constant_column(like_ranger, share):
    X = np.column_stack([np.arange(20), np.ones(20)])
    forest = grow_forest(X, X[:, 0], 1000, seed=0, max_features=1, like_ranger=like_ranger)
    assert np.mean(np.diff(forest.first_leaves) == 1) == pytest.approx(share, abs=0.05)


@pytest.mark.parametrize("splits", ["best", "random"])
@pytest.mark.parametrize("sampling", ["bootstrap", "subsample", "all"])
def test_leaves_hold_the_drawn_rows_that_fall_in_them(splits, sampling):
    X, y = table(3, tied=True, n_outputs=2)
    settings = {"splits": splits, "sampling": sampling, "max_samples": 0.5, "min_samples_leaf": 4}
    forest = grow_forest(X, y, 200, seed=0, **settings)
    (starts, rows, counts), leaves = forest.in_bag, forest.apply(X)
    leaf = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    tree = np.searchsorted(forest.first_leaves, leaf, side="right") - 1
    assert np.array_equal(leaves[rows, tree], leaf)
    assert np.diff(starts).min() == 4
    drawn = np.zeros(leaves.shape)
    drawn[rows, tree] = counts
    assert (drawn.sum(axis=0) == (300 if sampling == "all" else 150)).all()
    assert (drawn.max() > 1) == (sampling == "bootstrap")
    assert stats.chisquare(drawn.sum(axis=1)).pvalue > 0.001
    assert np.allclose(forest.predict(X), forest.predict_each(X).mean(axis=1))
    pooled = [np.quantile(y[pool, 0], LEVELS) for pool in pools(forest, forest.in_bag, X[:5])]
    assert np.allclose(LeafQuantiles(forest.in_bag, y[:, 0]).predict(leaves[:5], LEVELS), pooled)


def test_a_random_threshold_is_uniform_on_those_that_leave_enough_rows():
    x = np.arange(20.0) ** 2
    settings = {"splits": "random", "sampling": "all", "min_samples_leaf": 8}
    forest = grow_forest(x[:, None], x, 2000, seed=0, **settings)
    law = stats.uniform(x[7], x[12] - x[7])
    assert stats.kstest(forest.thresholds[forest.roots], law.cdf).pvalue > 0.001


def test_random_splits_take_the_column_that_lowers_the_error_most():
    rng = np.random.default_rng(0)
    X, y = (rng.random((60, 5)) < [0.2, 0.3, 0.5, 0.6, 0.8]) * 1.0, rng.normal(size=(60, 3))
    draws = rng.integers(60, size=(30, 60))  # a binary column has one cut, so no chance is left
    best, random = (
        grow_forest(X, y, 30, seed=0, draws=draws, splits=s) for s in ("best", "random")
    )
    assert np.array_equal(best.columns[best.roots], random.columns[random.roots])
    assert len(set(best.columns[best.roots])) > 2


@pytest.mark.parametrize("splits", ["best", "random"])
def test_neighbouring_and_huge_floats_are_parted(splits):
    x = np.array([-1.7e308, 1, np.nextafter(1, 2), np.nextafter(np.nextafter(1, 2), 2), 1.7e308])
    forest = grow_forest(x[:, None], np.arange(5), 20, seed=0, splits=splits, sampling="all")
    assert forest.predict(x[:, None]).tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("splits", ["best", "random"])
def test_a_tree_depends_only_on_the_seed_and_its_number(splits):
    X, y = table(4)

    def trees(n, **settings):
        return grow_forest(X, y, n, splits=splits, max_features=2, **settings).predict_each(X)

    assert np.array_equal(trees(5, seed=1), trees(9, seed=1, n_threads=3)[:, :5])
    assert not np.array_equal(trees(5, seed=1), trees(5, seed=2))


def test_a_memory_mapped_forest_and_any_layout_need_no_second_compilation(tmp_path):
    X, y = table(3, n_rows=5000)
    forest = grow_forest(np.asfortranarray(X), y[::-1], 3, seed=0)
    joblib.dump((forest, LeafQuantiles(forest.in_bag, y)), tmp_path / "forest")
    loaded, quantiles = joblib.load(tmp_path / "forest", mmap_mode="r")
    assert np.array_equal(loaded.predict(X.astype(np.float32)[::-2]), forest.predict(X)[::-2])
    assert np.isfinite(quantiles.predict(loaded.apply(X), [0.5])).all()
    loops = [_growing.grow_trees, _descent._descend, _leaves._pooled_quantiles]
    growing, *others = (loop.__wrapped__.signatures for loop in loops)
    assert len({signature[:5] for signature in growing}) == 1
    assert [len(signatures) for signatures in others] == [1, 1]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"X": [[np.nan], [1]]}, "X holds NaN"),
        ({"y": [1, 2, 3]}, "a row per row of y"),
        ({"n_estimators": 0}, "n_estimators"),
        ({"min_samples_leaf": 0.5}, "min_samples_leaf"),
        ({"max_features": 2}, "max_features"),
        ({"splits": "extra"}, "splits"),
        ({"sampling": "half"}, "sampling"),
        ({"n_estimators": 1, "draws": [[2]]}, "row numbers from 0 to 1"),
    ],
)
def test_bad_input_is_named(settings, message):
    with pytest.raises(ValueError, match=message):
        grow_forest(**{"X": [[0], [1]], "y": [0, 1], "seed": 0, **settings})


def test_the_library_loads_numba_only_with_the_forest():
    code = "import sys, kdehpd, kdehpd._models; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0

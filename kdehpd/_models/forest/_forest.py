"""A fitted forest, and the settings from which one grows."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ..._compile import read_only
from ..._thinning import drawn_by_weight
from ..._typing import Floats
from ._descent import Nodes, find_leaves
from ._growing import (
    BOOTSTRAP,
    GIVEN,
    SUBSAMPLE,
    Indices,
    Rules,
    Training,
    Trees,
    count_draws,
    grow_trees,
    make_scratch,
)
from ._leaves import LeafRows, average_leaves
from ._one_column import grow_on_one_column, make_totals

# Rows times trees in one batch. It bounds memory: a batch's arrays are sized for full-grown trees.
_ROWS_PER_BATCH = 2**20


@dataclass(frozen=True, eq=False)
class Forest:
    """Fitted trees, as plain arrays. Nodes and leaves are numbered through the whole forest.

    A row goes to a node's child if its value is at most the threshold, and else to the node after
    that one. A leaf is its own child, under an infinite threshold. A tree's leaves are numbered
    from left to right.
    """

    roots: Indices
    columns: Indices
    thresholds: Floats
    children: Indices
    leaf_numbers: Indices  # of each node; -1 unless it is a leaf
    first_leaves: Indices  # of each tree, and then the number of leaves
    in_bag: LeafRows
    leaf_means: Floats  # with a column per output, if y had columns
    n_rows: int
    n_columns: int

    def __len__(self) -> int:
        return len(self.roots)

    def apply(self, X: ArrayLike) -> Indices:
        """Return each row's leaf in each tree, as int32 of shape (rows, trees)."""
        X = _check_finite(X, "X")
        if X.ndim != 2 or X.shape[1] != self.n_columns:
            raise ValueError(f"X must have {self.n_columns} columns; got shape {X.shape}.")
        nodes = Nodes(
            read_only(self.roots, np.uint32),
            read_only(self.columns, np.uint32),
            read_only(self.thresholds),
            read_only(self.children, np.uint32),
            read_only(self.leaf_numbers, np.int32),
        )
        return find_leaves(nodes, self.first_leaves, X)

    def predict(self, X: ArrayLike) -> Floats:
        """Return the mean of the trees."""
        return average_leaves(self.leaf_means, self.apply(X))

    def predict_each(self, X: ArrayLike) -> Floats:
        """Return each tree's prediction, with shape (rows, trees) or (rows, trees, outputs)."""
        return self.leaf_means[self.apply(X)]

    def for_prediction(self, n_trees: int | None = None) -> Self:
        """Return the first trees, or all, without their training rows, which only take up room."""
        n_trees = min(n_trees or len(self), len(self))
        n_leaves = self.first_leaves[n_trees]
        n_nodes = 2 * n_leaves - n_trees
        return replace(
            self,
            roots=self.roots[:n_trees].copy(),
            columns=self.columns[:n_nodes].copy(),
            thresholds=self.thresholds[:n_nodes].copy(),
            children=self.children[:n_nodes].copy(),
            leaf_numbers=self.leaf_numbers[:n_nodes].copy(),
            first_leaves=self.first_leaves[: n_trees + 1].copy(),
            in_bag=LeafRows(*np.empty((3, 0), np.int32)),
            leaf_means=self.leaf_means[:n_leaves].copy(),
        )


def grow_forest(
    X: ArrayLike,
    y: ArrayLike,
    n_estimators: int = 100,
    *,
    seed: int,
    splits: Literal["best", "random"] = "best",
    sampling: Literal["bootstrap", "subsample", "all"] = "bootstrap",
    max_samples: float = 1.0,
    draws: ArrayLike | None = None,
    weights: Floats | None = None,
    min_samples_split: int = 2,
    min_samples_leaf: int = 1,
    max_features: float = 1.0,
    like_ranger: bool = False,
    with_means: bool = True,
    n_threads: int = 1,
) -> Forest:
    """Grow regression trees that split to lower the squared error, summed over the outputs.

    Parameters
    ----------
    X, y : array-like of finite numbers
        ``y`` has a value per row, or a column per output.
    n_estimators, seed : int
        A tree depends only on the data, the settings, the seed and its own number.
    splits : "best" or "random"
        Try every threshold of a column, or one at random, as extra trees do. It is drawn among
        those that leave ``min_samples_leaf`` rows on each side; scikit-learn draws among all, and
        gives the column up if that one fails, so its trees on few columns stop earlier.
    sampling : "bootstrap", "subsample" or "all"
        Each tree draws ``max_samples`` rows with or without replacement, or takes every row.
    max_samples, max_features : int or float
        The number, or the share, of rows per tree and of columns per node.
    draws : array-like of shape (n_estimators, n_draws), optional
        The rows of each tree, in place of ``sampling``.
    weights : array of shape (n_rows,), optional
        Each tree draws a row about in proportion to its weight, under "bootstrap" or "all".
    min_samples_split, min_samples_leaf : int
        The fewest distinct rows in a node that is split, and in a leaf.
    like_ranger : bool
        Follow R's ranger: ``min_samples_split`` counts duplicate draws, and a node whose drawn
        columns are constant stays a leaf, where scikit-learn would draw further columns.
    with_means : bool
        Whether to compute the leaves' means, which ``apply`` does not need.
    n_threads : int
        How many batches of trees grow at once.

    Examples
    --------
    >>> from kdehpd._models.forest import grow_forest
    >>> forest = grow_forest([[0], [1], [2], [3]], [5, 5, 9, 9], seed=0, sampling="all")
    >>> forest.predict([[1.4], [1.6]])
    array([5., 9.])
    """
    X, y = _check_finite(X, "X"), _check_finite(y, "y")
    if X.ndim != 2 or y.ndim > 2 or len(X) != len(y) or not X.size or not y.size:
        raise ValueError(f"X must be a matrix with a row per row of y; got {X.shape}, {y.shape}.")
    if splits not in ("best", "random"):
        raise ValueError(f"splits must be 'best' or 'random'; got {splits!r}.")
    (n_rows, n_columns), n_trees = X.shape, _check_count(n_estimators, "n_estimators")
    if weights is not None:
        draws = _weighted_draws(weights, sampling, n_trees, seed)
    kind, n_draws, given = _plan_draws(sampling, max_samples, draws, n_rows, n_trees)
    rules = Rules(
        sampling=kind,
        n_draws=n_draws,
        min_samples_split=_check_count(min_samples_split, "min_samples_split", least=2),
        min_samples_leaf=_check_count(min_samples_leaf, "min_samples_leaf"),
        max_features=_count_or_share(n_columns, max_features, "max_features"),
        like_ranger=bool(like_ranger),
    )
    columns = read_only(X.T)
    orders = np.argsort(columns, kind="stable") if splits == "best" else np.arange(n_rows)[None]
    training = Training(columns, read_only(y.reshape(n_rows, -1)), read_only(orders, np.uint32))
    seeds = read_only(np.random.PCG64(seed).random_raw(n_trees), np.uint64)
    step = max(
        1, min(_ROWS_PER_BATCH // n_rows, -(-n_trees // _check_count(n_threads, "n_threads")))
    )

    def grow(first: int) -> Trees:
        batch = slice(first, first + step)
        return _grow_batch(training, rules, splits == "random", seeds[batch], given[batch])

    with ThreadPoolExecutor(n_threads) as pool:
        batches = list((map if n_threads == 1 else pool.map)(grow, range(0, n_trees, step)))
    forest = _as_forest(_join(batches), n_rows, n_columns)
    return replace(forest, leaf_means=forest.in_bag.means(y)) if with_means else forest


def _weighted_draws(weights: Floats, sampling: str, n_trees: int, seed: int) -> Indices:
    """Draw rows by weight. A weight within a leaf would not do, since many leaves hold one row."""
    rng, n_rows = np.random.default_rng(seed), len(weights)
    if sampling == "bootstrap":
        places = n_rows * rng.random((n_trees, n_rows))
    else:  # evenly spaced, so that each count is within 1 of its expectation
        places = np.arange(n_rows) + rng.random((n_trees, 1))
    return drawn_by_weight(weights, places)


def _plan_draws(
    sampling: str, max_samples: float, draws: ArrayLike | None, n_rows: int, n_trees: int
) -> tuple[int, int, Indices]:
    """Return the kind of sampling, the number of draws, and each tree's given draws if any."""
    if draws is not None:
        given = read_only(draws, np.intp)
        if given.ndim != 2 or len(given) != n_trees or not given.size:
            raise ValueError(f"draws must have a row for each of the {n_trees} trees.")
        if given.min() < 0 or given.max() >= n_rows:
            raise ValueError(f"draws must be row numbers from 0 to {n_rows - 1}.")
        return GIVEN, given.shape[1], given
    if sampling not in ("bootstrap", "subsample", "all"):
        raise ValueError(f"sampling must be 'bootstrap', 'subsample' or 'all'; got {sampling!r}.")
    n_draws = n_rows if sampling == "all" else _count_or_share(n_rows, max_samples, "max_samples")
    kind = BOOTSTRAP if sampling == "bootstrap" else SUBSAMPLE
    return kind, n_draws, read_only(np.empty((n_trees, 0)), np.intp)


def _grow_batch(
    training: Training, rules: Rules, random_splits: bool, seeds: Indices, draws: Indices
) -> Trees:
    n_rows, n_outputs = training.targets.shape
    most_rows = min(n_rows, rules.n_draws)
    most_leaves = len(seeds) * max(1, most_rows // rules.min_samples_leaf)
    out = Trees(
        roots=np.empty(len(seeds), np.uint32),
        columns=np.empty(2 * most_leaves, np.uint32),
        thresholds=np.empty(2 * most_leaves),
        children=np.empty(2 * most_leaves, np.uint32),
        leaf_numbers=np.empty(2 * most_leaves, np.int32),
        starts=np.empty(most_leaves, np.intp),
        rows=np.empty(len(seeds) * most_rows, np.int32),
        counts=np.empty(len(seeds) * most_rows, np.int32),
    )
    if random_splits or len(training.columns) > 1 or n_outputs > 1:
        scratch = make_scratch(training, random_splits)
        n_nodes, n_leaves, n_members = grow_trees(training, rules, seeds, draws, *scratch, out)
    else:
        counts, totals = np.empty((len(seeds), n_rows), np.int32), make_totals(n_rows)
        count_draws(rules, seeds, draws, np.empty(1, np.uint64), counts)
        n_nodes, n_leaves, n_members = grow_on_one_column(training, rules, counts, totals, out)
    used = [len(seeds), *[n_nodes] * 4, n_leaves, *[n_members] * 2]
    for array, length in zip(out, used, strict=True):
        array.resize(length, refcheck=False)  # frees the rest, without a copy
    return out


def _join(batches: list[Trees]) -> Trees:
    if len(batches) == 1:
        return batches[0]
    n_nodes = n_leaves = n_members = 0
    for batch in batches:
        batch.roots[:] += n_nodes
        batch.children[:] += n_nodes
        batch.leaf_numbers[batch.leaf_numbers >= 0] += n_leaves
        batch.starts[:] += n_members
        n_nodes += len(batch.children)
        n_leaves += len(batch.starts)
        n_members += len(batch.rows)
    return Trees(*map(np.concatenate, zip(*batches, strict=True)))


def _as_forest(trees: Trees, n_rows: int, n_columns: int) -> Forest:
    n_nodes = len(trees.children)
    # A tree of n leaves has 2 n - 1 nodes.
    first_leaves = (np.append(trees.roots, n_nodes) + np.arange(len(trees.roots) + 1)) // 2
    in_bag = LeafRows(np.append(trees.starts, len(trees.rows)), trees.rows, trees.counts)
    return Forest(
        roots=trees.roots,
        columns=trees.columns,
        thresholds=trees.thresholds,
        children=trees.children,
        leaf_numbers=trees.leaf_numbers,
        first_leaves=first_leaves,
        in_bag=in_bag,
        leaf_means=np.empty(0),
        n_rows=n_rows,
        n_columns=n_columns,
    )


def _check_finite(values: ArrayLike, name: str) -> Floats:
    array = read_only(values)
    if not np.isfinite(array).all():
        raise ValueError(f"The compiled forest takes finite numbers, but {name} holds NaN or inf.")
    return array


def _check_count(value: Any, name: str, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number from {least}; got {value!r}.")
    return int(value)


def _count_or_share(total: int, value: Any, name: str) -> int:
    """Return a count that is given as itself, or as a share of ``total``."""
    if isinstance(value, Integral) and 1 <= int(value) <= total:
        return int(value)
    if isinstance(value, Real) and 0 < float(value) <= 1:
        return max(1, int(float(value) * total))
    raise ValueError(f"{name} must be a count up to {total}, or a share up to 1.0; got {value!r}.")

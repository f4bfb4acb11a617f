"""Histograms of a sample over the training rows that a forest puts near a given row."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.stats import rankdata

from ..._compile import compiled_in_place, read_only
from ..._models.forest import Forest, grow_forest
from ..._typing import Booleans, Floats, Integers
from ..._validation import Folds
from ._mesh import find_nearest_knots

# The minimum row count of each neighbourhood: a leaf, then successively larger ancestors.
NEIGHBOURHOOD_SIZES = (3, 12, 48, 192)
_TREE_COUNT = 120
_SUBSAMPLE_FRACTION, _MAX_ROWS_PER_TREE = 0.6, 15_000
_MAX_VALUES_PER_SPLIT = 150_000
# The trees are fitted to cosines of the sample's ranks. Together their means describe a whole
# distribution, so a tree splits wherever the location, the spread or the modes change.
_COSINE_COUNT = 8
# Of a larger node, only this many evenly spaced rows are counted. Summed over all trees, that is
# sufficient.
_MAX_COUNTED_ROWS = 24


def draw_tree_samples(
    n_rows: int, folds: Folds, rng: np.random.Generator
) -> tuple[Integers, Booleans]:
    """Return each tree's rows, and the trees for which each row is out of bag, as (rows, trees).

    Given folds, only the rows that a tree's fold holds out are out of bag, so that no group is
    split.
    """
    candidate_rows = [training for training, _ in folds] or [np.arange(n_rows)]
    n_draws = min(int(_SUBSAMPLE_FRACTION * n_rows), _MAX_ROWS_PER_TREE, *map(len, candidate_rows))
    draws = np.empty((_TREE_COUNT, n_draws), np.intp)
    out_of_bag = np.full((_TREE_COUNT, n_rows), not folds)
    for tree in range(_TREE_COUNT):
        draws[tree] = np.sort(
            rng.choice(candidate_rows[tree % len(candidate_rows)], n_draws, replace=False)
        )
        if folds:
            out_of_bag[tree, folds[tree % len(folds)][1]] = True
        out_of_bag[tree, draws[tree]] = False
    return draws, out_of_bag.T


@dataclass(frozen=True)
class Neighbourhoods:
    """Extra trees that split where the sample's distribution changes, and their rows' bins."""

    forest: Forest
    bins: NDArray[np.uint16]
    """The bin of each tree's rows, in leaf order, so that any node's rows are contiguous."""
    spans: NDArray[np.uint32]
    """For each leaf and size, where its neighbourhood starts and stops in ``bins``."""
    n_bins: int

    @classmethod
    def fit(
        cls,
        predictors: Floats,
        sample: Floats,
        knots: Floats,
        draws: Integers,
        seed: int,
        n_threads: int,
    ) -> Self:
        """Grow the trees, and bin each value of the sample at its nearest knot."""
        ranks = (rankdata(sample, "ordinal") - 0.5) / len(sample)
        forest = grow_forest(
            predictors,
            np.cos(np.pi * ranks[:, None] * np.arange(1, _COSINE_COUNT + 1)),
            len(draws),
            seed=seed,
            splits="random",
            draws=draws,
            min_samples_leaf=NEIGHBOURHOOD_SIZES[0],
            max_features=min(predictors.shape[1], _MAX_VALUES_PER_SPLIT // draws.shape[1], 40),
            with_means=False,
            n_threads=n_threads,
        )
        bins = find_nearest_knots(knots, sample).astype(np.uint16)
        return cls(forest, bins[forest.in_bag.rows], _find_spans(forest), len(knots))

    def select_subset(self, n_trees: int, size_indices: Integers) -> Self:
        """Keep the first ``n_trees`` trees, and the neighbourhood sizes at ``size_indices``."""
        forest = self.forest.for_prediction(n_trees)
        n_leaves = forest.first_leaves[-1]
        bins = self.bins[: self.forest.in_bag.starts[n_leaves]].copy()
        spans = np.ascontiguousarray(self.spans[:n_leaves, size_indices])
        return replace(self, forest=forest, bins=bins, spans=spans)

    def compute_histograms(self, predictors: Floats, out_of_bag: Booleans | None = None) -> Floats:
        """Return frequencies of shape (rows, sizes, bins), from all or only out-of-bag trees."""
        leaves = self.forest.apply(predictors)
        if out_of_bag is not None:
            leaves = np.where(out_of_bag, leaves, -1)
        n_sizes = self.spans.shape[1]
        frequencies = np.zeros((len(leaves), n_sizes, self.n_bins))
        spans, bins = read_only(self.spans, np.uint32), read_only(self.bins, np.uint16)
        row_spans = np.empty((n_sizes, len(self.forest), 2), np.uint32)
        _accumulate_histograms(read_only(leaves, np.int32), spans, bins, row_spans, frequencies)
        return frequencies


def _find_spans(forest: Forest) -> NDArray[np.uint32]:
    """For each leaf and size, return the row range of its lowest ancestor with that many rows."""
    children, is_leaf = forest.children.astype(np.intp), forest.leaf_numbers >= 0
    nodes_by_depth = [forest.roots.astype(np.intp)]
    while len(internal_nodes := nodes_by_depth[-1][~is_leaf[nodes_by_depth[-1]]]):
        nodes_by_depth[-1] = internal_nodes
        nodes_by_depth.append(
            np.concatenate([children[internal_nodes], children[internal_nodes] + 1])
        )
    nodes_by_depth.pop()  # the deepest level has only leaves

    leaf_numbers, parents = forest.leaf_numbers, np.arange(len(children))
    starts, stops = forest.in_bag.starts[leaf_numbers], forest.in_bag.starts[leaf_numbers + 1]
    for internal_nodes in reversed(nodes_by_depth):
        left, right = children[internal_nodes], children[internal_nodes] + 1
        parents[left] = parents[right] = internal_nodes
        starts[internal_nodes], stops[internal_nodes] = starts[left], stops[right]

    spans = np.empty((is_leaf.sum(), len(NEIGHBOURHOOD_SIZES), 2), np.uint32)
    nodes = np.flatnonzero(is_leaf)
    nodes = nodes[np.argsort(leaf_numbers[nodes], kind="stable")]
    for size_index, size in enumerate(NEIGHBOURHOOD_SIZES):
        needs_parent = (stops - starts < size) & (parents != np.arange(len(parents)))
        pending = np.arange(len(nodes))
        while len(pending := pending[needs_parent[nodes[pending]]]):
            nodes[pending] = parents[nodes[pending]]
        spans[:, size_index, 0], spans[:, size_index, 1] = starts[nodes], stops[nodes]
    return spans


@compiled_in_place
def _accumulate_histograms(
    leaves: Any, spans: Any, bins: Any, row_spans: Any, frequencies: Any
) -> None:
    # Indices are unsigned, so numba omits the check for negative indices.
    one, max_count, fraction_bits = np.uint32(1), np.uint32(_MAX_COUNTED_ROWS), np.uint64(16)
    for row in range(len(leaves)):
        # All spans are fetched before any is counted, so that the memory latencies overlap.
        n_trees = 0
        for tree in range(leaves.shape[1]):
            leaf = leaves[row, tree]
            if leaf >= 0:
                for size in range(len(row_spans)):
                    row_spans[size, n_trees, 0] = spans[leaf, size, 0]
                    row_spans[size, n_trees, 1] = spans[leaf, size, 1]
                n_trees += 1
        for size in range(len(row_spans)):
            histogram = frequencies[row, size]
            for tree in range(n_trees):
                start, stop = row_spans[size, tree, 0], row_spans[size, tree, 1]
                length = np.uint32(stop - start)
                if length < max_count:
                    weight = 1 / (length * n_trees)
                    for index in range(start, stop):
                        histogram[bins[index]] += weight
                    continue
                # In fixed point, so that the steps span the node evenly.
                step = (np.uint64(length) << fraction_bits) // max_count
                cursor = (np.uint64(start) << fraction_bits) + (step >> one)
                weight = 1 / (max_count * n_trees)
                for _ in range(_MAX_COUNTED_ROWS):
                    histogram[bins[cursor >> fraction_bits]] += weight
                    cursor += step

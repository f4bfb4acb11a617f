"""The training rows of each leaf, and the means and quantiles that they give.

``leaves`` always has a row per query and a column per tree.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from ..._compile import compiled_in_place, read_only
from ..._typing import Booleans, Floats
from ._growing import Indices

_BLOCK = 16  # ranks that are passed over together when none of them is in a query's pool


class LeafRows(NamedTuple):
    """Leaf ``i`` holds ``rows[starts[i]:starts[i + 1]]``, each as often as ``counts`` says."""

    starts: Indices
    rows: Indices
    counts: Indices

    @classmethod
    def of(cls, leaves: Indices) -> Self:
        """Return every training row once in each of its ``leaves``, in-bag or not."""
        starts = np.append(0, np.cumsum(np.bincount(leaves.ravel())))
        rows = (np.argsort(leaves.ravel(), kind="stable") // leaves.shape[1]).astype(np.int32)
        return cls(starts, rows, np.ones_like(rows))

    def sample_one(self, rng: np.random.Generator) -> LeafRows:
        """Return one of each leaf's draws, taken at random."""
        before = np.append(0, np.cumsum(self.counts))[self.starts]
        taken = before[:-1] + (rng.random(len(before) - 1) * np.diff(before)).astype(np.intp)
        rows = np.repeat(self.rows, self.counts)[taken]
        return LeafRows(np.arange(len(before)), rows, np.ones_like(rows))

    def sample(self, most: int, rng: np.random.Generator) -> LeafRows:
        """Return at most so many of each leaf's draws, taken at random without replacement."""
        if most == 1:
            return self.sample_one(rng)
        before = np.append(0, np.cumsum(self.counts))[self.starts]
        sizes = np.diff(before)
        leaf = np.repeat(np.arange(len(sizes)), sizes)
        shuffled = np.argsort(leaf + rng.random(len(leaf)) / 2)
        taken = shuffled[np.arange(len(leaf)) - before[leaf] < most]
        rows = np.repeat(self.rows, self.counts)[taken]
        return LeafRows(np.append(0, np.cumsum(np.minimum(sizes, most))), rows, np.ones_like(rows))

    def means(self, values: ArrayLike) -> Floats:
        """Return each leaf's mean of ``values``, which has an entry or a row per training row."""
        values = read_only(values)
        _check_covers(values, self.rows, "training row")
        shape = len(self.starts) - 1, len(values)
        draws = csr_array((self.counts.astype(np.float64), self.rows, self.starts), shape)
        means = np.asarray(draws @ values)
        np.divide(means.T, draws @ np.ones(len(values)), out=means.T)
        return means

    def typed(self) -> tuple[Indices, Indices, Indices]:
        """Return the three arrays in the one form that the loops are compiled for."""
        rows = read_only(self.rows, np.int32).view(np.uint32)
        return (
            read_only(self.starts, np.intp).view(np.uintp),
            rows,
            read_only(self.counts, np.int32),
        )


def average_leaves(values: Floats, leaves: Indices) -> Floats:
    """Return each query's mean over its trees of ``values``, with an entry or a row per leaf."""
    _check_covers(values, leaves, "leaf")
    n_rows, n_trees = leaves.shape
    starts = n_trees * np.arange(n_rows + 1)
    reached = csr_array((np.ones(leaves.size), leaves.ravel(), starts), (n_rows, len(values)))
    return np.asarray(reached @ values / n_trees)


class LeafQuantiles:
    """Quantiles of the pooled responses of a query's leaves, where each draw counts once.

    ``members`` is a forest's ``in_bag`` for quantile-forest's ``max_samples_leaf=None``, its
    ``sample`` for a number, and ``LeafRows.of`` the training rows for ranger's quantiles.
    """

    def __init__(self, members: LeafRows, y: Floats) -> None:
        order = np.argsort(y, kind="stable")
        ranks = np.empty(len(y), np.int32)
        ranks[order] = np.arange(len(y))
        self.responses, self.ranks = y[order], members._replace(rows=ranks[members.rows])

    def predict(self, leaves: ArrayLike, levels: ArrayLike, interpolate: bool = True) -> Floats:
        """Return a column per level, by numpy's method "linear", or else its "inverted_cdf"."""
        leaves, levels = read_only(leaves, np.int32), read_only(levels)
        _check_covers(self.ranks.starts[1:], leaves, "leaf")
        if not ((levels >= 0) & (levels <= 1)).all():
            raise ValueError(f"Quantiles must be between 0 and 1; got {levels.tolist()}.")
        n_blocks = len(self.responses) // _BLOCK + 1
        quantiles = np.full((len(leaves), len(levels)), np.nan)
        _pooled_quantiles(
            *self.ranks.typed(),
            read_only(self.responses),
            leaves,
            levels,
            bool(interpolate),
            np.zeros(n_blocks * _BLOCK, np.intp),
            np.zeros(n_blocks, np.bool_),
            np.empty((2, n_blocks * _BLOCK + 1), np.intp),
            quantiles,
        )
        return quantiles


def _check_covers(values: Floats, indices: Indices, owner: str) -> None:
    # Neither the compiled loops nor sparse products check their bounds.
    if indices.max(initial=-1) >= len(values):
        raise ValueError(f"There is no value for {owner} {indices.max()}, only {len(values)}.")


@compiled_in_place
def _pooled_quantiles(
    starts: Indices,
    ranks: Indices,
    counts: Indices,
    responses: Floats,
    leaves: Indices,
    levels: Floats,
    interpolate: bool,
    weights: Indices,
    touched: Booleans,
    pool: Indices,
    quantiles: Floats,
) -> None:
    pooled_ranks, draws_up_to = pool[0], pool[1]
    for query in range(len(leaves)):
        for tree in range(leaves.shape[1]):
            leaf = np.uintp(leaves[query, tree])
            for place in range(starts[leaf], starts[leaf + 1]):
                weights[ranks[place]] += counts[place]
                touched[ranks[place] // np.uint32(_BLOCK)] = True
        size = n_draws = 0
        for block in range(len(touched)):
            if touched[block]:
                for rank in range(block * _BLOCK, (block + 1) * _BLOCK):
                    n_draws += weights[rank]
                    pooled_ranks[size], draws_up_to[size] = rank, n_draws
                    size += weights[rank] > 0
                    weights[rank] = 0
                touched[block] = False
        at = 0
        for index in range(len(levels) if size else 0):
            # The place of the quantile among the sorted draws, counting from 0.
            position = levels[index] * (n_draws - 1)
            if not interpolate:
                position = np.ceil(levels[index] * n_draws) - 1
            if index and levels[index] < levels[index - 1]:
                at = 0
            while draws_up_to[at] <= position:
                at += 1
            value, beyond = responses[pooled_ranks[at]], position - (draws_up_to[at] - 1)
            if beyond > 0:
                value += beyond * (responses[pooled_ranks[at + 1]] - value)
            quantiles[query, index] = value

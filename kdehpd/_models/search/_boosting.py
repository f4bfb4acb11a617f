"""Gradient boosting on histograms, as in LightGBM (Ke et al., 2017), for squared error.

scikit-learn's version spends about a millisecond of Python on each round, during which no other
thread can run. `make bench` times both, and the tests check this one against it.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._compile import compiled_in_place, inlined, read_only
from ..._typing import Floats, Integers
from ._units import round_to_grid

_MOST_BINS = 255
_L2_PENALTY = 1.0
# Typed, since numba would compile a function once more if it were called with a literal 0.
_ZERO: Any = np.intp(0)


class Settings(NamedTuple):
    """How each round's tree is grown."""

    learning_rate: float
    max_leaves: int
    min_samples_leaf: int
    column_share: float
    """The share of the columns that each node may split on."""


class _Nodes(NamedTuple):
    """Trees in arrays of shape (rounds, nodes).

    A row goes to a node's child if its bin is at most the node's, and else to the node after that
    one. A leaf's child is 0.
    """

    columns: NDArray[np.uint32]
    bins: NDArray[np.uint32]
    children: NDArray[np.uint32]
    values: Floats


class _Scratch(NamedTuple):
    """Working space for one tree, with an entry for each of its leaves so far."""

    histograms: Floats  # by bin: the rows' weight, and their weighted sum of residuals
    leaves: Integers  # the node, its stretch of `rows`, and its best split's column and bin
    gains: Floats
    weights: Floats
    rows: NDArray[np.uint32]
    spare: NDArray[np.uint32]
    columns: Integers
    state: NDArray[np.uint64]


@dataclass(frozen=True, eq=False)
class Boosting:
    """A sum of trees, which starts as a constant and grows by :meth:`extended`."""

    settings: Settings
    edges: list[Floats]
    baseline: float
    stages: tuple[_Nodes, ...] = ()

    @classmethod
    def start(
        cls, features: Floats, target: Floats, settings: Settings, weights: Floats | None = None
    ) -> Self:
        """Bin the training rows' columns, and return the constant model."""
        baseline = float(round_to_grid(np.average(target, weights=weights, keepdims=True))[0])
        return cls(settings, [_bin_edges(column) for column in features.T], baseline)

    def extended(
        self,
        features: Floats,
        target: Floats,
        rounds: int,
        seed: int,
        weights: Floats | None = None,
    ) -> Self:
        """Return the model after further rounds on the training rows.

        With weights, a row counts as its weight over the mean weight, in a leaf's size too.
        """
        first_bins = self._first_bins()
        n_leaves, n_rows = self.settings.max_leaves, len(target)
        shape = (rounds, 2 * n_leaves)
        columns, bins, children = np.zeros((3, *shape), np.uint32)
        nodes = _Nodes(columns, bins, children, np.zeros(shape))
        scratch = _Scratch(
            histograms=np.empty((n_leaves, first_bins[-1], 2)),
            leaves=np.empty((n_leaves, 5), np.intp),
            gains=np.empty(n_leaves),
            weights=np.ones(n_rows) if weights is None else round_to_grid(weights / weights.mean()),
            rows=np.empty(n_rows, np.uint32),
            spare=np.empty(n_rows, np.uint32),
            columns=np.arange(len(self.edges)),
            state=np.random.PCG64([seed, len(self.stages)]).random_raw(1),
        )
        binned = self._binned(features)
        _boost(binned, first_bins, target - self._sum(binned), self.settings, scratch, nodes)
        return replace(self, stages=(*self.stages, nodes))

    def predict(self, features: Floats) -> Floats:
        """Return the sum of the trees at each row."""
        return self._sum(self._binned(features))

    def _sum(self, binned: NDArray[np.uint32]) -> Floats:
        totals = np.full(len(binned), self.baseline)
        for nodes in self.stages:
            columns, bins, children, values = (read_only(array, array.dtype) for array in nodes)
            _add_trees(binned, columns, bins, children, values, totals)
        return totals

    def _first_bins(self) -> Integers:
        """Return where each column's bins start in a histogram of all columns, and its length."""
        return np.cumsum([0, *(len(edges) + 1 for edges in self.edges)])

    def _binned(self, features: Floats) -> NDArray[np.uint32]:
        bins = np.column_stack(list(map(np.searchsorted, self.edges, features.T, strict=True)))
        return np.ascontiguousarray(bins + self._first_bins()[:-1], dtype=np.uint32)


def _bin_edges(column: Floats) -> Floats:
    values = np.unique(column)
    if len(values) <= _MOST_BINS:
        return values[:-1] / 2 + values[1:] / 2
    ordered, places = np.sort(column), np.arange(1, _MOST_BINS) * len(column) // _MOST_BINS
    above = np.unique(np.searchsorted(values, ordered[places]).clip(1))
    return values[above - 1] / 2 + values[above] / 2


@compiled_in_place
def _add_trees(
    binned: Any, columns: Any, bins: Any, children: Any, values: Floats, totals: Floats
) -> None:
    for row in range(len(binned)):
        for tree in range(len(values)):
            node = np.uint32(0)
            while children[tree, node]:
                goes_right = binned[row, columns[tree, node]] > bins[tree, node]
                node = np.uint32(children[tree, node] + goes_right)
            totals[row] += values[tree, node]


@compiled_in_place
def _boost(
    binned: Any,
    first_bins: Integers,
    residuals: Floats,
    settings: Settings,
    scratch: _Scratch,
    nodes: _Nodes,
) -> None:
    """Grow each tree by splitting its most promising leaf, and take it off the residuals."""
    histograms, leaves, gains, rows = (
        scratch.histograms,
        scratch.leaves,
        scratch.gains,
        scratch.rows,
    )
    for tree in range(len(nodes.values)):
        for row in range(len(rows)):
            rows[row] = row
        leaves[0, 0], leaves[0, 1], leaves[0, 2] = 0, 0, len(rows)
        best = left = right = _ZERO
        n_leaves = _ZERO + 1
        while True:
            # Only the newest leaf is counted: the root, or the smaller child of the last split.
            # The larger child, `best`, takes over what is left of their parent's histogram.
            newest = n_leaves - 1
            members = rows[leaves[newest, 1] : leaves[newest, 2]]
            _count(binned, residuals, scratch.weights, members, histograms[newest])
            for place in range(histograms.shape[1] if newest else 0):
                histograms[best, place, 0] -= histograms[newest, place, 0]
                histograms[best, place, 1] -= histograms[newest, place, 1]
            for side in range(2 if newest else 1):
                _find_split(right if side else left, first_bins, settings, scratch)
            best = _ZERO
            for leaf in range(n_leaves):
                best = leaf if gains[leaf] > gains[best] else best
            if n_leaves == len(gains) or gains[best] <= 0:
                break
            node, start, stop = leaves[best, 0], leaves[best, 1], leaves[best, 2]
            column, last_bin, child = leaves[best, 3], leaves[best, 4], 2 * n_leaves - 1
            nodes.columns[tree, node], nodes.bins[tree, node] = column, last_bin
            nodes.children[tree, node] = child
            middle = start + _partition(rows[start:stop], binned, column, last_bin, scratch.spare)
            left, right = (n_leaves, best) if middle - start < stop - middle else (best, n_leaves)
            leaves[left, 0], leaves[left, 1], leaves[left, 2] = child, start, middle
            leaves[right, 0], leaves[right, 1], leaves[right, 2] = child + 1, middle, stop
            n_leaves += 1
        for leaf in range(n_leaves):
            members, total, size = rows[leaves[leaf, 1] : leaves[leaf, 2]], 0.0, 0.0
            for place in range(len(members)):
                size += scratch.weights[members[place]]
                total += scratch.weights[members[place]] * residuals[members[place]]
            step = settings.learning_rate * total / (size + _L2_PENALTY)
            # On a binary grid every sum is exact, so rounding error never decides a split.
            step = np.rint(step * 2.0**24) / 2.0**24
            nodes.values[tree, leaves[leaf, 0]] = step
            for place in range(len(members)):
                residuals[members[place]] -= step


@inlined
def _count(binned: Any, residuals: Floats, weights: Floats, rows: Any, histogram: Floats) -> None:
    for place in range(len(histogram)):
        histogram[place, 0] = histogram[place, 1] = 0.0
    for place in range(len(rows)):
        row = rows[place]
        weight, residual = weights[row], weights[row] * residuals[row]
        for column in range(binned.shape[1]):
            own_bin = binned[row, column]
            histogram[own_bin, 0] += weight
            histogram[own_bin, 1] += residual


@inlined
def _find_split(leaf: int, first_bins: Integers, settings: Settings, scratch: _Scratch) -> None:
    """Note a leaf's best split among randomly drawn columns, and its gain: 0 if there is none."""
    histogram, columns, least = scratch.histograms[leaf], scratch.columns, settings.min_samples_leaf
    n_rows = total = 0.0
    for place in range(first_bins[1]):
        n_rows += histogram[place, 0]
        total += histogram[place, 1]
    best = unsplit = total**2 / (n_rows + _L2_PENALTY)
    n_drawn = int(np.ceil(settings.column_share * len(columns))) if n_rows >= 2 * least else 0
    for tried in range(n_drawn):
        # Knuth's linear congruential generator, whose high bits are good enough for this.
        scratch.state[0] = scratch.state[0] * np.uint64(6364136223846793005) + np.uint64(1)
        drawn = tried + np.int64(scratch.state[0] >> np.uint64(33)) % (len(columns) - tried)
        column = columns[drawn]
        columns[drawn], columns[tried] = columns[tried], column
        bins = histogram[first_bins[column] : first_bins[column + 1]]
        n_left = left = 0.0
        for place in range(len(bins)):
            n_left += bins[place, 0]
            left += bins[place, 1]
            if n_left > n_rows - least:
                break
            below, above = n_left + _L2_PENALTY, n_rows - n_left + _L2_PENALTY
            fit = (left * left * above + (total - left) ** 2 * below) / (below * above)
            if fit > best and n_left >= least:
                best = fit
                scratch.leaves[leaf, 3] = column
                scratch.leaves[leaf, 4] = first_bins[column] + place
    scratch.gains[leaf] = best - unsplit


@inlined
def _partition(rows: Any, binned: Any, column: int, last_bin: int, spare: Any) -> int:
    """Move the rows that go left to the front, and return their number."""
    n_left = 0
    for place in range(len(rows)):
        row = rows[place]
        rows[n_left] = spare[place - n_left] = row
        n_left += binned[row, column] <= last_bin
    for place in range(len(rows) - n_left):
        rows[n_left + place] = spare[place]
    return n_left

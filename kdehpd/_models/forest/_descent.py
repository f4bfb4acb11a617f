"""The compiled loops that take rows down the trees."""

from typing import NamedTuple

import numpy as np

from ..._compile import compiled_in_place
from ..._typing import Floats
from ._growing import Indices

_ROWS_ABREAST = 16
_ROWS_IN_CACHE = 4096
_LEAVES_PER_DESCENT = 8  # a sweep passes about so many in the time of one row's descent


class Nodes(NamedTuple):
    """The arrays of a ``Forest`` that steer a row."""

    roots: Indices
    columns: Indices
    thresholds: Floats
    children: Indices
    leaf_numbers: Indices


def find_leaves(nodes: Nodes, first_leaves: Indices, X: Floats) -> Indices:
    """Return each row's leaf in each tree."""
    leaves = np.empty((len(X), len(nodes.roots)), np.int32)
    if X.shape[1] > 1 or leaves.size * _LEAVES_PER_DESCENT < first_leaves[-1]:
        _descend(nodes, X, np.empty(_ROWS_ABREAST, np.uint32), leaves)
        return leaves
    uppers = np.empty(first_leaves[-1] + 1)
    _fill_uppers(nodes, np.full(len(nodes.children), np.inf), uppers)
    _sweep(uppers, first_leaves[:-1].astype(np.uint32), X[:, 0].copy(), X[:, 0].argsort(), leaves)
    return leaves


@compiled_in_place
def _descend(nodes: Nodes, X: Floats, reached: Indices, leaves: Indices) -> None:
    """Step several rows down abreast, so that their waits on memory overlap."""
    roots, columns, thresholds, children, leaf_numbers = nodes
    for block in range(0, len(X), _ROWS_IN_CACHE):
        for tree in range(len(roots)):
            for first in range(block, min(block + _ROWS_IN_CACHE, len(X)), _ROWS_ABREAST):
                rows = X[first : first + _ROWS_ABREAST]
                for row in range(len(rows)):
                    reached[row] = roots[tree]
                moved = True
                while moved:
                    moved = False
                    for row in range(len(rows)):
                        node = reached[row]
                        child = children[node]
                        reached[row] = child + (rows[row, columns[node]] > thresholds[node])
                        moved |= child != node
                for row in range(len(rows)):
                    leaves[first + row, tree] = leaf_numbers[reached[row]]


@compiled_in_place
def _fill_uppers(nodes: Nodes, node_uppers: Floats, uppers: Floats) -> None:
    """Find where each leaf of trees on one column ends. ``uppers`` has a spare last entry."""
    _, _, thresholds, children, leaf_numbers = nodes
    for node in range(len(children)):
        upper, child, leaf = node_uppers[node], children[node], leaf_numbers[node]
        uppers[leaf] = upper  # an inner node's leaf number is -1, the spare entry
        node_uppers[child] = thresholds[node]
        node_uppers[child + (leaf < 0)] = upper


@compiled_in_place
def _sweep(uppers: Floats, reached: Indices, x: Floats, order: Indices, leaves: Indices) -> None:
    """Move along the leaves of all trees at once, from the least value of x to the greatest."""
    for place in range(len(order)):
        value, found = x[order[place]], leaves[order[place]]
        for tree in range(len(reached)):
            leaf = np.uintp(reached[tree])
            leaf += np.uintp(uppers[leaf] < value)  # one step is common, so it takes no branch
            while uppers[leaf] < value:
                leaf += np.uintp(1)
            found[tree] = reached[tree] = leaf

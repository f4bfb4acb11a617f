"""A quicker loop for the trees of ``_growing``, given best splits, one column and one output.

The rows then never change their order, so running totals give the sums on either side of any cut.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._compile import compiled_in_place, inlined
from ..._typing import Floats
from ._growing import Indices, Rules, Training, Trees


class Totals(NamedTuple):
    """For one tree, entry ``i`` describes the cut before the i-th of its sorted in-bag rows."""

    draws: Floats  # to the left of the cut
    sums: Floats  # of the targets of those draws
    changes: Indices  # how often the target has changed, up to the row after the cut
    allowed: Indices  # all bits set, unless the cut would part equal values
    pending: Indices  # a stack of (node, stop)
    place_bits: int  # a mask that holds any cut's number


def make_totals(n_rows: int) -> Totals:
    """Return working space for one thread."""
    size = n_rows + 1
    return Totals(
        draws=np.zeros(size),
        sums=np.zeros(size),
        changes=np.empty(size, np.int64),
        allowed=np.empty(size, np.int64),
        pending=np.zeros((size, 2), np.intp),
        place_bits=2 ** size.bit_length() - 1,
    )


@compiled_in_place
def grow_on_one_column(
    training: Training, rules: Rules, counts: Indices, totals: Totals, out: Trees
) -> tuple[int, int, int]:
    """As ``grow_trees``, with a row of ``counts`` per tree: how often it drew each training row."""
    x, pending = training.columns[0], totals.pending
    n_nodes = n_leaves = n_members = 0
    for tree in range(len(counts)):
        rows, in_bag_counts = out.rows[n_members:], out.counts[n_members:]
        n_in_bag = _list_rows(training.orders[0], counts[tree], rows, in_bag_counts)
        _add_up(rows[:n_in_bag], in_bag_counts, x, training.targets, totals)
        out.roots[tree] = node = n_nodes
        n_nodes, start, stop, top = n_nodes + 1, 0, n_in_bag, 0
        while start < n_in_bag:
            at, cut = np.uintp(node), _best_cut(rules, totals, start, stop)
            out.columns[at] = 0
            if cut > 0:
                below, above = x[np.uint32(rows[cut - 1])], x[np.uint32(rows[cut])]
                middle = below / 2 + above / 2
                out.thresholds[at] = middle if middle < above else below
                out.children[at], out.leaf_numbers[at] = n_nodes, -1
                top += 1
                pending[top, 0], pending[top, 1] = n_nodes + 1, stop
                node, n_nodes, stop = n_nodes, n_nodes + 2, cut
            else:
                out.thresholds[at] = np.inf
                out.children[at], out.leaf_numbers[at] = node, n_leaves
                out.starts[np.uintp(n_leaves)] = n_members + start
                node, start, stop = pending[top, 0], stop, pending[top, 1]
                n_leaves, top = n_leaves + 1, top - 1
        n_members += n_in_bag
    return n_nodes, n_leaves, n_members


@inlined
def _list_rows(order: Indices, counts: Indices, rows: Indices, in_bag_counts: Indices) -> int:
    last = len(order) - 1
    while counts[order[last]] == 0:  # so that nothing is written after the last in-bag row
        last -= 1
    n_in_bag = 0
    for place in range(last + 1):
        row = rows[np.uintp(n_in_bag)] = order[place]
        count = in_bag_counts[np.uintp(n_in_bag)] = counts[row]
        n_in_bag += count > 0
    return n_in_bag


@inlined
def _add_up(rows: Indices, counts: Indices, x: Floats, targets: Floats, totals: Totals) -> None:
    # Measured from one of the targets, so that a large common offset costs no precision.
    origin, before = targets[rows[len(rows) // 2], 0], np.uint32(rows[0])
    draws, total, changes = 0.0, 0.0, 0
    for place in range(len(rows)):
        row = np.uint32(rows[place])
        draws += counts[place]
        total += counts[place] * (targets[row, 0] - origin)
        changes += targets[row, 0] != targets[before, 0]
        totals.draws[place + 1], totals.sums[place + 1] = draws, total
        totals.changes[place], totals.allowed[place] = changes, -np.int64(x[before] < x[row])
        before = row


@inlined
def _best_cut(rules: Rules, totals: Totals, start: int, stop: int) -> int:
    """Return the leftmost cut with the largest gain, or 0 for a leaf."""
    draws, sums, least = totals.draws, totals.sums, rules.min_samples_leaf
    draws_before, sum_before = draws[np.uintp(start)], sums[np.uintp(start)]
    n_draws = draws[np.uintp(stop)] - draws_before
    size = n_draws if rules.like_ranger else stop - start
    is_pure = totals.changes[np.uintp(start)] == totals.changes[np.uintp(stop - 1)]
    if (size < rules.min_samples_split) | is_pure:
        return 0
    total = sums[np.uintp(stop)] - sum_before
    # Gains are ordered as their bits are. With the cut's place in the last few of those bits, one
    # maximum of integers finds the best cut, and that loop is vectorised.
    best, place_bits = 0, totals.place_bits
    for cut in range(start + least, stop - least + 1):
        left = draws[np.uintp(cut)] - draws_before
        excess = (sums[np.uintp(cut)] - sum_before) * n_draws - total * left
        gain = _bits(excess * excess / (left * (n_draws - left)))
        best = max(best, ((gain | place_bits) - cut) & totals.allowed[np.uintp(cut)])
    return place_bits - (best & place_bits) if best else 0


@inlined
def _bits(value: float) -> Any:
    return np.float64(value).view(np.int64)

"""The compiled loops that grow trees.

A node is a stretch ``start:stop`` of lists of the tree's distinct in-bag rows. Best splits keep a
list per column, sorted by it; random splits need only one list. A split's gain is in proportion to
the fall in squared error, summed over the outputs. Indices are unsigned where it saves numba's
test for negative ones.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._compile import compiled_in_place, inlined, inlined_sums
from ..._typing import Floats

type Indices = NDArray[Any]

BOOTSTRAP, SUBSAMPLE, GIVEN = range(3)
_NO_SPLIT = -np.inf  # below every gain, and the same under any margin
# Best splits often tie, as when two columns part a node alike. A gain over several outputs is
# rounded in an order that depends on the processor, so it must beat an earlier one by this factor.
_BEYOND_ROUNDING = 1 + 1e-10


class Rules(NamedTuple):
    """How each tree draws its rows and splits its nodes."""

    sampling: int
    n_draws: int
    min_samples_split: int
    min_samples_leaf: int
    max_features: int
    like_ranger: bool


class Training(NamedTuple):
    """What all trees share."""

    columns: Floats  # X transposed
    targets: Floats  # rows by outputs
    orders: Indices  # each list with all the rows


class Scratch(NamedTuple):
    """Working space for one tree at a time."""

    counts: Floats  # how often each row was drawn
    lists: Indices
    spare: Indices
    candidates: Indices  # the columns, in the order drawn
    pending: Indices  # a stack of (node, start, stop)
    totals: Floats  # beside it: the node's sum of each output, and then its number of draws
    means: Floats  # of each output in the node
    state: Indices  # of the random numbers


class ForRandomSplits(NamedTuple):
    """Working space for one node."""

    values: Floats  # of its rows, in one column
    residuals: Floats  # its rows' counts, then their counts times each centred output


class Trees(NamedTuple):
    """Room for the results; ``Forest`` and ``LeafRows`` explain them."""

    roots: Indices
    columns: Indices
    thresholds: Floats
    children: Indices
    leaf_numbers: Indices
    starts: Indices
    rows: Indices
    counts: Indices


def make_scratch(
    training: Training, random_splits: bool
) -> tuple[Scratch, ForRandomSplits | None, Floats | None]:
    """Return working space for one thread: in general, for random splits, and for best splits.

    One of the last two is None, so that numba compiles only the kind of split that is used.
    """
    (n_columns, n_rows), n_outputs = training.columns.shape, training.targets.shape[1]
    scratch = Scratch(
        counts=np.empty(n_rows),
        lists=np.empty((len(training.orders), n_rows + 1), np.uint32),
        spare=np.empty(n_rows, np.uint32),
        candidates=np.empty(n_columns, np.intp),
        pending=np.empty((n_rows + 1, 3), np.intp),
        totals=np.empty((n_rows + 1, n_outputs + 1)),
        means=np.empty(n_outputs),
        state=np.empty(1, np.uint64),
    )
    if random_splits:
        return scratch, ForRandomSplits(np.empty(n_rows), np.empty((1 + n_outputs, n_rows))), None
    return scratch, None, np.empty(n_outputs)


@compiled_in_place
def grow_trees(
    training: Training,
    rules: Rules,
    seeds: Indices,
    draws: Indices,
    scratch: Scratch,
    at_random: ForRandomSplits | None,
    sums: Floats | None,
    out: Trees,
) -> tuple[int, int, int]:
    """Grow a tree per seed, and return how many nodes, leaves and leaf rows were written."""
    lists, pending, totals, counts = scratch.lists, scratch.pending, scratch.totals, scratch.counts
    n_nodes = n_leaves = n_members = 0
    for tree in range(len(seeds)):
        scratch.state[0] = seeds[tree]
        _draw_rows(rules, draws[tree], scratch.state, counts)
        n_in_bag = _list_rows(training.orders, counts, lists)
        for column in range(len(scratch.candidates)):
            scratch.candidates[column] = column
        out.roots[tree] = n_nodes
        pending[0, 0], pending[0, 1], pending[0, 2] = n_nodes, 0, n_in_bag
        _add_up(lists[0, :n_in_bag], training.targets, counts, totals[0])
        n_nodes, top = n_nodes + 1, 0
        while top >= 0:
            node, start, stop = pending[top, 0], pending[top, 1], pending[top, 2]
            column, threshold, n_left = _choose_split(
                training, rules, scratch, at_random, sums, totals[top], start, stop
            )
            out.columns[node], out.thresholds[node] = column, threshold
            if n_left == 0:
                out.children[node], out.leaf_numbers[node] = node, n_leaves
                out.starts[n_leaves] = n_members
                for place in range(start, stop):
                    row = lists[0, place]
                    out.rows[n_members], out.counts[n_members] = row, counts[row]
                    n_members += 1
                n_leaves, top = n_leaves + 1, top - 1
                continue
            for index in range(len(lists)):
                if index != column or sums is None:  # else it is in order already
                    rows = lists[index, start:stop]
                    _partition(rows, training.columns[column], threshold, scratch.spare)
            out.children[node], out.leaf_numbers[node], middle = n_nodes, -1, start + n_left
            # Only the smaller child is added up; the other has the rest of the parent's totals.
            is_left = 2 * n_left < stop - start
            smaller = lists[0, start:middle] if is_left else lists[0, middle:stop]
            _add_up(smaller, training.targets, counts, totals[top + 1])
            for index in range(totals.shape[1]):
                part, rest = totals[top + 1, index], totals[top, index] - totals[top + 1, index]
                totals[top + 1, index], totals[top, index] = (
                    (part, rest) if is_left else (rest, part)
                )
            pending[top, 0], pending[top, 1] = n_nodes + 1, middle
            n_nodes, top = n_nodes + 2, top + 1
            pending[top, 0], pending[top, 1], pending[top, 2] = n_nodes - 2, start, middle
    return n_nodes, n_leaves, n_members


@compiled_in_place
def count_draws(
    rules: Rules, seeds: Indices, draws: Indices, state: Indices, counts: Indices
) -> None:
    """Fill in how often each tree draws each row, as it would in ``grow_trees``."""
    for tree in range(len(seeds)):
        state[0] = seeds[tree]
        _draw_rows(rules, draws[tree], state, counts[tree])


@inlined
def _uniform(state: Indices) -> float:
    """Return the next number in [0, 1) of Steele, Lea and Flood's SplitMix64."""
    bits = state[0] = state[0] + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inlined
def _draw_rows(rules: Rules, given: Indices, state: Indices, counts: Indices) -> None:
    wanted = rules.n_draws
    for row in range(len(counts)):
        counts[row] = 0
        if rules.sampling == SUBSAMPLE:
            is_drawn = _uniform(state) * (len(counts) - row) < wanted
            counts[row], wanted = is_drawn, wanted - is_drawn
    if rules.sampling != SUBSAMPLE:
        for draw in range(wanted):
            if rules.sampling == GIVEN:
                counts[given[draw]] += 1
            else:
                counts[np.uint32(_uniform(state) * len(counts))] += 1


@inlined
def _list_rows(orders: Indices, counts: Floats, lists: Indices) -> int:
    n_in_bag = 0
    for index in range(len(orders)):
        n_in_bag = 0
        for place in range(len(counts)):
            row = lists[index, n_in_bag] = orders[index, place]
            n_in_bag += counts[row] > 0
    return n_in_bag


@inlined
def _partition(rows: Indices, x: Floats, threshold: float, spare: Indices) -> None:
    """Move the rows that go left to the front, and keep the order on each side."""
    n_left = 0
    for place in range(len(rows)):
        row = rows[place]
        rows[np.uintp(n_left)] = spare[np.uintp(place - n_left)] = row
        n_left += x[row] <= threshold
    for place in range(len(rows) - n_left):
        rows[np.uintp(n_left + place)] = spare[place]


@inlined
def _choose_split(
    training: Training,
    rules: Rules,
    scratch: Scratch,
    at_random: ForRandomSplits | None,
    sums: Floats | None,
    totals: Floats,
    start: int,
    stop: int,
) -> tuple[int, float, int]:
    """Return a node's column, threshold and number of rows to the left; 0, inf, 0 for a leaf."""
    best, best_gain = (0, np.inf, 0), _NO_SPLIT
    rows, targets, counts = scratch.lists[0, start:stop], training.targets, scratch.counts
    n_draws = totals[-1]
    if (n_draws if rules.like_ranger else len(rows)) < rules.min_samples_split:
        return best
    if len(rows) < 2 * rules.min_samples_leaf or _is_pure(rows, targets):
        return best
    for output in range(len(scratch.means)):
        scratch.means[output] = totals[output] / n_draws
    if at_random is not None:
        _centre(rows, targets, counts, scratch.means, at_random.residuals)

    margin = 1.0 if sums is None or len(scratch.means) == 1 else _BEYOND_ROUNDING
    candidates, any_varies = scratch.candidates, False
    for tried in range(len(candidates)):
        if tried >= rules.max_features and (any_varies or rules.like_ranger):
            break
        drawn = tried
        if tried + 1 < len(candidates):
            drawn += int(_uniform(scratch.state) * (len(candidates) - tried))
        column = candidates[drawn]
        candidates[drawn], candidates[tried] = candidates[tried], column
        x, least = training.columns[column], rules.min_samples_leaf
        gain, threshold, n_left = _NO_SPLIT, np.inf, 0
        if at_random is not None:
            values = at_random.values[: len(rows)]
            low, high = _gather(rows, x, values)
            any_varies |= low < high
            threshold, n_left = _random_cut(values, low, high, least, scratch.state)
            if n_left:
                gain = _gain(values, threshold, at_random.residuals, n_draws)
        if sums is not None:
            rows = scratch.lists[column, start:stop]
            if x[rows[0]] < x[rows[-1]]:
                any_varies = True
                gain, n_left = _best_cut(rows, x, targets, least, n_draws, margin, scratch, sums)
                threshold = _between(x[rows[n_left - 1]], x[rows[n_left]])
        if gain > margin * best_gain:
            best, best_gain = (column, threshold, n_left), gain
    return best


@inlined
def _is_pure(rows: Indices, targets: Floats) -> bool:
    for place in range(1, len(rows)):
        for output in range(targets.shape[1]):
            if targets[rows[place], output] != targets[rows[0], output]:
                return False
    return True


@inlined
def _add_up(rows: Indices, targets: Floats, counts: Floats, totals: Floats) -> None:
    for index in range(len(totals)):
        totals[index] = 0.0
    for place in range(len(rows)):
        row = rows[place]
        count = counts[row]
        for output in range(targets.shape[1]):
            totals[output] += count * targets[row, output]
        totals[-1] += count


@inlined_sums
def _best_cut(
    rows: Indices,
    x: Floats,
    targets: Floats,
    least: int,
    n_draws: float,
    margin: float,
    scratch: Scratch,
    sums: Floats,
) -> tuple[float, int]:
    """Return the largest gain along sorted rows, and how many rows go left for it."""
    counts, means = scratch.counts, scratch.means
    for output in range(len(sums)):
        sums[output] = 0.0
    best_gain, n_left, draws_left, only_sum = _NO_SPLIT, 0, 0.0, 0.0
    for place in range(len(rows) - least):
        row = rows[place]
        count = counts[row]
        draws_left += count
        if len(sums) == 1:  # a sum that stays in a register
            only_sum += count * (targets[row, 0] - means[0])
            square = only_sum * only_sum
        else:
            square = 0.0
            for output in range(len(sums)):
                total = sums[output] + count * (targets[row, output] - means[output])
                sums[output] = total
                square += total * total
        gain = square / (draws_left * (n_draws - draws_left))
        if (gain > margin * best_gain) & (place + 1 >= least) & (x[row] < x[rows[place + 1]]):
            best_gain, n_left = gain, place + 1
    return best_gain, n_left


@inlined
def _between(below: float, above: float) -> float:
    middle = below / 2 + above / 2
    return middle if middle < above else below


@inlined
def _centre(
    rows: Indices, targets: Floats, counts: Floats, means: Floats, residuals: Floats
) -> None:
    for place in range(len(rows)):
        row = rows[place]
        count = residuals[0, place] = counts[row]
        for output in range(len(means)):
            residuals[1 + output, place] = count * (targets[row, output] - means[output])


@inlined
def _gather(rows: Indices, x: Floats, values: Floats) -> tuple[float, float]:
    """Copy the rows' values side by side, and return their range."""
    low, high = np.inf, -np.inf
    for place in range(len(rows)):
        value = values[place] = x[rows[place]]
        low = value if value < low else low
        high = value if value > high else high
    return low, high


@inlined
def _random_cut(
    values: Floats, low: float, high: float, least: int, state: Indices
) -> tuple[float, int]:
    """Return a uniform threshold of those with ``least`` rows on each side, and the left count.

    A draw that fails narrows the range of the next. The count is 0 if no threshold will do.
    """
    while low < high:
        share = _uniform(state)
        threshold = (1 - share) * low + share * high
        threshold = threshold if low <= threshold < high else low
        n_left = 0
        for place in range(len(values)):
            n_left += values[place] <= threshold
        if least <= n_left <= len(values) - least:
            return threshold, n_left
        below, above = -np.inf, np.inf
        for place in range(len(values)):
            value = values[place]
            left, right = (value, np.inf) if value <= threshold else (-np.inf, value)
            below = left if left > below else below
            above = right if right < above else above
        low, high = (above, high) if n_left < least else (low, below)
    return np.inf, 0


@inlined_sums
def _gain(values: Floats, threshold: float, residuals: Floats, n_draws: float) -> float:
    draws_left = square = 0.0
    for line in range(len(residuals)):
        total = 0.0
        for place in range(len(values)):
            total += residuals[line, place] * (values[place] <= threshold)
        if line == 0:
            draws_left = total
        else:
            square += total * total
    return square / (draws_left * (n_draws - draws_left))

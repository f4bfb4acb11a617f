"""The bands that prediction sets sweep out along one predictor."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._predictions import PredictionSets, get_padded_bounds
from .._typing import Booleans, Floats, Integers

# More rows than a figure has pixels across add nothing to it.
_MOST_ROWS = 2000


class Band(NamedTuple):
    """One interval's ends over a stretch of x."""

    x: Floats
    lower: Floats
    upper: Floats


def trace_bands(x: Floats, sets: PredictionSets) -> Iterator[Band]:
    """Yield bands that join neighbouring sets where their intervals overlap one to one.

    Other neighbours meet halfway between their x values, in a step.
    """
    rows = _rows_to_draw(x)
    x = _spread_ties(x[rows])
    lower, upper = get_padded_bounds(sets[rows])
    borders = np.concatenate([x[:1], (x[1:] + x[:-1]) / 2, x[-1:]])
    if len(x) == 1:
        borders += [-0.5, 0.5]
    for run in np.split(np.arange(len(x)), 1 + np.flatnonzero(~_pair_off(lower, upper))):
        first, last = run[0], run[-1]
        along = np.concatenate([[borders[first]], x[run], [borders[last + 1]]])
        padded = np.concatenate([[first], run, [last]])
        for place in np.flatnonzero(lower[first] <= upper[first]):
            yield Band(along, lower[padded, place], upper[padded, place])


def _rows_to_draw(x: Floats) -> Integers:
    """Return rows in order of x. If there are too many, thin them evenly in both x and rank."""
    order = np.argsort(x, kind="stable")
    if len(x) <= _MOST_ROWS:
        return order
    by_value = np.searchsorted(x[order], np.linspace(x.min(), x.max(), _MOST_ROWS // 2))
    by_rank = np.linspace(0, len(x) - 1, _MOST_ROWS // 2).astype(np.intp)
    return order[np.union1d(by_value, by_rank)]


def _spread_ties(ordered: Floats) -> Floats:
    """Spread rows with the same x slightly apart, since their sets may differ."""
    values, starts, counts = np.unique(ordered, return_index=True, return_counts=True)
    gaps = np.diff(values) if len(values) > 1 else np.ones(1)
    room = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))[: len(values)]
    place = np.arange(len(ordered)) - np.repeat(starts + (counts - 1) / 2, counts)
    return ordered + place * np.repeat(room / counts / 2, counts)


def _pair_off(lower: Floats, upper: Floats) -> Booleans:
    """Say for each two neighbours whether every interval meets its counterpart, and no other."""
    used = lower <= upper
    meets = (lower[1:] <= upper[:-1]) & (lower[:-1] <= upper[1:])
    paired = np.where(used[1:] & used[:-1], meets, used[1:] == used[:-1])
    for ends in (lower, upper):
        paired &= np.isinf(ends[1:]) == np.isinf(ends[:-1])
    apart = (lower[1:, 1:] > upper[:-1, :-1]) & (lower[:-1, 1:] > upper[1:, :-1])
    return np.asarray(paired.all(axis=1) & apart.all(axis=1))

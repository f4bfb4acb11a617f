"""Detects sentinel values such as -999: outliers that may be codes for missing."""

import re
from itertools import product

import numpy as np

from .._typing import Floats, Integers
from .messages import Message, Option, format_count

_MIN_OTHER_ROWS, _MAX_SENTINELS_PER_TAIL = 10, 4
# The minimum distance of a sentinel from the other values, in multiples of their range.
_MIN_GAP_IF_MODAL, _MIN_GAP_IF_REPEATED, _MIN_GAP_IF_SINGLE = 0.25, 2, 30
# With fewer distinct values, the column holds levels such as doses, whose range is uninformative.
_MIN_OTHER_VALUES = 5
_SAMPLE_SIZE = 20_000


def find_sentinels(values: Floats) -> list[float]:
    """Return the extreme ``values`` that lie far from the rest and mostly recur."""
    distinct, counts = np.unique(_sample_with_tails(values), return_counts=True)
    tail_sizes = product(range(_MAX_SENTINELS_PER_TAIL + 1), repeat=2)
    for low_count, high_count in sorted(tail_sizes, key=sum, reverse=True):
        rest = slice(low_count, max(len(distinct) - high_count, 0))
        indices = [*range(low_count), *range(rest.stop, len(distinct))]
        if len(distinct[rest]) > 1 and all(
            _is_sentinel(float(distinct[index]), counts[index], distinct[rest], counts[rest])
            for index in indices
        ):
            sentinels = distinct[indices].tolist()
            # An integer scale that continues below 0, such as a temperature, has no sentinels.
            return [] if {-2, -1} <= set(sentinels) and distinct[low_count] == 0 else sentinels
    return []


def describe_sentinels(name: str, values: Floats, sentinels: list[float], noun: str) -> Message:
    """Return a message with the option that declares ``sentinels`` missing; ``noun`` is "row"."""
    rows = format_count(np.isin(values, sentinels).sum(), noun)
    texts = [repr(sentinel).removesuffix(".0") for sentinel in sentinels]
    return (
        t"{name!r} is {' or '.join(texts)} in {rows}, far from its other values. "
        t"If that means missing, set {Option('missing', texts)}."
    )


def is_all_nines(value: float) -> bool:
    """Return whether ``value`` is like 99, -999 or 999.9."""
    return bool(re.fullmatch(r"-?99+\.(0|9+)", repr(float(value))))


def _sample_with_tails(values: Floats) -> Floats:
    """Subsample the middle of a long column, which would take longer to sort than to read."""
    step, mask = 1 + len(values) // _SAMPLE_SIZE, ~np.isnan(values)
    sample, tail_size = np.unique(values[::step][mask[::step]]), _MAX_SENTINELS_PER_TAIL
    if step > 1 and len(sample) > 2 * tail_size:
        is_selected = (values <= sample[tail_size]) | (values >= sample[-1 - tail_size])
        is_selected[::step] = True
        mask &= is_selected
    return values[mask]


def _is_sentinel(value: float, count: int, others: Floats, other_counts: Integers) -> bool:
    low, high = float(others[0]), float(others[-1])
    gap = max(low - value, value - high) / (high - low)
    if value < 0 <= low and (is_all_nines(value) or (count > 1 and value.is_integer())):
        is_outlier = value <= -10 or (len(others) > 3 and high > -2 * value)
    elif is_all_nines(value):
        is_outlier = gap > (_MIN_GAP_IF_MODAL if count > 1 else 1)
    elif count == 1 or len(others) < _MIN_OTHER_VALUES:
        is_outlier = gap > _MIN_GAP_IF_SINGLE and value != 0
    else:
        is_outlier = gap > _MIN_GAP_IF_REPEATED or (
            # 0 is often the modal amount, and a real one.
            gap > _MIN_GAP_IF_MODAL and value != 0 and count > 2 * int(other_counts.max())
        )
    return bool(is_outlier and other_counts.sum() >= _MIN_OTHER_ROWS)

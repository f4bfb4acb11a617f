"""How often prediction sets hold the response, and how large they are: in all, and by group."""

from collections.abc import Iterable
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._predictions import PredictionRegions, PredictionSets, check_sets, get_padded_bounds
from .._typing import Booleans, Floats, Integers
from .._validation import get_indices_by_group

if TYPE_CHECKING:
    import pandas as pd

Sets = PredictionSets | PredictionRegions


def coverage(y: ArrayLike, sets: Sets) -> float:
    """Return the share of responses that lie in their sets, paired by position.

    For several responses, it is the share of rows whose region holds them all.

    Examples
    --------
    >>> from kdehpd import PredictionSets
    >>> from kdehpd.metrics import coverage
    >>> sets = PredictionSets.from_bounds([0, 0, 0, 0], [1, 1, 3, 3])
    >>> coverage([0.5, 2, 2, 3], sets)
    0.75
    """
    return float(check_not_empty(sets).contains(y).mean())


def mean_size(sets: Sets) -> float:
    """Return the mean total length of the sets; gaps between intervals do not count.

    For ``PredictionRegions``, it is their mean volume.

    Examples
    --------
    >>> from kdehpd import PredictionSets
    >>> from kdehpd.metrics import mean_size
    >>> mean_size(PredictionSets.from_bounds([[0, 9]], [[1, 11]]))
    3.0
    """
    return float(check_not_empty(sets).size.mean())


def coverage_by_group(y: ArrayLike, sets: Sets, groups: ArrayLike) -> "pd.DataFrame":
    """Return ``rows``, ``coverage``, ``se`` and ``mean_size`` for each label in ``groups``.

    ``se`` is the binomial standard error of ``coverage``, given the calibrated model.

    Examples
    --------
    >>> from kdehpd import PredictionSets
    >>> from kdehpd.metrics import coverage_by_group
    >>> sets = PredictionSets.from_bounds([0, 0, 0, 0], [1, 1, 3, 3])
    >>> coverage_by_group([0.5, 2, 2, 3], sets, ["a", "a", "b", "b"])["coverage"].to_dict()
    {'a': 0.5, 'b': 1.0}
    """
    import pandas as pd

    covered = check_not_empty(sets).contains(y)
    members = get_indices_by_group(groups, len(sets))
    table = _summarise(covered, sets.size, members.values())
    table.index = pd.Index(list(members), name="group", tupleize_cols=False)
    try:
        return table.sort_index()
    except TypeError:  # labels of several types have no order
        return table


def coverage_by_size(y: ArrayLike, sets: Sets, n_bins: int = 5) -> "pd.DataFrame":
    """Return coverage among sets of like size, from the smallest to the largest.

    The bins hold about equally many rows. Sets of one size share a bin, so there may be fewer
    than ``n_bins``. The columns are ``min_size``, ``max_size`` and those of
    :func:`coverage_by_group`.

    Examples
    --------
    >>> from kdehpd import PredictionSets
    >>> from kdehpd.metrics import coverage_by_size
    >>> sets = PredictionSets.from_bounds([0, 0, 0, 0], [1, 1, 3, 3])
    >>> coverage_by_size([0.5, 2, 2, 3], sets).set_index("max_size")["coverage"].to_dict()
    {1.0: 0.5, 3.0: 1.0}
    """
    if not isinstance(n_bins, Integral) or n_bins < 1:
        raise ValueError(f"n_bins must be a whole number, 1 or more; got {n_bins!r}.")
    covered, sizes = check_not_empty(sets).contains(y), sets.size
    bins = _bins_by_size(sets, n_bins)
    table = _summarise(covered, sizes, bins).rename_axis("bin")
    table.insert(0, "min_size", [sizes[rows[0]] for rows in bins])
    table.insert(1, "max_size", [sizes[rows[-1]] for rows in bins])
    return table


def _bins_by_size(sets: Sets, n_bins: int) -> list[Integers]:
    """Split the rows by size into bins of nearly equal count, keeping tied sizes together."""
    sizes = sets.size
    order = np.argsort(sizes)
    # Sizes that differ only by the rounding of their ends are one size.
    ends = (
        np.abs(np.hstack(get_padded_bounds(sets)))
        if isinstance(sets, PredictionSets)
        else sizes[:, None]
    )
    rounding = 16 * np.finfo(np.float64).eps * ends.sum(axis=1, where=np.isfinite(ends))[order]
    ordered = sizes[order]
    changes = 1 + np.flatnonzero(ordered[1:] > ordered[:-1] + rounding[1:] + rounding[:-1])
    if not len(changes):
        return [order]
    wanted = np.arange(1, min(n_bins, len(sets))) * len(sets) / min(n_bins, len(sets))
    nearest = np.searchsorted((changes[1:] + changes[:-1]) / 2, wanted)
    return np.split(order, np.unique(changes[nearest]))


def _summarise(covered: Booleans, sizes: Floats, parts: Iterable[Integers]) -> "pd.DataFrame":
    import pandas as pd

    lines = [(len(rows), covered[rows].mean(), sizes[rows].mean()) for rows in parts]
    table = pd.DataFrame(lines, columns=["rows", "coverage", "mean_size"])
    table.insert(2, "se", np.sqrt(table["coverage"] * (1 - table["coverage"]) / table["rows"]))
    return table


def check_not_empty(sets: Sets) -> Sets:
    """Refuse anything but one or more sets or regions."""
    if not len(sets if isinstance(sets, PredictionRegions) else check_sets(sets)):
        raise ValueError("There are no sets to measure.")
    return sets

"""Batches of rows, which bound the memory that a method's descriptions take."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._typing import Floats, Integers
from .._validation import take_rows

_SEQUENCE_GETTERS: tuple[Any, ...] = (tuple.__getitem__, list.__getitem__)


def iterate_batches(row_count: int, *size_limits: int | None) -> Iterator[slice]:
    """Yield consecutive slices of the rows, each within all ``size_limits`` that are not None."""
    size = max(min([row_count, *filter(None, size_limits)]), 1)
    return (slice(start, start + size) for start in range(0, row_count, size))


def split_equal_runs(thresholds: Floats) -> list[Integers]:
    """Return the indices of each run of consecutive equal rows in ``thresholds``."""
    is_boundary = (thresholds[1:] != thresholds[:-1]).any(axis=1)
    return np.split(np.arange(len(thresholds)), np.flatnonzero(is_boundary) + 1)


def take_description_rows(description: Any, indices: Integers) -> Any:
    """Return rows of a table, of each member of a tuple, or of an object that takes indices."""
    cls = type(description)
    if isinstance(description, tuple | list) and cls.__getitem__ not in _SEQUENCE_GETTERS:
        return description[indices]
    if isinstance(description, tuple):
        members = (take_description_rows(member, indices) for member in description)
        return getattr(cls, "_make", cls)(members)
    try:
        return take_rows(description, indices)
    except (TypeError, IndexError, KeyError) as error:
        raise TypeError(
            "_describe must return a table, a tuple of tables, or an object from which an array "
            f"of positions picks rows; that failed on {cls.__name__}."
        ) from error

"""Prediction sets: one union of closed intervals per row."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._persistence import reduce_to_arguments
from .._typing import Booleans, Floats, Integers
from .._validation import check_response, check_selection
from ._interval_mapping import map_intervals

if TYPE_CHECKING:
    import pandas as pd

_MAX_REPR_ROWS = 6
_MAX_REPR_INTERVALS = 4


class PredictionSets:
    """An immutable sequence of sets, each a union of sorted, disjoint, closed intervals.

    A set may be empty or unbounded. ``sets[i]`` is a ``(k, 2)`` array of interval ends, with
    ``k = 0`` for an empty set, and iteration gives each of these. A slice, a mask or an array of
    indices gives another ``PredictionSets``. ``len`` counts the sets, and ``==`` tests whether all
    are equal. ``a | b`` and ``a & b`` are the union and the intersection, row by row. Build sets
    with :meth:`from_bounds`.

    Examples
    --------
    >>> from kdehpd import PredictionSets
    >>> sets = PredictionSets.from_bounds([[0, 4], [1, 2]], [[1, 6], [3, 5]])
    >>> sets
    PredictionSets(2 sets, mean size 3.5)
      0: [0, 1] U [4, 6]
      1: [1, 5]
    >>> sets.contains([2, 2])
    array([False,  True])
    """

    __slots__ = ("_lower", "_upper")

    def __init__(self, _lower: Floats, _upper: Floats, /) -> None:
        # Both are sorted, with shape (n, k >= 1). The padding at the end of a row is (inf, -inf),
        # which has zero length, contains no value and does not affect a min or a max.
        _lower.flags.writeable = _upper.flags.writeable = False
        self._lower, self._upper = _lower, _upper

    @classmethod
    def from_bounds(cls, lower: ArrayLike, upper: ArrayLike) -> Self:
        """Build sets from interval ends of shape ``(n,)`` or ``(n, k)``.

        Intervals are sorted, and merged where they touch. One whose lower end is above its
        upper end is empty. In the ``(n, k)`` form, NaN at both ends marks padding.
        """
        lows, highs = np.array(lower, dtype=np.float64), np.array(upper, dtype=np.float64)
        if lows.shape != highs.shape or lows.ndim not in (1, 2):
            raise ValueError(
                "lower and upper must have the same shape, (n,) or (n, k); "
                f"got {lows.shape} and {highs.shape}."
            )
        if lows.ndim == 1:
            lows, highs = lows[:, None], highs[:, None]
        if lows.shape[1] == 0:
            return cls(np.full((len(lows), 1), np.inf), np.full((len(lows), 1), -np.inf))
        is_valid = (lows <= highs) & (lows < np.inf) & (highs > -np.inf)
        if not is_valid.all():
            _check_no_nan_endpoints(lows, highs)
            lows[~is_valid], highs[~is_valid] = np.inf, -np.inf
        if lows.shape[1] > 1 and not (is_valid.all() and (lows[:, 1:] > highs[:, :-1]).all()):
            lows, highs = _sort_and_merge(lows, highs)
        return cls(lows, highs)

    @classmethod
    def concatenate(cls, parts: Iterable[PredictionSets]) -> Self:
        """Join several ``PredictionSets`` end to end, such as the batches of a stream."""
        indexed_parts, row_count = [], 0
        for sets in map(check_sets, parts):
            indexed_parts.append((slice(row_count, row_count + len(sets)), sets))
            row_count += len(sets)
        return cls(*get_padded_bounds(interleave_sets(indexed_parts, row_count)))

    @property
    def size(self) -> Floats:
        """The total length of each set, without the gaps between its intervals."""
        return np.maximum(self._upper - self._lower, 0.0).sum(axis=1)

    @property
    def n_intervals(self) -> Integers:
        """The number of intervals in each set."""
        return (self._lower <= self._upper).sum(axis=1)

    def contains(self, y: ArrayLike) -> Booleans:
        """Return whether each set contains its value of ``y``; a scalar is tested in every set."""
        values = check_response(np.full(len(self), y) if np.ndim(y) == 0 else y)
        if len(values) != len(self):
            raise ValueError(f"y has {len(values)} values, but there are {len(self)} sets.")
        column = values[:, None]
        return np.asarray(((self._lower <= column) & (column <= self._upper)).any(axis=1))

    def hull(self) -> Floats:
        """Return the ``(n, 2)`` smallest intervals around the sets; NaN for an empty set."""
        endpoints = np.column_stack([self._lower[:, 0], self._upper.max(axis=1)])
        endpoints[endpoints[:, 0] > endpoints[:, 1]] = np.nan
        return endpoints

    def to_frame(self) -> "pd.DataFrame":
        """Return one row per interval: ``row``, ``interval``, ``lower`` and ``upper``.

        An empty set has no row.
        """
        import pandas as pd

        is_valid = self._lower <= self._upper
        row, interval = np.nonzero(is_valid)
        endpoints = {"lower": self._lower[is_valid], "upper": self._upper[is_valid]}
        return pd.DataFrame({"row": row, "interval": interval, **endpoints})

    def transform(self, function: Callable[[Floats], ArrayLike]) -> PredictionSets:
        """Return the sets' images under a monotone function, such as ``np.exp``.

        The function gets an array with a number for each set, so it may differ by row, as
        ``lambda rate: rate * exposure`` does. A function that is found to be non-monotone or
        undefined within a set raises ValueError. An endpoint within rounding error of a number of
        up to nine digits is extended to it: ``exp(log(5))`` is below 5, and would exclude y = 5.

        Examples
        --------
        >>> from kdehpd import PredictionSets
        >>> PredictionSets.from_bounds([[0, 2]], [[1, 3]]).transform(lambda y: 10**y)[0]
        array([[   1.,   10.],
               [ 100., 1000.]])
        """
        return PredictionSets.from_bounds(*map_intervals(function, self._lower, self._upper))

    def __or__(self, other: PredictionSets) -> PredictionSets:
        return self._combine(other, count=1)

    def __and__(self, other: PredictionSets) -> PredictionSets:
        return self._combine(other, count=2)

    def _combine(self, other: object, count: int) -> PredictionSets:
        if not isinstance(other, PredictionSets):
            return NotImplemented
        if len(other) != len(self):
            raise ValueError(
                f"Sets combine row by row, but these are {len(self)} and {len(other)}."
            )
        return combine_by_vote([self, other], count)

    def __len__(self) -> int:
        return len(self._lower)

    @overload
    def __getitem__(self, key: int | np.integer[Any]) -> Floats: ...
    @overload
    def __getitem__(self, key: slice | list[int] | NDArray[Any]) -> Self: ...
    def __getitem__(self, key: Any) -> Floats | Self:
        if isinstance(key, Integral):
            lower, upper = self._lower[int(key)], self._upper[int(key)]
            return np.column_stack([lower, upper])[lower <= upper]
        key = check_selection(key, "sets")
        return type(self)(self._lower[key], self._upper[key])

    def __iter__(self) -> Iterator[Floats]:
        return (self[row] for row in range(len(self)))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, PredictionSets):
            return NotImplemented
        return len(self) == len(other) and all(map(np.array_equal, self, other, strict=True))

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_to_arguments(self, self._lower, self._upper)

    def __repr__(self) -> str:
        if not len(self):
            return "PredictionSets(0 sets)"
        count = f"{len(self)} set{'s' if len(self) > 1 else ''}"
        lines = [f"PredictionSets({count}, mean size {self.size.mean():.4g})"]
        for index in range(min(len(self), _MAX_REPR_ROWS)):
            lines.append(f"  {index}: {_format_intervals(self[index])}")
        return "\n".join(lines + ["  ..."] * (len(self) > _MAX_REPR_ROWS))


def check_sets(sets: Any) -> PredictionSets:
    """Return ``sets``; raise TypeError if it is not a ``PredictionSets``."""
    if hasattr(type(sets), "extent"):
        raise TypeError("This takes the sets of one response, not the regions of several.")
    if not isinstance(sets, PredictionSets):
        raise TypeError(
            f"sets must be PredictionSets; got {type(sets).__name__}. Check the order of the "
            "arguments, or convert intervals with PredictionSets.from_bounds(lower, upper)."
        )
    return sets


def get_padded_bounds(sets: PredictionSets) -> tuple[Floats, Floats]:
    """Return the ``(n, k)`` lower and upper endpoints, padded with (inf, -inf)."""
    return sets._lower, sets._upper


def make_unbounded_sets(row_count: int) -> PredictionSets:
    """Return ``row_count`` sets that each equal the real line."""
    return PredictionSets(np.full((row_count, 1), -np.inf), np.full((row_count, 1), np.inf))


def interleave_sets(
    parts: Sequence[tuple[Integers | slice, PredictionSets]], row_count: int
) -> PredictionSets:
    """Merge the sets of disjoint row subsets, given as (row indices, sets) pairs."""
    width = max((sets._lower.shape[1] for _, sets in parts), default=1)
    lower, upper = np.full((row_count, width), np.inf), np.full((row_count, width), -np.inf)
    for indices, sets in parts:
        interval_count = sets._lower.shape[1]
        lower[indices, :interval_count], upper[indices, :interval_count] = sets._lower, sets._upper
    return PredictionSets(lower, upper)


def combine_by_vote(votes: Sequence[PredictionSets], count: int) -> PredictionSets:
    """Return, row by row, the numbers that lie in at least ``count`` of the given sets."""
    lower = np.concatenate([sets._lower for sets in votes], axis=1)
    upper = np.concatenate([sets._upper for sets in votes], axis=1)
    upper[lower > upper] = np.inf  # so that padding sorts last
    lower.sort(axis=1)
    upper.sort(axis=1)
    # A value is in at least count sets if j + count intervals have opened and at most j closed.
    lower, upper = lower[:, count - 1 :], upper[:, : upper.shape[1] - count + 1]
    return PredictionSets(*_merge(lower, upper, (lower <= upper) & (lower < np.inf)))


def intersect_sets(sets: Sequence[PredictionSets]) -> PredictionSets:
    """Return, row by row, the intersection of all ``sets``."""
    return sets[0] if len(sets) == 1 else combine_by_vote(sets, len(sets))


def _check_no_nan_endpoints(lower: Floats, upper: Floats) -> None:
    lower_nan, upper_nan = np.isnan(lower), np.isnan(upper)
    is_invalid = (lower_nan | upper_nan) if lower.shape[1] == 1 else (lower_nan ^ upper_nan)
    if is_invalid.any():
        raise ValueError(f"An interval end is NaN in row {np.nonzero(is_invalid)[0][0]}.")


def _sort_and_merge(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    order = np.argsort(lower, axis=1)
    lower = np.take_along_axis(lower, order, axis=1)
    running_upper = np.maximum.accumulate(np.take_along_axis(upper, order, axis=1), axis=1)
    return _merge(lower, running_upper, lower < np.inf)


def _merge(lower: Floats, running_upper: Floats, is_valid: Booleans) -> tuple[Floats, Floats]:
    """Merge overlapping intervals, given endpoints that are both sorted within each row."""
    opens, closes = is_valid.copy(), is_valid.copy()
    opens[:, 1:] &= lower[:, 1:] > running_upper[:, :-1]
    closes[:, :-1] &= opens[:, 1:] | ~is_valid[:, 1:]
    counts = opens.sum(axis=1)
    is_filled = np.arange(counts.max(initial=1)) < counts[:, None]
    merged_lower, merged_upper = np.full(is_filled.shape, np.inf), np.full(is_filled.shape, -np.inf)
    merged_lower[is_filled], merged_upper[is_filled] = lower[opens], running_upper[closes]
    return merged_lower, merged_upper


def _format_intervals(intervals: Floats) -> str:
    if not len(intervals):
        return "empty"
    endpoints = np.unique(intervals)
    # Use enough digits to distinguish the endpoints, for example when y is near 1e9.
    for digits in range(4, 13):
        if len({f"{endpoint:.{digits}g}" for endpoint in endpoints}) == len(endpoints):
            break
    parts = [f"[{low:.{digits}g}, {high:.{digits}g}]" for low, high in intervals]
    if len(parts) > _MAX_REPR_INTERVALS:
        parts[_MAX_REPR_INTERVALS - 1 : -1] = ["..."]
    return " U ".join(parts)

"""Tidying each row's curve, so that its level sets have few intervals, and no tiny interval or gap.

The curve is changed once, for all levels. Its level sets therefore nest, and remain exactly the
responses whose score is at most the threshold.
"""

from typing import Any, NamedTuple

import numpy as np

from ..._compile import compiled_in_place, inlined, read_only
from ..._typing import Floats

# A mode with less excess mass above the adjacent valley is noise, unless it is well separated.
_MIN_EXCESS_MASS = 0.015
# A mode is well separated if the ratio of that valley's height to its peak is below this.
_MAX_VALLEY_RATIO = 0.1
# Sets at the usual levels must include a mode of this mass. If that gives too many intervals, the
# gap to the mode is filled instead.
_MAJOR_MODE_MASS = 0.12
# Minimum mass of an additional interval; for a rare mode, the minimum fraction of its mass.
_MIN_INTERVAL_MASS, _MIN_INTERVAL_FRACTION = 0.03, 0.5
# A mode below _MIN_INTERVAL_MASS is rare. Its height is capped at this * its mass * the highest
# peak. Beside a normal mode it then joins the set when about twice its own mass is left outside.
_RARE_HEIGHT_FACTOR = 6.0
# Minimum width of a gap, as a fraction of the longer adjacent interval, which is measured as far as
# the next valley.
_MIN_GAP_FRACTION = 0.12
# Levelled segments keep this relative slope, so that a set grows continuously across them.
_PLATEAU_SLOPE = 1e-3


class Tidying(NamedTuple):
    """Constraints on the intervals and gaps of the sets."""

    max_intervals: int | None = None
    min_gap: float = 0.0
    min_rare_mass: float = 0.0
    """Minimum probability mass for keeping a mode, however well separated it is."""
    gap_tolerance: float = 0.0
    """Relative tolerance of the minimum gap, which a gap on a lattice can equal exactly."""


def merge_weak_modes(heights: Floats, widths: Floats, tidying: Tidying) -> None:
    """Level, in place, the modes that are weak or too many, and lower the rare ones."""
    n_knots = heights.shape[1]
    indices, pools = np.empty((3, n_knots + 1), np.intp), np.empty((2, n_knots))
    max_modes, min_rare_mass = int(tidying.max_intervals or n_knots), float(tidying.min_rare_mass)
    _merge_weak_modes(heights, read_only(widths), max_modes, min_rare_mass, indices, pools)


def remove_small_intervals_and_gaps(
    conformity: Floats, positions: Floats, masses: Floats, tidying: Tidying
) -> None:
    """Flatten, in place, the tops of secondary modes and the bottoms of valleys."""
    indices = np.empty((2, conformity.shape[1] + 1), np.intp)
    limits = float(tidying.min_gap), float(tidying.min_rare_mass), float(tidying.gap_tolerance)
    _remove_small_intervals_and_gaps(
        conformity, read_only(positions), read_only(masses), *limits, indices
    )


@inlined
def _find_modes(curve: Any, peaks: Any, valleys: Any) -> int:
    """Return the number of modes. Mode i has its peak between valleys i and i + 1."""
    n_modes, falling = 0, False
    valleys[0] = 0
    for knot in range(1, len(curve)):
        if not falling and curve[knot] < curve[knot - 1]:
            peaks[n_modes], falling = knot - 1, True
            n_modes += 1
        elif falling and curve[knot] > curve[knot - 1]:
            valleys[n_modes], falling = knot - 1, False
    if not falling:
        peaks[n_modes] = len(curve) - 1
        n_modes += 1
    valleys[n_modes] = len(curve) - 1
    return n_modes


@inlined
def _fit_monotone(
    heights: Any, widths: Any, start: int, stop: int, step: int, sizes: Any, pools: Any
) -> None:
    """Make the heights rise from ``start`` towards ``stop``, by pooling adjacent violators."""
    n_pools = 0
    for knot in range(start, stop, step):
        level, width, size = heights[knot], widths[knot] + 1e-100, 1
        while n_pools and pools[0, n_pools - 1] > level:
            n_pools -= 1
            width += pools[1, n_pools]
            level += (pools[0, n_pools] - level) * (pools[1, n_pools] / width)
            size += sizes[n_pools]
        pools[0, n_pools], pools[1, n_pools], sizes[n_pools] = level, width, size
        n_pools += 1
    knot = start
    for pool in range(n_pools):
        for _ in range(sizes[pool]):
            heights[knot] = pools[0, pool] * (
                1 - _PLATEAU_SLOPE * (stop - knot) * step / len(heights)
            )
            knot += step


@inlined
def _get_min_interval_mass(n_modes: int) -> float:
    return min(_MIN_INTERVAL_MASS, 0.25 / n_modes)


@inlined
def _sum_mass(heights: Any, widths: Any, first: int, last: int) -> float:
    mass = 0.0
    for knot in range(first, last + 1):
        mass += heights[knot] * widths[knot]
    return mass


@inlined
def _lower_rare_modes(
    heights: Any, widths: Any, peaks: Any, valleys: Any, n_modes: int, min_rare_mass: float
) -> None:
    """Cap the rare modes' heights, so that a narrow one is excluded at the usual levels."""
    highest, min_mass = 0.0, _get_min_interval_mass(n_modes)
    for mode in range(n_modes):
        if _sum_mass(heights, widths, valleys[mode], valleys[mode + 1]) >= min_mass:
            highest = max(highest, heights[peaks[mode]])
    for mode in range(n_modes):
        first, last = valleys[mode], valleys[mode + 1]
        mass = _sum_mass(heights, widths, first, last)
        if min_rare_mass <= mass < min_mass:
            saddle = max(heights[first] * (mode > 0), heights[last] * (mode < n_modes - 1))
            max_height = max(_RARE_HEIGHT_FACTOR * mass * highest, saddle)
            for knot in range(first, last + 1):
                heights[knot] = min(heights[knot], max_height)


@compiled_in_place
def _merge_weak_modes(
    all_heights: Any,
    all_widths: Any,
    max_modes: int,
    min_rare_mass: float,
    indices: Any,
    pools: Any,
) -> None:
    peaks, valleys, sizes = indices[0], indices[1], indices[2]
    for row in range(len(all_heights)):
        heights, widths = all_heights[row], all_widths[row]
        n_modes = _find_modes(heights, peaks, valleys)
        while n_modes > 1:
            weakest, merged_valley, min_excess = 0, 0, np.inf
            for mode in range(n_modes):
                left = heights[valleys[mode]] if mode else -1.0
                right = heights[valleys[mode + 1]] if mode < n_modes - 1 else -1.0
                saddle, excess = max(left, right), 0.0
                for knot in range(valleys[mode], valleys[mode + 1] + 1):
                    excess += widths[knot] * max(heights[knot] - saddle, 0.0)
                is_rare = (
                    excess >= min_rare_mass and saddle < _MAX_VALLEY_RATIO * heights[peaks[mode]]
                )
                if excess < min_excess and not (is_rare and n_modes <= max_modes):
                    weakest, merged_valley, min_excess = mode, mode + int(right > left), excess
            if n_modes <= max_modes and min_excess >= _MIN_EXCESS_MASS:
                break
            if min_excess >= _MAJOR_MODE_MASS:
                start, stop = peaks[merged_valley - 1], peaks[merged_valley]
                fill_height = min(heights[start], heights[stop])
                for knot in range(start, stop):
                    heights[knot] = max(heights[knot], fill_height)
                weakest = merged_valley - int(heights[start] < heights[stop])
            n_modes -= 1
            for mode in range(weakest, n_modes):
                peaks[mode] = peaks[mode + 1]
            for mode in range(merged_valley, n_modes + 1):
                valleys[mode] = valleys[mode + 1]
        # The left slope of each mode and then its right, through one call, which compiles once.
        for slope in range(2 * n_modes):
            mode = slope // 2
            start, stop, step = valleys[mode] + (mode > 0), peaks[mode] + 1, 1
            if slope % 2:
                start, stop, step = valleys[mode + 1], peaks[mode], -1
            _fit_monotone(heights, widths, start, stop, step, sizes, pools)
        _lower_rare_modes(heights, widths, peaks, valleys, n_modes, min_rare_mass)


@inlined
def _flatten_top(
    curve: Any, masses: Any, first: int, peak: int, last: int, min_mass: float
) -> None:
    """Lower a mode's top until the flat part has ``min_mass``, or reaches a valley."""
    left, right, level, mass = peak, peak, curve[peak], masses[peak]
    while (
        mass < min_mass
        and (left > first or left == 0)
        and (right < last or right == len(curve) - 1)
    ):
        if left > first and (right == last or curve[left - 1] > curve[right + 1]):
            left -= 1
            level, mass = curve[left], mass + masses[left]
        elif right < last:
            right += 1
            level, mass = curve[right], mass + masses[right]
        else:
            break
    for knot in range(left, right + 1):
        curve[knot] = level


@inlined
def _fill_valley(
    curve: Any,
    positions: Any,
    peaks: Any,
    valleys: Any,
    mode: int,
    min_gap_width: float,
    gap_tolerance: float,
) -> None:
    """Raise the valley before a mode until its flat bottom is wide enough, or reaches a peak."""
    left = right = valleys[mode]
    far_left, far_right, level = valleys[mode - 1], valleys[mode + 1], curve[left]
    while left > peaks[mode - 1] and right < peaks[mode]:
        while far_left < left and curve[far_left] < level:
            far_left += 1
        while far_right > right and curve[far_right] < level:
            far_right -= 1
        longer_interval = max(
            positions[left] - positions[far_left], positions[far_right] - positions[right]
        )
        if positions[right] - positions[left] > (1 - gap_tolerance) * max(
            min_gap_width, _MIN_GAP_FRACTION * longer_interval
        ):
            break
        if curve[left - 1] < curve[right + 1]:
            left -= 1
            level = max(level, curve[left])
        else:
            right += 1
            level = max(level, curve[right])
    for knot in range(left, right + 1):
        curve[knot] = level


@compiled_in_place
def _remove_small_intervals_and_gaps(
    curves: Any,
    positions: Any,
    masses: Any,
    min_gap: float,
    min_rare_mass: float,
    gap_tolerance: float,
    indices: Any,
) -> None:
    peaks, valleys = indices[0], indices[1]
    for row in range(len(curves)):
        curve = curves[row]
        n_modes = _find_modes(curve, peaks, valleys)
        highest = 0
        for mode in range(1, n_modes):
            if curve[peaks[mode]] > curve[peaks[highest]]:
                highest = mode
        min_mass = _get_min_interval_mass(n_modes)
        for mode in range(n_modes):
            if mode != highest:
                first, last = valleys[mode], valleys[mode + 1]
                mode_mass = 0.0
                for knot in range(first, last + 1):
                    mode_mass += masses[row, knot]
                plateau_mass = (
                    min(min_mass, _MIN_INTERVAL_FRACTION * mode_mass)
                    if mode_mass >= min_rare_mass
                    else min_mass
                )
                _flatten_top(curve, masses[row], first, peaks[mode], last, plateau_mass)
        n_modes = _find_modes(curve, peaks, valleys)
        for mode in range(1, n_modes):
            _fill_valley(curve, positions[row], peaks, valleys, mode, min_gap, gap_tolerance)

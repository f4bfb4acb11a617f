"""CHR's nested sequence of shortest runs of bins.

A run is a pair of edge numbers, ``start`` and ``stop``. Each row has a run for each of the rising
``masses``. The run at ``masses[anchor]`` is the shortest with that mass. The others are nested
inside and around it, and are built only as far as the row needs. ``draws`` holds a uniform number
per row, or infinity for runs that are not randomised.
"""

import numpy as np

from kdehpd._compile import compiled, inlined
from kdehpd._typing import Floats, Integers

Run = tuple[int, int]


@compiled
def runs_at(cumulative: Floats, draws: Floats, masses: Floats, anchor: int, goal: int) -> Integers:
    """Return each row's run at ``masses[goal]``; it is empty if its stop is not after its start."""
    runs = np.empty((len(cumulative), 2), dtype=np.intp)
    for row in range(len(cumulative)):
        below, draw = cumulative[row], draws[row]
        untrimmed = _shortest_within(below, masses[anchor], _all_bins(below))
        run = _trim(below, masses[anchor], draw, untrimmed)
        for step in range(anchor - 1, goal - 1, -1):
            untrimmed, run = _inward(below, masses[step], draw, untrimmed, run)
        for step in range(anchor + 1, goal + 1):
            run = _outward(below, masses[step], draw, run)
        runs[row, 0], runs[row, 1] = run
    return runs


@compiled
def first_steps(
    cumulative: Floats, draws: Floats, masses: Floats, anchor: int, edges: Floats, y: Floats
) -> Integers:
    """Return the first step whose run holds each row's ``y``, or ``len(masses)`` if none does."""
    steps = np.empty(len(y), dtype=np.intp)
    for row in range(len(y)):
        below, draw, step = cumulative[row], draws[row], anchor
        untrimmed = _shortest_within(below, masses[anchor], _all_bins(below))
        run = _trim(below, masses[anchor], draw, untrimmed)
        if _holds(edges, run, y[row]):
            while step > 0:
                untrimmed, run = _inward(below, masses[step - 1], draw, untrimmed, run)
                if not _holds(edges, run, y[row]):
                    break
                step -= 1
        else:
            step += 1
            while step < len(masses):
                run = _outward(below, masses[step], draw, run)
                if _holds(edges, run, y[row]):
                    break
                step += 1
        steps[row] = step
    return steps


@inlined
def _all_bins(below: Floats) -> Run:
    return 0, len(below) - 1


@inlined
def _holds(edges: Floats, run: Run, y: float) -> bool:
    return run[0] < run[1] and edges[run[0]] <= y <= edges[run[1]]


@inlined
def _inward(below: Floats, mass: float, draw: float, untrimmed: Run, run: Run) -> tuple[Run, Run]:
    """Return the next smaller run, untrimmed and trimmed, given the previous one in both forms."""
    untrimmed = _shortest_within(below, mass, untrimmed)
    start, stop = _trim(below, mass, draw, untrimmed)
    return untrimmed, (max(start, run[0]), min(stop, run[1]))


@inlined
def _outward(below: Floats, mass: float, draw: float, run: Run) -> Run:
    """Return the next larger run, which keeps every bin of the last one."""
    start, stop = _trim(below, mass, draw, _shortest_around(below, mass, run))
    return min(start, run[0]), max(stop, run[1])


@inlined
def _shortest_within(below: Floats, mass: float, bounds: Run) -> Run:
    """Return the leftmost of the shortest runs inside ``bounds`` that have the mass."""
    best, start, length = bounds, bounds[0], bounds[1] - bounds[0] - 1
    while length > 0 and start + length <= bounds[1]:
        if below[start + length] - below[start] >= mass:
            # No shorter run starts further left, or it would lie within one of this length.
            best, length = (start, start + length), length - 1
        else:
            start += 1
    return best


@inlined
def _shortest_around(below: Floats, mass: float, core: Run) -> Run:
    """Return the leftmost of the shortest runs that contain ``core`` and have the mass."""
    n_bins = len(below) - 1
    for length in range(core[1] - core[0], n_bins):
        for start in range(max(core[1] - length, 0), min(core[0], n_bins - length) + 1):
            if below[start + length] - below[start] >= mass:
                return start, start + length
    return 0, n_bins


@inlined
def _trim(below: Floats, mass: float, draw: float, run: Run) -> Run:
    """Drop the lighter end bin with the probability that makes the expected mass exact."""
    start, stop = run
    left, right = below[start + 1] - below[start], below[stop] - below[stop - 1]
    if stop - start <= 2 or draw * min(left, right) > below[stop] - below[start] - mass:
        return run
    # If the two end bins are equal but for rounding error, always drop the right one.
    return (start + 1, stop) if left < right * (1 - 1e-5) else (start, stop - 1)

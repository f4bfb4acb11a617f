"""The conformity, which is minus the score, at each knot of a density curve."""

from typing import Any

import numpy as np

from ..._compile import compiled_in_place, read_only
from ..._density.conditional import Curves, compute_cell_widths
from ..._typing import Floats
from ._modes import Tidying, merge_weak_modes, remove_small_intervals_and_gaps

# A point mass is ranked as a density over an interval of this fraction of the row's spread.
_ATOM_WIDTH = 0.03
# The conformity of each row's highest knot. No cut-off exceeds it, so no set is empty.
_MAX_CONFORMITY = 100.0


def compute_knot_conformity(
    curves: Curves, evenness: float, tidying: Tidying, scale_corrections: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """Return the conformity and the probability mass at each knot.

    The conformity increases with the density. At an evenness of 0 it is the density's logarithm,
    and at 1 the log odds of the mass where the density is lower, which has the same distribution at
    every row. A column of ``scale_corrections`` is added to the rows' log densities.
    """
    heights, masses = _compute_levelled_heights(curves, tidying)
    odds = np.empty(masses.shape)
    _compute_lower_density_odds(
        read_only(heights.argsort(kind="stable"), np.intp), read_only(masses), odds
    )
    conformity = (1 - evenness) * (np.log(heights) + scale_corrections) + evenness * np.log(odds)
    remove_small_intervals_and_gaps(conformity, curves.positions, masses, tidying)
    conformity[np.arange(len(conformity)), conformity.argmax(axis=1)] = _MAX_CONFORMITY
    return conformity, masses


def tidy_log_heights(curves: Curves, tidying: Tidying) -> tuple[Floats, Floats]:
    """Return the log density at each knot, tidied as for one response, and the knot's mass."""
    heights, masses = _compute_levelled_heights(curves, tidying)
    log_heights = np.log(heights)
    remove_small_intervals_and_gaps(log_heights, curves.positions, masses, tidying)
    return log_heights, masses


def _compute_levelled_heights(curves: Curves, tidying: Tidying) -> tuple[Floats, Floats]:
    """Return each knot's height, with weak modes merged and point masses included, and its mass."""
    widths, heights = compute_cell_widths(curves.positions), curves.heights + 1e-200
    if curves.atom_knots.shape[1]:
        mass = (widths * heights).sum(axis=1, keepdims=True)
        spreads = mass**2 / (widths * heights**2).sum(axis=1, keepdims=True)
        atom_widths = _ATOM_WIDTH * spreads
        np.put_along_axis(widths, curves.atom_knots, atom_widths, axis=1)
        np.put_along_axis(
            heights, curves.atom_knots, curves.atom_probabilities / atom_widths, axis=1
        )
    masses = heights * widths
    merge_weak_modes(heights, widths, tidying)
    return heights, masses


@compiled_in_place
def _compute_lower_density_odds(orders: Any, masses: Any, odds: Any) -> None:
    """For each knot, compute the odds of the mass at lower knots plus half its own mass."""
    for row in range(len(masses)):
        total = 0.0
        for knot in orders[row]:
            odds[row, knot] = total + masses[row, knot] / 2
            total += masses[row, knot]
        for knot in range(masses.shape[1]):
            odds[row, knot] = (odds[row, knot] + 1e-250) / (total * (1 + 1e-9) - odds[row, knot])

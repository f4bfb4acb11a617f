"""Adaptive knots for a distribution function of any location, scale and number of modes."""

import numpy as np

from ..._typing import Floats
from ..._validation import describe_row
from .._lattice import Lattice
from ._user_cdfs import Cdf

# The initial knots are these quantiles, which bisection finds at any location and scale.
_TAIL_PROBABILITY = 1e-6
_INITIAL_LEVELS = np.array(
    [_TAIL_PROBABILITY, 1e-3, 0.02, 0.1, 0.3, 0.5, 0.7, 0.9, 0.98, 0.999, 1 - _TAIL_PROBABILITY]
)
# Bisection runs over the inverse hyperbolic sine of the response, in the training responses' units.
_MAX_BRACKET_STEPS, _BISECTION_STEPS = 30, 46
# Then every cell is split in four, and each round bisects the coarsest cells.
_REFINEMENT_ROUNDS, _SPLITS_PER_ROUND = 12, 16


def find_initial_knots(cdf: Cdf, low: Floats, high: Floats, origin: float, unit: float) -> Floats:
    """Return each row's quantiles at ``_INITIAL_LEVELS``, rescaled to the cdf range [low, high].

    The middle one is the median.
    """
    levels = low[:, None] + (high - low)[:, None] * _INITIAL_LEVELS
    # Widen the brackets only as needed, since some distributions are slow in their far tails.
    brackets = np.tile([-2.0, 2.0], (len(levels), 1))
    for _ in range(_MAX_BRACKET_STEPS):
        cdf_values = cdf(origin + unit * np.sinh(brackets))
        is_too_narrow = np.column_stack(
            [cdf_values[:, 0] > levels[:, 0], cdf_values[:, 1] < levels[:, -1]]
        )
        if not is_too_narrow.any():
            break
        brackets += np.sign(brackets) * is_too_narrow
    below, above = brackets[:, :1] + 0 * levels, brackets[:, 1:] + 0 * levels
    for _ in range(_BISECTION_STEPS):
        middle = (below + above) / 2
        is_below_level = cdf(origin + unit * np.sinh(middle)) < levels
        below = np.where(is_below_level, middle, below)
        above = np.where(is_below_level, above, middle)
    return origin + unit * np.sinh(above)


def refine_knots(
    cdf: Cdf, knots: Floats, spreads: Floats, lattice: Lattice | None
) -> tuple[Floats, Floats]:
    """Return refined, sorted knots, and the probability of each cell between them.

    On a lattice they lie halfway between its values.
    """

    def align_knots(points: Floats) -> Floats:
        return (
            points
            if lattice is None
            else lattice.get_values(np.floor(lattice.get_indices(points)) + 0.5)
        )

    knots = np.sort(knots)
    subdivisions = [knots[:, :-1] + fraction * np.diff(knots) for fraction in (0.25, 0.5, 0.75)]
    knots = np.sort(align_knots(np.hstack([knots, *subdivisions])))
    cdf_values = cdf(knots)
    for _ in range(_REFINEMENT_ROUNDS):
        # Halving the cells with the most mass times width makes the knots as dense as the square
        # root of the density. The cap on the width keeps a heavy tail from using all the knots.
        widths = np.diff(knots) - (0 if lattice is None else lattice.step)
        coarseness = np.diff(cdf_values) * np.clip(widths, 0, spreads[:, None])
        cells = np.argsort(-coarseness, kind="stable")[:, :_SPLITS_PER_ROUND]
        new_knots = align_knots(
            np.take_along_axis(knots[:, :-1] + np.diff(knots) / 2, cells, axis=1)
        )
        knots, cdf_values = np.hstack([knots, new_knots]), np.hstack([cdf_values, cdf(new_knots)])
        order = np.argsort(knots, kind="stable")
        knots, cdf_values = (
            np.take_along_axis(array, order, axis=1) for array in (knots, cdf_values)
        )
    masses = np.diff(cdf_values)
    if (is_decreasing := masses < -1e-4).any():
        row = describe_row(is_decreasing.any(axis=1).argmax())
        raise ValueError(f"The model's cdf falls as the response rises, in {row}.")
    return knots, np.maximum(masses, 0)

"""One response's log density at some rows, extrapolated over the whole real line.

A region thresholds the sum of these over the responses. If one calibration response has a very low
value, the cut-off falls, and the region grows along all the other responses too. So a tail must not
have zero density, which would make regions unbounded. Nor may it be heavy, which would elongate
them along each axis. Hence the log density falls linearly beyond the core, which ``_chain``
defines.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..._density import ROUNDING, Bounds, Lattice
from ..._density.conditional import (
    CurveDistributions,
    Curves,
    LatticeDistributions,
    compute_cell_widths,
    interpolate_rows,
)
from ..._typing import Booleans, Floats, Integers
from ..curves import CurveScore, tidy_log_heights

# Beyond the core, the log density falls by this much over a distance equal to the core's length.
_DECAY_PER_CORE_LENGTH = 12
# An additional discontinuous drop in log density: up to this much at a sharp edge, and at least
# this much at a soft bound. A region crosses those only if calibration forces it to: even with ten
# responses, cut-offs at the usual levels are not so low.
_EDGE_DROP = 10.0
# The decrease in log density at each of a tail's knots.
_TAIL_KNOT_DEPTHS = np.append(4.0 ** np.arange(12), 1e15)


@dataclass(frozen=True)
class LogCurves:
    """Piecewise-linear log densities, each up to a constant that all rows share."""

    distributions: CurveDistributions | LatticeDistributions
    curve_distributions: CurveDistributions
    """The rows' curves, with log densities in place of heights."""
    masses: Floats
    """The probability mass of each knot."""
    peaks: Floats
    """Each row's highest log density away from the point masses."""
    core_cutoffs: Floats
    """The log density at the edge of each row's core."""
    lattice: Lattice | None
    soft_bounds: Bounds
    """Estimated bounds, which a region crosses only if calibration forces it to."""
    bounds: Bounds
    """The user's bounds, beyond which the density is zero."""

    @classmethod
    def from_distributions(
        cls, distributions: CurveDistributions | LatticeDistributions, score: CurveScore
    ) -> Self:
        """Tidy the rows' curves as for one response, and give them tails."""
        curve_distributions, lattice = distributions.get_curve_distributions(), score.lattice
        curves, unit = curve_distributions.curves, curve_distributions.unit
        positions = curves.positions
        log_densities, masses = tidy_log_heights(curves, score.get_tidying(unit))
        core_cutoffs = score.compute_core_cutoffs(distributions, log_densities, masses)[:, None]
        in_core = log_densities >= core_cutoffs
        lengths = (compute_cell_widths(positions) * in_core).sum(axis=1, keepdims=True)
        min_lengths = np.maximum(score.spacing / 2, 1e-6 * curve_distributions.scales[:, None])
        # A decay length is the distance over which a tail's log density falls by 1.
        decay_lengths = np.maximum(lengths / _DECAY_PER_CORE_LENGTH, min_lengths / abs(unit))
        tail_values = core_cutoffs - _compute_core_distances(in_core, positions) / decay_lengths
        log_densities = np.where(
            in_core, log_densities, np.clip(log_densities, tail_values - _EDGE_DROP, tail_values)
        )

        continuous = log_densities.copy()
        np.put_along_axis(continuous, curves.atom_knots, -np.inf, axis=1)

        def convert_to_offsets(limits: Bounds) -> Floats:
            endpoints = np.array(limits)
            if lattice is not None:  # between two values, where rounding error cannot matter
                endpoints = lattice.get_values(
                    np.add(lattice.get_index_range(*limits), [-0.5, 0.5])
                )
            with np.errstate(over="ignore"):
                return np.sort((endpoints - curve_distributions.centres[:, None]) / unit)

        curve = _add_tails(positions, log_densities, decay_lengths, np.zeros((1, 2)))
        if np.isfinite(soft_bounds := score.get_soft_bounds(curve_distributions.bounds)).any():
            # For one response, a set crosses a soft bound only above its crossing margin (see
            # ``Margins``). Here that margin becomes an additional drop in log density.
            slopes = curve_distributions.slopes / abs(unit)
            crossing_drops = np.outer(slopes, score.margins.crossing_margins) / decay_lengths
            drops = _EDGE_DROP + crossing_drops[:, :: 1 if unit > 0 else -1]
            curve = _add_tails(
                *_truncate_curves(*curve, convert_to_offsets(soft_bounds)), decay_lengths, drops
            )
        if np.isfinite(score.bounds).any():
            curve = _truncate_curves(*curve, convert_to_offsets(score.bounds))
        padding = (curve[0].shape[1] - positions.shape[1]) // 2
        log_curves = Curves(*curve, curves.atom_knots + padding, curves.atom_probabilities)
        return cls(
            distributions,
            replace(curve_distributions, curves=log_curves),
            np.pad(masses / masses.sum(axis=1, keepdims=True), [(0, 0), (padding, padding)]),
            continuous.max(axis=1),
            core_cutoffs[:, 0] - 1e-6,  # so that rounding error cannot put a tie outside the core
            lattice,
            soft_bounds,
            score.bounds,
        )

    def __getitem__(self, indices: Integers) -> Self:
        return replace(
            self,
            distributions=self.distributions[indices],
            curve_distributions=self.curve_distributions[indices],
            masses=self.masses[indices],
            peaks=self.peaks[indices],
            core_cutoffs=self.core_cutoffs[indices],
        )

    @property
    def log_densities(self) -> Floats:
        """The log density at each knot."""
        return self.curve_distributions.curves.heights

    def round_responses(self, y: Floats) -> Floats:
        """Return the responses, each moved to the nearest value of the lattice if there is one."""
        return y if self.lattice is None else self.lattice.round_responses(y)

    def compute_log_densities(self, y: Floats) -> Floats:
        """Return the log density at each row's response, given ``y`` from ``round_responses``."""
        offsets = self.curve_distributions.compute_offsets(y)
        positions = self.curve_distributions.curves.positions
        is_in_range = (positions[:, 0] <= offsets) & (offsets <= positions[:, -1])
        return np.where(
            is_in_range,
            self.curve_distributions.interpolate_values(offsets, self.log_densities),
            -np.inf,
        )

    def compute_quantiles(self, levels: Floats) -> Floats:
        """Return each row's quantile at its own level, within the soft bounds."""
        quantiles = self.distributions.compute_quantiles(levels[:, None], rounding_direction=0.0)[
            :, 0
        ]
        return np.clip(quantiles, *self.soft_bounds)

    def find_modes(self) -> Floats:
        """Return each row's mode."""
        knots = self.log_densities.argmax(axis=1)[:, None]
        mode_offsets = np.take_along_axis(self.curve_distributions.curves.positions, knots, axis=1)
        return self.round_responses(
            np.clip(
                self.curve_distributions.restore_responses(mode_offsets, rounding_direction=0.0)[
                    :, 0
                ],
                *self.soft_bounds,
            )
        )

    def find_intervals(self, cutoffs: Floats) -> tuple[Floats, Floats]:
        """Return the endpoints of each row's level set at its cut-off, padded with NaN."""
        endpoints = np.array(
            self.curve_distributions.find_level_intervals(self.log_densities, cutoffs)
        )
        if self.lattice is not None:
            first, last = self.lattice.get_index_range(*endpoints)
            endpoints = np.where(
                first <= last, self.lattice.get_values(np.array([first, last])), np.nan
            )
            return endpoints[0], endpoints[1]
        # Rounding error must not move an endpoint past a soft bound, where the density drops.
        for bound in filter(np.isfinite, self.soft_bounds):
            tolerance = (
                4 * ROUNDING * (abs(bound) + np.abs(self.curve_distributions.centres[:, None]))
            )
            endpoints[np.abs(endpoints - bound) <= tolerance] = bound
        return endpoints[0], endpoints[1]

    def find_hulls(self, cutoffs: Floats) -> Floats:
        """Return the minimum and the maximum of each row's level set; NaN if it is empty."""
        lower, upper = self.find_intervals(cutoffs)
        return np.column_stack([np.fmin.reduce(lower, axis=1), np.fmax.reduce(upper, axis=1)])

    def compute_lengths(self, cutoffs: Floats) -> Floats:
        """Return the total length of each row's level set; a lattice value counts one step."""
        lower, upper = self.find_intervals(cutoffs)
        return np.nansum(upper - lower + (self.lattice.step if self.lattice else 0.0), axis=1)


def _compute_core_distances(in_core: Booleans, positions: Floats) -> Floats:
    """Return each knot's distance from the nearest one in its row's core."""
    left_positions = np.maximum.accumulate(np.where(in_core, positions, -np.inf), axis=1)
    right_positions = np.minimum.accumulate(np.where(in_core, positions, np.inf)[:, ::-1], axis=1)[
        :, ::-1
    ]
    return np.minimum(positions - left_positions, right_positions - positions)


def _add_tails(
    positions: Floats, log_densities: Floats, decay_lengths: Floats, drops: Floats
) -> tuple[Floats, Floats]:
    """Extend each curve at both ends: it falls by ``drops``, then by 1 per decay length."""
    depths, endpoints = np.append(0, _TAIL_KNOT_DEPTHS), log_densities[:, [0, -1]] - drops
    return (
        np.hstack(
            [
                positions[:, :1] - decay_lengths * depths[::-1],
                positions,
                positions[:, -1:] + decay_lengths * depths,
            ]
        ),
        np.hstack([endpoints[:, :1] - depths[::-1], log_densities, endpoints[:, 1:] - depths]),
    )


def _truncate_curves(
    positions: Floats, log_densities: Floats, limits: Floats
) -> tuple[Floats, Floats]:
    """Move the knots beyond each row's limits onto them, with the curve's value there."""
    low, high = np.clip(limits, positions[:, :1], positions[:, -1:]).T[:, :, None]
    # Several knots may lie on a limit, and the value that counts is the one just inside.
    inner_limits = np.hstack([np.nextafter(low, high), np.nextafter(high, low)])
    low_values, high_values = interpolate_rows(inner_limits, positions, log_densities).T[:, :, None]
    log_densities = np.where(
        positions < low, low_values, np.where(positions > high, high_values, log_densities)
    )
    return np.clip(positions, low, high), log_densities

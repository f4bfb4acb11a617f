"""Shifts between the folds' models and the final one, which would blur the residuals.

With a few responses of -999999, a least-squares fit moves by thousands according to how many of
them its fold holds out. Each fold's residuals then have their own offset, and none has the final
model's. The final model does not make that error, so the shift is removed. It is removed only where
it matters, since it is itself an estimate.
"""

import numpy as np

from .._typing import Floats, Integers

_ROWS_TO_COMPARE = 32
# A shift counts if the two models' difference varies by less than this share of it.
_MOST_VARIATION = 0.5
# Shifts are taken out if they widen the residuals' modes by this factor.
_LEAST_WIDENING = 1.3
# With fewer rows than this, the width of a mode cannot be measured.
_LEAST_ROWS = 30
_MOST_ROWS = 5000


def rows_to_compare(training: Integers) -> Integers:
    """Return a few of a fold's training rows.

    Both models have seen these. On held-out rows they would also differ by what the final model
    has memorised, and taking that out would leak the responses.
    """
    return training[:: len(training) // _ROWS_TO_COMPARE + 1]


def common_shift(differences: Floats) -> float:
    """Return the median difference of two models' predictions; 0 unless it is near constant."""
    middle = len(differences) // 2
    shift = np.sort(differences)[middle]
    variation = np.sort(np.abs(differences - shift))[middle]
    return float(shift) if variation < _MOST_VARIATION * abs(shift) else 0.0


def shifts_widen_modes(residuals: Floats, without_shifts: Floats) -> bool:
    """Say whether shifts widen the residuals' modes, or move them by much of their width."""
    if len(residuals) < _LEAST_ROWS:
        return False
    step = len(residuals) // _MOST_ROWS + 1
    shifted, aligned = residuals[::step], without_shifts[::step]
    window = max(len(aligned) // 20, 8)
    together = _span(np.append(shifted, aligned), 2 * window)
    return together > _LEAST_WIDENING * _span(np.append(aligned, aligned), 2 * window)


def _span(values: Floats, window: int) -> float:
    """Return the typical length that holds ``window`` neighbours, which ignores gaps and tails."""
    ordered = np.sort(values)
    return float(np.median(ordered[window:] - ordered[:-window]))

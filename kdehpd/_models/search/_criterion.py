"""What the search needs to know about the sets that its models will serve."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from ..._typing import Floats
from ._ridge import cap_outliers

_ROWS_PER_BIN = 60
_MOST_BINS = 8
# Residuals smaller than this, in units of the response's spread, are rounding error.
NEGLIGIBLE = 1e-7


class Criterion(Protocol):
    """Compares candidates by their held-out residuals."""

    @property
    def spacing(self) -> float:
        """The distance between neighbouring values of a discrete response, or 0."""

    @property
    def margin(self) -> float:
        """The gain in log size that luck alone could give."""

    def compute_log_size(self, residuals: Floats, scales: Floats | None = None) -> float:
        """Return the mean log size of the sets from residuals over ``scales``; lower is better."""

    def select_simplest(self, log_sizes: Sequence[float]) -> int:
        """Pick among candidates in order of complexity: a later one must clearly beat the pick."""

    def compute_newton_steps(self, residuals: Floats) -> Floats:
        """Return each fitted value's Newton step towards the maximum of the errors' likelihood."""


def rough_scales(centres: Floats, residuals: Floats) -> Floats:
    """Return a quick stand-in for a scale model: the mean error among similar predictions."""
    n_bins = int(np.clip(len(centres) // _ROWS_PER_BIN, 1, _MOST_BINS))
    bins = np.array_split(np.argsort(centres, kind="stable"), n_bins)
    errors = np.array([np.abs(cap_outliers(residuals[rows], np.zeros(1))).mean() for rows in bins])
    middles = [np.median(centres[rows]) for rows in bins]
    return np.interp(centres, middles, errors + 0.05 * errors.mean() + NEGLIGIBLE)

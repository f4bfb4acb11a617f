"""What a mean size and a mean coverage would hide."""

from typing import Any

import numpy as np

from kdehpd import PredictionSets


def length_or_count(y: Any, sets: PredictionSets) -> Any:
    """Return each set's length; for whole-number responses, how many whole numbers it holds."""
    if (y % 1).any():
        return sets.size
    ends = sets.to_frame()
    return np.bincount(ends["row"], np.floor(ends["upper"]) - np.ceil(ends["lower"]) + 1, len(sets))


def reach(y: Any, sets: PredictionSets) -> float:
    """Return how far the farthest end of a set lies beyond the responses, over their range."""
    lower, upper = sets.hull().T
    return float(max(np.nanmax(upper) - y.max(), y.min() - np.nanmin(lower), 0) / (np.ptp(y) or 1))


def outer_tenth(X: Any, y: Any, sets: PredictionSets, side: int) -> float:
    """Return the coverage of the tenth with the largest x, or with ``side=-1`` the smallest."""
    return float(sets.contains(y)[side * X[:, 0] > 1.6].mean())

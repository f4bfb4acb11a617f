"""Checks on the weights of a covariate shift."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._typing import Floats
from .._validation import check_weights
from .._warnings import warn_user


def check_likelihood_ratios(weights: Any, row_count: int) -> Floats:
    """Return ``weights`` as one likelihood ratio for each of ``row_count`` rows."""
    hint = " They are likelihood ratios, not their logarithms."
    return check_weights(weights, row_count, "weights", hint)


def check_effective_sample_size(weights: Floats, level: float, group: Hashable) -> None:
    """Raise ValueError if ``weights`` are all 0, and warn if their effective size is small."""
    location = "" if group is None else f" in group {group!r}"
    if not weights.any():
        raise ValueError(f"The weights{location} are all 0, which leaves no row to calibrate on.")
    # With fewer rows, the standard error of the miss rate is over half the rate itself.
    min_size = 4 * level / (1 - level)
    relative = weights / weights.max()
    size = relative.sum() ** 2 / np.square(relative).sum()  # Kish's effective sample size
    if size < min(min_size, len(weights) / 2):
        warn_user(
            f"Few rows carry the weight: the {len(weights)} calibration rows{location} have an "
            f"effective sample size of {size:.1f}, so coverage varies much and sets may be "
            "unbounded. Calibrate on more rows that are like the new ones."
        )

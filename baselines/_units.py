"""Locations, spreads and ranges that free the models from the units of the data."""

import numpy as np

from kdehpd._typing import Floats


def centre_and_spread(values: Floats) -> tuple[Floats, Floats]:
    """Return each column's median and a positive spread that outliers do not inflate."""
    low, centre, high = np.quantile(values, [0.25, 0.5, 0.75], axis=0, method="lower")
    spread = np.where(high > low, high - low, np.abs(values - centre).mean(axis=0))
    fallback = 1e-6 * np.where(centre == 0, 1.0, np.abs(centre))
    return centre, np.where(spread > 0, spread, fallback)


def response_range(y: Floats) -> tuple[float, float]:
    """Return the range of ``y``, of positive length, without the values far beyond the rest.

    A value is far if its distance from the central 95% exceeds that interval's length. On a grid
    that reached such a value, a few cells would hold all the other responses.
    """
    low, high = y.min(), y.max()
    inner_low, inner_high = np.quantile(y, [0.025, 0.975])
    if (span := inner_high - inner_low) > 0:
        low, high = max(low, inner_low - span), min(high, inner_high + span)
    if low == high:
        _, spread = centre_and_spread(y)
        return float(low - spread), float(high + spread)
    return float(low), float(high)

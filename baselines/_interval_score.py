"""The score of a response against an interval, as in CQR."""

import numpy as np

from kdehpd._typing import Floats


def distance_outside(lower: Floats, upper: Floats, y: Floats) -> Floats:
    """Return how far intervals must widen on each side to hold ``y``; negative if it is inside.

    Rounded up where need be, so that widening by this much does reach ``y`` in floating point.
    """
    distance = np.maximum(lower - y, y - upper)
    short = (lower - distance > y) | (upper + distance < y)
    return np.where(short, np.nextafter(distance, np.inf), distance)

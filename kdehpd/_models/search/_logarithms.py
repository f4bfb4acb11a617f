"""Whether the response is better modelled by its logarithm, and from which origin."""

from collections.abc import Callable

import numpy as np

from ..._typing import Floats
from ._units import LogScale, RatioUnits, Units

# Each origin that is tried is about twice as near to the lowest response as the one before.
_ORIGIN_RATIO, _MOST_ORIGINS = 400 ** (1 / 9), 50
# The user's zero is the origin if the responses' 95% quantile is this many times their 5% quantile,
# and if that costs no more than this in log likelihood.
_ORDERS_OF_MAGNITUDE, _MOST_LIKELIHOOD_LOSS = 50, 4
ROWS_FOR_LOGS = 12


def find_log_scale(design: Floats, z: Floats, zero: float) -> LogScale | None:
    """Return the log scale under which a ridge fit is likeliest, if it beats the plain scale."""
    design = design - design.mean(axis=0)
    gram = design.T @ design + np.eye(design.shape[1])

    def unexplained(transform: Callable[[Floats], Floats]) -> Floats:
        targets = transform(z)
        targets = targets - targets.mean(axis=0)
        return targets - design @ np.linalg.solve(gram, design.T @ targets)

    origin = _likeliest_origin(z, zero, unexplained)
    return None if origin is None else LogScale(origin, float(np.log(z.max() - origin)) + 3)


def find_ratio_units(units: Units, y: Floats, centres: Floats) -> RatioUnits | None:
    """Return units in which the errors around the centres are ratios, if that is likelier."""
    z = units.normalise(y)
    fitted = np.maximum(units.normalise(centres), z.min())

    def unexplained(transform: Callable[[Floats], Floats]) -> Floats:
        errors = transform(z) - transform(fitted)
        return errors - np.median(errors, axis=0)

    zero = _likeliest_origin(z, units.users_zero, unexplained)
    return (
        None if zero is None else RatioUnits(units.origin, units.unit, zero, (z.min() - zero) / 4)
    )


def _likeliest_origin(
    z: Floats, zero: float, unexplained: Callable[[Callable[[Floats], Floats]], Floats]
) -> float | None:
    """Return the origin of the logarithms that leave the least unexplained; None for no logs.

    ``unexplained`` takes a function that gives a column for each of several transformations.
    ``zero`` is the user's own, which is preferred for responses over orders of magnitude.
    """
    lowest = z.min()
    reach = np.quantile(z, 0.75) - lowest
    if reach <= 0:
        return None
    # As the origin nears the lowest value the likelihood grows without bound, faster under ties.
    gaps = np.sort(z[z > lowest]) - lowest
    nearest = min(0.01 * reach, 0.2 * gaps[len(gaps) // 20])
    nearest = max(nearest, 0.5 * gaps[0] * (np.sum(z == lowest) > 1), 1e-14 * abs(lowest))
    offsets = np.unique(np.maximum(4 * reach / _ORIGIN_RATIO ** np.arange(_MOST_ORIGINS), nearest))

    def spreads(offsets: Floats) -> Floats:
        # Scaled by the geometric mean, as Box and Cox do, so that residuals can be compared.
        slopes = np.exp(np.log(z[:, None] - lowest + offsets).mean(axis=0))
        errors = unexplained(lambda values: slopes * np.log(values[:, None] - lowest + offsets))
        return np.abs(errors).mean(axis=0)

    by_offset = spreads(offsets)
    if not by_offset.min() < 0.98 * np.abs(unexplained(lambda values: values[:, None])).mean():
        return None
    low, high = np.quantile(z, [0.05, 0.95]) - zero
    if lowest > zero and high > _ORDERS_OF_MAGNITUDE * low:
        # The spread's logarithm is the negative log likelihood per row.
        [at_zero] = spreads(np.array([lowest - zero]))
        if at_zero <= by_offset.min() * (1 + _MOST_LIKELIHOOD_LOSS / len(z)):
            return zero
    return float(lowest - offsets[np.argmin(by_offset)])

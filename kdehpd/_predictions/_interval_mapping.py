"""The images of rows of intervals under a monotone function."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._typing import Booleans, Floats

_PROBE_COUNT = 9  # monotonicity is tested at this many points of each interval
_SIGNIFICANT_DIGITS, _RELATIVE_TOLERANCE = 9, 1e-13


def map_intervals(
    function: Callable[[Floats], ArrayLike], lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    """Return the ends of the intervals' images. Padding is (inf, -inf) in input and output."""
    is_valid = lower <= upper
    endpoints = np.full(is_valid.shape, np.inf), np.full(is_valid.shape, -np.inf)
    previous, direction = np.full(len(is_valid), np.nan), np.zeros(len(is_valid))
    for index in range(is_valid.shape[1]):
        row_mask = is_valid[:, index]
        for points in _make_probe_points(lower[:, index], upper[:, index], row_mask):
            values = _evaluate_function(function, points, row_mask)
            is_changed = ~np.isclose(values, previous, rtol=1e-12, atol=0)
            change = (1.0 * (values > previous) - (values < previous)) * is_changed
            if (is_reversed := change * direction < 0).any():
                raise ValueError(
                    "function must be monotone, but it changes direction in set "
                    f"{is_reversed.argmax()}."
                )
            previous, direction = values, np.where(change, change, direction)
            endpoints[0][:, index] = np.fmin(endpoints[0][:, index], values)
            endpoints[1][:, index] = np.fmax(endpoints[1][:, index], values)
    # Extend each endpoint to a round number within rounding error of it, such as exp(log(3)) to 3.
    # A relative tolerance cannot match 0, so zero_tolerance scales with the endpoints' magnitude.
    magnitudes = np.abs(endpoints)[np.isfinite(endpoints)]
    scale = np.quantile(magnitudes, 0.9) if len(magnitudes) else 0.0
    zero_tolerance = 2 * np.finfo(np.float64).eps * scale
    snapped = [
        np.where(np.abs(side) <= zero_tolerance, 0.0, _round_within_tolerance(side))
        for side in endpoints
    ]
    return np.minimum(endpoints[0], snapped[0]), np.maximum(endpoints[1], snapped[1])


def _make_probe_points(lower: Floats, upper: Floats, is_valid: Booleans) -> Floats:
    """Return sorted test points, one column per interval: a grid, and 0 if it is inside."""
    lower, upper = np.where(is_valid, lower, 1.0), np.where(is_valid, upper, 1.0)
    interior = np.linspace(lower.clip(-1e300, 1e300), upper.clip(-1e300, 1e300), _PROBE_COUNT)[1:-1]
    return np.sort(np.clip([lower, *interior, 0 * is_valid, upper], lower, upper), axis=0)


def _evaluate_function(
    function: Callable[[Floats], ArrayLike], points: Floats, is_valid: Booleans
) -> Floats:
    """Return the value of ``function`` at each valid point, and NaN for padding."""
    with np.errstate(all="ignore"):
        values = np.asarray(function(points.copy()), dtype=np.float64)
    if values.shape != points.shape:
        raise ValueError(
            f"function must return a number for each of {len(points)} sets; got {values.shape}."
        )
    if (is_undefined := is_valid & np.isnan(values)).any():
        row = is_undefined.argmax()
        raise ValueError(
            f"function has no value at {points[row]:g}, which is in set {row}. First restrict the "
            "sets to the function's domain, by intersecting them with the & operator."
        )
    return np.where(is_valid, values, np.nan)


def _round_within_tolerance(endpoints: Floats) -> Floats:
    """Round each endpoint to ``_SIGNIFICANT_DIGITS`` if the change is within the tolerance."""
    with np.errstate(all="ignore"):
        exponents = np.floor(np.log10(np.abs(endpoints))) + 1 - _SIGNIFICANT_DIGITS
        digits = endpoints / 10.0**exponents
        is_near = np.abs(digits - np.rint(digits)) <= _RELATIVE_TOLERANCE * np.abs(digits)
    distinct, inverse = np.unique(endpoints[is_near], return_inverse=True)
    # Round via str: only that gives the same float as parsing the number from a file.
    parsed = np.array([float(f"{endpoint:.{_SIGNIFICANT_DIGITS}g}") for endpoint in distinct])
    rounded = endpoints.copy()
    rounded[is_near] = parsed[inverse]
    return rounded

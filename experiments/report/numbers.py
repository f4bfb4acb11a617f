"""Numbers as text, with the digits that matter."""

import math
from collections.abc import Sequence
from statistics import median_low

from ..analysis.summary import Estimate

# Outside this range, a number is written with an exponent.
_SMALLEST, _LARGEST = 1e-6, 1e9
# A value this far below its column's largest, or an error this far below its value, is rounding.
_NEGLIGIBLE = 1e-9


def number(value: float, digits: int = 4) -> str:
    """Return a number to ``digits`` significant digits; a dash for none."""
    if not math.isfinite(value):
        return "-" if math.isnan(value) else str(value)
    if value and not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    return f"{value:.{_decimals(value, digits)}f}"


def as_printed(value: float, metric: str) -> str:
    """Return one of the paper's numbers with about the digits that it has there."""
    if metric == "seconds":
        return f"{value:g}"
    return f"{value:.3f}" if value < 100 else number(value)


def with_error(estimate: Estimate, metric: str = "size", sign: str = "") -> str:
    """Return ``value (se)``, with the decimals that the metric and its error call for."""
    return with_errors([estimate], metric, sign)[0]


def with_errors(column: Sequence[Estimate], metric: str = "size", sign: str = "") -> list[str]:
    """Return ``value (se)`` for each of a column's entries, all with the same decimals.

    Times have no error, unless they are differences, which have a ``sign``.
    """
    if metric == "seconds" and not sign:
        column = [entry._replace(se=math.nan) for entry in column]
    if metric == "conditional_gap":  # the oracle's is rounding error
        column = [Estimate(round(value, 6), round(se, 6), count) for value, se, count in column]
    largest = max((abs(e.value) for e in column if abs(e.value) < _LARGEST), default=0.0)
    wanted = [
        _decimals_for(value, se, metric, sign)
        for value, se, _ in column
        if max(_SMALLEST, _NEGLIGIBLE * largest) <= abs(value) < _LARGEST
    ]
    # One tiny entry must not bury the others in digits.
    decimals = (
        min(max(wanted), median_low(wanted) + 2) if wanted else _decimals_for(0, 0, metric, sign)
    )
    texts = []
    for value, se, _ in column:
        if not abs(value) < _LARGEST or (value and not wanted):
            texts.append(
                number(value) + (f" ({se:.1e})" if math.isfinite(se) and se > 1e-12 else "")
            )
        else:
            error = f" ({se:.{decimals}f})" if math.isfinite(se) else ""
            texts.append(f"{value:{sign}z.{decimals}f}{error}")
    return texts


def _decimals_for(value: float, se: float, metric: str, sign: str) -> int:
    has_error = se > _NEGLIGIBLE * abs(value)
    shown_by_error = _decimals(se, 1) if has_error else 0
    if metric == "seconds" and not sign:
        return min(_decimals(value, 2), 4)
    if "coverage" in metric or metric.endswith("_gap"):
        return min(max(shown_by_error, 3), 5 if metric == "true_coverage" else 4)
    if sign:  # a difference is known no better than its error
        return min(_decimals(se, 2), 8) if has_error else _decimals(value, 3)
    digits = 4 if metric.endswith("size") else 3
    return min(max(_decimals(value, digits), shown_by_error), _decimals(value, 5))


def _decimals(value: float, digits: int) -> int:
    return max(digits - 1 - math.floor(math.log10(abs(value))), 0) if value else 0

"""The precision and display style of a response, which its predictions inherit."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from kdehpd import PredictionSets

from .._io.dates import format_duration
from .._io.raw_table import DAYS
from .._predictions import get_padded_bounds
from .._typing import Floats
from .schema import ColumnSchema

# A few exceptions, such as an imputed mean, do not determine the precision.
_MIN_ROUNDED_FRACTION = 0.95
# A response with more significant digits was never rounded. Its predictions get the decimals that
# show its spread to _SPREAD_DIGITS digits.
_MAX_SIGNIFICANT_DIGITS, _SPREAD_DIGITS = 10, 4
_RELATIVE_TOLERANCE = 1e-14
_STEPS_PER_DAY = {"[h]:mm": 1_440, "[h]:mm:ss": 86_400}
_MIN_GROUPED_VALUE = 10_000  # so that a year gets no thousands separator


@dataclass(frozen=True)
class ResponseFormat:
    """A number of decimals, and a style: "%", a spreadsheet's duration format, or "" for none."""

    decimals: int
    style: str = ""

    @classmethod
    def infer(cls, y: Floats, schema: ColumnSchema) -> Self:
        """Return the format in which ``y`` was recorded."""
        decimals = _infer_decimals(y)
        if schema.unit == DAYS and not _is_rounded(y, 10):
            for style, scale in _STEPS_PER_DAY.items():
                if _is_rounded(y, scale):
                    return cls(0, style)
        return cls(max(decimals, 2), "%") if schema.is_percent else cls(decimals)

    @property
    def _scale(self) -> float:
        """The number of steps of the last digit in one unit of the response."""
        return _STEPS_PER_DAY.get(self.style, 10.0**self.decimals)

    def round_values(self, values: Floats) -> Floats:
        """Return the nearest representable values."""
        return np.rint(values * self._scale) / self._scale + 0.0

    def round_outwards(self, sets: PredictionSets) -> PredictionSets:
        """Return the smallest supersets of ``sets`` with representable bounds."""
        lower, upper = (_to_steps(bounds, self._scale) for bounds in get_padded_bounds(sets))
        # Padding by half a step merges [0, 0] and [1, 6], with no representable value between.
        merged = PredictionSets.from_bounds(np.floor(lower) - 0.5, np.ceil(upper) + 0.5)
        lower, upper = get_padded_bounds(merged)
        bounds = np.ceil(lower) / self._scale + 0.0, np.floor(upper) / self._scale + 0.0
        return PredictionSets.from_bounds(*bounds)

    def remove_float_error(self, values: Floats) -> Floats:
        """Return ``values`` without floating-point error, such as 0.3 for 0.1 + 0.2."""
        steps = _to_steps(values, self._scale)
        return np.where(steps == np.rint(steps), steps / self._scale, values)

    def format_value(self, value: float) -> str:
        """Format a finite number, with a decimal point."""
        if self.style in _STEPS_PER_DAY:
            return format_duration(value, with_seconds=self.style.endswith("ss"))
        if self.style == "%":
            return f"{100 * value:.{self.decimals - 2}f}%"
        return f"{value:.{self.decimals}f}"

    def get_number_format(self, values: Floats) -> str:
        """Return a spreadsheet's number format for ``values``."""
        if self.style in _STEPS_PER_DAY:
            return self.style
        integer_part = "#,##0" if (np.abs(values) >= _MIN_GROUPED_VALUE).any() else "0"
        decimals = self.decimals - 2 * (self.style == "%")
        return f"{integer_part}.{'0' * decimals}".rstrip(".") + self.style


def _infer_decimals(y: Floats) -> int:
    if not len(magnitudes := np.abs(y[y != 0])):
        return 0
    integer_digits = math.floor(math.log10(np.median(magnitudes))) + 1
    max_decimals = max(_MAX_SIGNIFICANT_DIGITS - integer_digits, 0)
    for decimals in range(max(-integer_digits, 0), max_decimals + 1):
        if _is_rounded(magnitudes, 10.0**decimals):
            return decimals
    spread = np.subtract(*np.quantile(magnitudes, [0.75, 0.25])) or np.inf
    resolution = min(spread, np.quantile(magnitudes, 0.1))
    return max(_SPREAD_DIGITS - 1 - math.floor(math.log10(resolution)), 0)


def _is_rounded(values: Floats, scale: float) -> bool:
    steps = _to_steps(values, scale)
    return bool(np.mean(steps == np.rint(steps)) >= _MIN_ROUNDED_FRACTION)


def _to_steps(values: Floats, scale: float) -> Floats:
    """Multiply by ``scale`` without float error: 4.35 * 100 gives 435, not 434.99999999999994."""
    steps = values * scale
    integers = np.rint(steps)
    return np.where(np.isclose(steps, integers, _RELATIVE_TOLERANCE, 0), integers, steps)

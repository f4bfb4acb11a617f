"""Units for the response that do not depend on the user's, and a log scale within them."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ..._typing import Floats

# Responses this much smaller than the median would lose their digits if it were subtracted.
_LOST_DIGITS = 1e-8
# Smaller ratios to a row's centre are lost in the centre's rounding error.
_MOST_LOG = 30.0


@dataclass(frozen=True)
class Units:
    """Centres and scales the response, and reflects it so that its longer tail is on the right."""

    origin: float
    unit: float
    """Negative if the response is reflected, which it is when its longer tail is on the left."""
    tail_reach: ClassVar[float] = np.inf
    """How many of these units a density may go on beyond the responses."""

    @classmethod
    def of(cls, y: Floats) -> Self:
        """Return units in which ``a * y + b`` is the same for any ``a != 0`` and ``b``."""
        origin = float(np.median(y))
        distances = np.abs(y - origin)
        if not distances.any():
            return cls(origin, 1.0)
        unit = float(np.median(distances[distances > 0]))
        damped = np.arcsinh((y - origin) / unit)
        if (np.sign(y) == np.sign(origin)).all() and np.abs(y).min() < _LOST_DIGITS * abs(origin):
            origin = 0.0
        # If the tails balance, the first row away from the centre decides.
        skews = np.append(damped.mean(), damped)
        return cls(origin, unit * float(np.sign(skews[np.abs(skews) > 1e-6][0])))

    @property
    def users_zero(self) -> float:
        """Where the user's 0 lies in these units, before any logarithm."""
        return -self.origin / self.unit

    def normalise(self, y: Floats) -> Floats:
        """Return responses in these units, kept far from overflow when squared."""
        return np.clip((y - self.origin) / self.unit, -1e30, 1e30)

    def restore(self, z: Floats) -> Floats:
        """Return values in the user's units."""
        return self.origin + self.unit * z

    def admissible(self, centres: Floats) -> Floats:
        """Return the nearest centres that these units can express."""
        return centres

    def slopes(self, centres: Floats) -> Floats:
        """Return what one of these units is worth in the user's, at each centre."""
        return np.full(len(centres), abs(self.unit))

    def residuals(self, y: Floats, centres: Floats) -> Floats:
        """Return the steps, in these units, from the centres to the responses."""
        return np.clip((y - centres) / self.unit, -1e30, 1e30)

    def to_offsets(self, steps: Floats, centres: Floats) -> Floats:
        """Turn a row of steps from each centre into (y - centre) / unit."""
        return steps

    def from_offsets(self, offsets: Floats, centres: Floats) -> tuple[Floats, Floats | float]:
        """Undo ``to_offsets``, and also return its derivative."""
        return offsets, 1.0


@dataclass(frozen=True)
class RatioUnits(Units):
    """The logarithm of the distance from a point below all responses, so that steps are ratios."""

    zero: float
    """That point, in the plain units."""
    least_distance: float
    tail_reach: ClassVar[float] = 1.5

    def normalise(self, y: Floats) -> Floats:
        return np.log(self._distances(y))

    def restore(self, z: Floats) -> Floats:
        return super().restore(self.zero + np.exp(z))

    def admissible(self, centres: Floats) -> Floats:
        least = self.restore(np.log([self.least_distance]))
        return np.maximum(centres, least) if self.unit > 0 else np.minimum(centres, least)

    def slopes(self, centres: Floats) -> Floats:
        return abs(self.unit) * self._distances(centres)

    def residuals(self, y: Floats, centres: Floats) -> Floats:
        return self.normalise(y) - self.normalise(centres)

    def to_offsets(self, steps: Floats, centres: Floats) -> Floats:
        return self._distances(centres)[:, None] * np.expm1(
            np.clip(steps, -_MOST_LOG, 2 * _MOST_LOG)
        )

    def from_offsets(self, offsets: Floats, centres: Floats) -> tuple[Floats, Floats | float]:
        distances = self._distances(centres)[:, None]
        ratios = 1 + offsets / distances
        # Nothing can lie below the zero, so a derivative of infinity leaves no density there.
        is_above = ratios > 2 * np.exp(-_MOST_LOG)
        return np.log(np.maximum(ratios, 1e-300)), np.where(is_above, distances * ratios, np.inf)

    def _distances(self, y: Floats) -> Floats:
        return np.maximum(super().normalise(y) - self.zero, self.least_distance)


@dataclass(frozen=True)
class LogScale:
    """The logarithm of the distance from a point below all responses."""

    origin: float
    ceiling: float
    """The largest logarithm to undo, lest extrapolation overflow."""

    def apply(self, z: Floats) -> Floats:
        """Return the logarithms."""
        return np.log(z - self.origin)

    def undo(self, logs: Floats) -> Floats:
        """Return the values that have these logarithms."""
        return self.origin + np.exp(np.minimum(logs, self.ceiling))


def round_to_grid(values: Floats) -> Floats:
    """Round to a binary grid, so that rounding error in the user's units cannot flip a split."""
    return np.round(values * 2.0**14) / 2.0**14

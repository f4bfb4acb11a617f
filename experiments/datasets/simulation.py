"""Studies that draw from a known distribution."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kdehpd._typing import Floats

from ..errors import UsageError, check_count
from ..limits import check_simulated_size
from .formula import Formula
from .location_scale import LocationScaleDistribution
from .mixture import Mixture
from .predictors import to_points
from .study import Split, StudyDescription, Subset

_VALIDATION_POINT_COUNT = 200


class Simulation:
    """The predictors are independent and uniform on ``x_range``; y is ``mean + scale * error``.

    The ``n_predictors`` that formulas may use are the first columns. ``n_noise`` more are drawn
    like the first, and y ignores them.
    """

    def __init__(
        self,
        n_train: int,
        n_cal: int,
        n_test: int,
        error: Any = None,
        mean: str | float = 0,
        scale: str | float = 1,
        x_range: Sequence[Any] = (-5, 5),
        n_noise: int = 0,
        n_predictors: int = 1,
    ) -> None:
        self.sizes = (
            check_count(n_train, "study.n_train", 2),
            check_count(n_cal, "study.n_cal"),
            check_count(n_test, "study.n_test"),
        )
        n_predictors = check_count(n_predictors, "study.n_predictors")
        self.n_noise = check_count(n_noise, "study.n_noise", least=0)
        check_simulated_size(sum(self.sizes), n_predictors + self.n_noise)
        self.group_fractions: dict[str, float] = {}
        self.description = StudyDescription(plot_against="x" if n_predictors == 1 else None)
        self.ranges = _parse_ranges(x_range, n_predictors)
        x = to_points(_make_validation_points(self.ranges), n_predictors)
        formulas = Formula(mean, "study.mean"), Formula(scale, "study.scale")
        distribution = LocationScaleDistribution(*formulas, Mixture(error, x), n_predictors)
        self.distribution = distribution
        if not np.isfinite(distribution.mean(x)).all():
            raise UsageError("study.mean must be finite over the whole of study.x_range.")
        if not (np.isfinite(distribution.scale(x)) & (distribution.scale(x) > 0)).all():
            raise UsageError("study.scale must be positive over the whole of study.x_range.")

    def draw(self, rng: np.random.Generator) -> Split:
        """Return newly sampled rows."""
        n_rows = sum(self.sizes)
        X = np.column_stack([rng.uniform(*bounds, size=n_rows) for bounds in self.ranges])
        y = self.distribution.sample(X, rng)
        # Drawn last, so that X and y are the same with any number of these columns.
        noise = rng.uniform(*self.ranges[0], size=(self.n_noise, n_rows))
        boundaries = np.cumsum(self.sizes[:2])
        subsets = np.split(np.column_stack([X, *noise]), boundaries), np.split(y, boundaries)
        return Split(*map(Subset, *subsets, strict=True))


def _parse_ranges(x_range: Any, n_predictors: int) -> list[tuple[float, float]]:
    """Return each predictor's bounds, from one pair for all or a pair for each."""
    match x_range:
        case [[*_], *_]:
            pairs = x_range
        case _:
            pairs = [x_range] * n_predictors
    ranges = []
    for pair in pairs:
        match pair:
            case [int() | float() as low, int() | float() as high] if 0 < high - low < np.inf:
                ranges.append((low, high))
    if not len(ranges) == len(pairs) == n_predictors:
        raise UsageError(
            "study.x_range must be [LOW, HIGH], or a list with such a pair for each predictor "
            f"(study.n_predictors is {n_predictors}); got {x_range}."
        )
    return ranges


def _make_validation_points(ranges: list[tuple[float, float]]) -> Floats:
    """Return rows at which to validate the scenario: across the ranges, and near their corners."""
    fractions = np.linspace(0, 1, _VALIDATION_POINT_COUNT + 2)[1:-1, None]
    if len(ranges) > 1:
        sampled = np.random.default_rng(0).choice(
            fractions[:, 0], (_VALIDATION_POINT_COUNT * 5, len(ranges))
        )
        fractions = np.vstack([sampled, np.where(sampled < 0.5, fractions[0], fractions[-1])])
    low, high = np.array(ranges, np.float64).T
    return low + fractions * (high - low)

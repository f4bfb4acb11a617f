"""KDE-HPD as computed by the scripts behind the paper's tables."""

from typing import Any

import numpy as np

from kdehpd import PredictionSets
from kdehpd._calibration import ceil_rank
from kdehpd._density import QuantileCalibration, check_bandwidth, fit_density, unstandardise_region
from kdehpd._estimators import ScorelessRegressor
from kdehpd._typing import Floats, Model, Seed, Table
from kdehpd._validation import mark_builtin

from ._standardised import StandardisedMethod


@mark_builtin
class KDEHPDPublished(ScorelessRegressor, StandardisedMethod):
    """The variant of Algorithm 1 that reproduces the published sizes; for replication only.

    The scripts find the levels of the highest-density region on the negated residuals, and apply
    them to the residuals without reflecting them. Skewed errors and unequal modes therefore get
    larger sets than Algorithm 1 gives. At most two intervals are kept.

    Parameters
    ----------
    estimator, scale_estimator, confidence_level, cv, random_state
        As in :class:`SignedInterval`.
    bandwidth : {"paper", "silverman", "auto"} or float, default="paper"
        As in ``KDEHPDRegressor``.
    split_from : int, default=2
        The set has two intervals if the region has at least this many, and otherwise one.
        The simulation scripts use 2; the housing and NHANES scripts use 3.
    """

    def __init__(
        self,
        estimator: Model | None = None,
        scale_estimator: Model | None = None,
        *,
        confidence_level: float = 0.9,
        cv: Any = 5,
        bandwidth: str | float = "paper",
        split_from: int = 2,
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.scale_estimator = scale_estimator
        self.confidence_level = confidence_level
        self.cv = cv
        self.bandwidth = bandwidth
        self.split_from = split_from
        self.random_state = random_state

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_bandwidth(self.bandwidth)
        if not isinstance(self.split_from, int | np.integer) or self.split_from < 2:
            raise ValueError(f"split_from must be a whole number from 2; got {self.split_from!r}.")

    def _calibrate_group(self, X: Table, y: Floats) -> Floats:
        return np.sort(self.models_.standardise(X, y))

    def _predict_from_calibration(
        self, X: Table, calibration: Floats, level: float
    ) -> PredictionSets:
        n, negated = len(calibration), -calibration[::-1]
        density = fit_density(negated, self.bandwidth, "gaussian")
        ends = density.get_level_set(QuantileCalibration(density, negated).compute_cutoff(level))
        shares = np.searchsorted(negated, ends, side="right") / n
        # Rounded outward, as in the housing script: the paper's R and Q ranks.
        ranks = [
            (ceil_rank(low * (n + 1)) - 1, ceil_rank(high * (n + 1)))
            for low, high in published_levels(shares, level, self.split_from)
        ]
        region = calibration[np.clip(ranks, 1, n) - 1]
        return unstandardise_region(region, self.models_.centres(X), self.models_.scales(X))


def published_levels(shares: Floats, level: float, split_from: int) -> list[tuple[float, float]]:
    """Return the levels of one or two intervals, given the ``(k, 2)`` levels of a region's ends.

    The second interval spans all the region's pieces but the first. The first interval keeps its
    upper level, and reaches down as far as makes the total ``level``.
    """
    top = shares[-1, 1]
    if len(shares) < split_from:
        return [(top - level, top)]
    first_top, second_bottom = shares[0, 1], shares[1, 0]
    return [(first_top - (level - (top - second_bottom)), first_top), (second_bottom, top)]

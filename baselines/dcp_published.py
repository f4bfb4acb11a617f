"""DCP's interval as the scripts behind the paper's tables compute it."""

import pickle
from typing import Any

import numpy as np

from kdehpd import PredictionSets
from kdehpd._typing import Floats, Model, Seed, Table
from kdehpd._validation import mark_builtin

from .dcp import DCP, LEVELS


@mark_builtin
class DCPPublished(DCP):
    """The span of the fitted quantiles whose levels are within DCP's threshold.

    The scripts report this interval's length as size, and take coverage from the score. The
    interval is shorter than the set of responses whose score passes, so it has no coverage
    guarantee: it serves the replication only.

    Parameters
    ----------
    features, confidence_level, random_state
        As in :class:`DCP`.
    base : DCP, optional
        Already fitted on the rows that ``fit`` will get. If it has the same ``features``, its
        regressions are taken over, and not solved a second time.
    """

    def __init__(
        self,
        features: Model | None = None,
        *,
        confidence_level: float = 0.9,
        random_state: Seed = None,
        base: DCP | None = None,
    ) -> None:
        super().__init__(features, confidence_level=confidence_level, random_state=random_state)
        self.base = base

    def _fit_quantiles(self, X: Table, y: Floats, arguments: dict[str, Any]) -> None:
        base = self.base
        if isinstance(base, DCP) and _is_fitted_with(base, self.features):
            self.features_, self._encoder = base.features_, base._encoder
            self._regression = base._regression
        else:
            super()._fit_quantiles(X, y, arguments)

    def _ranks(self, quantiles: Floats, y: Floats) -> Floats:
        return np.clip(super()._ranks(quantiles, y), 0.0, 1.0)

    def _sets(self, quantiles: Floats, threshold: float, /) -> PredictionSets:
        within = np.abs(LEVELS - self._middles(quantiles)[:, None]) <= threshold
        lower = quantiles.min(axis=1, where=within, initial=np.inf)
        upper = quantiles.max(axis=1, where=within, initial=-np.inf)
        return PredictionSets.from_bounds(lower, upper)


def _is_fitted_with(base: DCP, features: Model | None) -> bool:
    """Say whether ``base`` is fitted, as a clone is not, and is known to have these features."""
    try:
        return hasattr(base, "features_") and pickle.dumps(base.features) == pickle.dumps(features)
    except pickle.PicklingError, AttributeError, TypeError:  # they hold a lambda, say
        return False

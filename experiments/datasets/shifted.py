"""A simulation whose test rows come from another population."""

from dataclasses import replace
from typing import Any

import numpy as np

from kdehpd._typing import Floats

from ..errors import UsageError, passes_keys_to
from .formula import Formula
from .predictors import to_points
from .simulation import Simulation
from .study import Split, Subset

_MIN_ACCEPTANCE_RATE = 0.001
_CANDIDATE_BATCH_SIZE = 5000


@passes_keys_to(Simulation)
class ShiftedSimulation(Simulation):
    """Test rows are rejection-sampled, with the acceptance probability ``keep``, a formula in x.

    So y given x keeps its distribution, and ``keep`` is the likelihood ratio, up to a constant.
    """

    def __init__(
        self, keep: str | float, n_train: int, n_cal: int, n_test: int, **options: Any
    ) -> None:
        super().__init__(n_train, n_cal, n_test, **options)
        self._keep = Formula(keep, "study.keep")
        self._candidates = Simulation(n_train=2, n_cal=1, n_test=_CANDIDATE_BATCH_SIZE, **options)
        rates = self._compute_acceptance(self._candidates.draw(np.random.default_rng(0)).test)
        if not ((rates >= 0) & (rates <= 1)).all() or rates.mean() < _MIN_ACCEPTANCE_RATE:
            raise UsageError(
                "study.keep is a probability: it must be from 0 to 1 over the whole of "
                f"study.x_range, and at least {_MIN_ACCEPTANCE_RATE} on average."
            )

    def draw(self, rng: np.random.Generator) -> Split:
        """Return newly sampled rows."""
        split, n_test = super().draw(rng), self.sizes[2]
        X, y = split.test.X[:0], split.test.y[:0]
        while len(y) < n_test:
            rows = self._candidates.draw(rng).test
            is_accepted = rng.random(len(rows.y)) < self._compute_acceptance(rows)
            X, y = np.vstack([X, rows.X[is_accepted]]), np.append(y, rows.y[is_accepted])
        return replace(split, test=Subset(X[:n_test], y[:n_test]))

    def _compute_acceptance(self, rows: Subset) -> Floats:
        return self._keep(to_points(rows.X, self.distribution.n_predictors))

"""A joint density as a chain of conditional ones: f(y | x) = f(y1 | x) f(y2 | x, y1) ...

Each conditional density is a factor. A factor's core is its highest-density region, without the far
tails, which the training rows cannot estimate reliably. A point's excess measures how far it lies
outside the cores: the sum, over the factors, of how far its log density is below that at the core's
edge.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._density import DensitySettings, jitter_uneven_responses
from ..._density.conditional import (
    ConditionalDensityFitter,
    ConditionalDensityModel,
    FactorSpec,
    plan_factors,
)
from ..._typing import Floats, Integers, Table
from ..._validation import Dataset, append_numeric_columns
from ..._workers import Workers
from ..curves import CurveScore
from ._log_curves import LogCurves

POINT_BATCH_SIZE = 2048
"""The number of points that are evaluated together, which bounds memory use."""


@dataclass(frozen=True)
class ChainFactor:
    """The density model and score of one response, given the predictors and earlier responses."""

    spec: FactorSpec
    model: ConditionalDensityModel
    score: CurveScore


@dataclass(frozen=True)
class ScoredChain:
    """A factor for each response, in the order in which they are modelled."""

    factors: list[ChainFactor]

    @classmethod
    def fit(
        cls,
        dataset: Dataset,
        settings: Sequence[DensitySettings],
        rng: np.random.Generator,
        workers: Workers,
    ) -> Self:
        """Choose an order, and fit each response with its own settings."""
        workers.report("ordering the responses")
        factors: list[ChainFactor] = []
        for spec in plan_factors(dataset.X, dataset.y, rng):
            workers.topic = f"response {len(factors) + 1} of {len(settings)}: "
            X = append_numeric_columns(dataset.X, spec.compute_columns(dataset.y))
            y = jitter_uneven_responses(dataset.y[:, spec.response].copy())
            response_dataset = replace(dataset, X=X, y=y)
            response_settings = settings[spec.response]
            fit = ConditionalDensityFitter(response_dataset, response_settings, rng, workers).fit()
            score = CurveScore.fit(fit, 1.0, None, response_settings.bounds)
            factors.append(ChainFactor(spec, fit.model, score))
        return cls(factors)

    @property
    def order(self) -> list[int]:
        """The responses' indices among the user's columns, in the order of the chain."""
        return [factor.spec.response for factor in self.factors]

    def evaluate_points(
        self, X: Table, row_indices: Integers, points: Floats
    ) -> tuple[Floats, Floats]:
        """Return each point's log density and excess at its row of X; rows may repeat."""
        log_densities, excesses = np.empty((2, len(row_indices)))
        # Sort the points, so that those with the same earlier coordinates fall in one batch and
        # share the models' predictions. That saves most of the work on a grid.
        order = np.lexsort([*points.T[self.order[-2::-1]], row_indices])
        for start in range(0, len(row_indices), POINT_BATCH_SIZE):
            batch = order[start : start + POINT_BATCH_SIZE]
            paths = PartialPaths(self, X, row_indices[batch])
            for factor in self.factors:
                y, (low, high) = points[batch, factor.spec.response], factor.score.bounds
                paths.append_response(y)
                paths.log_densities[(y < low) | (y > high)] = -np.inf
            log_densities[batch], excesses[batch] = paths.log_densities, paths.excesses
        return log_densities, excesses


class PartialPaths:
    """Points that are extended along the chain, one response at a time, each for a row of X."""

    def __init__(self, chain: ScoredChain, X: Table, row_indices: Integers) -> None:
        self._factors, self._dataset, self._row_indices = chain.factors, Dataset(X), row_indices
        self.points = np.zeros((len(row_indices), len(chain.factors)))
        self.log_densities = np.zeros(len(row_indices))
        """Each point's log density, summed over the coordinates so far."""
        self.excesses = np.zeros(len(row_indices))
        """Each point's excess, summed over the coordinates so far."""
        self.step = 0
        self._curves: LogCurves | None = None
        # Points with the same row and coordinates so far share a node, and one run of the models.
        _, self._node_starts, self._nodes = np.unique(
            row_indices, return_index=True, return_inverse=True
        )

    @property
    def curves(self) -> LogCurves:
        """The next response's log density, at each point."""
        if self._curves is None:
            factor = self._factors[self.step]
            distributions = self._predict_at_nodes(factor.model.predict_distributions)
            self._curves = LogCurves.from_distributions(distributions, factor.score)[self._nodes]
        return self._curves

    def predict_next_response(self) -> Floats:
        """Return the next response's point prediction, at each point."""
        return self._predict_at_nodes(self._factors[self.step].model.predict)[self._nodes]

    def append_response(self, y: Floats) -> None:
        """Append ``y`` to the points as their next coordinate."""
        y = self.curves.round_responses(y)
        log_densities = self.curves.compute_log_densities(y)
        self.log_densities += log_densities
        self.excesses += np.maximum(self.curves.core_cutoffs - log_densities, 0)
        # Where there is no density the later factors do not matter, and must not overflow.
        y = np.where(log_densities > -np.inf, y, self.curves.curve_distributions.centres)
        self.points[:, self._factors[self.step].spec.response] = y
        codes = self._nodes * len(y) + np.unique(y, return_inverse=True)[1]
        _, self._node_starts, self._nodes = np.unique(codes, return_index=True, return_inverse=True)
        self.step, self._curves = self.step + 1, None

    def _predict_at_nodes(self, predict: Callable[[Table], Any]) -> Any:
        columns = self._factors[self.step].spec.compute_columns(self.points[self._node_starts])
        with self._dataset.select(self._row_indices[self._node_starts]) as subset:
            return predict(append_numeric_columns(subset.X, columns))

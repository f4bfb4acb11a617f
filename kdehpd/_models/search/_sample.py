"""The rows that a candidate learns from, as numbers."""

from dataclasses import dataclass

import numpy as np

from ..._typing import Floats, Integers

Split = tuple[Integers, Integers]
"""The positions of the training rows, and of the held-out ones."""


@dataclass(frozen=True)
class Sample:
    """Features, a target, and the user's weights if the rows do not count alike."""

    features: Floats
    target: Floats
    weights: Floats | None = None

    def __getitem__(self, rows: Integers) -> Sample:
        return Sample(self.features[rows], self.target[rows], weights_of(self.weights, rows))

    def mean(self, values: Floats) -> float:
        """Return the weighted mean of a value for each row."""
        return float(np.average(values, weights=self.weights))


def weights_of(weights: Floats | None, rows: Integers) -> Floats | None:
    """Return some rows' weights, with a mean of 1."""
    return None if weights is None else weights[rows] / weights[rows].mean()

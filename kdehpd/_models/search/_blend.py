"""Weighted averages of the candidates for the mean."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from ..._typing import Floats
from ._candidate import Candidate
from ._criterion import rough_scales

_LEAST_WEIGHT = 0.08


@dataclass(frozen=True)
class Blend:
    """Candidates with positive weights that sum to 1, the heaviest first."""

    candidates: list[Candidate]
    weights: Floats

    @property
    def predictions(self) -> Floats:
        """The blend's held-out predictions."""
        return self.weights @ np.array([candidate.predictions for candidate in self.candidates])

    @property
    def disagreement(self) -> Floats:
        """The held-out disagreement among the trees of its forest, if it has one."""
        return np.sum([candidate.disagreement for candidate in self.candidates], axis=0)

    @property
    def name(self) -> str:
        """The candidates' names, with their weights if there are several."""
        if len(self.candidates) == 1:
            return self.candidates[0].name
        parts = zip(self.weights, self.candidates, strict=True)
        return " + ".join(f"{weight:.2f} {candidate.name}" for weight, candidate in parts)


def stack(
    candidates: list[Candidate], best: Candidate, z: Floats, row_weights: Floats | None
) -> Blend:
    """Blend by least squares, with less weight on the rows that are noisy or far from ``best``."""
    errors = z - np.array([candidate.predictions for candidate in candidates])
    errors -= np.median(errors, axis=1, keepdims=True)
    residuals = z - best.predictions
    errors /= np.maximum(rough_scales(best.predictions, residuals), np.abs(residuals) / 2)
    errors = np.clip(errors, -10, 10) / len(z) ** 0.5
    if row_weights is not None:
        errors *= np.sqrt(row_weights)
    # The first equation only sets the weights' sum; the last ones break ties between equal fits.
    system = np.vstack([np.ones(len(errors)), errors.T, 1e-3 * np.eye(len(errors))])
    weights, _ = nnls(system, np.eye(1, len(system))[0], maxiter=100 * len(errors))
    order = np.argsort(-weights, kind="stable")
    used = order[weights[order] >= min(_LEAST_WEIGHT * weights.sum(), weights.max())]
    return Blend([candidates[j] for j in used], weights[used] / weights[used].sum())

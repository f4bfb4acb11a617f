"""Choosing the conformity score of a fitted density model."""

from .._density import Bounds, DensityFit
from ._height import HeightScore
from ._interfaces import ConformityScore


def fit_conformity_score(
    fit: DensityFit, evenness: float, max_intervals: int | None, bounds: Bounds
) -> ConformityScore:
    """Return a ``HeightScore`` if all rows share one density, and otherwise a ``CurveScore``."""
    if fit.tail_statistics is None:
        return HeightScore()
    from .curves import CurveScore  # imported here, since it loads numba

    return CurveScore.fit(fit, evenness, max_intervals, bounds)

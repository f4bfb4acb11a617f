"""Checks on what a subclass's hooks return, since a wrong hook would give invalid sets silently."""

from typing import Any

import numpy as np

from .._predictions import PredictionSets
from .._typing import Floats
from .._validation import describe_row


def check_returned_scores(scores: Any, row_count: int) -> Floats:
    """Return one number for each of ``row_count`` rows; infinity is a score, but NaN is not."""
    values = np.asarray(scores, dtype=np.float64)
    if values.shape != (row_count,):
        got = "None" if scores is None else f"shape {values.shape}"
        raise ValueError(f"_score must return one number for each of {row_count} rows; got {got}.")
    if np.isnan(values).any():
        raise ValueError(f"_score returned NaN for {describe_row(np.isnan(values).argmax())}.")
    return values


def check_returned_sets(sets: Any, row_count: int) -> PredictionSets:
    """Return ``PredictionSets`` with one set for each of ``row_count`` rows."""
    if not isinstance(sets, PredictionSets):
        raise TypeError(
            f"_sets must return PredictionSets; got {type(sets).__name__}. "
            "Build them with PredictionSets.from_bounds(lower, upper)."
        )
    if len(sets) != row_count:
        raise ValueError(f"_sets returned {len(sets)} sets for {row_count} rows.")
    return sets


def check_sets_match_scores(
    sets: PredictionSets, y: Floats, scores: Floats, threshold: float
) -> None:
    """Raise ValueError if a set excludes a response whose score is clearly below ``threshold``."""
    tolerance = 1e-6 * np.abs(scores[np.isfinite(scores)]).max(initial=0)
    excluded = np.flatnonzero((scores < threshold - tolerance) & ~sets.contains(y))
    if len(excluded):
        row = excluded[0]
        raise ValueError(
            f"_sets disagrees with _score: the response {y[row]:g} scores {scores[row]:g}, yet "
            f"it is not in its set at the threshold {threshold:g}. A set must hold every response "
            "whose score is at most the threshold, and a larger score must mean a worse fit."
        )

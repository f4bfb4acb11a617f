"""Choosing a method's leaf size on its training rows, by the size of its own sets."""

import math
from typing import Literal

import numpy as np
from sklearn.base import clone

from kdehpd._typing import Floats, Integers, Model, Table
from kdehpd._validation import TableEncoder, check_level, draw_seed

type LeafSize = int | Literal["auto"]

_N_FOLDS = 5
_ENOUGH_HELD_OUT = 2000
_TREES_PER_FOLD = 30
_FEWEST_ROWS = 20
_LEAF_SIZES = (1, 2, 3, 5, 8, 12, 18, 27, 40, 60, 100, 170, 300, 500, 1000)
# The search stops once the sets are this many times the smallest so far, since larger leaves would
# be worse still.
_STOPPING_RATIO = 1.25
# One threshold is noisy, so sizes are averaged over a few error rates near the method's own.
_ERROR_RATE_FACTORS = np.array([0.7, 1.0, 1.3])


def choose_leaf_size(method: Model, X: Table, y: Floats, rng: np.random.Generator) -> int:
    """Return the method's ``min_samples_leaf``, after cross-validation if it is "auto"."""
    if not isinstance(method.min_samples_leaf, str):
        return method.min_samples_leaf
    if len(y) < _FEWEST_ROWS:
        return 1
    columns = TableEncoder().fit(X).transform(X)
    folds = _folds(len(y), rng)
    # Both implementations follow the same rules, so the quicker, compiled one chooses for either.
    trial = clone(method).set_params(
        forest="compiled", n_estimators=_TREES_PER_FOLD, random_state=draw_seed(rng)
    )
    sizes: dict[int, float] = {}
    for leaf in _LEAF_SIZES:
        sizes[leaf] = _held_out_size(trial.set_params(min_samples_leaf=leaf), columns, y, folds)
        if leaf > len(y) / 6 or sizes[leaf] > _STOPPING_RATIO * min(sizes.values()):
            break
    return min(sizes, key=sizes.__getitem__)


def _folds(n_rows: int, rng: np.random.Generator) -> list[Integers]:
    """Return the held-out rows of each fold; a large table needs only one."""
    held_out = rng.permutation(n_rows)[:_ENOUGH_HELD_OUT]
    return np.array_split(held_out, math.ceil(_N_FOLDS * len(held_out) / n_rows))


def _held_out_size(trial: Model, X: Floats, y: Floats, folds: list[Integers]) -> float:
    """Return the mean size of the held-out rows' sets, calibrated on those same rows."""
    fits = [clone(trial).fit(np.delete(X, rows, axis=0), np.delete(y, rows)) for rows in folds]
    described = [(fit, fit._describe(X[rows])) for fit, rows in zip(fits, folds, strict=True)]
    scores = [fit._score(part, y[rows]) for (fit, part), rows in zip(described, folds, strict=True)]
    levels = np.maximum(1 - _ERROR_RATE_FACTORS * (1 - check_level(trial.confidence_level)), 0)
    thresholds = np.quantile(np.concatenate(scores), levels, method="inverted_cdf")
    sizes = [fit._sets(part, cut).size for fit, part in described for cut in thresholds]
    return np.concatenate(sizes).mean()

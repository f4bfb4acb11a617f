"""The tables on which the default estimator is timed."""

import numpy as np

from kdehpd._typing import Floats

CROSSING = "Ten uniform columns, an interaction of two, and two modes that cross along a third."


def draw_crossing(n_rows: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return rows on which every step of the default search has work to do."""
    X = rng.uniform(-1.5, 1.5, (n_rows, 10))
    errors = 4 * X[:, 0] * rng.choice([-1, 1], n_rows) + rng.normal(0, 0.5, n_rows)
    return X, _interaction(X) + errors


def draw_normal(n_rows: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the same mean with standard normal errors, for which one interval is best."""
    X = rng.uniform(-1.5, 1.5, (n_rows, 10))
    return X, _interaction(X) + rng.normal(size=n_rows)


def _interaction(X: Floats) -> Floats:
    return 3 * np.sin(2 * X[:, 1]) * X[:, 2]

"""Responses that people meet every day, and that benchmarks leave out."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import expit

# The distributions that scipy has, given x. These come with their true coverage and their oracle.
DISTRIBUTIONS: dict[str, Callable[[Any], Any]] = {
    "normal": lambda x: stats.norm(2 * x, np.exp(x / 2)),
    "heavy": lambda x: stats.t(2, loc=2 * x),
    "amounts": lambda x: stats.lognorm(0.7, scale=np.exp(3 + x)),
    "orders": lambda x: stats.lognorm(0.1 * np.log(10), scale=10 ** (5 + 2 * x)),
    "rare_counts": lambda x: stats.poisson(np.exp(x / 2 - 1)),
    "counts": lambda x: stats.nbinom(2, 2 / (2 + np.exp(1.5 + 0.6 * x))),
}
# The others, given x, standard normal numbers and uniform ones.
RESPONSES: dict[str, Callable[[Any, Any, Any], Any]] = {
    "rare_mode": lambda x, z, u: 2 * x + z + 30 * (u < 0.02),
    "typos": lambda x, z, u: (100 + 5 * x + z) * np.where(u < 0.005, 100, 1),
    "zeros": lambda x, z, u: np.exp(4 + x / 2 + 0.6 * z) * (u < expit(x - 2)),
    "shares": lambda x, z, u: np.clip(0.5 + 0.25 * x + 0.2 * z, 0, 1),
    "ratings": lambda x, z, u: np.clip(np.round(4.8 + x / 2 + z), 1, 5).astype(int),
}


def draw(n_rows: int, rng: np.random.Generator, law: str) -> tuple[Any, ...]:
    """Four columns are uniform on (-2, 2), and the response depends on the first."""
    X = rng.uniform(-2, 2, (n_rows, 4))
    if law in RESPONSES:
        return X, RESPONSES[law](X[:, 0], rng.normal(size=n_rows), rng.random(n_rows))
    distribution = DISTRIBUTIONS[law](X[:, 0])
    return X, distribution.rvs(random_state=rng), distribution

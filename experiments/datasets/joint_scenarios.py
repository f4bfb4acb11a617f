"""The packaged scenarios with several responses, written as a user's would be."""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from kdehpd._typing import Floats

Sample = tuple[Floats, Floats, list[Any]]


def banana(n_rows: int, rng: np.random.Generator) -> Sample:
    """y1 is normal around x1, and y2 is normal around x1 (y1 - x1)^2, with sd 0.4 exp(0.3 x2)."""
    X, scales = _draw_predictors(n_rows, rng)
    return _draw_responses(X, list(map(_Banana, X[:, 0], 0.4 * scales, strict=True)), rng)


def orbit(n_rows: int, rng: np.random.Generator) -> Sample:
    """An equal mixture of 3 (cos x1, sin x1) and its negative, plus normal errors with sd 0.5."""
    X, _ = _draw_predictors(n_rows, rng)
    centres = 3 * np.column_stack([np.cos(X[:, 0]), np.sin(X[:, 0])])
    return _draw_responses(X, [_MirroredNormal(centre, 0.5) for centre in centres], rng)


def eight(n_rows: int, rng: np.random.Generator) -> Sample:
    """x1 times eight even steps from -1 to 1, plus exp(0.3 x2) times correlated normal errors.

    The correlation of responses i and j is 0.8^|i - j|.
    """
    X, scales = _draw_predictors(n_rows, rng)
    cholesky = np.linalg.cholesky(0.8 ** np.abs(np.subtract.outer(np.arange(8), np.arange(8))))
    covariances = (stats.Covariance.from_cholesky(scale * cholesky) for scale in scales)
    means = np.outer(X[:, 0], np.linspace(-1, 1, 8))
    distributions = list(map(stats.multivariate_normal, means, covariances, strict=True))
    return _draw_responses(X, distributions, rng)


def _draw_predictors(n_rows: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    X = rng.uniform(-1.5, 1.5, (n_rows, 4))
    return X, np.exp(0.3 * X[:, 1])


def _draw_responses(X: Floats, distributions: list[Any], rng: np.random.Generator) -> Sample:
    return (
        X,
        np.vstack([distribution.rvs(size=1, random_state=rng) for distribution in distributions]),
        distributions,
    )


class _Banana(NamedTuple):
    centre: float
    noise: float

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        first = random_state.normal(self.centre, 1, size)
        return np.column_stack([first, random_state.normal(self._compute_mean(first), self.noise)])

    def logpdf(self, points: Floats) -> Floats:
        first, second = points.T
        marginal = stats.norm.logpdf(first, self.centre)
        return marginal + stats.norm.logpdf(second, self._compute_mean(first), self.noise)

    def _compute_mean(self, first: Floats) -> Floats:
        """Return the conditional mean of the second response."""
        return self.centre * (first - self.centre) ** 2


class _MirroredNormal(NamedTuple):
    centre: Floats
    noise: float

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        signs = 2 * random_state.integers(2, size=(size, 1)) - 1
        return random_state.normal(signs * self.centre, self.noise)

    def logpdf(self, points: Floats) -> Floats:
        positive, negative = (
            stats.norm.logpdf(points, sign * self.centre, self.noise).sum(axis=1)
            for sign in (1, -1)
        )
        return np.logaddexp(positive, negative) - np.log(2)

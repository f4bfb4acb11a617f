"""Terms that stand for a Gaussian process, which finds smooth interactions in few rows."""

from copy import copy
from typing import Self

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from ..._typing import Floats
from ._bases import compress_tails
from ._cholesky import inverse_root
from ._units import round_to_grid

_TUNING_ROWS = 400
_TUNING_STEPS = 20
_LANDMARKS = 400
_ROWS_IN_CACHE = 128


class KernelBasis:
    """Nystrom's terms for a Matern 5/2 kernel, with a length scale learnt for each feature."""

    def __init__(self, features: Floats, target: Floats, rng: np.random.Generator) -> None:
        points = compress_tails(features)
        order = rng.permutation(len(points))
        tuning = order[:_TUNING_ROWS]
        self.inverse_length_scales = _learn_inverse_length_scales(points[tuning], target[tuning])
        self.landmarks = np.unique(points[order[:_LANDMARKS]], axis=0) * self.inverse_length_scales
        covariance, _ = _matern(self.landmarks, self.landmarks)
        self.whitening = inverse_root(covariance + 1e-8 * np.eye(len(covariance)))
        self.groups = np.zeros(len(covariance), dtype=np.intp)

    def __call__(self, features: Floats) -> Floats:
        points = compress_tails(features) * self.inverse_length_scales
        terms = np.empty((len(points), len(self.whitening)))
        for start in range(0, len(points), _ROWS_IN_CACHE):
            rows = slice(start, start + _ROWS_IN_CACHE)
            terms[rows] = _matern(points[rows], self.landmarks)[0] @ self.whitening.T
        return terms

    def summed(self, coefficients: Floats) -> tuple[Self, Floats]:
        basis = copy(self)
        basis.whitening, basis.groups = coefficients[None] @ self.whitening, self.groups[:1].copy()
        return basis, np.ones(1)


def negative_log_evidence(logs: Floats, points: Floats, target: Floats) -> tuple[float, Floats]:
    """Return the process's loss and gradient at log inverse length scales and log noise share.

    The overall variance is profiled out.
    """
    n_rows, scaled, noise = len(target), points * np.exp(logs[:-1]), np.exp(logs[-1])
    covariance, slope = _matern(scaled, scaled)
    covariance.flat[:: n_rows + 1] += noise
    root = inverse_root(covariance)
    inverse = root.T @ root
    weights = inverse @ target
    variance = target @ weights / n_rows
    loss = 0.5 * n_rows * np.log(variance) - np.log(root.diagonal()).sum()
    sensitivity = inverse - np.outer(weights, weights / variance)
    by_noise = 0.5 * noise * np.trace(sensitivity)
    sensitivity *= slope
    by_length_scale = (scaled * (sensitivity @ scaled)).sum(axis=0) - sensitivity.sum(
        axis=1
    ) @ scaled**2
    return float(loss), np.append(by_length_scale, by_noise)


def _learn_inverse_length_scales(points: Floats, target: Floats) -> Floats:
    n_features = points.shape[1]
    start = np.append(np.full(n_features, np.log(0.7 / n_features**0.5)), np.log(0.1))
    if not np.ptp(target):
        return np.exp(start[:-1])
    target = round_to_grid((target - target.mean()) / target.std())

    def penalised(logs: Floats) -> tuple[float, Floats]:
        loss, gradient = negative_log_evidence(logs, points, target)
        pull = (logs - start) / 2.0**2
        return (loss + 0.5 * pull @ (logs - start)) / len(target), (gradient + pull) / len(target)

    bounds = [(-7.0, 2.5)] * n_features + [(-11.0, 4.0)]
    options = {"maxfun": _TUNING_STEPS, "maxiter": _TUNING_STEPS, "ftol": 3e-4}
    best = minimize(penalised, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return np.exp(best.x[:-1])


def _matern(left: Floats, right: Floats) -> tuple[Floats, Floats]:
    """Return the kernel, and minus twice its derivative by the squared distance."""
    distance = np.minimum(cdist(5**0.5 * left, 5**0.5 * right), 200)
    decay = np.exp(-distance)
    linear = distance * decay
    decay += linear
    # In place, since these matrices are large.
    linear *= distance
    linear /= 3
    linear += decay
    decay *= 5 / 3
    return linear, decay

"""The weights of a mixture whose components are given."""

import numpy as np

from ..._typing import Floats, Integers

_EM_ITERATIONS, _WARM_START_ITERATIONS = 200, 40
_MIN_WEIGHT = 1e-4
_MIN_LIKELIHOOD = 1e-200  # for a response that only pruned components support


def fit_mixture_weights(likelihoods: Floats) -> Floats:
    """Return maximum-likelihood weights by EM; ``likelihoods`` is (responses, components)."""
    return _run_em(
        np.ones(likelihoods.shape[1]), _normalise_likelihoods(likelihoods), _EM_ITERATIONS
    )


def prune_mixture_weights(
    likelihoods: Floats, weights: Floats, optional_groups: list[Integers], max_loss: float
) -> Floats:
    """Set the weights of some ``optional_groups`` to 0, trying those of least weight first.

    In total, the log likelihood per row decreases by at most ``max_loss``.
    """
    likelihoods = _normalise_likelihoods(likelihoods)

    def compute_log_likelihood(weights: Floats) -> float:
        return float(np.log(likelihoods @ weights + _MIN_LIKELIHOOD).mean())

    min_log_likelihood = compute_log_likelihood(weights) - max_loss
    for group in sorted(optional_groups, key=lambda group: weights[group].sum()):
        candidate = weights.copy()
        candidate[group] = 0
        if candidate.any() and weights[group].any():
            candidate = _run_em(candidate, likelihoods, _WARM_START_ITERATIONS)
            weights = (
                candidate if compute_log_likelihood(candidate) >= min_log_likelihood else weights
            )
    return weights


def _normalise_likelihoods(likelihoods: Floats) -> Floats:
    return likelihoods / likelihoods.max(axis=1, keepdims=True)


def _run_em(initial_weights: Floats, likelihoods: Floats, iteration_count: int) -> Floats:
    active_indices = np.flatnonzero(initial_weights)
    weights = initial_weights / initial_weights.sum()
    columns, active_weights = likelihoods[:, active_indices], weights[active_indices]
    for _ in range(iteration_count):
        active_weights *= (
            (1 / (columns @ active_weights + _MIN_LIKELIHOOD)) @ columns / len(columns)
        )
    weights[active_indices] = active_weights * (active_weights >= _MIN_WEIGHT)
    return weights / weights.sum()

"""Random generators and seeds, without global random state."""

from typing import Any

import numpy as np

from .._typing import Model, Seed


def make_rng(random_state: Seed) -> np.random.Generator:
    """Return a generator; None gives fresh entropy, not numpy's global state."""
    if isinstance(random_state, np.random.RandomState):
        return np.random.default_rng(random_state.randint(2**31))
    return np.random.default_rng(random_state)


def draw_seed(rng: np.random.Generator) -> int:
    """Return a seed that scikit-learn accepts."""
    return int(rng.integers(2**31))


def set_missing_seeds(model: Model, parameters: dict[str, Any], rng: np.random.Generator) -> None:
    """Set each ``random_state`` that is None among a model's ``parameters``, at any depth."""
    unseeded = [
        name
        for name, value in parameters.items()
        if value is None and name.rpartition("__")[2] == "random_state"
    ]
    if unseeded:
        model.set_params(**{name: draw_seed(rng) for name in unseeded})

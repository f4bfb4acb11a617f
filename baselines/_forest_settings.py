"""What the two implementations of the default forests share."""

from numbers import Integral
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from kdehpd._typing import Floats

# quantile-forest pads every node to the size of the largest leaf, so ties in a large sample would
# take memory in proportion to its square. In the compiled forest they would take quadratic time. So
# above _ROWS_WITHOUT_CAP rows, a leaf keeps at most _LEAF_CAP responses by default.
_ROWS_WITHOUT_CAP = 1000
_LEAF_CAP = 20


class ForestSettings(BaseEstimator):
    """Parameters of scikit-learn's random forest."""

    def __init__(
        self,
        n_estimators: int = 100,
        *,
        min_samples_split: int = 2,
        min_samples_leaf: int = 1,
        random_state: int | None = None,
    ) -> None:
        self.n_estimators = n_estimators
        self.min_samples_split = min_samples_split
        self.min_samples_leaf = min_samples_leaf
        self.random_state = random_state


class QuantileForestSettings(ForestSettings):
    """Parameters of quantile-forest's random forest."""

    def __init__(
        self,
        n_estimators: int = 100,
        *,
        min_samples_split: int = 2,
        min_samples_leaf: int = 1,
        max_samples_leaf: int | None = None,
        default_quantiles: float = 0.5,
        random_state: int | None = None,
    ) -> None:
        self.n_estimators = n_estimators
        self.min_samples_split = min_samples_split
        self.min_samples_leaf = min_samples_leaf
        self.max_samples_leaf = max_samples_leaf
        self.default_quantiles = default_quantiles
        self.random_state = random_state

    def _kept_per_leaf(self, n_rows: int) -> int | None:
        if self.max_samples_leaf is None and n_rows > _ROWS_WITHOUT_CAP:
            return _LEAF_CAP
        return self.max_samples_leaf


def round_targets(target: Floats) -> Floats:
    """Round targets of size about 1 to a binary grid.

    They are then the same in any units of y, so that rounding error never chooses between two
    equally good splits in one way for metres and in another for feet.
    """
    return np.round(target * 2.0**30) / 2.0**30


def check_size(size: Any, name: str) -> None:
    """Refuse a node's size unless it is a number of rows or, as in scikit-learn, a share."""
    least = 2 if name == "min_samples_split" else 1
    is_share = isinstance(size, float | np.floating) and 0 < size <= 1
    if not (is_share or (isinstance(size, Integral) and int(size) >= least)):
        raise ValueError(f"{name} must be a whole number from {least}, or a share; got {size!r}.")

"""The default forests, grown by quantile-forest and scikit-learn."""

import pickle
from typing import Any, Self

import numpy as np
from quantile_forest import RandomForestQuantileRegressor
from sklearn.ensemble import RandomForestRegressor

from kdehpd._models import keeping_random_state
from kdehpd._persistence import unpickle, versioned_pickling
from kdehpd._typing import Floats, Table
from kdehpd._validation import TableEncoder, mark_builtin

from ._forest_settings import ForestSettings, QuantileForestSettings, round_targets
from ._units import centre_and_spread


class TreeColumns:
    """Encodes raw columns and standardises them, since trees work in single precision."""

    def __init__(self, X: Table) -> None:
        self.encoder = TableEncoder().fit(X)
        self.centre, self.spread = centre_and_spread(self.encoder.transform(X))

    def __call__(self, X: Table) -> Floats:
        return np.clip((self.encoder.transform(X) - self.centre) / self.spread, -1e30, 1e30)


@mark_builtin
@versioned_pickling
class QuantileForest(QuantileForestSettings):
    """quantile-forest's random forest, as ``forest_``."""

    def fit(self, X: Table, y: Floats, sample_weight: Floats | None = None) -> Self:
        """Grow the forest on standardised responses."""
        self.columns_ = TreeColumns(X)
        centre, spread = centre_and_spread(y)
        target = round_targets((y - centre) / spread)
        self.targets_, first = np.unique(target, return_index=True)
        self.responses_ = y[first]
        self.forest_ = RandomForestQuantileRegressor(**self.get_params())
        self.forest_.set_params(max_samples_leaf=self._kept_per_leaf(len(y)))
        with keeping_random_state(self.forest_.get_params()):
            self.forest_.fit(self.columns_(X), target, sample_weight=sample_weight)
        return self

    def predict(self, X: Table, quantiles: list[float]) -> Floats:
        """Return the conditional quantiles of each row."""
        standardised = self.forest_.predict(self.columns_(X), quantiles=quantiles)
        # Undo the scaling through the training values, so that tied responses come back exactly.
        return np.interp(standardised, self.targets_, self.responses_)

    def __getstate__(self) -> dict[str, Any]:
        # Store the forest as bytes. joblib may load arrays as read-only memory maps, which
        # quantile-forest cannot use.
        state = dict(super().__getstate__())
        if "forest_" in state:
            state["forest_"] = pickle.dumps(state["forest_"])
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "forest_" in state:
            state = {**state, "forest_": unpickle(state["forest_"])}
        super().__setstate__(state)


@mark_builtin
@versioned_pickling
class MeanForest(ForestSettings):
    """scikit-learn's random forest, as ``forest_``, for several targets of size about 1."""

    def fit(self, X: Table, y: Floats, sample_weight: Floats | None = None) -> Self:
        """Grow one forest for all the columns of ``y``."""
        self.columns_ = TreeColumns(X)
        self.forest_ = RandomForestRegressor(**self.get_params())
        self.forest_.fit(self.columns_(X), round_targets(y), sample_weight=sample_weight)
        return self

    def predict(self, X: Table) -> Floats:
        """Return the conditional means of each row."""
        return self.forest_.predict(self.columns_(X))

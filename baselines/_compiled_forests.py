"""The default forests, grown by kdehpd's own compiled code."""

import math
from numbers import Integral
from typing import Any, Self

import numpy as np

from kdehpd._models.forest import Forest, LeafQuantiles, grow_forest
from kdehpd._persistence import versioned_pickling
from kdehpd._typing import Floats, Table
from kdehpd._validation import TableEncoder, draw_seed, make_rng, mark_builtin

from ._forest_settings import ForestSettings, QuantileForestSettings, check_size, round_targets
from ._units import centre_and_spread


@mark_builtin
@versioned_pickling
class CompiledQuantileForest(QuantileForestSettings):
    """A quantile forest by quantile-forest's rules, with its trees as ``forest_``."""

    def fit(self, X: Table, y: Floats, sample_weight: Floats | None = None) -> Self:
        """Grow the forest on standardised responses."""
        rng, self.encoder_ = make_rng(self.random_state), TableEncoder().fit(X)
        centre, spread = centre_and_spread(y)
        self.forest_ = _grow(
            self, self.encoder_.transform(X), (y - centre) / spread, sample_weight, rng
        )
        members, kept = self.forest_.in_bag, self._kept_per_leaf(len(y))
        if kept is not None:
            members = members.sample(_as_rows(kept, len(y), "max_samples_leaf"), rng)
        self.quantiles_ = LeafQuantiles(members, y)
        return self

    def predict(self, X: Table, quantiles: list[float] | None = None) -> Floats:
        """Return the conditional quantiles of each row; by default, ``default_quantiles``."""
        if quantiles is None:
            return self.predict(X, [self.default_quantiles])[:, 0]
        return self.quantiles_.predict(self.forest_.apply(self.encoder_.transform(X)), quantiles)


@mark_builtin
@versioned_pickling
class CompiledMeanForest(ForestSettings):
    """A random forest by scikit-learn's rules, with its trees as ``forest_``."""

    def fit(self, X: Table, y: Floats, sample_weight: Floats | None = None) -> Self:
        """Grow one forest for all the columns of ``y``."""
        self.encoder_ = TableEncoder().fit(X)
        # A power of two, so that dividing by it and multiplying again is exact.
        self.unit_ = 2.0 ** math.frexp(np.abs(y).max())[1]
        rng = make_rng(self.random_state)
        self.forest_ = _grow(self, self.encoder_.transform(X), y / self.unit_, sample_weight, rng)
        return self

    def predict(self, X: Table) -> Floats:
        """Return the conditional means of each row."""
        return self.forest_.predict(self.encoder_.transform(X)) * self.unit_


def _grow(
    settings: ForestSettings, X: Floats, y: Floats, weights: Floats | None, rng: np.random.Generator
) -> Forest:
    return grow_forest(
        X,
        round_targets(y),
        settings.n_estimators,
        seed=draw_seed(rng),
        weights=weights,
        min_samples_split=_as_rows(
            settings.min_samples_split, len(y), "min_samples_split", least=2
        ),
        min_samples_leaf=_as_rows(settings.min_samples_leaf, len(y), "min_samples_leaf"),
    )


def _as_rows(size: Any, n_rows: int, name: str, least: int = 1) -> int:
    """Return a size in rows; as in scikit-learn, a float is a share of all the rows."""
    check_size(size, name)
    return int(size) if isinstance(size, Integral) else max(least, math.ceil(size * n_rows))

"""The default forests, which take raw columns and do not depend on units.

Each comes in two implementations of the same rules, and is imported only when it is chosen.
"""

from numbers import Integral
from typing import Any, Literal

from kdehpd._typing import Model

from ._forest_settings import check_size

type ForestKind = Literal["library", "compiled"]


def quantile_forest(kind: ForestKind, **settings: Any) -> Model:
    """Return an unfitted forest with ``predict(X, quantiles=[...])``."""
    if check_forest(kind) == "compiled":
        from ._compiled_forests import CompiledQuantileForest

        return CompiledQuantileForest(**settings)
    from ._library_forests import QuantileForest

    return QuantileForest(**settings)


def mean_forest(kind: ForestKind, **settings: Any) -> Model:
    """Return an unfitted forest for the means of several targets of size about 1."""
    if check_forest(kind) == "compiled":
        from ._compiled_forests import CompiledMeanForest

        return CompiledMeanForest(**settings)
    from ._library_forests import MeanForest

    return MeanForest(**settings)


def check_forest(kind: ForestKind) -> ForestKind:
    """Return the name of an implementation, if it is one."""
    if kind not in ("library", "compiled"):
        raise ValueError(f"forest must be 'library' or 'compiled'; got {kind!r}.")
    return kind


def check_forest_settings(n_estimators: Any, min_samples_leaf: Any, **sizes: Any) -> None:
    """Refuse the settings of a method's default forest unless both implementations take them."""
    if not isinstance(n_estimators, Integral) or int(n_estimators) < 1:
        raise ValueError(f"n_estimators must be a whole number from 1; got {n_estimators!r}.")
    if not isinstance(min_samples_leaf, str):
        check_size(min_samples_leaf, "min_samples_leaf")
    elif min_samples_leaf != "auto":
        raise ValueError(f"min_samples_leaf must be a number or 'auto'; got {min_samples_leaf!r}.")
    for name, size in sizes.items():
        if size is not None or name != "max_samples_leaf":
            check_size(size, name)

"""The studies' scale models, in both implementations of the forest.

A config names one as ``${study.models.forest}_mean_forest`` or ``..._quantile_forest``.

Each takes the parameters of its library's class. Given a parameter that the compiled forest lacks,
such as ``max_depth``, a ``compiled_`` function returns the library's forest.
"""

from typing import Any

from kdehpd._typing import Model

from ._forests import mean_forest, quantile_forest


def library_mean_forest(**settings: Any) -> Model:
    """Return scikit-learn's ``RandomForestRegressor``."""
    from sklearn.ensemble import RandomForestRegressor

    return RandomForestRegressor(**settings)


def library_quantile_forest(**settings: Any) -> Model:
    """Return quantile-forest's ``RandomForestQuantileRegressor``."""
    from quantile_forest import RandomForestQuantileRegressor

    return RandomForestQuantileRegressor(**settings)


def compiled_mean_forest(**settings: Any) -> Model:
    """Return the compiled counterpart of ``RandomForestRegressor``."""
    forest = mean_forest("compiled")
    if _has_all(forest, settings):
        return forest.set_params(**settings)
    return library_mean_forest(**settings)


def compiled_quantile_forest(**settings: Any) -> Model:
    """Return the compiled counterpart of ``RandomForestQuantileRegressor``."""
    forest = quantile_forest("compiled", max_samples_leaf=1)  # quantile-forest's default
    is_one_level = isinstance(settings.get("default_quantiles", 0.5), float)
    if is_one_level and _has_all(forest, settings):
        return forest.set_params(**settings)
    return library_quantile_forest(**settings)


def _has_all(forest: Model, settings: dict[str, Any]) -> bool:
    return settings.keys() <= forest.get_params().keys()

"""The smallest conformal prediction sets in regression."""

from importlib import import_module
from typing import TYPE_CHECKING

from ._persistence import _restore as _restore  # the only name of ours in a new pickle
from ._persistence import install_import_hook as _install_import_hook

__all__ = [
    "ConformalRegressor",
    "CrossConformalRegressor",
    "HPDRegressor",
    "JointHPDRegressor",
    "KDEHPDRegressor",
    "OnlineConformalRegressor",
    "PredictionRegions",
    "PredictionSets",
    "PredictiveDistributions",
    "load",
    "metrics",
    "plot",
    "save",
    "shift_weights",
]
__version__ = "0.3.0"

_install_import_hook()

if TYPE_CHECKING:
    from . import metrics, plot
    from ._estimators import (
        ConformalRegressor,
        CrossConformalRegressor,
        HPDRegressor,
        JointHPDRegressor,
        KDEHPDRegressor,
        OnlineConformalRegressor,
        shift_weights,
    )
    from ._persistence import load, save
    from ._predictions import PredictionRegions, PredictionSets, PredictiveDistributions
else:
    # Loaded on first use, so that the command line starts without scikit-learn.
    _MODULE_OF = {
        "ConformalRegressor": "._estimators",
        "CrossConformalRegressor": "._estimators",
        "HPDRegressor": "._estimators",
        "JointHPDRegressor": "._estimators",
        "KDEHPDRegressor": "._estimators",
        "OnlineConformalRegressor": "._estimators",
        "PredictionRegions": "._predictions",
        "PredictionSets": "._predictions",
        "PredictiveDistributions": "._predictions",
        "load": "._persistence",
        "save": "._persistence",
        "shift_weights": "._estimators",
    }

    def __getattr__(name):
        if name in _MODULE_OF:
            return getattr(import_module(_MODULE_OF[name], __name__), name)
        if name in __all__:
            return import_module(f".{name}", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return sorted({*globals(), *__all__})

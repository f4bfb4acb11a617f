"""The check on the method that a cross-conformal or online estimator wraps."""

from typing import Any

from ._base import ConformalRegressor
from ._joint_base import JointRegressor


def check_method(method: Any, name: str) -> ConformalRegressor:
    """Raise TypeError, naming the parameter ``name``, unless ``method`` gives sets on one split."""
    if isinstance(method, type):
        raise TypeError(f"{name} must be an instance: write {method.__name__}().")
    if isinstance(method, JointRegressor):
        raise TypeError(
            f"{name} must be a method for one response. {type(method).__name__} is calibrated on "
            "one split: call its own fit_conformalize."
        )
    if not isinstance(method, ConformalRegressor):
        raise TypeError(
            f"{name} must be a KDEHPDRegressor, a baseline or another ConformalRegressor; got "
            f"{type(method).__name__}. For a regressor of your own, use KDEHPDRegressor(regressor)."
        )
    return method

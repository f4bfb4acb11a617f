"""Checks on the parameters that several estimators share."""

from numbers import Integral, Real
from typing import Any

from .._validation import check_model, is_auto

_AUTO_EVENNESS = 0.55


def is_number_of_type(value: Any, number_type: type) -> bool:
    """Return whether ``value`` is an instance of ``number_type`` and not a bool."""
    return isinstance(value, number_type) and not isinstance(value, bool)


def check_models(mean_model: Any, scale_model: Any) -> None:
    """Raise TypeError unless each model is a regressor or "auto"; ``scale_model`` may be None."""
    if not is_auto(mean_model):
        check_model(mean_model, "estimator", "'auto' or ")
    if scale_model is not None and not is_auto(scale_model):
        check_model(scale_model, "scale_estimator", "'auto', None or ")


def check_n_jobs(n_jobs: Any) -> None:
    """Raise ValueError unless ``n_jobs`` is None or a nonzero integer."""
    if n_jobs is not None and not (is_number_of_type(n_jobs, Integral) and n_jobs != 0):
        raise ValueError(f"n_jobs must be None or a whole number other than 0; got {n_jobs!r}.")


def check_evenness(evenness: Any) -> None:
    """Raise ValueError unless ``evenness`` is "auto" or a number from 0 to 1."""
    if not is_auto(evenness) and not (
        is_number_of_type(evenness, Real) and 0 <= float(evenness) <= 1
    ):
        raise ValueError(f"evenness must be 'auto' or a number from 0 to 1; got {evenness!r}.")


def resolve_evenness(evenness: float | str, scale_model: Any) -> float:
    """Return the evenness as a number; "auto" depends on the scale model."""
    if is_auto(evenness):
        return _AUTO_EVENNESS if is_auto(scale_model) else 1.0
    return float(evenness)

"""Messages that several estimators share."""

from collections.abc import Hashable

from .._typing import Model
from .._validation import is_frozen, is_trained

_FROZEN_ADVICE = (
    "call fit_conformalize(X, y, calibration_size=0.5) on rows that it has not seen, or "
    "fit and conformalize on your own two parts of them. The trained model stays as it "
    "is: fit learns only what the method adds to it, such as the shape of its errors."
)


def describe_how_to_fit(estimator: Model) -> str:
    """Return the advice of a ``NotFittedError``, given the method's parameter ``estimator``."""
    if is_frozen(estimator):
        return f"With a frozen estimator, {_FROZEN_ADVICE}"
    advice = "Call fit(X, y) and then conformalize(X, y), or fit_conformalize(X, y)."
    if is_trained(estimator):
        advice += (
            " Both train a new copy of the estimator. To keep the one that you have trained, "
            f"wrap it in sklearn.frozen.FrozenEstimator and {_FROZEN_ADVICE}"
        )
    return advice


def describe_shortage(level: float, min_count: int, count: int, group: Hashable = None) -> str:
    """Return the message that ``count`` calibration rows are too few for ``level``."""
    location = "" if group is None else f" in group {group!r}"
    return (
        f"confidence_level={level:g} needs at least {min_count} calibration rows, "
        f"but there are {count}{location}"
    )

"""The calibration options that cannot be combined, with an alternative for each pair."""

from collections.abc import Mapping
from typing import Any

CROSS, ONLINE = "cross-conformal sets", "online sets"
_ALTERNATIVES = {
    ("groups", "conditions"): "Make the groups one more column of conditions.",
    ("weights", "conditions"): (
        "Make the weights one more column of conditions: that too covers the new population."
    ),
    (CROSS, "groups"): "To cover each group, use one split, or a CrossConformalRegressor for each.",
    (CROSS, "conditions"): "Use one split: the method's own fit_conformalize takes conditions.",
    (CROSS, "weights"): "Use one split; or, for weights in training, pass sample_weight.",
    (CROSS, ONLINE): "Give OnlineConformalRegressor a method that was calibrated on one split.",
    (ONLINE, "groups"): (
        "Calibrate without groups or weights, and keep an OnlineConformalRegressor for each group."
    ),
    (ONLINE, "conditions"): "Calibrate without them, or calibrate again on recent rows instead.",
    (ONLINE, "weights"): (
        "Online sets adapt to a shift by themselves: calibrate without groups or weights."
    ),
}


def check_compatible(*modes: str, **options: Any) -> None:
    """Raise ValueError if two of ``modes`` and the ``options`` that are not None conflict."""
    active = {*modes, *(name for name, value in options.items() if value is not None)}
    for (first, second), alternative in _ALTERNATIVES.items():
        if first in active and second in active:
            raise ValueError(
                f"{first.capitalize()} do not go together with {second}. {alternative}"
            )


def reject_keywords(mode: str, keywords: Mapping[str, Any], method_name: str) -> None:
    """Raise ValueError for groups, conditions or weights under ``mode``, CROSS or ONLINE.

    Any other keyword raises the ``TypeError`` that Python would raise for ``method_name``.
    """
    for name in keywords.keys() - {"groups", "conditions", "weights"}:
        raise TypeError(f"{method_name}() got an unexpected keyword argument {name!r}")
    check_compatible(mode, **keywords)

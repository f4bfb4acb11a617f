"""Defensive copies of the user's table, for models that mutate their input."""

from .._typing import Model, Table
from ._estimators import is_frozen
from ._tables import copy_table

# These models run no user code, and mutate X or y only if copy_X=False. They skip the copy, which
# would dominate a linear model's time and memory.
_NON_MUTATING_MODULES = (
    "sklearn.dummy",
    "sklearn.ensemble._forest",
    "sklearn.linear_model._base",
    "sklearn.linear_model._ridge",
    "sklearn.tree.",
)
_BUILTIN_CLASSES: set[type] = set()


def mark_builtin[Class: type](cls: Class) -> Class:
    """Declare that the project's tests cover ``cls``; subclasses do not inherit the mark.

    Its instances get their input without a defensive copy, and skip the checks on users' hooks.
    """
    _BUILTIN_CLASSES.add(cls)
    return cls


def is_builtin(cls: type) -> bool:
    """Return whether ``cls`` itself was decorated with ``mark_builtin``."""
    return cls in _BUILTIN_CLASSES


def protect_input(model: Model, X: Table) -> Table:
    """Return a copy of ``X``, or ``X`` itself if ``model`` is known not to mutate it.

    A read-only view is not sufficient: compiled code ignores the flag, scikit-learn clears it on a
    data frame's values, and a mutating model would raise an exception.
    """
    if is_frozen(model):
        model = model.estimator
    is_safe = is_builtin(type(model)) or type(model).__module__.startswith(_NON_MUTATING_MODULES)
    return X if is_safe and getattr(model, "copy_X", True) else copy_table(X)

"""Calling a model's ``fit`` with weights and arguments, wherever in a pipeline they belong."""

import inspect
import random
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

from sklearn import get_config

from .._signatures import get_signature
from .._typing import Model, Table
from .._validation import (
    SAMPLE_WEIGHT,
    FitArguments,
    get_column_names,
    is_pipeline,
    is_search,
    is_validation_argument,
    reorder_columns,
)
from ._least_squares import fit_if_plain

_GLOBAL_RANDOM_IN_USE = threading.RLock()
# The arguments that hold validation predictors: alone, or as the first of (X, y).
_TABLES, _PAIRS = ("X_val", "eval_X"), ("eval_set", "validation_data")
_MOST_TABLES = 20  # a longer list is a list of values


def train(model: Model, X: Table, y: Any, arguments: FitArguments) -> None:
    """Fit a model in place. In a pipeline, an argument that names no step goes to the last step."""
    _warn_of_one_epoch(model, arguments)
    own = {name: _own_copy(name, value) for name, value in arguments.items()}
    for name in filter(is_validation_argument, own):
        own[name] = _with_columns_of(X, own[name])
    _fit(model, X, y, own)


def _with_columns_of(X: Table, value: Any) -> Any:
    """Order a validation data frame's columns as in X, since LightGBM ignores their names."""
    if type(value) in (list, tuple) and len(value) <= _MOST_TABLES:
        return type(value)(_with_columns_of(X, part) for part in value)
    names = get_column_names(X)
    if names is None or get_column_names(value) in (None, names):
        return value
    return value if (ordered := reorder_columns(value, names)) is None else ordered


@contextmanager
def keeping_random_state(parameters: FitArguments) -> Iterator[None]:
    """Guard the fit of a forest that samples its leaves, which reseeds Python's ``random``.

    Such fits take turns, since two threads would otherwise draw each other's numbers.
    """
    if all(value is None for name, value in parameters.items() if "max_samples_leaf" in name):
        yield
        return
    with _GLOBAL_RANDOM_IN_USE:
        state = random.getstate()
        try:
            yield
        finally:
            random.setstate(state)


def _fit(model: Model, X: Table, y: Any, arguments: dict[str, Any]) -> None:
    validates = any("__" not in name and is_validation_argument(name) for name in arguments)
    if is_pipeline(model) and validates:
        _fit_in_two_steps(model, X, y, arguments)
    elif arguments or not fit_if_plain(model, X, y):
        model.fit(X, y, **{_route(model, name): value for name, value in arguments.items()})


def _fit_in_two_steps(pipeline: Model, X: Table, y: Any, arguments: dict[str, Any]) -> None:
    """Fit the earlier steps first, so that they can prepare the last step's validation table."""
    (last_name, last), head = pipeline.steps[-1], pipeline[:-1]
    earlier = tuple(f"{name}__" for name, _ in head.steps)
    if earlier:
        X = head.fit_transform(
            X, y, **{k: v for k, v in arguments.items() if k.startswith(earlier)}
        )
        pipeline.steps[:-1] = head.steps
    for_last = {
        name.removeprefix(f"{last_name}__"): _prepared(head, name, value) if earlier else value
        for name, value in arguments.items()
        if not name.startswith(earlier)
    }
    _fit(last, X, y, for_last)


def _prepared(head: Model, name: str, value: Any) -> Any:
    """Return an argument with its validation predictors, if it has any, transformed."""
    if name in _TABLES:
        return tuple(map(head.transform, value)) if type(value) is tuple else head.transform(value)
    if name not in _PAIRS or value is None:
        return value
    if type(value) not in (list, tuple):
        raise TypeError(
            f"In a pipeline, {name} must hold (X, y), so that the earlier steps can transform X; "
            f"got {type(value).__name__}."
        )
    if all(type(pair) in (list, tuple) and len(pair) in (2, 3) for pair in value):
        return [_prepared(head, name, pair) for pair in value]
    return head.transform(value[0]), *value[1:]


def _route(model: Model, name: str) -> str:
    """Return the keyword under which ``model.fit`` takes an argument, or refuse it."""
    if "__" in name or get_config()["enable_metadata_routing"]:
        return name
    if is_pipeline(model):
        step, last = model.steps[-1]
        return f"{step}__{_route(last, name)}"
    if is_search(model):
        if name in (*_TABLES, *_PAIRS) and is_pipeline(model.estimator):
            raise TypeError(
                f"A search around a pipeline cannot transform {name}. Make the search the "
                "pipeline's last step instead."
            )
        return name if name == "groups" else _route(model.estimator, name)
    parameters = _parameters_of_fit(model)
    if name not in parameters and not any(p.kind is p.VAR_KEYWORD for p in parameters.values()):
        raise TypeError(f"{type(model).__name__}.fit takes no {name}, so it cannot be passed on.")
    return name


def _own_copy(name: str, value: Any) -> Any:
    """Copy what one fit may change for the next: Keras' early stopping remembers its best loss."""
    if not name.endswith((SAMPLE_WEIGHT, "callbacks")):
        return value
    try:
        return deepcopy(value)
    except TypeError:  # a callback that holds an open file, say
        return value


def _warn_of_one_epoch(model: Model, arguments: FitArguments) -> None:
    while is_pipeline(model):
        model = model.steps[-1][1]
    # Test for ``compile`` first, so that only Keras models pay for inspecting the signature.
    is_keras = hasattr(model, "compile") and "epochs" in _parameters_of_fit(model)
    if not is_keras and not type(model).__module__.startswith("keras."):
        return
    given = [*arguments, *(getattr(model, "fit_kwargs", None) or ())]  # of Keras' own wrapper
    if not any(name.rpartition("__")[2] == "epochs" for name in given):
        warnings.warn(
            f"{type(model).__name__} trains for one epoch unless told otherwise, so the sets may "
            "be far too large. Pass epochs=... to fit or fit_conformalize, or "
            "scale_estimator__epochs=... for a scale model.",
            stacklevel=4,
        )


def _parameters_of_fit(model: Model) -> dict[str, inspect.Parameter]:
    return dict(get_signature(model.fit).parameters)

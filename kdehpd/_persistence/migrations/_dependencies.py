"""Migrations of the scipy and scikit-learn objects in models that a release stored.

Neither library reads its earlier versions' pickles. The private names here are stored data.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import sklearn

from ..._signatures import get_signature

# scikit-learn 1.10's codes for a numeric feature, and for the kinds of node.
_NO_CATEGORIES, _LEAF, _NUMERIC_SPLIT = -1, -1, 0


def migrate_global(module: str, name: str, find_class: Callable[[str, str], Any]) -> Any:
    """Return the object that a pickle names; ``find_class`` is the unpickler's own lookup."""
    if module.startswith("scipy._lib.array_api_compat") and name == "asarray":
        return np.asarray  # in a spline of scipy 1.17
    found = find_class(module, name)
    if (module, name) != ("sklearn.tree._tree", "Tree"):
        return found

    def build_tree(n_features: int, n_classes: Any, n_outputs: int, *new_arguments: Any) -> Any:
        new_arguments = new_arguments or (np.full(n_features, _NO_CATEGORIES, np.intp),)
        return found(n_features, n_classes, n_outputs, *new_arguments)

    return build_tree


def migrate_state(instance: Any, state: Any) -> Any:
    """Return the pickled ``state`` in the form that the installed class of ``instance`` reads."""
    if not isinstance(state, dict):
        return state
    if state.get("_sklearn_version", sklearn.__version__) != sklearn.__version__:
        return _migrate_estimator(instance, state)
    match type(instance).__module__.partition(".")[0], type(instance).__name__:
        case "scipy", "BSpline":
            return _migrate_spline(instance, state)
        case "sklearn", "Tree" if "split_kind" not in state["nodes"].dtype.names:
            return _migrate_tree(instance, state)
    return state


def _migrate_estimator(estimator: Any, state: dict[str, Any]) -> dict[str, Any]:
    """Add the parameters that are new, at their defaults, and the fitted attributes that are."""
    parameters = get_signature(type(estimator)).parameters.values()
    added = {each.name: each.default for each in parameters if each.default is not each.empty}
    if "tree_" in state:
        added["is_categorical_"] = None
    if "bsplines_" in state:
        added["_unique_knot_mask"] = np.zeros(len(state["bsplines_"]), bool)
    return added | state


def _migrate_spline(spline: Any, state: dict[str, Any]) -> Any:
    """Convert the state of scipy 1.17 (``_t``, ``_c``) or earlier (``t``, ``c``)."""
    fields = {name.removeprefix("_"): value for name, value in state.items()}
    arguments = (fields[name] for name in ("t", "c", "k", "extrapolate", "axis"))
    return type(spline).construct_fast(*arguments).__getstate__()


def _migrate_tree(tree: Any, state: dict[str, Any]) -> dict[str, Any]:
    """Convert the nodes of scikit-learn 1.9 or earlier, whose splits are all numeric."""
    stored = state["nodes"]
    nodes = np.zeros(len(stored), tree.__getstate__()["nodes"].dtype)
    for field in stored.dtype.names:
        nodes[field] = stored[field]
    nodes["split_kind"] = np.where(stored["left_child"] < 0, _LEAF, _NUMERIC_SPLIT)
    return state | {"nodes": nodes}

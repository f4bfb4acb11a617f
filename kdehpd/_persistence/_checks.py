"""Checks on the objects from a saved file: their fields, and what compiled code reads unchecked."""

import dataclasses
from annotationlib import Format
from collections.abc import Callable
from functools import cache
from numbers import Real
from typing import Any, TypeAliasType, Union, get_args, get_origin, get_type_hints

import numpy as np

from .._signatures import get_signature
from ._registry import get_tag

_INT32_LIMIT = 2**31
# The sizes that the baselines' compiled loops assume.
_CHR_EDGE_COUNT, _CHR_QUANTILE_COUNT, _HPD_SPLIT_CELL_COUNT = 200, 98, 1000
# What an annotation accepts. Any other annotation but a registered class accepts every value.
_ACCEPTED_TYPES: dict[Any, tuple[type, ...]] = {
    **dict.fromkeys([bool, int, float], (float, int, Real, np.bool_)),
    **dict.fromkeys([list, tuple], (list, tuple)),
    **{cls: (cls,) for cls in (type(None), str, dict, np.ndarray)},
}


def check_instance(tag: str, instance: Any) -> None:
    """Raise ValueError if a field is missing, has the wrong type, or could crash compiled code."""
    cls: Any = type(instance)
    fields = instance._asdict() if issubclass(cls, tuple) else vars(instance)
    try:
        for name, types in _get_field_types(cls).items():
            if name not in fields or not isinstance(fields[name], types):
                raise ValueError(f"field {name} is missing or has the wrong type")
        if tag in _CHECKS:
            _CHECKS[tag](instance)
    except ValueError as error:
        raise ValueError(f"Invalid {tag}: {error}") from None


@cache
def _get_field_types(cls: Any) -> dict[str, tuple[type, ...]]:
    """Return the required fields: a dataclass's, a named tuple's, or an estimator's parameters."""
    if dataclasses.is_dataclass(cls) or issubclass(cls, tuple):
        annotations = get_type_hints(cls, format=Format.FORWARDREF)
        names = getattr(cls, "_fields", None) or [field.name for field in dataclasses.fields(cls)]
        return {name: _get_accepted_types(annotations[name]) for name in names}
    parameters = get_signature(cls).parameters if hasattr(cls, "get_params") else ()
    return dict.fromkeys(parameters, (object,))


def _get_accepted_types(annotation: Any) -> tuple[type, ...]:
    origin = get_origin(annotation) or annotation
    if isinstance(origin, TypeAliasType):
        return _get_accepted_types(origin.__value__)
    if origin is Union:
        return tuple(cls for member in get_args(annotation) for cls in _get_accepted_types(member))
    if isinstance(origin, type) and get_tag(origin):
        return (origin,)
    return _ACCEPTED_TYPES.get(origin, (object,))


def _require(condition: Any, subject: str) -> None:
    if not condition:
        raise ValueError(f"bad {subject}")


def _check_array(name: str, array: Any, dtype_kinds: str, *shape: int | None) -> None:
    """Check the dtype and the shape, in which None stands for any length."""
    _require(type(array) is np.ndarray and array.dtype.kind in dtype_kinds, f"dtype of {name}")
    lengths = zip(shape, array.shape, strict=False)
    is_valid = all(expected in (None, actual) for expected, actual in lengths)
    _require(is_valid and array.ndim == len(shape), f"shape {array.shape} of {name}")


def _check_indices(name: str, array: Any, stop: int, *shape: int | None, start: int = 0) -> None:
    _check_array(name, array, "iu", *shape)
    is_valid = not array.size or start <= int(array.min()) <= int(array.max()) < stop
    _require(is_valid, f"{name}, which must be in range({start}, {stop})")


def _check_forest(forest: Any) -> None:
    node_count, tree_count = len(forest.children), len(forest.roots)
    _check_indices("children", forest.children, node_count, None)
    _check_indices("roots", forest.roots, node_count, None)
    _check_indices("columns", forest.columns, int(forest.n_columns), node_count)
    _check_array("thresholds", forest.thresholds, "f", node_count)
    is_leaf = forest.children == np.arange(node_count, dtype=np.uint32)
    leaves, branches = np.flatnonzero(is_leaf), np.flatnonzero(~is_leaf)
    _check_indices("leaf_numbers", forest.leaf_numbers, len(leaves), node_count, start=-1)
    _check_indices("first_leaves", forest.first_leaves, len(leaves) + 1, tree_count + 1)
    first_leaves = forest.first_leaves
    _require(first_leaves.itemsize >= 4, "dtype of first_leaves")  # its last value is incremented
    is_increasing = (first_leaves[:-1] < first_leaves[1:]).all()
    _require(tree_count and is_increasing and first_leaves[-1] == len(leaves), "first_leaves")
    # A descent ends if each step leads to a later node, and stops at a leaf.
    left_children = forest.children[branches]
    _require(((left_children > branches) & (left_children < node_count - 1)).all(), "children")
    _require((forest.thresholds[leaves] == np.inf).all(), "leaves' thresholds")
    _require(np.array_equal(forest.leaf_numbers >= 0, is_leaf), "leaf_numbers")
    if forest.n_columns == 1:
        # The sweep over one column ends at the last leaf, which must have no upper limit.
        nodes = np.concatenate([forest.roots, left_children, left_children + 1], dtype=np.intp)
        _require((np.bincount(nodes, minlength=node_count) == 1).all(), "nodes' parents")
        node = forest.roots[-1]
        while not is_leaf[node]:
            node = forest.children[node] + 1
        is_last = forest.leaf_numbers == len(leaves) - 1
        _require(is_last[node] and np.count_nonzero(is_last) == 1, "last leaf")


def _check_leaf_quantiles(quantiles: Any) -> None:
    starts, ranks, counts = quantiles.ranks
    _check_array("responses", quantiles.responses, "iuf", None)
    _check_indices("ranks", ranks, len(quantiles.responses), None)
    _check_indices("counts", counts, _INT32_LIMIT, len(ranks), start=1)
    _check_indices("starts", starts, len(ranks) + 1, None)


def _check_boosting(boosting: Any) -> None:
    for columns, bins, children, values in boosting.stages:
        _check_array("values", values, "f", None, None)
        _check_array("bins", bins, "iu", *values.shape)
        _check_indices("columns", columns, len(boosting.edges), *values.shape)
        node_count = values.shape[1]
        _check_indices("children", children, node_count - 1, *values.shape)
        is_later = children > np.arange(node_count)
        _require(node_count and (is_later | (children == 0)).all(), "children")


def _check_neighbourhoods(neighbourhoods: Any) -> None:
    bins, spans = neighbourhoods.bins, neighbourhoods.spans
    _check_indices("bins", bins, int(neighbourhoods.n_bins), None)
    _check_indices("spans", spans, len(bins) + 1, neighbourhoods.forest.first_leaves[-1], None, 2)
    _require((spans[..., 0] < spans[..., 1]).all(), "spans")


def _check_density_component(component: Any) -> None:
    _check_array("knots", component.knots, "f", None)
    _check_array("shared_heights", component.shared_heights, "f", len(component.knots))
    _require(len(component.knots) > 1, "knots")
    if (neighbourhoods := component.neighbourhoods) is not None:
        histogram_size = neighbourhoods.spans.shape[1] * neighbourhoods.n_bins
        _check_array("smoothing", component.smoothing, "f", histogram_size, len(component.knots))


def _check_conditions(conditions: Any) -> None:
    _check_array("matrix", conditions.matrix, "biuf", None, None)
    for basis in conditions.bases or ():
        _check_indices("bases", basis, len(conditions.matrix), None)


def _check_chr(model: Any) -> None:
    if hasattr(model, "_masses"):  # it is fitted
        _check_array("_masses", model._masses, "f", None)
        _check_array("edges_", model.edges_, "f", _CHR_EDGE_COUNT)
        _check_indices("_anchor", np.array(model._anchor), len(model._masses))
        _require(np.shape(model.quantiles_) == (_CHR_QUANTILE_COUNT,), "quantiles_")
        for scores in (
            model.calibration_.by_group.values() if hasattr(model, "calibration_") else ()
        ):
            _require(not (scores < -len(model._masses)).any(), "scores, which index _masses")


def _check_hpd_split(model: Any) -> None:
    if hasattr(model, "_waves"):  # it is fitted
        _check_array("_waves", model._waves, "f", None, _HPD_SPLIT_CELL_COUNT)
        _require(len(model._waves) <= model._n_outputs, "_n_outputs")


_CHECKS: dict[str, Callable[[Any], None]] = {
    "boosting": _check_boosting,
    "chr": _check_chr,
    "conditions": _check_conditions,
    "density_component": _check_density_component,
    "forest": _check_forest,
    "hpd_split": _check_hpd_split,
    "leaf_quantiles": _check_leaf_quantiles,
    "neighbourhoods": _check_neighbourhoods,
}

"""Converts the objects in pickles of release 0.3.0 or earlier to records of format 1.

Those pickles name each class. A class that can load its own state resolves to the current one.
Any other gives an instance that only holds the old fields until its owner is migrated: of a
placeholder class, or of whichever class still has the released path.
"""

from collections import namedtuple
from enum import Enum
from functools import cache
from typing import Any

from .._records import SOURCE_KEY, Record, Visitor, drop_metadata, has_versioned_pickling
from .._registry import CLASS_PATHS, PUBLIC_TAGS, get_tag, import_class
from ._released_classes import RELEASED_CLASSES, SPLINE_BASIS_REDUCER, TUPLE_FIELDS


@cache
def resolve_released_name(module: str, name: str) -> Any:
    """Return what a released pickle gets for a ``name`` that ``module`` no longer defines."""
    if f"{module}.{name}" == SPLINE_BASIS_REDUCER:
        return _create_spline_record
    if (tag := RELEASED_CLASSES.get(f"{module}.{name}")) is None:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    if tag in TUPLE_FIELDS:
        return namedtuple(name, TUPLE_FIELDS[tag], module=module)
    if tag in CLASS_PATHS and _loads_own_state(import_class(tag)):
        return import_class(tag)
    return type(name, (), {"__module__": module})


def convert_released_object(value: Any, visit: Visitor) -> Any:
    """Return the record of a private object, for ``map_graph``; any other value is unchanged."""
    cls = type(value)
    tag = RELEASED_CLASSES.get(f"{cls.__module__}.{cls.__qualname__}")
    if cls is Record:
        tag, fields = value.tag, value.fields
    elif _loads_own_state(cls):
        tag, fields = get_tag(cls), getattr(value, "__dict__", {}).get(SOURCE_KEY)
    elif tag in TUPLE_FIELDS:
        fields = dict(zip(TUPLE_FIELDS[tag], value, strict=True))
    else:
        fields = vars(value) if tag else None
    return value if tag is None or fields is None else Record(tag, visit(drop_metadata(fields)))


def _loads_own_state(cls: type) -> bool:
    return has_versioned_pickling(cls) or issubclass(cls, Enum) or get_tag(cls) in PUBLIC_TAGS


def _create_spline_record(splines: Any, groups: Any) -> Record:
    return Record("spline_basis", {"splines": splines, "groups": groups})

"""Records: the stored form of registered objects, on which migrations work."""

from collections.abc import Callable
from enum import Enum
from operator import is_not
from typing import Any

from ._registry import import_class

# Metadata in the state of a class with versioned pickling. A state with FORMAT_KEY is current.
FORMAT_KEY, VERSION_KEY, SOURCE_KEY = "_kdehpd_format", "_kdehpd_version", "_kdehpd_source"
_SCALAR_TYPES = {type(None), bool, int, float, str}

type Visitor = Callable[[Any], Any]


class Record:
    """A tag and its fields, whose values are records, containers, arrays or any other objects."""

    __slots__ = ("fields", "tag")

    def __init__(self, tag: str, fields: dict[str, Any]) -> None:
        self.tag, self.fields = tag, fields

    def extract(self, tag: str, /, **old_names: str) -> Record:
        """Move fields into a new record; each keyword is the new name of one of them."""
        return Record(tag, {new: self.fields.pop(old) for new, old in old_names.items()})


def map_graph(root: Any, convert: Callable[[Any, Visitor], Any]) -> Any:
    """Replace each object within lists, tuples and dict values by ``convert(object, visit)``.

    Shared references stay shared, and a container is copied only if a member is replaced.
    """
    # It holds the inputs too, or a temporary object's id could be reused.
    results: dict[int, tuple[Any, Any]] = {}

    def visit(value: Any) -> Any:
        value_type = type(value)
        if id(value) in results:
            return results[id(value)][1]
        results[id(value)] = value, value  # ends the recursion in a cycle
        if value_type is dict or value_type is list or value_type is tuple:
            members = value.values() if value_type is dict else value
            if _SCALAR_TYPES.issuperset(map(type, members)):
                return value
            mapped = [each if type(each) in _SCALAR_TYPES else visit(each) for each in members]
            if not any(map(is_not, mapped, members, strict=True)):
                return value
            result = value_type(zip(value, mapped, strict=True) if value_type is dict else mapped)
        else:
            result = convert(value, visit)
        results[id(value)] = value, result
        return result

    return visit(root)


def find_records(root: Any) -> list[Record]:
    """Return each record within ``root`` once, children before their parents."""
    records = []

    def collect(value: Any, visit: Visitor) -> Any:
        if type(value) is Record:
            visit(value.fields)
            records.append(value)
        return value

    map_graph(root, collect)
    return records


def get_fields(instance: Any) -> dict[str, Any]:
    """Return the fields that are stored for an instance of a registered class."""
    if isinstance(instance, Enum):
        return {"name": instance.name}
    if hasattr(type(instance), "_asdict"):
        return instance._asdict()
    return drop_metadata(instance.__getstate__() or {})


def drop_metadata(state: dict[str, Any]) -> dict[str, Any]:
    """Return a copy of ``state`` with only its fields."""
    fields = dict(state)
    for key in (FORMAT_KEY, VERSION_KEY, SOURCE_KEY):
        fields.pop(key, None)
    return fields


def has_versioned_pickling(cls: type) -> bool:
    """Return whether ``cls`` or one of its bases has the ``versioned_pickling`` decorator."""
    return hasattr(cls, "_has_versioned_pickling")


def build_objects(root: Any, build: Callable[[str, dict[str, Any]], Any]) -> Any:
    """Replace each record within ``root`` by ``build(tag, fields)``, children first."""

    def convert(value: Any, visit: Visitor) -> Any:
        if type(value) is not Record:
            return value
        return build(value.tag, drop_metadata(visit(value.fields)))

    return map_graph(root, convert)


def build_instance(tag: str, fields: dict[str, Any]) -> Any:
    """Return the instance with these current fields, without running its constructor."""
    cls = import_class(tag)
    if issubclass(cls, Enum):
        return cls[fields["name"]]
    if issubclass(cls, tuple):
        return cls(**fields)
    instance = object.__new__(cls)
    if has_versioned_pickling(cls):
        fields = fields | {FORMAT_KEY: True}
    getattr(instance, "__setstate__", vars(instance).update)(fields)
    return instance

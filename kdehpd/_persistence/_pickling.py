"""The pickling hooks: pickles hold versioned records, and name only ``kdehpd._restore``.

Arrays, public estimators and users' objects stay in the records for the outer pickler to write.
"""

import copyreg
import warnings
from copy import deepcopy
from importlib import import_module
from typing import Any, SupportsIndex

from ._records import (
    FORMAT_KEY,
    SOURCE_KEY,
    VERSION_KEY,
    Record,
    Visitor,
    build_instance,
    build_objects,
    drop_metadata,
    get_fields,
    has_versioned_pickling,
    map_graph,
)
from ._registry import PUBLIC_TAGS, get_tag, import_class
from .migrations import FORMAT, convert_released_object, migrate, needs_migration

_LAST_VERSION_WITHOUT_KEY = "0.1.0"


def versioned_pickling[Class: type](cls: Class) -> Class:
    """Make ``cls`` and its subclasses write versioned pickles, and migrate earlier ones.

    Every public class needs it. A private one does if it has a ``__setstate__``, which then sees
    only current fields, or if it can be pickled outside a registered object, as a pipeline's step
    can. If the class sets ``_warns_about_version``, a pickle from another version of kdehpd gives
    scikit-learn's ``InconsistentVersionWarning``.
    """
    if has_versioned_pickling(cls):
        raise TypeError(f"{cls.__name__} already inherits versioned pickling.")
    own_methods = dict(vars(cls))

    def get_wrapped(instance: Any, name: str) -> Any:
        if name in own_methods:
            return own_methods[name].__get__(instance)
        return getattr(super(cls, instance), name, None)

    def get_state(self: Any) -> dict[str, Any]:
        fields = drop_metadata(get_wrapped(self, "__getstate__")() or {})
        return fields | {FORMAT_KEY: True, VERSION_KEY: get_version()}

    def set_state(self: Any, state: dict[str, Any]) -> None:
        state = migrate_released_state(self, state)
        if hasattr(cls, "_warns_about_version") and VERSION_KEY in state:
            _warn_about_version(type(self).__name__, state[VERSION_KEY])
        (get_wrapped(self, "__setstate__") or vars(self).update)(drop_metadata(state))

    def reduce(self: Any, protocol: SupportsIndex) -> Any:
        reduced = get_wrapped(self, "__reduce_ex__")(max(int(protocol), 2))
        if len(reduced) < 3 or not isinstance(reduced[2], dict):  # a subclass's own reduction
            return reduced
        constructor, arguments, state, *others = reduced
        if constructor is vars(copyreg)["__newobj__"] and (tag := get_tag(type(self))):
            constructor, arguments = _restore, (FORMAT, "instance", tag)
        return constructor, arguments, _State(_get_inherited_tag(type(self)), state), *others

    hooks = {"__getstate__": get_state, "__setstate__": set_state, "__reduce_ex__": reduce}
    for name, hook in (hooks | {"_has_versioned_pickling": True}).items():
        setattr(cls, name, hook)
    return cls


def reduce_to_arguments(instance: Any, *arguments: Any) -> tuple[Any, ...]:
    """Return ``__reduce__``'s result for a public class whose constructor never changes."""
    tag = get_tag(type(instance))
    return (_restore, (FORMAT, "call", tag, *arguments)) if tag else (type(instance), arguments)


def reduce_class(value: Any) -> Any:
    """Act as a pickler's ``reducer_override`` for registered classes, such as a subclass's base."""
    tag = get_tag(value) if isinstance(value, type) else None
    return (_restore, (FORMAT, "class", tag)) if tag else NotImplemented


def migrate_released_state(instance: Any, state: dict[str, Any]) -> dict[str, Any]:
    """Return the current form of a ``state`` that release 0.3.0 or an earlier one pickled."""
    if FORMAT_KEY in state:
        return state
    tag = _get_inherited_tag(type(instance))
    if tag not in PUBLIC_TAGS:
        vars(instance)[SOURCE_KEY] = state  # its owner's migration may read the old fields
    record = Record(tag, map_graph(drop_metadata(state), convert_released_object))
    return _migrate_state(1, record, state.get(VERSION_KEY, _LAST_VERSION_WITHOUT_KEY))


def get_version() -> str:
    """Return the running version of kdehpd."""
    return import_module("kdehpd").__version__


def _restore(format_number: int, operation: str, tag: str, *arguments: Any) -> Any:
    """Rebuild a part of a pickle. Its path, its signature and its operations are stored data."""
    if format_number > FORMAT:
        raise ValueError(
            f"The pickle has format {format_number}, which is newer than this version's format "
            f"{FORMAT}. Upgrade kdehpd to open it."
        )
    match operation:
        case "record":
            return (Record if needs_migration(format_number) else build_instance)(tag, *arguments)
        case "state":
            fields, version = arguments
            return _migrate_state(format_number, Record(tag, fields), version)
        case "instance":
            return object.__new__(import_class(tag))
        case "call":
            return import_class(tag)(*arguments)
        case "class":
            return import_class(tag)
    raise ValueError(f"The pickle has the unknown operation {operation!r}.")


_restore.__module__ = "kdehpd"


class _State(dict[str, Any]):
    """A state that becomes records only when it is pickled, so that copying converts nothing."""

    def __init__(self, tag: str, state: dict[str, Any]) -> None:
        super().__init__(state, **{FORMAT_KEY: True})
        self.tag = tag

    def __reduce__(self) -> tuple[Any, ...]:
        fields = map_graph(drop_metadata(self), _convert_private_object)
        return _restore, (FORMAT, "state", self.tag, fields, get_version())

    def __deepcopy__(self, memo: dict[int, Any]) -> dict[str, Any]:
        return deepcopy(dict(self), memo)


class _PickledRecord(Record):
    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (FORMAT, "record", self.tag, self.fields)


def _convert_private_object(value: Any, visit: Visitor) -> Any:
    if (tag := get_tag(type(value))) is None or tag in PUBLIC_TAGS:
        return value
    return _PickledRecord(tag, visit(get_fields(value)))


def _migrate_state(format_number: int, record: Record, version: str) -> dict[str, Any]:
    if needs_migration(format_number):
        migrate(record, format_number)
        record.fields = build_objects(record.fields, build_instance)
    return record.fields | {FORMAT_KEY: True, VERSION_KEY: version}


def _get_inherited_tag(cls: type) -> str:
    """Return the tag of the nearest registered class among ``cls`` and its bases."""
    return next(filter(None, map(get_tag, cls.__mro__)), "")


def _warn_about_version(class_name: str, version: str) -> None:
    if version != get_version():
        from sklearn.exceptions import InconsistentVersionWarning

        warning = InconsistentVersionWarning(
            estimator_name=f"{class_name} of kdehpd",
            current_sklearn_version=get_version(),
            original_sklearn_version=version,
        )
        warnings.warn(warning, stacklevel=3)

"""A model as plain data, and back: a tree for JSON, the bytes of its arrays, and foreign objects.

A node is a string, a finite number, a boolean, null, or a list whose first element is the type
that the others make up. Those lists are numbered from 0 as they are completed, and
``["same", 7]`` refers to number 7.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ._checks import check_instance
from ._codecs import CODECS, get_codec_name, normalise_time_zone
from ._records import Record, build_instance, build_objects, get_fields
from ._registry import FILE_TAGS, get_tag
from .migrations import FORMAT, migrate, needs_migration

_PLAIN_DTYPE_KINDS = "biufcmMSU"


class EncodedModel(NamedTuple):
    """The contents of a saved file."""

    tree: Any
    arrays: bytes
    foreign: list[Any]
    """The objects with neither a tag nor a codec, such as users' models."""


class UnknownTagError(LookupError):
    """A file names a type that this version does not have."""


def encode_model(model: Any) -> EncodedModel:
    """Return the encoding of ``model`` in the current format."""
    encoder = _Encoder()
    return EncodedModel(encoder.encode(model), bytes(encoder.arrays), encoder.foreign)


def decode_model(
    encoded: EncodedModel, format_number: int = FORMAT, max_elements: float = math.inf
) -> Any:
    """Return the migrated and checked model. No constructor of a registered class runs.

    ``max_elements`` limits the tree's size, with its references and ranges expanded.
    """
    is_old = needs_migration(format_number)
    decoder = _Decoder(encoded, Record if is_old else _build_checked_instance, max_elements)
    root = decoder.decode(encoded.tree)
    if decoder.offset != len(encoded.arrays):
        raise ValueError(f"The arrays use {decoder.offset} of {len(encoded.arrays)} bytes.")
    if not is_old:
        return root
    migrate(root, format_number)
    return build_objects(root, _build_checked_instance)


def _build_checked_instance(tag: str, fields: dict[str, Any]) -> Any:
    if tag not in FILE_TAGS:
        raise UnknownTagError(tag)
    check_instance(tag, instance := build_instance(tag, fields))
    return instance


class _Encoder:
    def __init__(self) -> None:
        self.arrays, self.foreign = bytearray(), list[Any]()
        # It holds the objects too, or a temporary object's id could be reused.
        self._numbers: dict[int, tuple[int, Any]] = {}

    def encode(self, value: Any) -> Any:
        if value is None or type(value) in (bool, int, str):
            return value
        if type(value) is float and math.isfinite(value):
            return value
        if id(value) in self._numbers:
            return ["same", self._numbers[id(value)][0]]
        node = self._encode_new(normalise_time_zone(value))
        self._numbers[id(value)] = len(self._numbers), value
        return node

    def _encode_new(self, value: Any) -> list[Any]:
        if type(value) is np.ndarray and value.dtype.kind in _PLAIN_DTYPE_KINDS:
            # The rounding of a matrix product depends on the memory order.
            order: Any = "F" if np.isfortran(value) else "C"
            offset = len(self.arrays)
            self.arrays += value.tobytes(order)
            return ["array", value.dtype.str, list(value.shape), order, offset]
        if type(value) is np.ndarray and value.dtype.kind == "O":
            return ["objects", list(value.shape), *map(self.encode, value.flat)]
        if (tag := get_tag(type(value))) is not None and tag in FILE_TAGS:
            fields = {name: self.encode(field) for name, field in get_fields(value).items()}
            return ["object", tag, fields]
        if (name := get_codec_name(value)) in CODECS:
            return [name, *map(self.encode, CODECS[name].get_arguments(value))]
        self.foreign.append(value)
        return ["foreign", len(self.foreign) - 1]


class _Decoder:
    def __init__(
        self, encoded: EncodedModel, build: Callable[..., Any], max_elements: float
    ) -> None:
        self._encoded, self._build, self._max_elements = encoded, build, max_elements
        self._values: list[tuple[Any, int]] = []  # each with its expanded element count
        self._element_count = self.offset = 0

    def decode(self, node: Any) -> Any:
        if type(node) is not list:
            return node
        if node[0] == "same":
            value, element_count = self._values[node[1]]
            self._count_elements(element_count)
            return value
        initial_count = self._element_count
        value = self._decode_new(*node)
        self._count_elements(len(value) if type(value) is range else len(node))
        self._values.append((value, self._element_count - initial_count))
        return value

    def _decode_new(self, name: str, *arguments: Any) -> Any:
        if name in CODECS:
            values = [self.decode(node) if type(node) is list else node for node in arguments]
            return CODECS[name].build(*values)
        match name, arguments:
            case "array", (str(dtype), list(shape), order, offset):
                # Arrays are consecutive, so together they are no larger than their member.
                if offset != self.offset or np.dtype(dtype).kind not in _PLAIN_DTYPE_KINDS:
                    raise ValueError(f"Invalid array of dtype {dtype!r} at offset {offset!r}.")
                flat = np.frombuffer(self._encoded.arrays, dtype, self._get_size(shape), offset)
                self.offset += flat.nbytes
                return flat.copy().reshape(shape, order=order)
            case "objects", (list(shape), *cells):
                if self._get_size(shape) != len(cells):
                    raise ValueError(f"An array of shape {shape} has {len(cells)} elements.")
                return np.fromiter(map(self.decode, cells), object, len(cells)).reshape(shape)
            case "foreign", (index,):
                return self._encoded.foreign[index]
            case "object", (str(tag), dict(fields)):
                return self._build(tag, {key: self.decode(node) for key, node in fields.items()})
            case "array" | "objects" | "foreign" | "object", _:
                raise ValueError(f"A node of type {name!r} has invalid arguments.")
        raise UnknownTagError(name)

    def _get_size(self, shape: list[Any]) -> int:
        if len(shape) > 64 or not all(type(length) is int and length >= 0 for length in shape):
            raise ValueError("An array's shape must be at most 64 non-negative integers.")
        if 0 in shape:  # it uses no bytes, however long its other axes are
            self._count_elements(math.prod(filter(None, shape)))
        return math.prod(shape)

    def _count_elements(self, count: int) -> None:
        self._element_count += count
        if self._element_count > self._max_elements:
            raise ValueError(f"The model expands to more than {self._max_elements} elements.")

"""Reading what pickle, cloudpickle or joblib wrote, under this or earlier library versions."""

import bz2
import gzip
import lzma
import pickle
import re
import zlib
from collections.abc import Callable
from io import BytesIO
from typing import Any

from joblib.numpy_pickle import NumpyArrayWrapper, NumpyUnpickler

from ._bytecode import guard_bytecode
from ._pickling import migrate_released_state
from ._records import has_versioned_pickling
from .migrations._dependencies import migrate_global, migrate_state

# joblib.load detects these too, but has no way to migrate what it reads.
_DECOMPRESSORS: dict[bytes, Callable[[bytes], bytes]] = {
    rb"\x80[\x02-\x05]|ccopy_reg\n": bytes,
    rb"\x78[\x01\x5e\x9c\xda]": zlib.decompress,
    rb"\x1f\x8b": gzip.decompress,
    rb"BZh": bz2.decompress,
    rb"\xfd7zXZ|\x5d\0\0": lzma.decompress,
}


def find_decompressor(content: bytes) -> Callable[[bytes], bytes] | None:
    """Return the function from a file's content to its pickle; None if it cannot hold one."""
    return next((each for magic, each in _DECOMPRESSORS.items() if re.match(magic, content)), None)


def unpickle(content: bytes, python_version: str | None = None) -> Any:
    """Return the pickled object; ``python_version`` is that of the writer, if it is known."""
    return _MigratingUnpickler(BytesIO(content), python_version).load()


class _MigratingUnpickler(NumpyUnpickler):
    def __init__(self, file: BytesIO, python_version: str | None) -> None:
        super().__init__("", file, ensure_native_byte_order=True)
        self._python_version = python_version

    def find_class(self, module: str, name: str) -> Any:
        found = migrate_global(module, name, super().find_class)
        if module.startswith("cloudpickle."):
            return guard_bytecode(name, found, self._python_version)
        return found

    def load_build(self) -> None:
        instance, state = self.stack[-2:]
        if isinstance(instance, NumpyArrayWrapper) and state["dtype"].hasobject:
            # joblib stores an array of objects as a nested pickle, and would not migrate it.
            self.stack[-2:] = [_MigratingUnpickler(self.file_handle, self._python_version).load()]
            return
        if has_versioned_pickling(type(instance)) and isinstance(state, dict):
            # A subclass's own __setstate__ may never call the one that migrates.
            self.stack[-1] = migrate_released_state(instance, state)
        else:
            self.stack[-1] = migrate_state(instance, state)
        super().load_build()

    dispatch = NumpyUnpickler.dispatch | {pickle.BUILD[0]: load_build}

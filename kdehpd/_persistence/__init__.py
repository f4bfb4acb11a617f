"""Saved files and pickles, in a versioned format that names no private module or class.

``import kdehpd`` imports this package, so whatever needs numpy is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._import_hook import install_import_hook
from ._pickling import _restore, reduce_to_arguments, versioned_pickling

__all__ = [
    "NotAModelError",
    "_restore",
    "attachment",
    "install_import_hook",
    "load",
    "reduce_to_arguments",
    "save",
    "save_with",
    "unpickle",
    "versioned_pickling",
]

if TYPE_CHECKING:
    from ._file import NotAModelError, attachment, load, save, save_with
    from ._unpickler import unpickle
else:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module("._file", __name__), name)

"""Migrations of stored records to the current format, before any object is built from them."""

from typing import Any

from .._records import find_records
from ._format_1 import migrate_format_1
from ._released_classes import RELEASED_CLASSES
from ._released_pickles import convert_released_object, resolve_released_name

__all__ = [
    "FORMAT",
    "RELEASED_CLASSES",
    "convert_released_object",
    "migrate",
    "needs_migration",
    "resolve_released_name",
]

# The first converts format 1 to format 2, and so on.
_STEPS = [migrate_format_1]
FORMAT = len(_STEPS) + 1


def needs_migration(format_number: int) -> bool:
    """Return whether any step applies; otherwise objects can be built without records."""
    return format_number <= len(_STEPS)


def migrate(root: Any, format_number: int) -> None:
    """Convert the records within ``root``, in place, from ``format_number`` to ``FORMAT``."""
    for step in _STEPS[format_number - 1 :]:
        step(find_records(root))

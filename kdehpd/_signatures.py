"""The signatures of users' callables."""

import inspect
from annotationlib import Format
from collections.abc import Callable
from typing import Any


def get_signature(function: Callable[..., Any]) -> inspect.Signature:
    """Return a signature, even if an annotation names a type imported under ``TYPE_CHECKING``."""
    return inspect.signature(function, annotation_format=Format.FORWARDREF)

"""Warnings that point at the user's call, however deep in the library they are raised."""

import os
import warnings
from pathlib import Path

_PACKAGE_PREFIX = f"{Path(__file__).parent}{os.sep}"


class TrainingDataWarning(UserWarning):
    """A problem with the whole training table, which its splits and folds do not repeat."""


def warn_user(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that is attributed to the first caller outside the library."""
    warnings.warn(message, category, stacklevel=2, skip_file_prefixes=(_PACKAGE_PREFIX,))

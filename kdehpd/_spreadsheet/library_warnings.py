"""Turns the estimators' warnings into notes."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .._io.messages import WARNING

# The data-quality checks and the row warnings already report these, with locations in the file.
_ALREADY_REPORTED = r".*(rows repeat another row|not seen in training|rows are empty)"


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Yield a list that, on exit, holds a note for each ``UserWarning`` in the block."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as records:
        warnings.simplefilter("always", UserWarning)
        warnings.filterwarnings("ignore", _ALREADY_REPORTED)
        yield notes
    notes += [f"{WARNING}{record.message}" for record in records if record.category is UserWarning]

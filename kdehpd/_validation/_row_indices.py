"""Original row indices for messages, so that an error in a subset cites the user's table."""

from contextvars import ContextVar
from typing import SupportsInt

from .._typing import Integers

# The original indices of the current subset; None outside any subset. Hooks and users' models
# receive only a table, so the indices cannot be passed as an argument.
ROW_INDICES: ContextVar[Integers | None] = ContextVar("row_indices", default=None)


def describe_row(index: SupportsInt) -> str:
    """Format row ``index`` of the current subset as its index in the user's table."""
    row_indices, index = ROW_INDICES.get(), int(index)
    # A user's pipeline may have added rows.
    if row_indices is not None and index < len(row_indices):
        index = int(row_indices[index])
    return f"row {index} (counting from 0)"

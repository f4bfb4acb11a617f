"""Text whose columns are aligned by whitespace, so that a cell's offset determines its column."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._typing import Integers
from ..raw_table import RawTable
from ..strings import strip_cells

_BATCH_CHARACTER_COUNT = 4_000_000


def read_fixed_width(
    lines: list[str], header_number: int, header: list[str]
) -> tuple[RawTable, Integers] | None:
    """Return the rows and their widths, if whitespace separates the columns in every line."""
    numbers = [n for n in range(header_number, len(lines) + 1) if lines[n - 1].strip()]
    lines = [lines[number - 1].expandtabs() for number in numbers]
    length = max(map(len, lines))
    is_padded = any("  " in line for line in lines)
    if not is_padded or length > 10 * len(lines[0]) or any('"' in line for line in lines):
        return None
    is_used, step = np.zeros(length, dtype=bool), 1 + _BATCH_CHARACTER_COUNT // length
    for start in range(0, len(lines), step):
        characters = np.array(lines[start : start + step], dtype=f"U{length}").view(np.uint32)
        is_used |= (characters.reshape(-1, length) > ord(" ")).any(axis=0)
    spans = [match.span() for match in re.finditer(b"\1+", is_used.tobytes())]
    if [lines[0][start:stop].strip() for start, stop in spans] != header:
        return None
    body = pa.array(lines[1:], pa.string())
    columns = {str(span): strip_cells(pc.utf8_slice_codeunits(body, *span)) for span in spans}
    return RawTable(columns, np.array(numbers[1:]), " "), np.full(len(body), len(header))

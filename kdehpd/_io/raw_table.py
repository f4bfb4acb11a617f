"""A file's cells before type inference: the result of every format's reader."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import batched
from typing import Any, Self

import numpy as np
import pyarrow as pa

from .._typing import Booleans, Integers
from .limits import check_size
from .messages import ENCODING, InputError, Message, format_list, join_messages
from .options import ReadOptions
from .strings import ArrowArray, strip_cells, to_mask, to_texts

DAYS, PERCENT_FORMAT = "days", "percent format"
_BATCH_ROW_COUNT = 2_000


@dataclass(frozen=True)
class ReadContext:
    """The inputs of one attempt to read a file, and the notes that it collects."""

    options: ReadOptions
    key_column: str
    """The column whose name locates the header: the response, or a predictor in new rows."""
    is_key_numeric: bool = True
    is_new_rows: bool = False
    """Whether the file holds rows to predict, so that ``options`` may describe another file."""
    notes: list[Message] = field(default_factory=list)
    error_hints: list[Message] = field(default_factory=list)
    """The notes on guesses that may be the cause of a later error."""
    inferred_options: dict[str, Any] = field(default_factory=dict)
    """Guessed values of ``options``, which a smaller file of new rows would guess less reliably."""

    def note_guessed_encoding(self, encoding: str, examples: list[str]) -> None:
        """Add a note with decoded ``examples``, by which the user can check ``encoding``."""
        note = (
            t"The file does not declare its encoding. In {encoding} it has "
            t"{format_list(examples)}; if that is garbled, set {ENCODING}."
        )
        self.inferred_options["encoding"] = encoding
        self.notes.append(note)
        self.error_hints.append(note)

    @contextmanager
    def add_error_hints(self) -> Iterator[None]:
        """Add ``error_hints`` to the message of an ``InputError`` from the block."""
        try:
            yield
        except InputError as error:
            error.message = join_messages(" ", [*self.error_hints, error.message])
            raise


@dataclass(frozen=True)
class RawTable:
    """Arrow columns, with null for empty cells, and their locations in the file.

    A column is text, unless the file declares it as numbers, timestamps or categories.
    """

    columns: dict[str, ArrowArray]
    row_numbers: Integers
    """Each row's 1-based number in the file; in a text file, its line number."""
    separator: str | None = None
    """None unless the file is text."""
    description: str = ""
    key_column: str = ""
    unnamed_columns: list[str] = field(default_factory=list)
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    """A statistics package's label for each code of a column."""
    timezones: dict[str, Any] = field(default_factory=dict)
    """The declared time zone of a column, whose cells are in UTC."""
    sheet: str | None = None
    column_indices: dict[str, int] = field(default_factory=dict)
    """Each column's 0-based index in the sheet or line."""
    units: dict[str, Any] = field(default_factory=dict)
    """The declared unit of a column; ``DAYS`` for durations and times of day."""

    def __len__(self) -> int:
        return len(self.row_numbers)

    def filter_rows(self, mask: Booleans) -> Self:
        """Return the table with only the rows in ``mask``."""
        if mask.all():
            return self
        arrow_mask = pa.array(mask)
        columns = {name: cells.filter(arrow_mask) for name, cells in self.columns.items()}
        return replace(self, columns=columns, row_numbers=self.row_numbers[mask])

    def get_row(self, index: int) -> list[str]:
        """Return one row's cells as text."""
        return [to_texts(cells.slice(index, 1))[0] for cells in self.columns.values()]

    def count_nonempty_cells(self) -> Integers:
        """Return the number of non-empty cells in each row."""
        counts: Integers = np.full(len(self), len(self.columns))
        for cells in self.columns.values():
            if cells.null_count:
                counts -= to_mask(cells.is_null())
        return counts

    def format_rows(self, selection: Booleans | list[int], max_count: int = 5) -> str:
        """Return the locations of some rows, such as "lines 4, 9"."""
        numbers = self.row_numbers[selection].tolist()
        noun = ("line" if self.separator else "row") + ("s" if len(numbers) > 1 else "")
        return f"{noun} {format_list(numbers, max_count)}"


def build_text_table(
    rows: Iterable[tuple[int, list[str]]], separator: str
) -> tuple[RawTable, Integers]:
    """Return a table of (row number, cells) pairs of any lengths, and those lengths."""
    row_numbers, batches, cell_count = [], [], 0
    for batch in batched(rows, _BATCH_ROW_COUNT, strict=False):
        row_numbers += [number for number, _ in batch]
        batches.append(pa.array([row for _, row in batch], pa.list_(pa.string())))
        cell_count += len(batches[-1].values)
        check_size(rows=len(row_numbers), cells=cell_count)
    lists = pa.chunked_array(batches, pa.list_(pa.string())).combine_chunks()
    offsets, cells = lists.offsets.to_numpy(), strip_cells(lists.values)
    widths = np.diff(offsets)
    max_width = int(widths.max(initial=0))
    check_size(columns=max_width, cells=max_width * len(row_numbers))
    columns = {
        str(index): cells.take(pa.array(offsets[:-1] + index, mask=widths <= index))
        for index in range(max_width)
    }
    return RawTable(columns, np.array(row_numbers, dtype=np.int64), separator), widths

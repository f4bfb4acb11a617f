"""Locates the table among a file's rows: its header, and the rows that are not data."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa

from .._typing import Booleans, Integers
from .limits import check_size
from .messages import (
    HEADER_ROW,
    SEPARATOR,
    SHEET,
    InputError,
    Option,
    format_count,
    format_list,
)
from .names import contains_name, is_unnamed, make_unique_names, normalize_name, resolve_name
from .numbers import is_number, starts_with_number
from .raw_table import RawTable, ReadContext
from .strings import MISSING_SPELLINGS, clean_text, is_text, match_pattern, match_words, to_mask

type RowsByNumber = dict[int, list[str]]

_MAX_SUBHEADER_ROWS = 3
_MAX_FOOTNOTE_ROWS = 1_000
_LEGEND_ENTRY = r"\*.*|.*[^\d\s] ?: .*|.*\w ?= ?\w.*"


def find_header(head: RowsByNumber, separator: str | None, context: ReadContext) -> int:
    """Return the header's row number, given the first non-empty rows; 0 if there is no header."""
    noun, number, key = (
        "line" if separator else "row",
        context.options.header_row,
        context.key_column,
    )
    if not head:
        raise InputError("The file is empty." if separator else t"The sheet is empty: set {SHEET}.")
    if number and number not in head:
        raise InputError(
            t"{HEADER_ROW} is {number}, but that {noun} is empty. "
            t"Rows count from 1, and the first with content is {min(head)}."
        )
    if number is None:
        number = _detect_header(head, key, is_space_separated=separator == " ")
        rows_below = [row for other, row in head.items() if other > number]
        if not contains_name(head[number], key) and _is_data_row(head[number], rows_below):
            alternative = t", or set {Option('header_row', '0')} to name them column_1, column_2..."
            raise InputError(
                t"No row names a column {key!r}, and {noun} {number} holds data: the file seems to "
                t"have no header.\nAdd a row of column names"
                t"{'.' if context.is_new_rows else alternative} If there is a header, set "
                t"{HEADER_ROW} or {SEPARATOR}."
            )
    if number > min(head):
        context.notes.append(
            t"The column names are in {noun} {number}, and what is above is skipped ({HEADER_ROW})."
        )
    return number


def _count_nonempty(row: list[str]) -> int:
    return len(row) - row.count("")


def _detect_header(head: RowsByNumber, key_column: str, is_space_separated: bool) -> int:
    """Return the best wide row that contains ``key_column``, or else the first non-numeric one."""
    widths = {number: _count_nonempty(row) for number, row in head.items()}
    table_width = int(np.quantile(list(widths.values()), 0.75, method="higher"))
    if is_space_separated:
        [(table_width, _)] = Counter(reversed(widths.values())).most_common(1)
    wide_rows = [number for number in head if widths[number] > table_width / 2]
    numeric_counts = {number: sum(map(starts_with_number, head[number])) for number in wide_rows}

    def is_below_header(number: int) -> bool:
        """Detect a data row in which a value, such as 2020, equals ``key_column``."""
        above = (other for other in wide_rows if other < number and not numeric_counts[other])
        is_below_names = any(widths[other] >= widths[number] for other in above)
        is_later_number = starts_with_number(key_column) and number > wide_rows[0]
        return bool(numeric_counts[number]) and (is_below_names or is_later_number)

    def score_row(number: int) -> tuple[float, ...]:
        if not is_space_separated:
            # A title such as "Response, price" may contain the key too, but the header is wider.
            return not numeric_counts[number], widths[number]
        # Spaces also split a title. The header is as wide as the data, and directly above it.
        width_error = abs(widths[number] - (head[number][0] in "#%") - table_width)
        above = (numeric_counts[other] for other in wide_rows if other < number)
        is_above_data = max(above, default=0) < table_width / 2
        return not numeric_counts[number], -width_error, is_above_data * number

    candidates = [number for number in wide_rows if contains_name(head[number], key_column)]
    if candidates := [number for number in candidates if not is_below_header(number)]:
        return max(candidates, key=score_row)
    for number in wide_rows:
        if 2 * numeric_counts[number] < widths[number] >= 0.75 * table_width:
            return number
        if 2 * numeric_counts[number] >= widths[number] >= table_width:
            break
    return wide_rows[0]


def _is_data_row(row: list[str], rows_below: list[list[str]]) -> bool:
    """Return whether ``row`` has numbers, other than years, in the numeric columns below it."""
    sample = rows_below[:20]
    counts = Counter(j for other in sample for j, cell in enumerate(other) if is_number(cell))
    cells = [cell for j, cell in enumerate(row) if counts[j] > len(sample) / 2 or not sample]
    cells = [cell for cell in cells if cell.lower() not in MISSING_SPELLINGS]
    are_years = all(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells)
    return len(row) > 1 and not are_years and all(map(is_number, cells))


def name_columns(header: list[str], body: RawTable, context: ReadContext) -> RawTable:
    """Return ``body`` with the names in ``header``, without empty rows or empty unnamed columns."""
    check_size(columns=len(header))
    arrays = list(body.columns.values())
    arrays += [pa.nulls(len(body), pa.string())] * (len(header) - len(arrays))
    header = header + [""] * (len(arrays) - len(header))
    names = make_unique_names(header)
    headed = [name for name, heading in zip(names, header, strict=True) if heading]
    if (
        not context.is_new_rows
        and len(headed) == 1
        and max(body.count_nonempty_cells()[:20], default=0) < 2
    ):
        raise InputError(
            t"There is only one column, {format_list(headed)}, but a response and a predictor are "
            t"required: check the file and {SEPARATOR if body.separator else SHEET}."
        )
    hint = t" If these are not its names, set {SEPARATOR} or {HEADER_ROW}."
    option = None if context.is_new_rows else "target"
    key_column = resolve_name(
        context.key_column, headed, option, hint=hint if body.separator else ""
    )
    columns, unnamed = {}, []
    for name, heading, cells in zip(names, header, arrays, strict=True):
        if not is_unnamed(heading) or name == key_column:
            columns[name] = cells
        elif cells.null_count < len(cells):
            columns[name] = cells
            unnamed.append(name)
        if name != clean_text(heading) and not is_unnamed(heading):
            context.notes.append(
                f"A repeated column name, {clean_text(heading)!r}, became {name!r}."
            )
    indices = {name: index for index, name in enumerate(names) if name in columns}
    table = replace(
        body,
        columns=columns,
        key_column=key_column,
        unnamed_columns=unnamed,
        column_indices=indices,
    )
    return _check_not_empty(table.filter_rows(table.count_nonempty_cells() > 0))


def extract_table(
    header: list[str], body: RawTable, widths: Integers | None, context: ReadContext
) -> RawTable:
    """Name the columns and drop annotation rows; ``widths`` are a text file's cells per line."""
    if context.options.header_row == 0:
        header = [f"column_{position}" for position in range(1, len(body.columns) + 1)]
    table = name_columns(header, body, context)
    if (is_annotation := _find_annotation_rows(table, header, context)).any():
        location = table.format_rows(is_annotation)
        context.notes.append(f"Skipped {location}: units, comments or repeated column names.")
        table = _check_not_empty(table.filter_rows(~is_annotation))
    if widths is not None:
        _check_widths(body, np.isin(body.row_numbers, table.row_numbers), widths, header, context)
    empty = {name for name in table.unnamed_columns if table.columns[name].null_count == len(table)}
    columns = {name: cells for name, cells in table.columns.items() if name not in empty}
    indices = {name: table.column_indices[name] for name in columns}
    return replace(table, columns=columns, column_indices=indices)


def _check_not_empty(table: RawTable) -> RawTable:
    if not len(table):
        raise InputError("The file has column names but no rows.")
    return table


def _find_annotation_rows(table: RawTable, header: list[str], context: ReadContext) -> Booleans:
    """Return a mask of repeated headers, subheaders, comments, legends and footnotes."""
    cell_counts = table.count_nonempty_cells()
    key_cells, first_cells = table.columns[table.key_column], next(iter(table.columns.values()))
    key_index = list(table.columns).index(table.key_column)
    mask = np.zeros(len(table), dtype=bool)
    if is_text(first_cells) and table.separator == " " and header[0] != "#":
        mask |= match_pattern(first_cells, "#")
    elif is_text(first_cells):
        mask |= (cell_counts == 1) & match_pattern(first_cells, r"#\s.*")
    if is_text(key_cells):
        keys = [normalize_name(cell) for cell in header if cell]
        heading = header[make_unique_names(header).index(table.key_column)]
        for index in np.flatnonzero(
            match_words(key_cells, [heading, clean_text(heading)])
        ).tolist():
            mask[index] = [normalize_name(cell) for cell in table.get_row(index) if cell] == keys
    end = _find_legend_start(table)
    mask[end:] = True
    if not context.is_key_numeric:
        return mask

    missing_words = MISSING_SPELLINGS | {text.lower() for text in context.options.missing}

    def has_text_key(row: list[str]) -> bool:
        return not (starts_with_number(row[key_index]) or row[key_index].lower() in missing_words)

    top_rows = [table.get_row(index) for index in range(min(len(table), _MAX_SUBHEADER_ROWS + 1))]
    count = next((index for index, row in enumerate(top_rows) if not has_text_key(row)), 0)
    is_qualtrics = count and top_rows[count - 1][key_index].startswith('{"ImportId"')
    if is_qualtrics or not any(starts_with_number(c) for row in top_rows[:count] for c in row):
        mask[:count] = True

    for index in range(end - 1, -1, -1)[:_MAX_FOOTNOTE_ROWS]:
        row = table.get_row(index)
        follows_gap = not index or table.row_numbers[index - 1] < table.row_numbers[index] - 1
        if row[key_index].lower() in missing_words:
            # A single label, unlike a sentence, is a data row without a response.
            is_sentence = re.search(r"^\D.*[:*`]|^[*`]|\s\S+\s", " ".join(row).strip())
            is_split_text = table.separator == " " and follows_gap and not any(map(is_number, row))
            is_footnote = bool(is_sentence) and (cell_counts[index] == 1 or is_split_text)
        else:
            is_prose = has_text_key(row) or len(re.findall(r"[a-z]{4,}", row[key_index])) > 1
            is_sparse = cell_counts[index] <= _count_nonempty(header) / 2
            is_footnote = (follows_gap or is_sparse) and is_prose
        # Every new row must get a prediction, so one that contains a number is never a footnote.
        if not is_footnote or (context.is_new_rows and any(map(is_number, row))):
            break
        mask[index] = True
    return mask


def _find_legend_start(table: RawTable) -> int:
    """Return the index at which a legend follows an empty row, or else the row count.

    A legend entry looks like "wind: direction (0 = north, 90 = east)". A full row with a numeric
    key is data, even if it starts like that.
    """
    width = len(table.columns) - len(table.unnamed_columns)
    key_index = list(table.columns).index(table.key_column)
    gap_indices = np.flatnonzero(np.diff(table.row_numbers) > 1) + 1
    min_index = max(int(gap_indices.min(initial=len(table))), len(table) - _MAX_FOOTNOTE_ROWS)
    start, has_entry = len(table), False
    for index in range(len(table) - 1, min_index - 1, -1):
        row = table.get_row(index)
        cells = [cell for cell in row if cell]
        is_all_text, is_full = not any(map(is_number, cells)), len(cells) >= width
        is_entry = re.fullmatch(_LEGEND_ENTRY, cells[0]) and not (
            is_full and is_number(row[key_index])
        )
        if is_entry or (is_all_text and contains_name(table.columns, cells[0])):
            has_entry = True
        elif is_full or not is_all_text:
            break
        if has_entry and index in gap_indices:
            start, has_entry = index, False
    above = next(iter(table.columns.values()))[:start]
    is_data = start < len(table) and is_text(above) and match_pattern(above, _LEGEND_ENTRY).any()
    return len(table) if is_data else start


def _check_widths(
    body: RawTable, is_data: Booleans, widths: Integers, header: list[str], context: ReadContext
) -> None:
    """Raise for a line whose values may have shifted into other columns."""
    width = 1 + max(index for index, heading in enumerate(header) if heading)
    has_extra = [to_mask(cells.is_valid()) for cells in list(body.columns.values())[width:]]
    is_long = is_data & (widths > len(header)) & np.any(has_extra, axis=0)
    is_short = is_data & (widths < width)
    is_padded = body.separator == " " or (body.separator == "\t" and "" in header[1:width])
    if (is_invalid := is_long | (is_short & is_padded)).any():
        remedy = "Put quotes around values that contain the separator"
        if not is_long[index := is_invalid.argmax()]:
            remedy = "Whitespace does not show which is missing: write NA there"
        raise InputError(
            t"Line {body.row_numbers[index]} has {format_count(widths[index], 'cell')}, but the "
            t"header has {len(header)}. {remedy}, or set {SEPARATOR} or {HEADER_ROW}."
        )
    if is_short.any():
        context.notes.append(
            f"{format_count(is_short.sum(), 'line')} with fewer cells than the header "
            f"({body.format_rows(is_short)}): the last columns count as missing there."
        )

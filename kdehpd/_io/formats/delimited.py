"""CSV, TSV and other delimited text, in any dialect."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise

import pyarrow.compute as pc

from ..._typing import Integers
from ..layout import RowsByNumber, extract_table, find_header
from ..limits import HEAD_ROW_COUNT, check_size
from ..messages import SAVE_AS, SEPARATOR, InputError
from ..names import contains_name
from ..numbers import is_number
from ..options import SEPARATORS
from ..raw_table import RawTable, ReadContext, build_text_table
from ..strings import is_text
from .fixed_width import read_fixed_width


@dataclass(frozen=True)
class TextLayout:
    """A file's lines, separator and header, with the first rows below it and the remaining ones."""

    lines: list[str]
    separator: str
    header: list[str]
    header_number: int
    head: RowsByNumber
    remaining_rows: Iterator[tuple[int, list[str]]]


def read_delimited(text: str, encoding: str, context: ReadContext) -> RawTable:
    """Return the table with its cells as text."""
    layout = detect_layout(text, context)
    parsed = build_text_table(chain(layout.head.items(), layout.remaining_rows), layout.separator)
    if layout.separator == " " and layout.header:
        fixed_width = read_fixed_width(layout.lines, layout.header_number, layout.header)
        parsed = fixed_width or _split_on_every_space(layout, parsed[1]) or parsed
    return assemble_table(layout, *parsed, encoding, context)


def detect_layout(text: str, context: ReadContext) -> TextLayout:
    """Detect the separator and the header, parsing only the first rows."""
    if re.match(r'\s*(<[?!]|<html|<table|\[?\s*\{\s*")', text, re.IGNORECASE):
        raise InputError(f"The file is HTML, XML or JSON. {SAVE_AS}")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    check_size(rows=text.count("\n") - HEAD_ROW_COUNT)
    lines, separator = text.split("\n"), context.options.separator
    if declared := re.match(r'"?sep=(.)', lines[0], re.IGNORECASE):  # Excel's convention
        separator, lines[0] = separator or declared[1], ""
    separator = separator or _detect_separator(lines, context)
    if separator == "\t" and "\t\t" in text and _is_padded_with_tabs(lines):
        lines = [re.sub(r"\t+", "\t", line.strip()) for line in lines]
    records = _iter_records(lines, separator)
    nonempty = ((n, cells) for n, row in records if any(cells := [cell.strip() for cell in row]))
    head = dict(islice(nonempty, HEAD_ROW_COUNT + (context.options.header_row or 0)))
    number = find_header(head, separator, context)
    header, head = head.get(number, []), {n: row for n, row in head.items() if n > number}
    width = Counter(map(len, head.values())).most_common(1)[0][0] if head else 0
    if separator == " " and header[:1] in (["#"], ["%"]) and len(header) > width:
        lines[number - 1] = lines[number - 1].replace(header.pop(0), " ", 1)  # numpy's savetxt
    elif number and _has_row_names(header, head, lines, separator):
        context.notes.append("The header is one cell short, so each line starts with a row name.")
        header.insert(0, "")
    return TextLayout(lines, separator, header, number, head, records)


def assemble_table(
    layout: TextLayout, body: RawTable, widths: Integers, encoding: str, context: ReadContext
) -> RawTable:
    """Combine a text file's header with its ``body``, which has ``widths`` cells in each line."""
    if layout.header and re.search(r"\\(TIME_PERIOD|time)$", layout.header[0]):
        context.notes.append("Eurostat's flags, such as the p of '12.5 p', are ignored.")
        columns = {
            name: pc.replace_substring_regex(cells, r"^([-\d.:]+) [a-z]+$", r"\1")
            for name, cells in body.columns.items()
            if is_text(cells)
        }
        body = replace(body, columns=body.columns | columns)
    names = {separator: name for name, separator in SEPARATORS.items()}
    description = f"{names.get(layout.separator, repr(layout.separator))}-separated {encoding} text"
    return extract_table(layout.header, replace(body, description=description), widths, context)


def _iter_records(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each record's first line number and its cells."""
    source: Iterable[str] = lines
    if separator == " ":
        source = (line.replace("\t", " ").strip() for line in lines)
    reader = csv.reader(
        (f"{line}\n" for line in source), delimiter=separator, skipinitialspace=True
    )
    last_number = 0
    try:
        for row in reader:
            first_number, last_number = last_number + 1, reader.line_num
            if last_number > first_number:
                _check_quotes(lines[first_number - 1 : last_number], separator, first_number)
            if row:
                yield first_number, row
    except csv.Error:
        raise InputError(
            t"Line {last_number + 1} starts a cell of more than {csv.field_size_limit():,} "
            t"characters. Look for a quotation mark that is never closed, or set {SEPARATOR}."
        ) from None


def _check_quotes(lines: list[str], separator: str, line_number: int) -> None:
    """Raise if a record spans several ``lines`` only because a quote is unclosed."""
    unpadded = [re.sub(r'" +', '"', line) if separator != " " else line for line in lines]
    try:
        list(csv.reader(unpadded, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise InputError(
            t"Line {line_number} has an unclosed quotation mark, which would merge the rows after "
            t"it. Correct the line, or set {SEPARATOR}."
        ) from None


def _split_on_every_space(layout: TextLayout, widths: Integers) -> tuple[RawTable, Integers] | None:
    """Parse a file in which two consecutive spaces enclose an empty cell."""
    if (widths >= len(layout.header)).all():
        return None
    reader = csv.reader(layout.lines[layout.header_number - 1 :], delimiter=" ")
    if next(reader) != layout.header:
        return None
    rows = ((layout.header_number - 1 + reader.line_num, row) for row in reader if row)
    body, widths = build_text_table(rows, " ")
    is_full = widths == len(layout.header)
    # Footnotes may follow the full rows.
    is_regular = is_full.sum() > len(widths) / 2 and is_full[: is_full.sum()].all()
    return (body, widths) if is_regular else None


def _detect_separator(lines: list[str], context: ReadContext) -> str:
    """Prefer a separator that isolates the key column's name, then one with equal row widths."""
    key, first_index = context.key_column, (context.options.header_row or 1) - 1
    head = list(islice(filter(str.strip, islice(lines, first_index, None)), HEAD_ROW_COUNT))
    scores, splits = {}, {}
    for separator in SEPARATORS.values():
        try:
            rows = splits[separator] = [row for _, row in _iter_records(head, separator) if row[1:]]
        except InputError:
            continue
        consistency = max(Counter(map(len, rows)).values(), default=0) / max(len(head), 1)
        scores[separator] = len(rows) > 1 and any(contains_name(r, key) for r in rows), consistency
    space_has_key, space_consistency = space_score = scores.pop(" ", (False, 0.0))
    best = max(scores, key=scores.__getitem__, default=",")
    has_key, consistency = scores.get(best, (False, 0.0))
    # Names and labels contain spaces too, so spaces separate only if nothing else does.
    if space_has_key and not has_key:
        header = next(row for row in splits[" "] if contains_name(row, key))
        if not any(best in name for name in header):
            return " "
    is_single_column = context.is_new_rows and contains_name(head, key)
    if not has_key and consistency < 0.5 < space_consistency and not is_single_column:
        return " "
    if (
        best == "\t"
        and space_score >= scores[best]
        and _mixes_whitespace(splits[best], splits[" "])
    ):
        return " "
    return best if consistency else ","


def _mixes_whitespace(tab_rows: list[list[str]], space_rows: list[list[str]]) -> bool:
    """Return whether splitting on tabs alone leaves several numbers in one cell."""
    cells = (cell.strip() for row in tab_rows for cell in row if " " in cell.strip())
    has_merged_cells = any(is_number(cell.split()[-1]) and not is_number(cell) for cell in cells)
    is_regular = len(set(map(len, space_rows))) == 1
    return has_merged_cells and (is_regular or len(set(map(len, tab_rows[1:]))) > 1)


def _is_padded_with_tabs(lines: list[str]) -> bool:
    """Return whether the lines differ in their number of tabs but not of non-empty cells."""
    rows = [line for line in lines if "\t" in line]
    if len({line.count("\t") for line in rows[:HEAD_ROW_COUNT]}) == 1:
        return False
    counts = (sum(map(bool, map(str.strip, line.split("\t")))) for line in rows)
    first_count = next(counts)
    return all(count == first_count for count in counts)


def _has_row_names(header: list[str], head: RowsByNumber, lines: list[str], separator: str) -> bool:
    """Detect R's row names, which are unique and have no cell in the header."""
    rows = list(head.values())
    if any(len(row) != len(header) + 1 for row in rows) or not any(row[-1] for row in rows):
        return False
    if len(rows) < 2 or len({row[0] for row in rows}) < len(rows):
        return False
    if all(lines[number - 1].startswith('"') for number in head):
        return True
    are_integers = all(re.fullmatch(r"[1-9]\d*", row[0]) for row in rows)
    if separator not in ", ":
        return are_integers or not any(is_number(row[0]) for row in rows)
    # Without quotes, a comma or a space may instead have split one value in each row, as in 2,5.
    has_split_value = (
        any(is_number(a + separator + b) or (a + b).isalpha() for a, b in pairwise(row))
        for row in rows
    )
    return are_integers and not all(has_split_value)

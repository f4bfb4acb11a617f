"""Detects rows of totals and averages, which would be gross outliers in the data."""

import re
from collections.abc import Collection
from itertools import takewhile

import numpy as np
import pyarrow.compute as pc

from .._typing import Booleans, Floats
from .raw_table import RawTable
from .strings import is_text, match_pattern

_SUM = r"(?:(?:grand|sub)[- ]?)?(?:totals?|totale|totaal|sum|summe|somme|gesamt(?:summe)?)"
_SUMMARY = rf"{_SUM}|average|avg|mean|median|mittelwert|moyenne|std\.? ?dev\.?"
# Some of these are also names, so they count only next to a row that matches _SUMMARY.
_ANY_STATISTIC = rf"{_SUMMARY}|min|max|minimum|maximum|count|sd|std"
_MAX_SUMMARY_ROWS = 8
_MIN_TERMS = 8


def find_summary_rows(table: RawTable, categories: Collection[str] = ()) -> Booleans:
    """Return a mask of the first and last rows that are labelled Total, Average or similar.

    ``categories`` are case-folded labels that are known to be data, such as a grade "average".
    """

    def has_label(index: int, pattern: str) -> bool:
        row = zip(table.columns, table.get_row(index), strict=True)
        cells = {name: cell for name, cell in row if cell}
        search = re.compile(rf"\b(?:{pattern})\b", re.IGNORECASE).search
        unknown = (name for name in cells if cells[name].casefold() not in categories)
        name = next((name for name in unknown if search(cells[name])), None)
        # A repeated label is a category, and "Total Wine" in a full row is a name.
        if name is None or pc.sum(pc.equal(table.columns[name], cells[name])).as_py() > 1:
            return False
        is_sparse = len(cells) < 0.7 * len(table.columns)
        return is_sparse or bool(re.fullmatch(rf"(?:{pattern}) ?:?", cells[name], re.IGNORECASE))

    mask = np.zeros(len(table), dtype=bool)
    if len(table) < 3:
        return mask
    mask[0] = has_label(0, _SUMMARY)
    last_indices = range(len(table) - 1, 1, -1)[:_MAX_SUMMARY_ROWS]
    block = list(takewhile(lambda index: has_label(index, _ANY_STATISTIC), last_indices))
    mask[block] = any(has_label(index, _SUMMARY) for index in block)
    return mask


def find_sum_rows(table: RawTable, values: Floats) -> Booleans:
    """Return a mask of the subtotal rows, and the last row, that sum the ``values`` above them."""
    mask, terms = np.zeros(len(values), dtype=bool), np.nan_to_num(values)
    for cells in filter(is_text, list(table.columns.values())[:2]):
        indices = np.flatnonzero(match_pattern(cells, rf"(?is).*\b{_SUM}\b.*"))
        bounds = zip([0, *(indices + 1)], indices, strict=False)
        blocks = [terms[start:stop] for start, stop in bounds]
        # If any labelled row is not a sum, the label is part of the data and no row is a subtotal.
        if any(np.count_nonzero(block) > 1 for block in blocks):
            mask[indices] |= np.allclose([b.sum() for b in blocks], values[indices], 1e-6, 0)
    terms = terms[:-1][~mask[:-1]]
    # An unlabelled last row needs many terms of one sign, which rules out a coincidence.
    if np.count_nonzero(terms) >= _MIN_TERMS and (terms.min() >= 0 or terms.max() <= 0):
        mask[-1] |= np.isclose(terms.sum(), values[-1], 1e-6, 0)
    return mask

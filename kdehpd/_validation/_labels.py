"""Label counts of a categorical column, used to detect changed labels in new data."""

import reprlib
from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from .._warnings import warn_user
from ._columns import Column, Values
from ._conversion import as_labels

# Unseen labels are checked only if the training labels average this many rows. At most a tenth of
# the rows then have a unique label, which bounds the Good-Turing estimate of the unseen rate.
_MIN_ROWS_PER_LABEL = 10
# A warning requires this count and this fraction of new rows with unseen labels.
_MIN_UNSEEN_COUNT = 20
_MIN_UNSEEN_FRACTION = 0.25
# Strings that pandas.read_csv parses as missing, or that astype(str) produces from missing values.
_NA_STRINGS = frozenset(
    {"", "#N/A", "<NA>", "N/A", "NA", "NULL", "NaN", "NaT", "None", "n/a", "nan", "null"}
)


@dataclass(frozen=True)
class LabelCounts:
    """The training row count of each label; the key None counts missing values."""

    counts: Counter[str | None]

    @classmethod
    def fit(cls, values: Values) -> Self:
        """Count the labels of the training rows."""
        return cls(Counter(as_labels(values)))

    def restore_missing(self, values: Values) -> Values:
        """Undo a file reader's missing-value parsing, if the training labels are unambiguous.

        A CSV round trip can turn the label "NA" into a missing value, and a missing value into the
        string "nan".
        """
        replacement: Any = np.nan
        if None in self.counts:
            unseen_na_strings = _NA_STRINGS - self.counts.keys()
            mask = [type(value) is str and value in unseen_na_strings for value in values.tolist()]
        elif len(labels := self._get_na_like_labels()) == 1:
            replacement = labels[0]
            mask = [label is None for label in as_labels(values)]
        else:
            return values
        return np.where(mask, replacement, values.astype(object)) if any(mask) else values

    def warn_if_changed(self, column: Column) -> None:
        """Warn if the rate of unseen or missing labels is far above that in training."""
        row_count, training_count = len(column.values), self.counts.total()
        if row_count < _MIN_UNSEEN_COUNT or len(self.counts) * _MIN_ROWS_PER_LABEL > training_count:
            return
        new_counts = Counter(as_labels(column.values))
        unseen = Counter({label: n for label, n in new_counts.items() if label not in self.counts})
        absent_labels = [label for label in self._get_na_like_labels() if label not in new_counts]
        absent_count = sum(self.counts[label] for label in absent_labels)
        if min(row_count * absent_count / training_count, new_counts[None]) >= _MIN_UNSEEN_COUNT:
            warn_user(
                f"Column {column.name!r} held the label {absent_labels[0]!r} in training, and now "
                "has missing values instead. Read the file with keep_default_na=False, or as "
                "in training."
            )
        elif unseen.total() >= max(_MIN_UNSEEN_COUNT, _MIN_UNSEEN_FRACTION * row_count):
            warn_user(
                f"{unseen.total()} of {row_count} rows of column {column.name!r} have values that "
                f"were not seen in training: it held {_format_most_common(self.counts)}, and now "
                f"also {_format_most_common(unseen)}. If their spelling has changed, restore it; "
                "otherwise these rows are of a new population, and need calibration rows like them."
            )

    def _get_na_like_labels(self) -> list[Any]:
        return sorted(label for label in _NA_STRINGS if label in self.counts)


def _format_most_common(counts: Counter[str | None]) -> str:
    labels = [label for label, _ in counts.most_common(3)]
    return ", ".join("missing values" if label is None else reprlib.repr(label) for label in labels)

"""A column's type at ``fit``, and conversion of new columns to that type."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ._checks import is_missing
from ._columns import Column, Values
from ._conversion import as_label, to_naive_utc
from ._kinds import Kind, get_distinct_values, infer_column_kind, infer_value_kind, to_python_values
from ._labels import LabelCounts
from ._missing_values import has_low_missing_rate, warn_if_many_missing
from ._precision import RecurringNumbers
from ._row_indices import describe_row
from ._tables import to_object_array
from ._text import is_missing_marker, parse_value

# Above this count, labels are stored only if they repeat: names and documents are not categories.
_MAX_UNIQUE_LABELS = 1000


@dataclass(frozen=True)
class FittedColumn:
    """A column's kind and dtype at ``fit``, and its labels if it was text or categorical."""

    kind: Kind
    array_dtype: np.dtype[Any]
    categorical_dtype: Any = None
    time_zone: Any = None
    labels: tuple[Any, ...] = ()
    label_counts: LabelCounts | None = None
    period: str | None = None
    recurring: RecurringNumbers | None = None
    has_low_missing_rate: bool = False

    @classmethod
    def fit(cls, column: Column) -> Self:
        """Infer the description of a training column."""
        kind, row_count = infer_column_kind(column), len(column.values)
        recurring = RecurringNumbers.fit(column.values) if kind is Kind.NUMBERS else None
        if not column.is_declared_category and kind not in (Kind.TEXT, Kind.MIXED):
            period = _get_period_frequency(column) if kind is Kind.PERIODS else None
            return cls(
                kind,
                column.values.dtype,
                time_zone=column.time_zone,
                period=period,
                has_low_missing_rate=has_low_missing_rate(column.values),
                recurring=recurring,
            )
        labels = get_distinct_values(column)
        stores_labels = len(labels) <= max(_MAX_UNIQUE_LABELS, row_count / 2)
        return cls(
            kind,
            column.values.dtype,
            column.dtype if _is_pandas_category(column) else None,
            labels=tuple(labels) if stores_labels else (),
            label_counts=LabelCounts.fit(column.values) if stores_labels else None,
            recurring=recurring,
        )

    @property
    def accepts_any_numbers(self) -> bool:
        """Whether any numeric column matches this one, so that ``match`` can be skipped."""
        is_plain_numeric = self.kind is Kind.NUMBERS and not self.labels and self.recurring is None
        return is_plain_numeric or self.kind is Kind.EMPTY

    def match(self, column: Column) -> Column | None:
        """Convert ``column`` to the type at ``fit``; return None if it needs no conversion."""
        kind = infer_column_kind(column)
        if self.kind is Kind.EMPTY or (self.kind is Kind.OBJECTS and kind is Kind.MIXED):
            return None
        # An all-missing column has no kind, and its dtype is only the file reader's guess.
        is_empty_of_same_dtype = kind is Kind.EMPTY and column.values.dtype == self.array_dtype
        needs_conversion = not (is_empty_of_same_dtype or kind is self.kind)
        values = self._convert(column, kind) if needs_conversion else column.values
        if self.period and kind is Kind.PERIODS and _get_period_frequency(column) != self.period:
            raise ValueError(
                f"Column {column.name!r} held periods of {self.period!r} in training, but now "
                f"holds periods of {_get_period_frequency(column)!r}. Give it the type that it had "
                "in fit."
            )
        if self.has_low_missing_rate:
            warn_if_many_missing(Column(column.name, values))
        if self.recurring is not None:
            values = self.recurring.restore(Column(column.name, values))
        if self.label_counts is not None:
            if self.kind in (Kind.TEXT, Kind.MIXED):
                values = self.label_counts.restore_missing(values)
            self.label_counts.warn_if_changed(Column(column.name, values))
        values = self._cast_to_fitted_unit(values)
        time_zone = self.time_zone or column.time_zone
        if values.dtype.kind != "M" or self.kind is not Kind.ZONED_DATES:
            time_zone = None
        elif time_zone is None:
            time_zone = "UTC"
        is_same_zone = str(time_zone) == str(column.time_zone)
        if values is column.values and is_same_zone and not self._needs_recoding(column):
            return None
        return Column(column.name, values, time_zone=time_zone, dtype=self.categorical_dtype)

    def _convert(self, column: Column, kind: Kind) -> Values:
        """Convert the values to the kind at ``fit``; raise ValueError for an ambiguous value."""
        convert, converted = self._make_converter(), []
        cache: dict[Any, Any] = {}
        for row_index, value in enumerate(to_python_values(column)):
            if is_missing(value):
                converted.append(np.nan)
                continue
            try:
                if value not in cache:
                    cache[value] = convert(value)
            except LookupError, TypeError:
                raise ValueError(
                    f"Column {column.name!r} held {self.kind} in training, but now holds {kind}: "
                    f"{reprlib.repr(value)} in {describe_row(row_index)} cannot be matched "
                    "without a guess. Give the column the type that it had in fit."
                ) from None
            converted.append(cache[value])
        return self._to_array(converted)

    def _make_converter(self) -> Callable[[Any], Any]:
        """Return a scalar conversion function, which raises LookupError on ambiguous values."""
        label_by_text = {as_label(label): label for label in self.labels}
        labels_by_parsed_value: dict[Any, list[Any]] = {}
        for label in self.labels if self.kind in (Kind.TEXT, Kind.MIXED) else ():
            labels_by_parsed_value.setdefault(parse_value(label), []).append(label)
        # If all labels are canonical numbers ("7", not "007"), an unseen number has a unique label
        # too.
        are_canonical_numbers = bool(labels_by_parsed_value) and all(
            infer_value_kind(parsed) is Kind.NUMBERS and as_label(parsed) == label
            for parsed, labels in labels_by_parsed_value.items()
            for label in labels
            if not is_missing_marker(label)
        )

        def to_label(value: Any) -> Any:
            if isinstance(value, str):
                return value
            candidates = labels_by_parsed_value.get(parse_value(value), [])
            if len({as_label(label) for label in candidates}) == 1:
                return candidates[0]
            if not candidates and infer_value_kind(value) is Kind.NUMBERS:
                if self.kind is Kind.MIXED:
                    return value
                if are_canonical_numbers:
                    return as_label(value)
            raise LookupError

        def to_value(value: Any) -> Any:
            if as_label(value) in label_by_text:  # the string form of a declared category
                return label_by_text[as_label(value)]
            if is_missing_marker(value):
                return np.nan
            parsed = parse_value(value)
            kind = infer_value_kind(parsed)
            if self.kind is Kind.BOOLEANS and kind is Kind.NUMBERS and parsed in (0, 1):
                return bool(parsed)
            if self.kind is Kind.NUMBERS and kind is Kind.BOOLEANS:
                return int(parsed)
            if kind is not self.kind:
                raise LookupError
            return parsed

        return to_label if self.kind in (Kind.TEXT, Kind.MIXED) else to_value

    def _to_array(self, values: list[Any]) -> Values:
        if self.kind is Kind.NUMBERS:
            is_integer = self.array_dtype.kind in "iu" and set(map(type, values)) <= {int}
            return np.array(values, dtype=None if is_integer else np.float64)
        if self.kind is Kind.BOOLEANS and not any(map(is_missing, values)):
            return np.array(values, dtype=bool)
        if self.array_dtype.kind == "M":
            timestamps = [None if is_missing(value) else to_naive_utc(value) for value in values]
            return np.array(timestamps, dtype="datetime64[us]")
        return to_object_array(values)

    def _cast_to_fitted_unit(self, values: Values) -> Values:
        """Cast datetimes or timedeltas to the unit at ``fit``: a model may use their integers."""
        dtype_kind = values.dtype.kind
        if dtype_kind not in "mM" or dtype_kind != self.array_dtype.kind:
            return values
        rescaled = values.astype(self.array_dtype, copy=False)
        is_lossless = np.array_equal(rescaled.astype(values.dtype), values, equal_nan=True)
        return rescaled if is_lossless else values

    def _needs_recoding(self, column: Column) -> bool:
        """Return whether a pandas column's categories or their order differ from ``fit``."""
        if self.categorical_dtype is None or not hasattr(column.dtype, "kind"):
            return False
        expected = self.categorical_dtype.categories
        return not (_is_pandas_category(column) and column.dtype.categories.equals(expected))


def _get_period_frequency(column: Column) -> str:
    return next(value.freqstr for value in column.values if not is_missing(value))


def _is_pandas_category(column: Column) -> bool:
    return column.is_declared_category and hasattr(column.dtype, "ordered")

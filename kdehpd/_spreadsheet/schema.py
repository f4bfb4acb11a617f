"""What a model keeps of its training file, so that files of new rows are read in the same way."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from .._io import ReadOptions, RegressionData
from .._io.column_parser import Column, ColumnFormat
from .._io.raw_table import PERCENT_FORMAT
from .._typing import Booleans, Floats


@dataclass(frozen=True)
class ColumnSchema(ColumnFormat):
    """A column's format, and its categories or the range of its encoded values."""

    categories: list[str] = field(default_factory=list)
    minimum: float = 0.0
    maximum: float = 0.0
    has_zero_or_one: bool = False
    margin: float = 0.2
    """A value is out of range if it lies beyond the range by this fraction of its width."""

    @classmethod
    def from_column(cls, column: Column) -> Self:
        """Summarise a column of floats or categories."""
        values, format_fields = column.values, vars(column.format)
        if column.format.kind == "category":
            return cls(**format_fields, categories=values.categories.tolist())
        return cls(
            **format_fields,
            minimum=float(np.fmin.reduce(values)),
            maximum=float(np.fmax.reduce(values)),
            has_zero_or_one=bool(((values == 0) | (values == 1)).any()),
        )

    @property
    def is_date(self) -> bool:
        """Whether the column has dates, and not only times of day."""
        return self.kind == "datetime" and not 0 <= self.maximum <= 1

    @property
    def is_percent(self) -> bool:
        """Whether 0.85 was written or formatted as 85%."""
        return self.unit in ("%", PERCENT_FORMAT)

    def find_out_of_range(self, values: Floats) -> Booleans:
        """Return a mask of the ``values`` that lie beyond the range by more than the margin."""
        margin = self.margin * (self.maximum - self.minimum)
        lower_limit = self.minimum - margin
        if self.minimum >= 0:
            # 20 mistyped for 200 may be within the margin, so the ratio to the minimum counts too.
            lower_limit = max(lower_limit, self.minimum / 2 if self.minimum > margin / 2 else 0)
        return (values < lower_limit) | (values > self.maximum + margin)


@dataclass(frozen=True)
class TableSchema:
    """How the training file was read, and the columns that the model uses."""

    options: ReadOptions
    separator: str | None
    """None unless the file is text."""
    column_names: list[str]
    predictors: dict[str, ColumnSchema]
    responses: dict[str, ColumnSchema]
    groups: dict[str, ColumnSchema]
    """The group column, if there is one."""

    @classmethod
    def from_data(cls, data: RegressionData) -> Self:
        """Summarise a training file."""
        table = data.table
        predictors, responses = (
            {n: ColumnSchema.from_column(Column(frame[n].values, table.formats[n])) for n in frame}
            for frame in (data.X, table.frame[table.targets])
        )
        groups = {name: ColumnSchema.from_column(c) for name, c in table.group_columns.items()}
        return cls(
            table.options, table.separator, table.column_names, predictors, responses, groups
        )

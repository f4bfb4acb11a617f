"""A simulation's predictors, in the form that formulas take.

A distribution works on arrays with one element for each row, which it indexes and broadcasts
freely. With one predictor an element is a number; with several it is a record, with the fields x1,
x2, ...
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kdehpd._typing import Floats

Points = NDArray[Any]


def to_points(X: ArrayLike, n_predictors: int) -> Points:
    """Return a table's first ``n_predictors`` columns; a flat array is a table of one column."""
    table = np.asarray(X, np.float64)
    columns = table[:, None] if table.ndim == 1 else table
    if columns.shape[1] < n_predictors:
        raise ValueError(
            f"The distribution has {n_predictors} predictors, and X has {columns.shape[1]}."
        )
    if n_predictors == 1:
        return columns[:, 0]
    record_dtype = [(f"x{number}", np.float64) for number in range(1, n_predictors + 1)]
    return np.ascontiguousarray(columns[:, :n_predictors]).view(record_dtype)[:, 0]


def count_predictors(points: Points) -> int:
    """Return the number of predictors that each point holds."""
    return len(points.dtype.names or ["x"])


def get_predictor(points: Points, number: int) -> Floats:
    """Return one predictor's values; the first is number 1."""
    return points[f"x{number}"] if points.dtype.names else points

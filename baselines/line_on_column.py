"""The scale model of the study on adult heights."""

from functools import partial
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from kdehpd._models import predict_rows, train
from kdehpd._persistence import versioned_pickling
from kdehpd._typing import Floats, Model, Table
from kdehpd._validation import mark_builtin


@mark_builtin
@versioned_pickling
class LineOnColumn(RegressorMixin, BaseEstimator):
    """Least squares on one column of X, in a fraction of the time that a pipeline would take.

    Parameters
    ----------
    column : int, default=0
        The column's position.
    """

    def __init__(self, column: int = 0) -> None:
        self.column = column

    def fit(self, X: Table, y: Floats, sample_weight: Floats | None = None) -> Self:
        """Fit the line, as ``line_``."""
        self.line_ = LinearRegression()
        weights = {} if sample_weight is None else {"sample_weight": sample_weight}
        train(self.line_, np.take(X, [self.column], axis=1), y, weights)
        return self

    def predict(self, X: Table) -> Floats:
        """Return the line's height at each row."""
        return predict_rows(self.line_, np.take(X, [self.column], axis=1), "the line")


def make_quick_pipeline(*steps: Any) -> Model:
    """Return ``make_pipeline(*steps)``, or a quicker ``LineOnColumn`` where that is equivalent."""
    take = getattr(steps[0], "func", None)
    if len(steps) == 2 and isinstance(take, partial) and take.func is np.take:
        match take.keywords:
            case {"indices": [int(column)], "axis": 1} if repr(steps[1]) == "LinearRegression()":
                return LineOnColumn(column)
    return make_pipeline(*steps)

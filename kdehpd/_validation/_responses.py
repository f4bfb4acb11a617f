"""Validation of a multivariate ``y``, and alignment of its columns with those at ``fit``."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from .._typing import Floats
from ._checks import check_response
from ._columns import read_columns
from ._schema import reorder_columns
from ._tables import check_table, get_column_names, is_pandas

_MAX_RESPONSES = 12
# A response is collinear with the others if its residual is below this fraction of its spread, plus
# the floating-point representation error.
_COLLINEARITY_TOLERANCE = 1e-12


def check_responses(Y: Any) -> Floats:
    """Return ``Y`` as a finite float64 matrix with one column per response."""
    if Y is None:
        raise ValueError("This method requires y to be passed, but the target y is None.")
    if sparse.issparse(Y):
        raise TypeError("y must be dense: pass y.toarray().")
    if isinstance(Y, dict):
        raise ValueError("y must be a table, not a dict: pass pandas.DataFrame(y).")
    table = check_table(Y) if hasattr(Y, "__len__") or hasattr(Y, "__array__") else np.array([Y])
    if len(table.shape) == 1 and table.shape[0] and np.ndim(np.asarray(table)[0]):
        raise ValueError("The rows of y differ in length: each needs a value for every response.")
    if len(table.shape) > 2:
        raise ValueError(f"y must have a column for each response; got shape {table.shape}.")
    columns = read_columns(table)
    responses = Responses(len(columns), get_column_names(table))
    values = np.empty((table.shape[0], len(columns)))
    for index, column in enumerate(columns):
        values[:, index] = check_response(
            column.values, f"Response {responses.format_label(index)}"
        )
    return values


@dataclass(frozen=True)
class Responses:
    """The response count, and the response names if ``y`` was a data frame."""

    count: int
    names: list[Any] | None

    def format_label(self, index: int) -> str:
        """Return the name or index of a response, formatted for a message."""
        return f"{index} (counting from 0)" if self.names is None else repr(self.names[index])

    def get_index(self, key: Any, parameter: str) -> int:
        """Return the index of the response ``key``, which is a name or an index."""
        if self.names is not None and key in self.names:
            return self.names.index(key)
        if isinstance(key, int | np.integer) and 0 <= key < self.count:
            return int(key)
        keys = f"0 to {self.count - 1}" if self.names is None else ", ".join(map(repr, self.names))
        raise ValueError(f"{parameter} names the response {key!r}, but there are only {keys}.")

    def match(self, Y: Any) -> Floats:
        """Validate ``Y`` and order its columns as at ``fit``, by name if both have names."""
        names = get_column_names(Y)
        if names is not None and self.names not in (None, names):
            Y = reorder_columns(check_table(Y), self.names or [])
            if Y is None:
                raise ValueError(
                    f"y has the columns {names}, but the responses at fit were {self.names}."
                )
        values = check_responses(Y)
        if not len(values):
            return np.empty((0, self.count))
        if values.shape[1] != self.count:
            raise ValueError(
                f"y has {values.shape[1]} column(s), but there were {self.count} responses at fit."
            )
        return values

    def match_points(self, Y: Any) -> Floats:
        """Like ``match``, but also accept one point as a 1-D sequence of responses."""
        shape = (len(Y),) if isinstance(Y, list | tuple) else getattr(Y, "shape", None)
        if not shape or len(shape) > 1 or not shape[0] or any(map(np.ndim, Y)):
            return self.match(Y)
        if shape[0] != self.count:
            raise ValueError(
                f"y is a flat list of {shape[0]} values, but a point has {self.count}: one for "
                "each response."
            )
        return self.match(Y.to_frame().T if is_pandas(Y) else [list(Y)])


def check_joint_responses(Y: Floats, responses: Responses, method_name: str) -> None:
    """Raise ValueError for an unsupported response count, or for degenerate responses."""
    if responses.count < 2:
        raise ValueError(
            f"{method_name} needs y with a column for each of several responses, but it has "
            f"{responses.count}. For one response, use KDEHPDRegressor."
        )
    if responses.count > _MAX_RESPONSES:
        raise ValueError(
            f"There are {responses.count} responses, and {method_name} takes at most "
            f"{_MAX_RESPONSES}: larger regions are slow to measure and uninformative. Choose fewer."
        )
    if responses.names is not None and len(set(responses.names)) < responses.count:
        raise ValueError(f"Each response needs a name of its own; they are {responses.names}.")
    _check_full_rank(Y, responses)


def compute_medians_and_spreads(Y: Floats) -> tuple[Floats, Floats]:
    """Return each response's median and its median nonzero absolute deviation."""
    medians = np.median(Y, axis=0)
    deviations = np.abs(Y - medians)
    return medians, np.array([np.median(column[column > 0]) for column in deviations.T])


def _check_full_rank(Y: Floats, responses: Responses) -> None:
    """Raise ValueError if a response is constant, or a linear function of the others."""
    for index in np.flatnonzero(np.ptp(Y, axis=0) == 0).tolist():
        raise ValueError(
            f"Response {responses.format_label(index)} is constant: it is {Y[0, index]:g} in each "
            f"of the {len(Y)} training rows, so no region would have a volume. Leave it out."
        )
    if len(Y) <= 2 * responses.count:  # so few rows may be collinear by chance
        return
    # Centre on the most central row and shrink distant rows, so that no outlier dominates the SVD.
    medians, spreads = compute_medians_and_spreads(Y)
    centre = Y[(np.abs(Y - medians) / spreads).max(axis=1).argmin()]
    scaled = (Y - centre) / spreads
    scaled /= np.maximum(np.abs(scaled).max(axis=1, keepdims=True), 1)
    _, singular_values, singular_vectors = np.linalg.svd(scaled, full_matrices=False)
    with np.errstate(over="ignore"):
        is_float32 = (Y.astype(np.float32) == Y).all() and (Y % 1).any()
    precision = np.finfo(np.float32 if is_float32 else np.float64).eps
    loadings = np.abs(singular_vectors[-1])
    tolerance = _COLLINEARITY_TOLERANCE + precision * loadings @ (1 + np.abs(centre) / spreads)
    if singular_values[-1] <= tolerance * len(Y) ** 0.5:
        *others, last = map(responses.format_label, np.flatnonzero(loadings > 1e-4).tolist())
        raise ValueError(
            f"Response {last} is a linear function of {' and '.join(others)} in each of the "
            f"{len(Y)} training rows. It may be a copy, a total, or one of several proportions "
            "that add up to 1. No region would have a volume. Leave it out, and compute it from "
            "the others."
        )

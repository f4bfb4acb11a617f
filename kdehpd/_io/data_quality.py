"""Finds problems in correctly parsed data: target leakage, duplicate rows and sentinel values."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from .._typing import Floats, Integers
from .._validation import find_duplicates
from .messages import IGNORE, Message, format_list
from .sentinels import describe_sentinels, find_sentinels

_MAX_SAMPLE_ROWS, _MAX_SAMPLE_CELLS = 5_000, 2_500_000
_MIN_ROWS, _MAX_TERMS = 20, 100
_MIN_RANK_CORRELATION = 0.999
# A linear fit is exact up to rounding if its residuals have at most this relative spread.
_MAX_RELATIVE_RESIDUAL = 1e-3


def find_quality_problems(X: pd.DataFrame, y: Floats, target: str) -> Iterator[Message]:
    """Yield a message for duplicate rows, and for each column with sentinels or leakage."""
    numeric_columns = {
        name: column.to_numpy() for name, column in X.items() if column.dtype == float
    }
    for name, values in {target: y, **numeric_columns}.items():
        if sentinels := find_sentinels(values):
            yield describe_sentinels(name, values, sentinels, "row")
    if copies := find_duplicates(X, y):
        yield (
            f"{copies}. If they are duplicates, delete them: a model that is evaluated on copies "
            "of its training rows gives sets that are far too small."
        )
    step = 1 + len(y) // min(_MAX_SAMPLE_ROWS, _MAX_SAMPLE_CELLS // X.shape[1])
    X, y = X.iloc[::step], y[::step]
    if len(y) < _MIN_ROWS or len(np.unique(y)) < 3:
        return
    leaking = [name for name in X if _leaks_response(X[name], y)]
    for name in leaking:
        yield (
            t"{name!r} gives the response away: it follows {target!r} almost exactly, so the sets "
            t"will be far too small for new rows. Unless it is known before the response is, leave "
            t"it out with {IGNORE}."
        )
    terms = X[[name for name in numeric_columns if name not in leaking][:_MAX_TERMS]]
    with np.errstate(all="ignore"):
        names = _find_linear_terms(terms, y)
        names = names or _find_linear_terms(np.log(terms.loc[:, terms.min() > 0]), np.log(y))
    if names:
        yield (
            t"{format_list(names)} together give the response away: {target!r} is a sum or a "
            t"product of them. Leave out with {IGNORE} what is not known before the response is."
        )


def _leaks_response(column: pd.Series, y: Floats) -> bool:
    is_categorical, is_known = column.dtype != float, ~pd.isna(column.array)
    x, y = (column.cat.codes if is_categorical else column).to_numpy()[is_known], y[is_known]
    (x_ranks, x_counts), (y_ranks, y_counts) = _compute_ranks(x), _compute_ranks(y)
    if len(x) < _MIN_ROWS or min(len(x_counts), len(y_counts)) < 3:
        return False
    if is_categorical:
        return len(set(zip(x, y, strict=True))) == len(x_counts) <= len(x) / 2
    # Rows with the modal response, such as 0, are no evidence of a copy.
    is_informative = y != np.unique(y)[y_counts.argmax()]
    is_copy = is_informative.sum() >= _MIN_ROWS and (x == y)[is_informative].mean() > 0.9
    return bool(is_copy or abs(np.corrcoef(x_ranks, y_ranks)[0, 1]) >= _MIN_RANK_CORRELATION)


def _compute_ranks(values: Floats) -> tuple[Floats, Integers]:
    """Return the mid-ranks, and the count of each distinct value."""
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[inverse], counts


def _find_linear_terms(terms: pd.DataFrame, y: Floats) -> list[str]:
    """Return the columns of ``terms`` of which ``y`` is an exact linear function, if any."""
    terms = terms.loc[:, (~np.isnan(terms.to_numpy(float))).mean(axis=0) > 0.9]
    deviations = np.nanstd(terms.to_numpy(float), axis=0, ddof=1)
    is_variable = (deviations > 0) & (deviations < np.inf)
    names, values = terms.columns[is_variable], terms.to_numpy(float)[:, is_variable]
    mask = ~np.isnan(values).any(axis=1) & np.isfinite(y)
    if len(names) < 2 or mask.sum() < _MIN_ROWS + 2 * len(names) or not y[mask].std():
        return []
    design = (values[mask] - values[mask].mean(axis=0)) / deviations[is_variable]
    response = (y[mask] - y[mask].mean()) / y[mask].std()
    weights = np.linalg.lstsq(design, response)[0]
    if not (response - design @ weights).std() < _MAX_RELATIVE_RESIDUAL:
        return []
    return list(names[abs(weights) > 10 * _MAX_RELATIVE_RESIDUAL])

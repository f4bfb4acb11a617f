"""Validation of a scenario function's return value."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from kdehpd._typing import Floats, Table
from kdehpd._validation import (
    Responses,
    check_joint_responses,
    get_column_names,
    is_random_variable,
)

from .indexed_distributions import FAMILIES, index_distribution, is_scipy_distribution
from .joint_distributions import IndependentResponses, JointDistributions
from .row_distributions import RowDistributions


class ScenarioOutput(NamedTuple):
    """One replicate's rows, before they are split."""

    X: Table
    y: Floats
    distributions: RowDistributions | JointDistributions | None
    is_integer: bool
    """Whether the responses are integers by their dtype or their distribution."""
    response_names: list[str]


def validate_scenario_output(returned: Any, n_rows: int) -> ScenarioOutput:
    """Return the rows, or raise a ``ValueError`` whose text follows the function's name."""
    if not isinstance(returned, tuple | list) or len(returned) not in (2, 3):
        actual = _describe_type(returned)
        raise ValueError(f"must return X, y or X, y, distribution; it returned {actual}.")
    X, y, distribution = (*returned, None)[:3]
    X, responses = _validate_predictors(X, n_rows), _validate_responses(y, n_rows)
    if responses.ndim == 2:
        if distribution is not None:
            distribution = _validate_joint_distributions(distribution, *responses.shape)
        return ScenarioOutput(X, responses, distribution, False, _get_response_names(y, responses))
    if distribution is not None:
        distribution = _validate_distributions(distribution, responses)
    is_discrete = distribution is not None and distribution.is_discrete
    is_integer = is_discrete or np.asarray(y).dtype.kind in "iub"
    return ScenarioOutput(X, responses, distribution, is_integer, ["y"])


def _validate_predictors(X: Any, n_rows: int) -> Table:
    if hasattr(X, "to_pandas"):
        X = X.to_pandas()
    if not isinstance(X, pd.DataFrame | pd.Series):
        try:
            X = np.asarray(X.toarray() if sparse.issparse(X) else X, dtype=np.float64)
        except TypeError, ValueError:
            raise ValueError(
                f"returned as X {_describe_type(X)} that is not all numbers. For categories, "
                "return a DataFrame."
            ) from None
    if X.ndim not in (1, 2) or len(X) != n_rows or not X.size:
        raise ValueError(f"was asked for {n_rows} rows, and returned X of shape {X.shape}.")
    if isinstance(X, np.ndarray) and np.isfinite(X).all():
        return X.reshape(n_rows, -1)
    table = pd.DataFrame(X).rename(columns=lambda c: f"x{c + 1}" if isinstance(c, int) else c)
    if table.isin([np.inf, -np.inf]).any(axis=None):
        raise ValueError("returned X with an infinite value.")
    return table.reset_index(drop=True)  # a DataFrame's missing values are imputed later


def _validate_responses(y: Any, n_rows: int) -> Floats:
    try:
        responses = np.asarray(y, dtype=np.float64)
    except TypeError, ValueError:
        raise ValueError(f"returned as y {_describe_type(y)} that is not all numbers.") from None
    if responses.ndim not in (1, 2) or len(responses) != n_rows or not responses.size:
        raise ValueError(f"was asked for {n_rows} rows, and returned y of shape {responses.shape}.")
    if count := (~np.isfinite(responses)).sum():
        raise ValueError(f"returned y with {count} missing or infinite value(s).")
    return responses.ravel() if responses.size == n_rows else responses


def _get_response_names(y: Any, responses: Floats) -> list[str]:
    """Return the names of several responses, or raise if no method accepts their values."""
    columns = get_column_names(y) or range(responses.shape[1])
    names = [f"y{name + 1}" if isinstance(name, int) else str(name) for name in columns]
    try:
        check_joint_responses(responses, Responses(len(names), names), "a study")
    except ValueError as error:
        raise ValueError(f"returned responses that cannot be used. {error}") from None
    return names


def _validate_joint_distributions(distribution: Any, n_rows: int, count: int) -> JointDistributions:
    if is_scipy_distribution(distribution):
        try:
            indexed = index_distribution(distribution, (n_rows, count))
        except ValueError:
            raise ValueError(
                f"returned a distribution whose parameters do not fit y's shape, {n_rows, count}."
            ) from None
        distribution = [IndependentResponses(indexed, row, count) for row in range(n_rows)]
    is_list = isinstance(distribution, list | tuple) and len(distribution) == n_rows
    if not is_list or not all(
        hasattr(entry, "rvs") and hasattr(entry, "logpdf") for entry in distribution
    ):
        raise ValueError(
            f"returned {_describe_type(distribution)} as its third value. For several responses "
            f"that must be a list with a distribution for each of the {n_rows} rows, which has rvs "
            "and logpdf as scipy.stats.multivariate_normal(mean, cov) has; or, if they are "
            "independent, one such as scipy.stats.norm(means, scales), with a column of parameters "
            "for each."
        )
    return JointDistributions(distribution, count)


def _validate_distributions(distribution: Any, y: Floats) -> RowDistributions:
    if isinstance(distribution, FAMILIES) and not distribution.numargs:
        distribution = distribution()
    if not is_scipy_distribution(distribution):
        raise ValueError(
            f"returned {_describe_type(distribution)} as its third value, which must be a frozen "
            "scipy.stats distribution, such as scipy.stats.norm(means, scales) or "
            "scipy.stats.poisson(means), or a random variable, such as "
            "scipy.stats.Normal(mu=means, sigma=scales)."
        )
    is_variable = is_random_variable(distribution)
    for values in (
        distribution.support() if is_variable else (*distribution.args, *distribution.kwds.values())
    ):
        if np.shape(values) not in ((), (1,), y.shape):
            raise ValueError(
                f"returned a distribution with a parameter of shape {np.shape(values)}; each must "
                f"be one number, or one for each of the {len(y)} rows."
            )
    distributions = RowDistributions(distribution, len(y))
    support_start, _ = distributions.call_method("support", np.arange(len(y)))
    if count := np.isnan(support_start).sum():
        raise ValueError(
            f"returned a distribution whose parameters scipy does not allow in {count} row(s), "
            "such as a scale that is not positive. A class of your own takes only positive shape "
            "parameters, unless its _argcheck says otherwise."
        )
    support_points = [] if is_variable else getattr(distribution.dist, "xk", [])
    possible_values = np.r_[y, support_start[np.isfinite(support_start)], support_points]
    if distributions.is_discrete and (possible_values % 1).any():
        raise ValueError("returned a discrete distribution, so y must take whole numbers only.")
    return distributions


def _describe_type(value: Any) -> str:
    if isinstance(value, tuple):
        return f"a tuple of {len(value)} values"
    return "None" if value is None else f"an object of type {type(value).__name__}"

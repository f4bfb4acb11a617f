"""scikit-learn's ``LinearRegression`` on a plain matrix, without its checks of the input.

On a few hundred rows those checks take nine tenths of the time. The arithmetic here is the model's
own, and whatever is unusual in any way is left to the model.
"""

import sys
from typing import Any

import numpy as np
from scipy import linalg

from .._typing import Floats, Model, Table

# Below this ratio of singular values, the fit is left to scikit-learn. Its releases differ in where
# they count columns as collinear, but all their tolerances are smaller than this.
_NEARLY_COLLINEAR = 1e-4


def fit_if_plain(model: Model, X: Table, y: Any) -> bool:
    """Fit a default ``LinearRegression()`` in place on plain arrays; else return False."""
    if not _is_linear_regression(model) or _settings(model) != _settings(type(model)()):
        return False
    if not (_is_plain(X, 2) and _is_plain(y, 1) and len(y) == len(X) > X.shape[1]):
        return False
    x_mean, y_mean = X.mean(axis=0), y.mean()
    coefficients, _, rank, singular = linalg.lstsq(X - x_mean, y - y_mean)
    if not singular[-1] > _NEARLY_COLLINEAR * singular[0]:
        return False
    # A copy, since the solver returns a view of an array as long as y.
    model.coef_, model.intercept_ = coefficients.copy(), y_mean - x_mean @ coefficients
    model.rank_, model.singular_, model.n_features_in_ = rank, singular, X.shape[1]
    return True


def predict_if_plain(model: Model, X: Table) -> Floats | None:
    """Return the predictions of a fitted ``LinearRegression``; None if the model must be asked."""
    if not _is_linear_regression(model) or hasattr(model, "feature_names_in_"):
        return None
    coefficients: Any = getattr(model, "coef_", None)
    if _is_plain(X, 2) and _is_plain(coefficients, 1) and X.shape[1] == len(coefficients):
        return X @ coefficients + model.intercept_
    return None


def _is_linear_regression(model: Model) -> bool:
    """Look for the class without importing it, which would slow down ``import kdehpd``."""
    return type(model) is getattr(sys.modules.get("sklearn.linear_model"), "LinearRegression", None)


def _settings(model: Model) -> dict[str, tuple[type, Any]]:
    """Return the attributes with their types, since 1 equals True but is refused in its place."""
    return {name: (type(value), value) for name, value in vars(model).items()}


def _is_plain(values: Any, n_dimensions: int) -> bool:
    return (
        type(values) is np.ndarray
        and (values.ndim, values.dtype) == (n_dimensions, np.float64)
        and values.size > 0
        and bool(np.isfinite(values).all())
    )

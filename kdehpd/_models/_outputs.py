"""Asking a user's model for more than a mean: quantiles, a spread, or a whole distribution."""

import inspect
from typing import Any, Literal

import numpy as np

from .._signatures import get_signature
from .._typing import Floats, Model, Table
from .._validation import (
    check_model,
    check_response,
    check_trainable,
    get_final_step,
    protect_input,
    unwrap_model,
)

Output = Literal["predict_distribution", "pred_dist", "quantiles", "return_std"]


def distribution_output(model: Model) -> Output:
    """Return the way in which a model gives distributions, or refuse it."""
    check_trainable(model, "estimator")
    last = get_final_step(model)
    keywords = _parameters_of_predict(last)
    ways: dict[Output, bool] = {
        "predict_distribution": hasattr(last, "predict_distribution"),
        "pred_dist": hasattr(last, "pred_dist"),
        "quantiles": "quantiles" in keywords,
        "return_std": "return_std" in keywords,
    }
    if not hasattr(model, "fit") or not any(ways.values()):
        raise TypeError(
            "estimator must have fit, and one of predict_distribution(X), pred_dist(X), "
            f"predict(X, quantiles=[...]) and predict(X, return_std=True); got {last!r}. For a "
            "model of the mean alone, use KDEHPDRegressor(model)."
        )
    return next(way for way, is_offered in ways.items() if is_offered)


def takes_quantiles(model: Model) -> bool:
    """Say whether ``predict`` names ``quantiles`` among its keywords, or takes any keyword."""
    keywords = _parameters_of_predict(get_final_step(model))
    return "quantiles" in keywords or any(p.kind is p.VAR_KEYWORD for p in keywords.values())


def check_quantile_model(model: Model) -> None:
    """Refuse a model that cannot predict any quantiles that it is asked for."""
    check_model(model, "estimator")
    if not takes_quantiles(model):
        raise TypeError(
            "estimator must have predict(X, quantiles=[...]), as quantile-forest's regressors do; "
            f"{type(get_final_step(model)).__name__}.predict takes no quantiles."
        )


def ask(model: Model, X: Table, verb: str, **keywords: Any) -> Any:
    """Call a method of a fitted model's final step, which pipelines and searches do not forward."""
    model, X = unwrap_model(model, protect_input(model, X))
    return getattr(model, verb)(X, **keywords)


def predict_quantiles(model: Model, X: Table, levels: list[float]) -> Floats:
    """Return a fitted model's finite quantiles, of shape (rows, levels)."""
    return check_output(ask(model, X, "predict", quantiles=list(levels)), X.shape[0], len(levels))


def check_output(predictions: Any, n_rows: int, n_columns: int) -> Floats:
    """Return predictions as finite float64 of shape ``(n_rows, n_columns)``."""
    values = np.asarray(predictions, dtype=np.float64)
    if values.ndim == 1:
        values = values[:, None]
    if values.shape != (n_rows, n_columns):
        raise ValueError(
            f"estimator must predict {n_columns} values for each of {n_rows} rows; "
            f"got shape {np.shape(predictions)}."
        )
    finite = np.isfinite(values)
    if not finite.all():
        worst = values[np.arange(n_rows), finite.argmin(axis=1)]
        check_response(worst, "The predictions of estimator")
    return values


def _parameters_of_predict(model: Model) -> dict[str, inspect.Parameter]:
    predict = getattr(model, "predict", None)
    return {} if predict is None else dict(get_signature(predict).parameters)

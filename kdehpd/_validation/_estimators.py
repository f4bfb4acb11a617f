"""Introspection and validation of a user's model."""

from typing import Any

from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from .._typing import Model, Table


def is_auto(parameter: Any) -> bool:
    """Return whether ``parameter``, which may be a model, is the string "auto"."""
    return isinstance(parameter, str) and parameter == "auto"


def is_frozen(model: Model) -> bool:
    """Return whether ``model`` is a ``FrozenEstimator``, whose ``fit`` is a no-op."""
    return isinstance(model, FrozenEstimator)


def is_trained(model: Model) -> bool:
    """Return whether ``model`` passes scikit-learn's ``check_is_fitted``."""
    try:
        check_is_fitted(model)
    except NotFittedError, TypeError, AttributeError:
        return False
    return True


def has_input_tag(model: Model, input_tag: str) -> bool:
    """Return whether ``model`` sets the scikit-learn tag ``input_tag``, such as "sparse"."""
    try:
        return bool(getattr(get_tags(model).input_tags, input_tag))
    except AttributeError, TypeError:  # not a scikit-learn estimator
        return False


def requires_kernel_matrix(model: Model) -> bool:
    """Return whether ``model`` must be fitted on a precomputed kernel or distance matrix."""
    return not is_frozen(model) and has_input_tag(model, "pairwise")


def get_final_step(model: Model) -> Model:
    """Return the innermost estimator of nested pipelines, searches and frozen estimators."""
    while True:
        if is_pipeline(model):
            model = model.steps[-1][1]
        elif is_frozen(model) or is_search(model):
            model = getattr(model, "__dict__", {}).get("best_estimator_", model.estimator)
        else:
            return model


def unwrap_model(model: Model, X: Table) -> tuple[Model, Table]:
    """Return a fitted model's final step, and ``X`` transformed by the preceding steps."""
    while is_frozen(model) or is_search(model) or is_pipeline(model):
        if is_pipeline(model):
            X, model = model[:-1].transform(X) if len(model) > 1 else X, model[-1]
        else:
            model = model.estimator if is_frozen(model) else model.best_estimator_
    return model, X


def is_pipeline(model: Model) -> bool:
    """Return whether a model is scikit-learn's pipeline, or a subclass of it."""
    return isinstance(model, Pipeline)


def is_search(model: Model) -> bool:
    """Return whether ``model`` is a hyperparameter search, such as ``GridSearchCV``."""
    return {"estimator", "refit", "scoring"} <= getattr(model, "__dict__", {}).keys()


def check_model(model: Any, name: str, alternatives: str = "") -> None:
    """Raise TypeError unless ``model`` is an instance with ``fit`` and ``predict``."""
    check_trainable(model, name)
    if not (hasattr(model, "fit") and hasattr(model, "predict")):
        raise TypeError(
            f"{name} must be {alternatives}a regressor with fit and predict; got {model!r}."
        )


def check_trainable(model: Any, name: str) -> None:
    """Raise TypeError if ``model`` is a class, or can predict but has no ``fit``."""
    if isinstance(model, type):
        raise TypeError(f"{name} must be an instance: write {model.__name__}().")
    can_predict = hasattr(model, "predict") or hasattr(model, "predict_distribution")
    if can_predict and not hasattr(model, "fit"):
        raise TypeError(
            f"{name} must have a fit method, which {type(model).__name__} lacks. If it is trained "
            "already, wrap it in sklearn.frozen.FrozenEstimator, and use only rows that it has "
            "not seen."
        )

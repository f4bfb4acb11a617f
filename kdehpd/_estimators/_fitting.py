"""Running a ``ConformalRegressor``'s ``_fit`` on a dataset, or on a subset of its rows."""

from copy import copy
from typing import Any

import numpy as np
from sklearn.exceptions import DataConversionWarning

from .._process_settings import ignoring
from .._signatures import get_signature
from .._typing import Integers
from .._validation import (
    Dataset,
    FitArguments,
    Schema,
    check_argument_targets,
    has_input_tag,
    is_builtin,
    is_custom_cv,
    make_subset_splits,
    protect_input,
    take_columns,
)
from .._warnings import TrainingDataWarning

COLUMN_VECTOR_MESSAGE = (
    "A column-vector y was passed when a 1d array was expected; it is one response."
)


def fit_dataset(model: Any, dataset: Dataset) -> None:
    """Replace all fitted attributes by those that ``_fit`` learns from ``dataset``."""
    if dataset.arguments:
        _check_fit_arguments(model, dataset.arguments)
    if dataset.weights is not None and not dataset.weights.all():
        fit_subset(model, dataset, np.arange(len(dataset)), Schema.fit(dataset.X))
        return
    for name in [name for name in vars(model) if name.endswith("_") and name[0] != "_"]:
        delattr(model, name)
    model._record_responses(dataset)
    model._fit(
        protect_input(model, dataset.X), protect_input(model, dataset.y), **dataset.arguments
    )
    _record_schema(model, Schema.fit(dataset.X))


def fit_subset(model: Any, dataset: Dataset, indices: Integers, schema: Schema) -> None:
    """Fit on the rows ``indices`` of ``dataset``, whose whole table ``schema`` describes."""
    is_kernel = tuple(dataset.X.shape) == (len(dataset),) * 2 and has_input_tag(model, "pairwise")
    if dataset.weights is not None:
        indices = indices[dataset.weights[indices] > 0]
        if not len(indices):
            raise ValueError("sample_weight is zero in every row that was to train the models.")
    cv, target = getattr(model, "cv", None), model
    if is_custom_cv(cv):
        # The user's splits index the whole table, so a copy gets them restricted to the subset.
        target = copy(model)
        target.cv = make_subset_splits(cv, dataset, indices)
    with dataset.select(indices) as subset:
        X = take_columns(subset.X, indices) if is_kernel else subset.X
        y = subset.y_in_input_format
        if "fit" not in vars(model) and len(_find_definitions(model, "fit")) == 1:
            fit_dataset(target, target._check_training_data(X, y, None, subset.arguments))
        else:  # an override must run, and the caller has issued the warnings of ``fit``
            with (
                ignoring(TrainingDataWarning),
                ignoring(DataConversionWarning, COLUMN_VECTOR_MESSAGE),
            ):
                target.fit(X, y, **subset.arguments)
    if target is not model:
        model.__dict__ = {**vars(target), "cv": cv}
    _record_schema(model, schema, indices if is_kernel else None)


def _check_fit_arguments(model: Any, arguments: FitArguments) -> None:
    """Raise TypeError on ``arguments`` that nothing would read."""
    name = type(model).__name__
    try:
        get_signature(model._fit).bind(None, None, **arguments)
    except TypeError:
        raise TypeError(
            f"{name} takes no {' or '.join(arguments)} in fit: its _fit has no such keyword."
        ) from None
    if is_builtin(_find_definitions(model, "_fit")[0]):
        mean, scale = model._get_mean_and_scale_models()
        check_argument_targets(arguments, mean, scale, name)


def _record_schema(model: Any, schema: Schema, training_columns: Integers | None = None) -> None:
    """Record the columns that later tables must have, which also marks the model as fitted."""
    model._schema, model._training_columns = schema, training_columns
    if schema.feature_names is not None:
        model.feature_names_in_ = np.array(schema.feature_names, dtype=object)
    model.n_features_in_ = schema.n_features


def _find_definitions(model: Any, name: str) -> list[type]:
    """Return the classes in the MRO of ``model`` that define the method ``name``."""
    return [cls for cls in type(model).__mro__ if name in vars(cls)]

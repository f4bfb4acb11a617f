"""Fitting and calling users' models, without changing them, their rows or global random state."""

import warnings
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.exceptions import DataConversionWarning

from .._persistence import versioned_pickling
from .._process_settings import ignoring
from .._typing import Floats, Integers, Model, Table
from .._validation import (
    Dataset,
    check_predictions,
    check_table,
    clone_with_parameters,
    describe_ragged_rows,
    describe_row,
    get_column_names,
    get_final_step,
    is_frozen,
    is_pipeline,
    protect_input,
    requires_kernel_matrix,
    set_missing_seeds,
    split_arguments_by_model,
    take_columns,
    take_rows,
    unwrap_model,
    warn_if_trained,
)
from ._least_squares import predict_if_plain
from ._training import keeping_random_state, train


def fit_copy(model: Model, rows: Dataset, rng: np.random.Generator) -> Model:
    """Fit a copy of a model with the rows' arguments, seeding whichever parts have no seed."""
    X, y, (arguments, _) = rows.X, rows.y, split_arguments_by_model(rows.arguments)
    if is_frozen(model):
        _warn_of_other_order(model.estimator, X)
        return model
    copy, parameters, not_reset = clone_with_parameters(model)
    if not_reset:
        warn_if_trained(model, not_reset, X, y)
    set_missing_seeds(copy, parameters, rng)
    try:
        as_column = rows.y_is_column and _may_need_column([copy, *parameters.values()])
        with (
            keeping_random_state(parameters),
            ignoring(DataConversionWarning) if as_column else nullcontext(),
        ):
            train(
                copy,
                protect_input(copy, X),
                protect_input(copy, rows.y_in_input_format if as_column else y),
                arguments,
            )
    except TypeError as error:
        if arguments:
            error.add_note(
                f"Check that {type(model).__name__}.fit takes {' and '.join(arguments)}."
            )
        raise
    except ValueError as error:
        if difference := describe_ragged_rows(X):
            error.add_note(difference)
        if requires_kernel_matrix(model) and not _is_square(X):
            error.add_note(
                f"A precomputed kernel must be square, but {type(model).__name__} was to learn "
                f"from shape {X.shape}. If that is a part of your rows, this step cannot split a "
                "kernel: give the model the predictors, and let it compute the kernel."
            )
        raise
    return copy


def fit_on_rows(model: Model, rows: Dataset, training: Integers, rng: np.random.Generator) -> Model:
    """Fit a copy of a model on some of the rows.

    The result predicts from all of X's columns, even if X is a precomputed kernel.
    """
    with rows.select(training) as part:
        if _is_square(rows.X) and requires_kernel_matrix(model):
            fitted = fit_copy(model, replace(part, X=take_columns(part.X, training)), rng)
            return OnKernelColumns(fitted, training)
        return fit_copy(model, part, rng)


@versioned_pickling
@dataclass(frozen=True)
class OnKernelColumns:
    """A model of a precomputed kernel, shown only the columns for the rows that trained it."""

    model: Model
    columns: Integers

    def predict(self, X: Table) -> Floats:
        """Return the model's predictions."""
        return self.model.predict(take_columns(check_table(X), self.columns))


def predict_rows(model: Model, X: Table, name: str) -> Floats:
    """Return a fitted model's checked predictions; errors call the model ``name``."""
    if is_pipeline(model) and not hasattr(get_final_step(model), "__sklearn_tags__"):
        # A pipeline would refuse Keras as its last step.
        model, X = unwrap_model(model, protect_input(model, X))
    try:
        if (predictions := predict_if_plain(model, X)) is None:
            predictions = model.predict(protect_input(model, X))
    except ValueError as error:
        if (row := _refused_row(model, X)) is not None and describe_row(row) not in str(error):
            error.add_note(f"It is {describe_row(row)} that {name} cannot predict.")
        raise
    return check_predictions(predictions, X.shape[0], name)


def predict_part(model: Model, rows: Dataset, positions: Integers, name: str) -> Floats:
    """As :func:`predict_rows`, for some of the rows."""
    with rows.select(positions) as part:
        return predict_rows(model, part.X, name)


def _refused_row(model: Model, X: Table) -> int | None:
    """Find by bisection a row on which a model fails, if there are others on which it works."""

    def fails(rows: Integers) -> bool:
        try:
            model.predict(protect_input(model, take_rows(X, rows)))
        except Exception:  # whatever it is, the caller raises the first error
            return True
        return False

    suspects = np.arange(X.shape[0])
    while len(suspects) > 1:
        first, second = np.array_split(suspects, 2)
        suspects = first if fails(first) else second
    if X.shape[0] < 2 or not fails(suspects):
        return None
    # Every row before the suspect has passed. If there is none, the fault may be the whole table's.
    return int(suspects[0]) if suspects[0] or not fails(np.array([X.shape[0] - 1])) else None


def _warn_of_other_order(trained: Model, X: Table) -> None:
    """Warn where a trained model may read columns by position, as LightGBM does."""
    own, given = list(getattr(trained, "feature_names_in_", ())), get_column_names(X) or []
    if (
        own != given
        and set(own) == set(given)
        and not type(trained).__module__.startswith("sklearn.")
    ):
        warnings.warn(
            f"The frozen {type(trained).__name__} was trained on the columns "
            f"{list(map(str, own))}, but X has them in another order, which it may not notice. "
            "Pass X with them in that order.",
            stacklevel=2,
        )


def _may_need_column(parts: list[Any]) -> bool:
    """Say whether a model has a part that may need y as a column, as a neural net may."""
    flat = ("sklearn.", "kdehpd.", "quantile_forest.")
    return any(
        hasattr(part, "fit") and not type(part).__module__.startswith(flat) for part in parts
    )


def _is_square(X: Table) -> bool:
    return len(X.shape) == 2 and X.shape[0] == X.shape[1]

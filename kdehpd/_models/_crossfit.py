"""Out-of-sample predictions on the training rows, for every form of ``cv``."""

import numpy as np

from .._typing import Floats, Integers, Model
from .._validation import Dataset, Folds, annotate_fold_errors, is_frozen
from ._copies import fit_on_rows, predict_part, predict_rows
from ._shifts import common_shift, rows_to_compare


def predict_held_out(
    model: Model, rows: Dataset, folds: Folds, rng: np.random.Generator, name: str
) -> tuple[Integers, Floats]:
    """Return the rows that some fold holds out, and a prediction made without each of them."""
    return cross_fit(model, rows, folds, rng=rng, name=name)[:2]


def cross_fit(
    model: Model,
    rows: Dataset,
    folds: Folds,
    *,
    rng: np.random.Generator,
    name: str,
    final: Model | None = None,
) -> tuple[Integers, Floats, Floats]:
    """Return the held-out rows, their predictions, and each one's shift from ``final``.

    ``final`` is the model fitted on all rows. A row's shift is the constant by which its fold's
    model differs from that one, or 0; ``_shifts.py`` says why it matters.
    """
    if is_frozen(model):
        return np.arange(len(rows)), predict_rows(model, rows.X, name), np.zeros(len(rows))
    predictions, fold_of = np.zeros(len(rows)), np.full(len(rows), -1, dtype=np.int32)
    compared = [rows_to_compare(training) for training, _ in folds]
    shifts = np.zeros(len(folds))
    if final is not None:
        common = np.unique(np.concatenate(compared))
        by_final = predict_part(final, rows, common, name)
    for index, ((training, held_out), seen) in enumerate(zip(folds, compared, strict=True)):
        with annotate_fold_errors(index, len(folds), name):
            fitted = fit_on_rows(model, rows, training, rng)
            predictions[held_out] = predict_part(fitted, rows, held_out, name)
            if final is not None:
                by_fold = predict_part(fitted, rows, seen, name)
                shifts[index] = common_shift(by_fold - by_final[np.searchsorted(common, seen)])
        fold_of[held_out] = index
    held = np.flatnonzero(fold_of >= 0)
    return held, predictions[held], shifts[fold_of[held]]

"""Folds for every form of ``cv``, used in cross-fitting, model search and calibration."""

from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np

from .._typing import Integers
from ._dataset import Dataset
from ._splitters import Folds, is_custom_cv, resolve_splits, restrict_folds

DEFAULT_FOLD_COUNT = 5
_MAX_INNER_FOLDS = 10


def check_cv(cv: Any) -> None:
    """Raise ValueError unless ``cv`` is a fold count, splitter, split list, fraction or None."""
    if isinstance(cv, Integral):
        is_valid = int(cv) >= 2
    elif isinstance(cv, Real):
        is_valid = 0 < float(cv) < 1
    else:
        is_valid = cv is None or is_custom_cv(cv)
    if not is_valid:
        raise ValueError(
            "cv must be a number of folds (2 or more), a splitter, a fraction between 0 and 1 "
            f"to hold out, or None; got {cv!r}."
        )


def is_fraction(cv: Any) -> bool:
    """Return whether ``cv`` is the fraction of rows in a single holdout set."""
    return isinstance(cv, Real) and not isinstance(cv, Integral)


def make_folds(cv: Any, dataset: Dataset, rng: np.random.Generator) -> Folds:
    """Return the folds that ``cv`` specifies; None trains and evaluates on all rows."""
    row_count = len(dataset)
    if cv is None:
        return [(np.arange(row_count), np.arange(row_count))]
    if row_count < 2:
        raise ValueError(f"cv={cv!r} needs at least 2 training rows; got 1 sample.")
    if is_fraction(cv):
        order = rng.permutation(row_count)
        held_out_count = min(max(round(cv * row_count), 1), row_count - 1)
        return [(order[held_out_count:], order[:held_out_count])]
    if not isinstance(cv, Integral):
        return resolve_splits(cv, dataset)
    group_codes = _get_group_codes(dataset)
    group_count = int(group_codes.max()) + 1
    fold_codes = (rng.permutation(group_count) % int(cv))[group_codes]
    held_out_masks = (fold_codes == fold for fold in range(min(int(cv), group_count)))
    return [(np.flatnonzero(~mask), np.flatnonzero(mask)) for mask in held_out_masks]


def make_disjoint_folds(cv: Any, dataset: Dataset, rng: np.random.Generator) -> Folds:
    """Return folds that hold out each row at most once, and that split no group."""
    group_codes, unit = _get_group_codes(dataset), "row" if dataset.groups is None else "group"
    if not is_custom_cv(cv):
        if not isinstance(cv, Integral) or int(cv) < 2:
            raise ValueError(
                "cv must be a number of folds (2 or more), a splitter or a list of splits; "
                f"got {cv!r}."
            )
        if (group_count := group_codes.max() + 1) < int(cv):
            raise ValueError(
                f"cv={cv} folds need at least {cv} {unit}s, but there are {group_count}. "
                "Use fewer folds."
            )
    folds = make_folds(cv, dataset, rng)
    _check_folds(folds, group_codes, unit)
    return folds


def get_held_out_indices(folds: Folds) -> Integers:
    """Return the sorted indices of the rows that at least one fold holds out."""
    return np.unique(np.concatenate([held_out for _, held_out in folds]))


def restrict_and_sort_folds(folds: Folds, subset_indices: Integers) -> Folds:
    """Return ``folds`` as sorted, unique indices into ``subset_indices``."""
    restricted = restrict_folds(folds, subset_indices)
    return [(np.unique(training), np.unique(held_out)) for training, held_out in restricted]


def make_inner_folds(folds: Folds, subset_indices: Integers, rng: np.random.Generator) -> Folds:
    """Return at most ``_MAX_INNER_FOLDS`` folds that hold out every row of ``subset_indices``.

    Reuse ``folds`` if they meet these requirements; otherwise draw new random folds.
    """
    if len(folds) <= _MAX_INNER_FOLDS:
        inner_folds = restrict_and_sort_folds(folds, subset_indices)
        if len(inner_folds) > 1 and len(get_held_out_indices(inner_folds)) == len(subset_indices):
            return inner_folds
    cv = DEFAULT_FOLD_COUNT if len(subset_indices) > 1 else None
    return make_folds(cv, Dataset(subset_indices), rng)


@contextmanager
def annotate_fold_errors(index: int, fold_count: int, name: str) -> Iterator[None]:
    """Add the fold number to any exception raised in the block; ``index`` is zero-based."""
    try:
        yield
    except Exception as error:
        error.add_note(
            f"This happened in fold {index + 1} of {fold_count}, where a copy of {name} is fitted "
            "on a subset of the rows and predicts the others. It must handle fewer rows and "
            "unseen categories, as OneHotEncoder(handle_unknown='ignore') does."
        )
        raise


def _get_group_codes(dataset: Dataset) -> Integers:
    """Return each row's zero-based group code; without groups, each row is its own group."""
    group_codes = np.arange(len(dataset))
    if dataset.groups is not None:
        for code, indices in enumerate(dataset.group_indices.values()):
            group_codes[indices] = code
    return group_codes


def _check_folds(folds: Folds, group_codes: Integers, unit: str) -> None:
    for index, (training, held_out) in enumerate(folds):
        if not len(training) or not len(held_out):
            raise ValueError(f"Split {index} of cv has no training rows or no held-out rows.")
        if np.isin(group_codes[held_out], group_codes[training]).any():
            hint = " Use a number of folds, or GroupKFold." if unit == "group" else ""
            raise ValueError(
                f"Split {index} of cv trains on a {unit} that it also holds out, which would "
                f"make the sets too small.{hint}"
            )
    held_out_counts = np.bincount(np.concatenate([held_out for _, held_out in folds]))
    if held_out_counts.max() > 1:
        raise ValueError(
            f"cv holds out row {held_out_counts.argmax()} (counting from 0) more than once, but a "
            "row may calibrate only once. Use disjoint folds, such as KFold's."
        )

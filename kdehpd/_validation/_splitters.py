"""Conversion of a user's splitter or list of splits to ``Folds``."""

from numbers import Real
from typing import Any

import numpy as np

from .._signatures import get_signature
from .._typing import Integers
from ._dataset import Dataset

_LIST_HINT = "pass its splits of your whole table as a list: cv=list(splitter.split(X, y, groups))"


Folds = list[tuple[Integers, Integers]]
"""For each fold, the indices of its training rows and of its held-out rows."""


def is_custom_cv(cv: Any) -> bool:
    """Return whether ``cv`` is a splitter or a list of splits."""
    return not isinstance(cv, Real | str) and (hasattr(cv, "split") or hasattr(cv, "__iter__"))


def depends_on_row_order(cv: Any) -> bool:
    """Return whether ``cv`` may depend on the order of the rows."""
    if not is_custom_cv(cv):
        return False
    from sklearn.model_selection import KFold, RepeatedKFold, ShuffleSplit

    return not (type(cv) in (RepeatedKFold, ShuffleSplit) or (type(cv) is KFold and cv.shuffle))


def resolve_splits(cv: Any, dataset: Dataset) -> Folds:
    """Return validated folds, passing ``dataset.groups`` to a splitter that uses groups."""
    splits, X, y = cv, dataset.X, dataset.y
    groups = None if dataset.groups is None else np.array(dataset.groups.tolist())
    if hasattr(cv, "split"):
        passes_groups = groups is not None and _uses_groups(cv)
        try:
            splits = list(cv.split(X, y, groups=groups) if passes_groups else cv.split(X, y))
        except (TypeError, ValueError) as error:
            if passes_groups or "groups" not in str(error):
                raise
            raise ValueError(
                f"cv={type(cv).__name__} needs each row's group, and was given none; {_LIST_HINT}."
            ) from error
    all_indices = np.arange(len(y))
    try:
        folds = [
            (all_indices[_to_index_array(training)], all_indices[_to_index_array(held_out)])
            for training, held_out in splits
        ]
    except (IndexError, TypeError, ValueError) as error:
        raise ValueError(
            f"cv must give pairs of training and held-out indices among the {len(y)} rows that are "
            f"being fitted ({error}). For a splitter that is tied to your rows, {_LIST_HINT}."
        ) from None
    if not folds:
        raise ValueError("cv gave no splits. A generator is exhausted by one fit: pass a list.")
    return folds


def make_subset_splits(cv: Any, dataset: Dataset, training_indices: Integers) -> Folds:
    """Return the splits of the subset ``training_indices``, as indices into that subset."""
    from sklearn.model_selection import PredefinedSplit

    if hasattr(cv, "split") and not isinstance(cv, PredefinedSplit):
        return resolve_splits(cv, dataset[training_indices])
    # A list of splits or a PredefinedSplit refers to the whole table, so drop the other rows.
    if splits := restrict_folds(resolve_splits(cv, dataset), training_indices):
        return splits
    raise ValueError(
        "No split of cv keeps rows on both sides once the calibration rows are set aside. "
        "Call fit and conformalize on your own two parts."
    )


def restrict_folds(folds: Folds, subset_indices: Integers) -> Folds:
    """Return ``folds`` as indices into ``subset_indices``, dropping any with an empty side."""
    sides = [subset_indices, *(side for fold in folds for side in fold)]
    new_indices = np.full(1 + max(side.max(initial=0) for side in sides), -1)
    new_indices[subset_indices] = np.arange(len(subset_indices))
    restricted = []
    for fold in folds:
        training, held_out = (new_indices[side][new_indices[side] >= 0] for side in fold)
        if len(training) and len(held_out):
            restricted.append((training, held_out))
    return restricted


def _to_index_array(side: Any) -> Any:
    return np.asarray(side) if np.size(side) else np.empty(0, dtype=np.intp)


def _uses_groups(splitter: Any) -> bool:
    if type(splitter).split.__module__.startswith("sklearn."):
        # Every scikit-learn splitter accepts groups, but those that ignore them warn.
        return bool(splitter.get_metadata_routing().consumes("split", ["groups"]))
    return "groups" in get_signature(splitter.split).parameters

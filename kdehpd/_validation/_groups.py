"""Validation of the ``groups`` labels, for group-conditional calibration."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from .._typing import Integers
from ._checks import is_missing
from ._row_indices import describe_row
from ._tables import preserve_missing


def check_groups(groups: Any, row_count: int) -> np.ndarray[Any, Any]:
    """Return ``groups`` as an object array of ``row_count`` non-missing labels."""
    groups = preserve_missing(groups)
    labels = np.asarray(groups, dtype=object)
    if np.ma.is_masked(groups):
        labels = np.where(np.ma.getmaskarray(groups), np.array(None), labels)
    if labels.ndim == 2 and labels.shape[1] == 1:
        labels = labels[:, 0]
    if labels.shape != (row_count,):
        raise ValueError(
            f"groups must have one label for each of the {row_count} rows; got shape "
            f"{labels.shape}."
        )
    for label in dict.fromkeys(label_list := labels.tolist()):
        if is_missing(label):
            index = [other is label for other in label_list].index(True)
            raise ValueError(
                f"groups has no label in {describe_row(index)}. "
                "Give such rows a label of their own, such as 'unknown'."
            )
    return labels


def get_indices_by_group(groups: Any, row_count: int) -> dict[Hashable, Integers]:
    """Return each group's row indices, with the groups in order of first appearance."""
    indices_by_label: dict[Hashable, list[int]] = {}
    for index, label in enumerate(check_groups(groups, row_count).tolist()):
        indices_by_label.setdefault(label, []).append(index)
    return {label: np.array(indices) for label, indices in indices_by_label.items()}

"""The result of calibrating on one split: by group, and with weights or conditions."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._typing import Floats, Integers
from .._validation import check_conditions, describe_row
from .._warnings import warn_user
from ._conditional import ConditionalCalibrator, Conditions
from ._rank_calibrator import RankCalibrator, Tail
from ._weights import check_likelihood_ratios

type GroupIndices = Mapping[Hashable, Integers | None]
"""The row indices of each group label. ``{None: None}`` selects all rows, without groups."""


@dataclass(frozen=True)
class GroupedCalibration:
    """The calibration state of each group, and the arguments that new rows must come with."""

    by_group: dict[Hashable, Any]
    """Without groups, the only key is None."""
    weights: dict[Hashable, Floats] | None = None
    conditions: Conditions | None = None

    @property
    def has_groups(self) -> bool:
        return None not in self.by_group

    def get_group(self, label: Hashable) -> Any:
        """Return the state of the group ``label``; raise ValueError if it had no rows."""
        if label not in self.by_group:
            known_labels = ", ".join(map(repr, list(self.by_group)[:10]))
            raise ValueError(
                f"Group {label!r} had no calibration rows, so no valid set exists for it. "
                f"Calibrated groups include {known_labels}."
            )
        return self.by_group[label]

    def check_arguments(self, groups: Any, weights: Any = None, conditions: Any = None) -> None:
        """Raise ValueError unless exactly the arguments that were calibrated on are not None."""
        for name, value, is_required, advice in [
            ("groups", groups, self.has_groups, _GROUPS_REQUIRED),
            ("weights", weights, self.weights is not None, _WEIGHTS_REQUIRED),
            ("conditions", conditions, self.conditions is not None, _CONDITIONS_REQUIRED),
        ]:
            if value is None and is_required:
                raise ValueError(f"The model was calibrated {advice}.")
            if value is not None and not is_required:
                raise ValueError(
                    f"The model was calibrated without {name}: give them to conformalize."
                )

    def encode_covariates(self, weights: Any, conditions: Any, row_count: int) -> Floats | None:
        """Return the checked weights or encoded conditions, on which thresholds depend."""
        if self.conditions is not None:
            return self.conditions.columns.encode(check_conditions(conditions, row_count))
        return None if weights is None else check_likelihood_ratios(weights, row_count)

    def require_shared_threshold(self, capability: str) -> None:
        """Raise ValueError if each new row has its own threshold, which ``capability`` excludes."""
        if self.weights is not None or self.conditions is not None:
            name = "conditions" if self.weights is None else "weights"
            raise ValueError(f"{capability} take no {name}: call conformalize without them.")


class SplitCalibrator(GroupedCalibration):
    """Thresholds and p-values, where ``by_group`` holds each group's calibration scores."""

    def get_group_calibrator(self, label: Hashable, tails: Sequence[Tail]) -> Any:
        """Return the ``RankCalibrator`` or ``ConditionalCalibrator`` of the group ``label``."""
        scores = self.get_group(label)
        if self.conditions is not None:
            return ConditionalCalibrator(tails, scores, self.conditions)
        return RankCalibrator(tails, scores, None if self.weights is None else self.weights[label])

    def compute_thresholds(
        self,
        label: Hashable,
        tails: Sequence[Tail],
        level: float,
        covariates: Floats | None,
        unbounded_name: str,
    ) -> Floats:
        """Return a column for each tail, and one row, or one for each row of ``covariates``.

        A warning names the rows with an infinite threshold, whose sets are ``unbounded_name``.
        """
        calibrator = self.get_group_calibrator(label, tails)
        thresholds = calibrator.compute_thresholds(level, covariates)
        if covariates is not None and (is_unbounded := (thresholds == np.inf).any(axis=1)).any():
            thresholds[is_unbounded] = np.inf
            cause = (
                "their weights are too large relative to the calibration rows' weights"
                if self.conditions is None
                else "too few calibration rows have conditions like theirs"
            )
            warn_user(
                f"The sets of {is_unbounded.sum()} of {len(covariates)} rows are "
                f"{unbounded_name}, first in {describe_row(is_unbounded.argmax())}: {cause} "
                f"for confidence_level={level:g}."
            )
        return thresholds


def split_by_group(values: NDArray[Any], group_indices: GroupIndices) -> dict[Hashable, Any]:
    """Return the entries of ``values`` that belong to each group."""
    return {
        label: values if indices is None else values[indices]
        for label, indices in group_indices.items()
    }


_GROUPS_REQUIRED = (
    "by group: pass each row's label as groups (or one label as group, to plot its density)"
)
_WEIGHTS_REQUIRED = (
    "with weights, so each new row needs a weight too: pass those as weights, on the same scale"
)
_CONDITIONS_REQUIRED = (
    "with conditions, so each new row needs its conditions too: pass those as conditions"
)

"""Regions from a user's method, which need only ``contains(Y)`` and ``size``."""

from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

import numpy as np

from kdehpd import PredictionRegions
from kdehpd._typing import Booleans, Floats, Integers
from kdehpd._validation import Responses


def wrap_regions(output: Any, Y: Floats) -> PredictionRegions:
    """Validate and wrap the output of ``predict_set`` for rows with the responses ``Y``."""
    if isinstance(output, PredictionRegions):
        return output
    if not callable(getattr(output, "contains", None)) or not hasattr(output, "size"):
        raise TypeError(
            f"predict_set returned {type(output).__name__}. For several responses it must return "
            "an object with contains(Y) and size, the volumes, each with an entry for each row."
        )
    volumes = np.asarray(output.size, np.float64)
    if volumes.shape != (len(Y),) or not (volumes >= 0).all():
        raise ValueError(f"size must hold a volume of 0 or more for each of the {len(Y)} rows.")
    regions = _UserGeometry(output, Y, volumes, np.arange(len(Y)))
    return PredictionRegions(regions, np.ones(len(Y), bool), Responses(Y.shape[1], None))


@dataclass(frozen=True)
class _UserGeometry:
    """A ``Geometry`` that calls the user's ``contains`` with one point for every row."""

    output: Any
    Y: Floats
    all_volumes: Floats
    rows: Integers

    def __getitem__(self, rows: Integers) -> Self:
        return replace(self, rows=self.rows[rows])

    def contains(self, rows: Integers, points: Floats) -> Booleans:
        rows, order = self.rows[rows], np.argsort(self.rows[rows], kind="stable")
        # A point's rank is the number of earlier points in its row.
        ranks, is_inside = np.empty(len(rows), np.intp), np.empty(len(rows), bool)
        ranks[order] = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
        for rank in range(ranks.max() + 1):
            indices, queries = np.flatnonzero(ranks == rank), self.Y.copy()
            queries[rows[indices]] = points[indices]
            membership = np.asarray(self.output.contains(queries))
            if membership.shape != (len(queries),) or membership.dtype != bool:
                raise ValueError(
                    f"contains must return True or False for each of {len(queries)} rows."
                )
            is_inside[indices] = membership[rows[indices]]
        return is_inside

    def compute_volumes(self) -> tuple[Floats, Floats]:
        return self.all_volumes[self.rows], np.zeros(len(self.rows))

    def compute_extents(self) -> NoReturn:
        raise NotImplementedError("The regions of your own method have no known extent.")

    def sample_points(self, row: int) -> NoReturn:
        self.compute_extents()

    def get_point_masses(self, response: int) -> Floats:
        return np.empty(0)

"""An estimator's rounded predictions, in the same form for one response and for several."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from kdehpd import PredictionRegions, PredictionSets

from .._predictions import interleave_sets, make_unbounded_sets
from .._typing import Booleans, Floats
from .response_format import ResponseFormat


@dataclass(frozen=True)
class Predictions:
    """Each response's point predictions and sets. For several, a set is a region's extent."""

    points: Floats
    """A column for each response."""
    sets: list[PredictionSets]
    regions: PredictionRegions | None
    is_calibrated: Booleans
    """False in a group without calibration rows, whose sets are the whole real line."""
    formats: list[ResponseFormat]

    @classmethod
    def compute(
        cls, estimator: Any, X: pd.DataFrame, formats: list[ResponseFormat], groups: Any = None
    ) -> Self:
        """Predict, and round the sets outwards. ``groups`` apply if they were calibrated."""
        is_calibrated, arguments = np.ones(len(X), bool), {}
        if None not in estimator.n_calibration_:
            is_calibrated = pd.Series(groups).isin(estimator.n_calibration_).to_numpy()
            arguments = {"groups": groups[is_calibrated]}
        result = estimator.predict_set(X[is_calibrated], **arguments)
        regions, sets = None, [result]
        if isinstance(result, PredictionRegions):
            extents = result.extent().transpose(1, 2, 0)
            regions, sets = result, [PredictionSets.from_bounds(*bounds) for bounds in extents]
        indices = np.flatnonzero(is_calibrated)
        unbounded = np.flatnonzero(~is_calibrated), make_unbounded_sets(len(X) - len(indices))
        sets = [interleave_sets([(indices, own), unbounded], len(X)) for own in sets]
        sets = list(map(ResponseFormat.round_outwards, formats, sets, strict=True))
        columns = estimator.predict(X).reshape(len(X), -1).T
        points = list(map(ResponseFormat.round_values, formats, columns, strict=True))
        return cls(np.column_stack(points), sets, regions, is_calibrated, formats)

    @property
    def widths(self) -> Floats:
        """The size of each set, with a column for each response."""
        return np.column_stack([sets.size for sets in self.sets])

    def find_in_bounds(self, Y: Floats) -> Booleans:
        """Return a mask of the rows in which every response is in its rounded set."""
        columns = map(ResponseFormat.remove_float_error, self.formats, Y.T, strict=True)
        pairs = zip(self.sets, columns, strict=True)
        return np.all([sets.contains(np.nan_to_num(y)) & ~np.isnan(y) for sets, y in pairs], axis=0)

    def find_covered(self, Y: Floats) -> Booleans:
        """Return a mask of the rows whose outcome is in its set, or in its joint region."""
        if self.regions is None:
            return self.find_in_bounds(Y)
        mask = np.asarray(~np.isnan(Y).any(axis=1))
        mask[self.is_calibrated] &= self.regions.contains(np.nan_to_num(Y[self.is_calibrated]))
        return mask

"""The chosen mean and scale models, which take the user's table and predict in its units."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..._persistence import versioned_pickling
from ..._process_settings import one_blas_thread
from ..._typing import Floats, Model, Table
from ..._validation import check_table
from .. import LocationScale
from ._candidate import Member
from ._features import Features
from ._scales import ScalePredictors, ScaleRule
from ._units import Units, round_to_grid

_CHUNK_ROWS = 8192


class LocationScalePrediction(NamedTuple):
    """Each row's centre and scale, and the predictors of the shape of its errors."""

    centres: Floats
    scales: Floats
    predictors: Floats


@versioned_pickling
@dataclass(frozen=True, repr=False)
class AutoMean:
    """A weighted sum of fitted members."""

    name: str
    features: Features
    units: Units
    members: list[Member]
    weights: Floats

    def predict(self, X: Table) -> Floats:
        """Return the centre of each row."""
        return self.predict_features(self.features(X))[0]

    def predict_features(self, features: Floats) -> tuple[Floats, Floats]:
        """Return the centres of encoded rows, and the disagreement among the trees."""
        centres, disagreement = np.empty((2, len(features)))
        with one_blas_thread():
            for rows in _iterate_chunks(len(features)):
                outputs = np.array([member.predict(features[rows]) for member in self.members])
                centres[rows] = (self.weights[:, None] * outputs[:, 0]).sum(axis=0)
                disagreement[rows] = outputs[:, 1].sum(axis=0)
        return self.units.restore(centres), disagreement

    def __repr__(self) -> str:
        return f"AutoMean({self.name})"


@dataclass(frozen=True)
class SearchedModels:
    """A mean and a scale model, either of them "auto", which share one encoding of the rows."""

    location_scale: LocationScale
    features: Features | None
    """None if only the user's own model can read the table."""
    units: Units

    @property
    def mean(self) -> Model:
        return self.location_scale.mean

    @property
    def scale(self) -> Model | None:
        return self.location_scale.scale

    @property
    def has_auto_mean(self) -> bool:
        return isinstance(self.mean, AutoMean)

    @property
    def names(self) -> dict[str, str]:
        """The names of the mean and the scale models, for ``choice_``."""
        scale = "constant" if self.scale is None else "given"
        return {
            "mean": self.mean.name if isinstance(self.mean, AutoMean) else "given",
            "scale": self.scale.rule.name if isinstance(self.scale, AutoScale) else scale,
        }

    def predict_location_scale(self, X: Table) -> LocationScalePrediction:
        """Return each row's centre, scale and shape predictors, running each model once."""
        centres, disagreement, features = self.predict_mean(X)
        if isinstance(self.scale, AutoScale):
            scales = self.scale.predict_from_mean(centres, disagreement, features)
        else:
            scales = np.ones(len(centres)) * self.location_scale.scales(X)
        return self.build_prediction(centres, scales, disagreement, features)

    def compute_normalised_scales(self, prediction: LocationScalePrediction) -> Floats:
        """Return the rows' scales in the units that the errors are modelled in."""
        if self.scale is None:
            return prediction.scales
        return prediction.scales / self.units.slopes(prediction.centres)

    def predict_mean(self, X: Table) -> tuple[Floats, Floats, Floats]:
        """Return the centres, the disagreement among the mean's trees, and the features."""
        features = np.empty((X.shape[0], 0)) if self.features is None else self.features(X)
        if isinstance(self.mean, AutoMean):
            return *self.mean.predict_features(features), features
        return self.location_scale.centres(X), np.zeros(len(features)), features

    def build_prediction(
        self, centres: Floats, scales: Floats, disagreement: Floats, features: Floats
    ) -> LocationScalePrediction:
        """Add the shape's predictors: the models' outputs, then the features."""
        centres = self.units.admissible(centres)
        log_scales = np.log(scales) - np.log(self.units.slopes(centres))
        locations, tree_spreads = normalise_mean_outputs(self.units, centres, disagreement)
        outputs = [locations, log_scales * (self.scale is not None), tree_spreads]
        return LocationScalePrediction(
            centres, scales, np.column_stack([*map(round_to_grid, outputs), features])
        )


@versioned_pickling
@dataclass(frozen=True, repr=False)
class AutoScale:
    """A scale that may depend on the mean model's output as well as on the predictors."""

    unscaled: SearchedModels
    predictors: ScalePredictors
    rule: ScaleRule

    def predict(self, X: Table) -> Floats:
        """Return the scale of each row."""
        return self.predict_from_mean(*self.unscaled.predict_mean(check_table(X)))

    def predict_from_mean(self, centres: Floats, disagreement: Floats, features: Floats) -> Floats:
        """Return each row's scale, given the results of ``predict_mean``."""
        units = self.unscaled.units
        predictors = self.predictors(
            *normalise_mean_outputs(units, centres, disagreement), features
        )
        with one_blas_thread():
            scales = [self.rule(predictors[rows]) for rows in _iterate_chunks(len(predictors))]
        return units.slopes(centres) * np.concatenate(scales)

    def __repr__(self) -> str:
        return f"AutoScale({self.rule.name})"


def normalise_mean_outputs(
    units: Units, centres: Floats, disagreement: Floats
) -> tuple[Floats, Floats]:
    """Return the mean model's outputs in the units that its errors are modelled in."""
    return units.normalise(centres), disagreement * (abs(units.unit) / units.slopes(centres))


def _iterate_chunks(row_count: int) -> Iterator[slice]:
    """Yield slices of ``_CHUNK_ROWS`` rows, so that memory does not grow with ``row_count``."""
    return (slice(start, start + _CHUNK_ROWS) for start in range(0, row_count, _CHUNK_ROWS))

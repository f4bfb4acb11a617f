"""What the ellipsoid and the box share: a mean and a scale for each response, and one norm."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np
from scipy.special import gamma

from kdehpd._density import DensitySettings
from kdehpd._density.conditional import ConditionalDensityFitter
from kdehpd._estimators import JointRegressor, check_models
from kdehpd._scores.curves import round_scores
from kdehpd._thinning import thin
from kdehpd._typing import Booleans, Floats, Integers, Model, Seed, Table
from kdehpd._validation import check_cv, draw_seed, make_rng, mark_builtin
from kdehpd._workers import Workers

_MOST_RESIDUALS = 20_000


@dataclass(frozen=True)
class Norm:
    """A norm of standardised residuals z: the length of u, where z = offsets + u @ axes."""

    offsets: Floats
    axes: Floats
    is_round: bool
    """Whether the length of u is Euclidean, or else its largest coordinate."""

    def __call__(self, residuals: Floats) -> Floats:
        with np.errstate(over="ignore"):
            u = np.clip(residuals - self.offsets, -1e100, 1e100) @ np.linalg.inv(self.axes)
            return round_scores(np.linalg.norm(u, 2 if self.is_round else np.inf, axis=1))

    @property
    def unit_volume(self) -> float:
        """The volume of the residuals whose length is at most 1."""
        count = len(self.offsets)
        ball = np.pi ** (count / 2) / gamma(count / 2 + 1) if self.is_round else 2.0**count
        return float(ball * abs(np.linalg.det(self.axes)))

    @property
    def reaches(self) -> Floats:
        """How far residuals of length at most 1 can lie from the offsets, in each response."""
        return np.linalg.norm(self.axes, 2 if self.is_round else 1, axis=0)


@dataclass(frozen=True)
class Balls:
    """A ``Geometry``: each row's points whose standardised residuals are within a radius."""

    norm: Norm
    centres: Floats
    scales: Floats
    radii: Floats

    def __getitem__(self, rows: Integers) -> Self:
        picked = self.centres[rows], self.scales[rows], self.radii[rows]
        return type(self)(self.norm, *picked)

    def contains(self, rows: Integers, points: Floats) -> Booleans:
        return self.norm((points - self.centres[rows]) / self.scales[rows]) <= self.radii[rows]

    def compute_volumes(self) -> tuple[Floats, Floats]:
        stretches = (self.scales * self.radii[:, None]).prod(axis=1)
        return self.norm.unit_volume * stretches, np.zeros(len(stretches))

    def compute_extents(self) -> Floats:
        halves = self.scales * self.radii[:, None] * self.norm.reaches
        middles = self.centres + self.scales * self.norm.offsets
        return np.stack([middles - halves, middles + halves], axis=2)

    def sample_points(self, row: int) -> Floats:
        u = np.random.default_rng(0).normal(size=(1000, len(self.norm.offsets)))
        u /= np.linalg.norm(u, 2 if self.norm.is_round else np.inf, axis=1, keepdims=True)
        u[0] = 0
        residuals = self.norm.offsets + self.radii[row] * u @ self.norm.axes
        return self.centres[row] + self.scales[row] * residuals

    def get_point_masses(self, response: int) -> Floats:
        return np.empty(0)


@mark_builtin
class MarginalMethod(JointRegressor):
    """Fits each response's mean and scale from the predictors, as ``KDEHPDRegressor`` would."""

    def __init__(
        self,
        estimator: Model | str = "auto",
        scale_estimator: Model | str | None = "auto",
        *,
        confidence_level: float = 0.9,
        cv: Any = 5,
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.scale_estimator = scale_estimator
        self.confidence_level = confidence_level
        self.cv = cv
        self.random_state = random_state

    @abstractmethod
    def _learn_norm(self, residuals: Floats) -> Norm:
        """Return the norm whose balls are the regions, from held-out standardised residuals."""

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_models(self.estimator, self.scale_estimator)
        check_cv(self.cv)

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        rows, seed = (
            self._make_training_dataset(X, y, arguments),
            draw_seed(make_rng(self.random_state)),
        )
        settings = DensitySettings(self.estimator, self.scale_estimator, self.cv)
        # One seed, so that each response holds out the same rows.
        fitters = (
            ConditionalDensityFitter(replace(rows, y=column), settings, make_rng(seed), Workers())
            for column in np.ascontiguousarray(y.T)
        )
        searches = [fitter.fit_models(allow_ratios=True) for fitter in fitters]
        shared = thin(reduce(np.intersect1d, (each.rows for each in searches)), _MOST_RESIDUALS)
        residuals = np.empty(y.shape)
        for column, each in zip(residuals.T, searches, strict=True):
            column[each.rows] = (each.responses - each.held_out.centres) / each.held_out.scales
        self.models_, self.residuals_ = [each.models for each in searches], residuals[shared]
        self.norm_ = self._learn_norm(self.residuals_)

    def _predict(self, X: Table) -> Floats:
        return np.column_stack([models.location_scale.centres(X) for models in self.models_])

    def _describe(self, X: Table) -> tuple[Floats, Floats]:
        centres, scales, _ = zip(
            *(models.predict_location_scale(X) for models in self.models_), strict=True
        )
        return np.column_stack(centres), np.column_stack(scales)

    def _score(self, description: tuple[Floats, Floats], y: Floats, /) -> Floats:
        centres, scales = description
        return self.norm_((y - centres) / scales)

    def _get_region_parameters(
        self, description: tuple[Floats, Floats], thresholds: Floats
    ) -> Floats:
        return np.column_stack([thresholds, *description])

    def _build_geometry(self, X: Table, parameters: Floats) -> Balls:
        centres, scales = np.hsplit(parameters[:, 1:], 2)
        return Balls(self.norm_, centres, scales, parameters[:, 0])

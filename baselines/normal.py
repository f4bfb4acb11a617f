"""The classical prediction interval of least squares with normal errors."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, stats

from kdehpd import PredictionSets
from kdehpd._estimators import ScorelessRegressor
from kdehpd._models import fit_copy
from kdehpd._predictions import make_unbounded_sets
from kdehpd._typing import Floats, Model, Table
from kdehpd._validation import Dataset, TableEncoder, make_rng, mark_builtin

from ._features import apply_features, check_features

_EPS = np.finfo(np.float64).eps
# Directions with less than this share of the largest singular value count as collinear.
_COLLINEAR = 1e-7


@dataclass(frozen=True)
class _LeastSquares:
    x_mean: Floats
    y_mean: float
    whitening: Floats
    """Maps centred rows to coordinates in which the design's columns are orthonormal."""
    coefficients: Floats
    residual_norm: float
    n_rows: int

    @property
    def degrees_of_freedom(self) -> int:
        return self.n_rows - 1 - len(self.coefficients)

    def centres_and_leverages(self, design: Floats) -> tuple[Floats, Floats]:
        whitened = (design - self.x_mean) @ self.whitening
        leverages = 1 / self.n_rows + np.square(whitened).sum(axis=1)
        return self.y_mean + whitened @ self.coefficients, leverages


@mark_builtin
class NormalInterval(ScorelessRegressor):
    """The t prediction interval of least squares, fitted on training plus calibration rows.

    It is exact for a linear mean with normal errors of one variance, and otherwise has no
    guarantee: nothing about it is conformal. ``conformalize`` only adds its rows to the fit, in
    place of those of an earlier call. With ``groups``, each group's fit has all the training rows
    and that group's calibration rows. ``sample_weight`` weights the fit of the mean, in which each
    calibration row gets the mean weight. The variance still counts all rows alike, so with weights
    the interval is approximate.

    Parameters
    ----------
    features : transformer or None, default=None
        Makes the regressors from ``X``, learning from the training rows. Text columns and
        missing values are encoded after it, and an intercept is added. Collinear columns are fine.
    confidence_level : float, default=0.9
        The share of responses that the intervals should hold.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd.baselines import NormalInterval
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-5, 5, (4000, 1))
    >>> y = 2 * X[:, 0] + rng.normal(size=4000)
    >>> NormalInterval().fit_conformalize(X, y).predict_set([[0.0]], 0.95)[0].round()
    array([[-2.,  2.]])
    """

    _weights: Floats | None

    def __init__(self, features: Model | None = None, *, confidence_level: float = 0.9) -> None:
        self.features = features
        self.confidence_level = confidence_level

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_features(self.features)

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        rng = make_rng(0)  # the interval has no randomness, so a random transformer gets one seed
        self.features_ = (
            None if self.features is None else fit_copy(self.features, Dataset(X, y), rng)
        )
        regressors = apply_features(self.features_, X)
        self.encoder_ = TableEncoder().fit(regressors)
        self.training_ = (self.encoder_.transform(regressors), y.copy())
        weights = self._make_training_dataset(X, y, arguments).weights
        self._weights = None if weights is None else weights / weights.mean()
        self.training_fit_ = _fit_least_squares(*self.training_, self._weights)

    def _predict(self, X: Table) -> Floats:
        fits = self.calibration_.by_group if hasattr(self, "calibration_") else {}
        fit = fits.get(None, self.training_fit_)
        return fit.centres_and_leverages(self._design(X))[0]

    def _calibrate_group(self, X: Table, y: Floats) -> _LeastSquares:
        design, response = self.training_
        weights = None if self._weights is None else np.append(self._weights, np.ones(len(y)))
        return _fit_least_squares(
            np.vstack([design, self._design(X)]), np.append(response, y), weights
        )

    def _get_min_calibration_size(self, level: float) -> int:
        return 1

    def _predict_from_calibration(
        self, X: Table, calibration: _LeastSquares, level: float
    ) -> PredictionSets:
        freedom = calibration.degrees_of_freedom
        if freedom < 1:
            warnings.warn(
                f"Least squares fits all {calibration.n_rows} rows exactly, which leaves none to "
                "estimate the variance: the sets are the whole line. Use fewer columns.",
                stacklevel=4,
            )
            return make_unbounded_sets(X.shape[0])
        centres, leverages = calibration.centres_and_leverages(self._design(X))
        errors = calibration.residual_norm * np.sqrt((1 + leverages) / freedom)
        # Widened by rounding error, so that a response that is fitted exactly is covered.
        radii = stats.t.isf((1 - level) / 2, freedom) * errors + 4 * _EPS * np.abs(centres)
        return PredictionSets.from_bounds(centres - radii, centres + radii)

    def _design(self, X: Table) -> Floats:
        return self.encoder_.transform(apply_features(self.features_, X))


def _fit_least_squares(design: Floats, y: Floats, weights: Floats | None) -> _LeastSquares:
    """Solve on centred, rescaled columns, so that neither offsets nor units cost precision."""
    x_mean = design[0] + np.average(design - design[0], axis=0, weights=weights)
    y_mean = y[0] + np.average(y - y[0], weights=weights)
    roots = np.ones(len(y)) if weights is None else np.sqrt(weights)
    centred = (design - x_mean) * roots[:, None]
    spreads = np.abs(centred).max(axis=0)
    spreads[spreads <= 4 * _EPS * np.abs(x_mean)] = np.inf  # constant but for rounding
    left, singular, right = np.linalg.svd(centred / spreads, full_matrices=False)
    rank = min(int((singular > _COLLINEAR * singular[0]).sum()), len(y) - 1)
    coefficients = left[:, :rank].T @ (roots * (y - y_mean))
    residual_norm = linalg.norm(y - y_mean - left[:, :rank] @ coefficients / roots)
    whitening = right[:rank].T / singular[:rank] / spreads[:, None]
    return _LeastSquares(
        x_mean=x_mean,
        y_mean=y_mean,
        whitening=whitening,
        coefficients=coefficients,
        residual_norm=residual_norm,
        n_rows=len(y),
    )

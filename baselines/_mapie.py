"""MAPIE's split and quantile intervals as methods."""

import logging
import warnings
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.ensemble import HistGradientBoostingRegressor

from kdehpd import PredictionSets
from kdehpd._models import fit_copy
from kdehpd._persistence import versioned_pickling
from kdehpd._typing import Floats, Model, Seed, Table
from kdehpd._validation import Dataset, make_rng, mark_builtin

from ._crepes import CrepesNormalised
from ._peer import MAPIE, HeldOutErrors, Peer, import_peer

_ROWS_FOR_DEEP_TREES = 10_000


@mark_builtin
class _Mapie(Peer):
    """Hands MAPIE the trained models' predictions, a column each, in place of the predictors.

    MAPIE fixes the level before it calibrates, so the calibration rows' predictions are kept, and
    MAPIE is calibrated anew for each level that is asked for.
    """

    _module = MAPIE

    def _predictions(self, X: Table) -> Floats:
        return self._predict(X)[:, None]

    @abstractmethod
    def _intervals(self, new: Floats, calibration: tuple[Floats, Floats], level: float) -> Floats:
        """Return MAPIE's ``(n, 2, 1)`` interval ends."""

    def _calibrate_group(self, X: Table, y: Floats) -> tuple[Floats, Floats]:
        return self._predictions(X), y.copy()

    def _get_min_calibration_size(self, level: float) -> int:
        # MAPIE's own rule, which asks for a row more than the conformal rank does.
        return int(np.ceil(round(1 / min(level, 1 - level), 9)))

    def _predict_from_calibration(self, X: Table, calibration: Any, level: float) -> PredictionSets:
        new = self._predictions(X)
        with without_side_effects():
            ends = self._intervals(new, calibration, level)
        return PredictionSets.from_bounds(ends[:, 0, 0], ends[:, 1, 0])


@versioned_pickling
class PredictionColumn(RegressorMixin, BaseEstimator):
    """A prefit model for MAPIE that reads its predictions from one column."""

    fitted_ = True

    def __init__(self, position: int) -> None:
        self.position = position

    def fit(self, X: Floats, y: Floats) -> Self:
        return self

    def predict(self, X: Floats) -> Floats:
        return X[:, self.position]


@mark_builtin
class MapieSplit(_Mapie):
    """MAPIE's ``SplitConformalRegressor``, with its default score, the absolute residual.

    Parameters
    ----------
    estimator : regressor or None, default=None
        The mean model. None is least squares, with text columns and missing values encoded.
    confidence_level : float, default=0.9
    random_state : int, Generator, RandomState or None, default=None
    """

    def _intervals(self, new: Floats, calibration: tuple[Floats, Floats], level: float) -> Floats:
        mapie = import_peer(self._module).SplitConformalRegressor(
            PredictionColumn(0), confidence_level=level, prefit=True
        )
        return mapie.conformalize(*calibration).predict_interval(new)[1]


@mark_builtin
class MapieCQR(_Mapie):
    """MAPIE's ``ConformalizedQuantileRegressor``, on boosted quantiles around a mean model.

    Boosting approaches a tail quantile of the response slowly, and overfits on the way. So each
    quantile is the mean model plus an early-stopped boosted quantile of its held-out residuals.
    The correction is the symmetric one, which spends no coverage on balancing the tails.
    The quantiles are those of ``confidence_level``; other levels change the correction alone.

    Parameters are those of :class:`MapieSplit`, and ``base``: a :class:`CrepesNormalised` that is
    fitted on the same rows. Its mean model and held-out residuals then serve in place of
    ``estimator``, which spares four fits.
    """

    def __init__(
        self,
        estimator: Model | None = None,
        *,
        confidence_level: float = 0.9,
        random_state: Seed = None,
        base: CrepesNormalised | None = None,
    ) -> None:
        super().__init__(estimator, confidence_level=confidence_level, random_state=random_state)
        self.base = base

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        if self.base is None:
            super()._fit(X, y, **arguments)
        else:
            self.estimator_ = self.base.estimator_
            self._fit_quantiles(self.base.errors_, make_rng(self.random_state))

    def _fit_error_model(self, rows: Dataset, rng: np.random.Generator) -> None:
        self._fit_quantiles(self._held_out_errors(rows, rng), rng)

    def _fit_quantiles(self, errors: HeldOutErrors, rng: np.random.Generator) -> None:
        self.features_, design, residuals = errors
        tail = (1 - self.confidence_level) / 2
        self.quantiles_ = []
        for level in (tail, 1 - tail):
            boosting = HistGradientBoostingRegressor(
                loss="quantile",
                quantile=level,
                max_iter=200,
                max_depth=3 if len(residuals) < _ROWS_FOR_DEEP_TREES else 6,
                min_samples_leaf=30,
                early_stopping=True,
                validation_fraction=0.25,
                tol=0,  # the default is in the response's units
            )
            # scikit-learn bins on threads, which race to restore the warning filters.
            with warnings.catch_warnings():
                self.quantiles_.append(fit_copy(boosting, Dataset(design, residuals), rng))

    def _predictions(self, X: Table) -> Floats:
        design = self.features_(X)
        centres = design[:, -1]
        return np.column_stack([*(centres + q.predict(design) for q in self.quantiles_), centres])

    def _intervals(self, new: Floats, calibration: tuple[Floats, Floats], level: float) -> Floats:
        mapie = import_peer(self._module).ConformalizedQuantileRegressor(
            [PredictionColumn(0), PredictionColumn(1), PredictionColumn(2)],
            confidence_level=level,
            prefit=True,
        )
        return mapie.conformalize(*calibration).predict_interval(new, symmetric_correction=True)[1]


@contextmanager
def without_side_effects() -> Iterator[None]:
    """Undo what MAPIE does to the process.

    It draws a seed, unused here, from numpy's global state. And it sets up the root logger, if
    that has no handler, to say that quantiles cross.
    """

    def is_wanted(record: logging.LogRecord) -> bool:
        return "ill-sorted" not in str(record.msg)

    random_state = np.random.get_state()  # noqa: NPY002
    placeholder = logging.NullHandler()
    logging.root.addHandler(placeholder)
    logging.root.addFilter(is_wanted)
    try:
        yield
    finally:
        np.random.set_state(random_state)  # noqa: NPY002
        logging.root.removeFilter(is_wanted)
        logging.root.removeHandler(placeholder)

"""What the wrappers of MAPIE and crepes share: the mean model and its held-out errors."""

import importlib
import warnings
from dataclasses import dataclass
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

import numpy as np

from kdehpd._estimators import ScorelessRegressor
from kdehpd._models import fit_copy, predict_held_out, predict_rows
from kdehpd._typing import Floats, Model, Seed, Table
from kdehpd._validation import Dataset, TableEncoder, make_folds, make_rng, mark_builtin

from ._standardised import mean_model

# Keep these names beside ``import_module``: that is where a stored row's fingerprint looks for the
# packages whose versions it depends on.
MAPIE, CREPES, CREPES_EXTRAS = "mapie.regression", "crepes", "crepes.extras"
MEAN_MODEL = "the mean model"
_FOLDS = 3


@mark_builtin
class Peer(ScorelessRegressor):
    """The wrappers' base: fits the mean model. A missing package is an error at construction."""

    _module: ClassVar[str]

    def __init__(
        self,
        estimator: Model | None = None,
        *,
        confidence_level: float = 0.9,
        random_state: Seed = None,
    ) -> None:
        import_peer(self._module)
        self.estimator = estimator
        self.confidence_level = confidence_level
        self.random_state = random_state

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        rows = self._make_training_dataset(X, y, arguments)
        rng = make_rng(self.random_state)
        self.estimator_ = fit_copy(mean_model(self.estimator), rows, rng)
        self._fit_error_model(rows, rng)

    def _fit_error_model(self, rows: Dataset, rng: np.random.Generator) -> None:
        """Learn how the errors vary with the predictors, if the method uses that."""

    def _predict(self, X: Table) -> Floats:
        return predict_rows(self.estimator_, X, MEAN_MODEL)

    def _held_out_errors(self, rows: Dataset, rng: np.random.Generator) -> HeldOutErrors:
        X, y = rows.X, rows.y
        folds = make_folds(_FOLDS, rows, rng)
        _, centres = predict_held_out(mean_model(self.estimator), rows, folds, rng, name=MEAN_MODEL)
        features = ErrorFeatures(TableEncoder().fit(X), self.estimator_)
        design = np.column_stack([features.encoder.transform(X), centres])
        return HeldOutErrors(features, design, y - centres)


@dataclass(frozen=True)
class ErrorFeatures:
    """What the errors are modelled on: the encoded predictors, then the predicted mean."""

    encoder: TableEncoder
    mean: Model

    def __call__(self, X: Table) -> Floats:
        return np.column_stack([self.encoder.transform(X), predict_rows(self.mean, X, MEAN_MODEL)])


class HeldOutErrors(NamedTuple):
    """The training rows' held-out residuals, their ``design`` matrix, and its ``features``."""

    features: ErrorFeatures
    design: Floats
    residuals: Floats


def import_peer(name: str) -> ModuleType:
    """Import a module of MAPIE or crepes, or say how to install it."""
    try:
        with warnings.catch_warnings():  # importing crepes changes the process's warning filters
            return importlib.import_module(name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"This method needs the package {error.name}: run pip install '.[compare]'.",
            name=error.name,
        ) from None

"""What the methods that rank standardised residuals share."""

from typing import Any

from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from kdehpd import ConformalRegressor
from kdehpd._models import fit_location_scale
from kdehpd._typing import Floats, Model, Seed, Table
from kdehpd._validation import TableEncoder, check_cv, check_model, make_rng, mark_builtin


def mean_model(estimator: Model | None) -> Model:
    """Return the user's mean model, or for None least squares on raw columns."""
    if estimator is None:
        return make_pipeline(TableEncoder(), StandardScaler(), LinearRegression())
    check_model(estimator, "estimator", "None or ")
    return estimator


@mark_builtin
class StandardisedMethod(ConformalRegressor):
    """Fits a mean and a scale model."""

    estimator: Model | None
    scale_estimator: Model | None
    cv: Any
    random_state: Seed

    def _check_parameters(self) -> None:
        super()._check_parameters()
        mean_model(self.estimator)
        if self.scale_estimator is not None:
            check_model(self.scale_estimator, "scale_estimator", "None or ")
        check_cv(self.cv)

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        rows = self._make_training_dataset(X, y, arguments)
        mean, scale = mean_model(self.estimator), self.scale_estimator
        rng = make_rng(self.random_state)
        self.models_, _ = fit_location_scale(
            mean, scale, rows, cv=self.cv, rng=rng, with_residuals=False
        )

    def _predict(self, X: Table) -> Floats:
        return self.models_.centres(X)

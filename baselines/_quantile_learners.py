"""Models that learn one quantile each, joined into one that answers for several."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from kdehpd._models import fit_copy, predict_rows, takes_quantiles
from kdehpd._persistence import versioned_pickling
from kdehpd._signatures import get_signature
from kdehpd._thinning import thin
from kdehpd._typing import Floats, Model, Table
from kdehpd._validation import Dataset, check_model, clone_model, get_final_step, mark_builtin

_ROWS_TO_COMPARE = 200


@versioned_pickling
@dataclass(frozen=True)
@mark_builtin
class QuantileLearners:
    """A fitted model for each of some levels."""

    by_level: dict[float, Model]

    def predict(self, X: Table, quantiles: list[float]) -> Floats:
        """Return a column for each level; a missing median is the mean of the other levels."""
        if quantiles == [0.5] and 0.5 not in self.by_level:
            return self.predict(X, list(self.by_level)).mean(axis=1, keepdims=True)
        return np.column_stack(
            [predict_rows(self.by_level[p], X, f"the model of quantile {p:g}") for p in quantiles]
        )


def _is_pair(estimator: Any) -> bool:
    """Say whether ``estimator`` is meant as a lower and an upper model."""
    return isinstance(estimator, list | tuple)


def check_estimator(estimator: Any) -> None:
    """Refuse anything but a pair, a learner with a quantile loss, or a model of any quantile."""
    if _is_pair(estimator):
        if len(estimator) != 2:
            raise ValueError(
                f"estimator must be a pair (lower, upper); got {len(estimator)} models."
            )
        for model in estimator:
            check_model(model, "Each of the pair")
        return
    check_model(estimator, "estimator")
    last = get_final_step(estimator)
    if _level_setting(estimator, 0.5):
        if get_final_step(clone_model(estimator)) is last:
            raise ValueError(
                "A frozen model knows only the quantile that it was trained for. Pass a pair: "
                "CQR((FrozenEstimator(lower), FrozenEstimator(upper)))."
            )
    # LightGBM's predict takes any keyword, and ignores those that it does not know.
    elif not takes_quantiles(estimator) or hasattr(last, "boosting_type"):
        raise TypeError(
            f"estimator must predict quantiles, but {type(last).__name__}.predict takes no "
            "quantiles, and the model has no quantile loss. Set loss='quantile' in "
            "scikit-learn, objective='quantile' in LightGBM, objective='reg:quantileerror' in "
            "XGBoost or loss_function='Quantile' in CatBoost; or pass a pair (lower, upper)."
        )


def fit_estimator(
    estimator: Any, levels: list[float], rows: Dataset, rng: np.random.Generator
) -> Model:
    """Return a fitted model whose ``predict`` gives the two ``levels``, and the median."""
    if _is_pair(estimator):
        return _fit_pair(estimator, levels, rows, rng)
    if _level_setting(estimator, 0.5):
        return _fit_levels(estimator, levels, rows, rng)
    return fit_copy(estimator, rows, rng)


def _fit_pair(pair: Any, levels: list[float], rows: Dataset, rng: np.random.Generator) -> Model:
    """Fit a copy of a lower and an upper model as they stand, whatever their own levels."""
    fitted = QuantileLearners(
        {p: fit_copy(m, rows, rng) for p, m in zip(levels, pair, strict=True)}
    )
    with rows.select(thin(np.arange(len(rows)), _ROWS_TO_COMPARE)) as part:
        lower, upper = fitted.predict(part.X, levels).T
    if np.mean(lower > upper) > 0.9:
        raise ValueError(
            "The first model of the pair predicts above the second: pass them as (lower, upper)."
        )
    return fitted


def _fit_levels(
    learner: Model, levels: list[float], rows: Dataset, rng: np.random.Generator
) -> Model:
    """Fit a copy of a learner at each level, and at the median."""
    fitted = {}
    for level in [*levels, 0.5]:
        copy = clone_model(learner)
        get_final_step(copy).set_params(**_level_setting(copy, level))
        fitted[level] = fit_copy(copy, rows, rng)
    return QuantileLearners(fitted)


def _level_setting(learner: Model, level: float) -> dict[str, Any]:
    """Return the parameters that set a learner's quantile; none if it has no quantile loss."""
    last = get_final_step(learner)
    if "quantiles" in get_signature(last.predict).parameters:
        return {}
    parameters = last.get_params(deep=False) if hasattr(last, "get_params") else {}
    losses = {
        name: parameters[name]
        for name in ("loss", "loss_function", "objective")
        if isinstance(parameters.get(name), str)
    }
    for name, loss in losses.items():
        if loss == "quantile":
            return {"quantile" if "quantile" in parameters else "alpha": level}
        if loss == "reg:quantileerror":
            return {"quantile_alpha": level}
        if loss.partition(":")[0] == "Quantile":
            others = re.findall(r"(?<=[:;])(?!alpha=)[^;]+", loss)
            return {name: "Quantile:" + ";".join([f"alpha={level}", *others])}
    is_quantile = "quantile" in parameters and parameters.get("strategy", "quantile") == "quantile"
    return {"quantile": level} if is_quantile and not losses else {}

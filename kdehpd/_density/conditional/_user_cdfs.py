"""Converting the output of a user's model to a distribution function for each row."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import ndtr

from ..._models import Output, ask, predict_quantiles
from ..._typing import Floats, Model, Table
from ..._validation import check_predictions, describe_row, is_discrete_variable, is_random_variable
from ._curves import interpolate_rows

Cdf = Callable[[Floats], Floats]
"""Maps a matrix of responses y, with a row for each row of X, to P(Y <= y)."""

# Closer together in the tails, where the sets' endpoints lie.
_QUANTILE_LEVELS = ndtr(np.linspace(-2.75, 2.75, 111)).round(4)
# A density is the slope of the quantiles, which is noisy unless neighbouring ones are averaged.
_SMOOTHING_WINDOW = np.hanning(27)[1:-1]
# Beyond the outermost quantiles, the tail probability decays by a factor of e this many times.
_TAIL_STEPS = 7
_MAX_TABLE_SIZE = 2**25  # values times rows


def predict_cdf(model: Model, output: Output, X: Table, min_spread: float) -> Cdf:
    """Run a fitted model on some rows, and return their distribution functions."""
    n_rows = X.shape[0]
    if output == "quantiles":
        return _make_quantile_cdf(predict_quantiles(model, X, _QUANTILE_LEVELS.tolist()))
    if output != "return_std":
        return _make_distribution_cdf(ask(model, X, output), n_rows, output)
    prediction = ask(model, X, "predict", return_std=True)
    if not isinstance(prediction, tuple | list) or len(prediction) != 2:
        raise TypeError("predict(X, return_std=True) must return the means and their spreads.")
    means = check_predictions(prediction[0], n_rows, "estimator")
    spreads = check_predictions(prediction[1], n_rows, "estimator's standard deviation")
    if (spreads < 0).any():
        raise ValueError(f"The standard deviation of {describe_row(spreads.argmin())} is negative.")
    return lambda y: ndtr((y - means[:, None]) / np.maximum(spreads, min_spread)[:, None])


def _make_quantile_cdf(quantiles: Floats) -> Cdf:
    """Interpolate the quantiles, sorted in case they cross, and extrapolate exponential tails."""
    sorted_quantiles, half_window = np.sort(quantiles), len(_SMOOTHING_WINDOW) // 2
    # Smooth the differences from each quantile, so that a run of tied ones stays exactly tied.
    padded = np.pad(
        sorted_quantiles, [(0, 0), (half_window, half_window)], "reflect", reflect_type="odd"
    )
    corrections = sum(
        weight * (padded[:, start : start + len(_QUANTILE_LEVELS)] - sorted_quantiles)
        for start, weight in enumerate(_SMOOTHING_WINDOW / _SMOOTHING_WINDOW.sum())
    )
    is_tied = padded[:, half_window - 2 : -half_window - 2] == sorted_quantiles
    is_tied |= padded[:, half_window + 2 : 2 - half_window] == sorted_quantiles
    knots = np.sort(np.where(is_tied, sorted_quantiles, sorted_quantiles + corrections))

    inner_index, tail_steps = len(_QUANTILE_LEVELS) // 8, np.arange(1, _TAIL_STEPS + 1)
    tail_widths = np.abs(knots[:, [0, -1]] - knots[:, [inner_index, -1 - inner_index]])
    tail_scales = tail_widths / np.log(_QUANTILE_LEVELS[inner_index] / _QUANTILE_LEVELS[0])
    below = knots[:, :1] - tail_scales[:, :1] * tail_steps[::-1]
    above = knots[:, -1:] + tail_scales[:, 1:] * tail_steps
    tail = _QUANTILE_LEVELS[0] * np.exp(-tail_steps) * (tail_steps < _TAIL_STEPS)
    levels = np.tile(np.concatenate([tail[::-1], _QUANTILE_LEVELS, 1 - tail]), (len(knots), 1))
    return partial(interpolate_rows, knots=np.hstack([below, knots, above]), values=levels)


def _make_distribution_cdf(distribution: Any, n_rows: int, method: str) -> Cdf:
    if not hasattr(distribution, "cdf"):
        raise TypeError(
            f"{method} must return one distribution over all the rows, with a method cdf, such as "
            f"scipy.stats.norm(means, spreads); got {type(distribution).__name__}."
        )
    family: Any = getattr(distribution, "dist", None)
    if hasattr(family, "dist"):  # NGBoost's distribution holds a frozen one
        distribution, family = family, family.dist
    is_custom = not type(family).__module__.startswith("scipy.")
    if isinstance(family, stats.rv_continuous) and is_custom and not _defines_cdf(family):
        raise TypeError(
            f"{type(family).__name__} defines no _cdf, and scipy would take hours to integrate its "
            "density at every point. Give it one."
        )
    if isinstance(family, stats.rv_discrete) and not _defines_cdf(family):
        distribution = _TabulatedCdf(distribution)
    is_variable = is_random_variable(distribution)
    is_scipy = is_variable or hasattr(family, "cdf")
    # stats.Binomial interpolates its cdf between the integers.
    needs_floor = is_variable and is_discrete_variable(distribution)

    def evaluate_cdf(y: Floats) -> Floats:
        try:
            probabilities = np.asarray(
                distribution.cdf(np.floor(y) if needs_floor else y), dtype=np.float64
            )
        except (ValueError, RuntimeError) as error:
            error.add_note(
                f"The distribution from {method} got a response for each of {n_rows} rows."
            )
            raise
        if probabilities.shape != y.shape:
            raise ValueError(
                f"The distribution from {method} must have one flat entry for each of {n_rows} "
                f"rows in its parameters, but its cdf has the shape {probabilities.shape}."
            )
        return probabilities

    def compute_cdf(y: Floats) -> Floats:
        with np.errstate(all="ignore"):
            # scipy accepts many responses for each row at once; another object may not.
            probabilities = (
                evaluate_cdf(y.T).T
                if is_scipy
                else np.column_stack([evaluate_cdf(column_values) for column_values in y.T])
            )
        if (is_invalid := ~((probabilities > -1e-6) & (probabilities < 1 + 1e-6))).any():
            row, column = np.argwhere(is_invalid)[0]
            value_text = f"{probabilities[row, column]:g}".replace("nan", "NaN")
            raise ValueError(
                f"The distribution from {method} has a cdf of {value_text} in {describe_row(row)}. "
                "Check its parameters there: a spread must be positive, and none may be NaN."
            )
        return probabilities

    evaluate_cdf(np.zeros(n_rows))
    return compute_cdf


def _defines_cdf(family: Any) -> bool:
    """Return whether a family has the hook that scipy documents for subclasses."""
    bases = (stats.rv_continuous, stats.rv_discrete)
    return any("_cdf" in vars(base) for base in type(family).__mro__ if base not in bases)


class _TabulatedCdf:
    """A discrete cdf from one table, where scipy would sum the pmf again at each point."""

    def __init__(self, distribution: Any) -> None:
        self._pmf, self._support_start = distribution.pmf, np.ravel(distribution.support()[0])
        self._table = np.zeros((1, 1))

    def cdf(self, y: Floats) -> Floats:
        counts = np.maximum(np.floor(y - self._support_start) + 1, 0)
        while counts.max() >= len(self._table) and self._table[-1].min() < 1 - 1e-9:
            if 2 * self._table.size > _MAX_TABLE_SIZE or not np.isfinite(self._support_start).all():
                raise ValueError(
                    "This discrete distribution is too wide to sum: give its class a _cdf."
                )
            values = self._support_start + np.arange(2 * len(self._table))[:, None]
            self._table = np.pad(self._pmf(values).cumsum(axis=0), [(1, 0), (0, 0)])
        indices = np.minimum(np.nan_to_num(counts), len(self._table) - 1).astype(np.intp)
        return self._table[indices, np.arange(self._table.shape[1])] + 0 * self._support_start

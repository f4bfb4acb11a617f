"""Pictures of where and when sets fail to cover."""

from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._estimators import ConformalRegressor, CrossConformalRegressor, JointRegressor
from .._typing import Seed, Table
from .._validation import check_level
from ..metrics import DriftTest, Sets, check_not_empty, coverage, estimate_coverage
from ._axes import BLUE, INK, labelled_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

_N_BINS = 10
_MOST_ROWS_IN_WINDOW = 500
# Evidence soon grows by hundreds of powers of ten, which would flatten all that came before.
_HEIGHT_OVER_THRESHOLD = 1e4


def coverage_by_level(
    model: ConformalRegressor | JointRegressor | CrossConformalRegressor,
    X: Table,
    y: ArrayLike,
    levels: ArrayLike | None = None,
    *,
    groups: ArrayLike | None = None,
    ax: "Axes | None" = None,
    color: "ColorType" = BLUE,
    label: str = "Observed",
) -> "Axes":
    """Draw the coverage of new rows against the level asked for.

    The band is two standard errors either side of the diagonal, counting the sampling error of both
    the calibration rows and these rows. A valid method lies inside or above it at most levels. Call
    it again with the same ``ax`` to add a model.

    Parameters
    ----------
    model : KDEHPDRegressor, JointHPDRegressor, baseline or CrossConformalRegressor
        A calibrated model.
    X, y : array-like
        Rows that neither ``fit`` nor ``conformalize`` has seen.
    levels : array-like, optional
        By default 0.05, 0.10, ..., 0.95.
    groups : array-like of shape (n_rows,), optional
        As in ``predict_set``.
    ax : matplotlib axes, optional
    color : matplotlib colour
    label : str
        The curve's name in the legend.
    """
    asked = np.arange(1, 20) / 20 if levels is None else np.sort(np.ravel(levels))
    by_group: dict[str, Any] = {} if groups is None else {"groups": groups}
    observed = [coverage(y, model.predict_set(X, level, **by_group)) for level in asked]
    n_rows, n_calibration = np.shape(y)[0], sum(model.n_calibration_.values())
    error = np.sqrt(asked * (1 - asked) * (1 / n_rows + 1 / (n_calibration + 2)))

    ax = labelled_axes(ax, "Confidence level", "Coverage")
    if "Target" not in ax.get_legend_handles_labels()[1]:  # once, however many models are drawn
        low, high = np.clip([asked - 2 * error, asked + 2 * error], 0, 1)
        ax.plot(asked, asked, color=INK, linestyle="--", linewidth=0.9, label="Target")
        ax.fill_between(asked, low, high, color="0.88", linewidth=0, label="Two standard errors")
    marker = "os^vDP"[(len(ax.lines) - 1) % 6]
    ax.plot(asked, observed, color=color, marker=marker, markersize=4, label=label)
    ax.legend(loc="upper left", frameon=False, fontsize="small")
    return ax


def conditional_coverage(
    X: Table,
    y: ArrayLike,
    sets: Sets,
    confidence_level: float,
    *,
    random_state: Seed = None,
    ax: "Axes | None" = None,
    color: "ColorType" = BLUE,
    label: str = "Observed",
) -> "Axes":
    """Draw the coverage in each tenth of the rows, ordered by estimated chance of coverage.

    The order is that of the classifier behind :func:`kdehpd.metrics.conditional_gap`, which never
    sees the row that it judges. So sets that cover evenly give a flat line, mostly within the band
    of two standard errors, and a rising line shows how uneven they are.

    Parameters
    ----------
    X, y : array-like
        At least 100 rows that the model has not seen.
    sets : PredictionSets or PredictionRegions
    confidence_level : float
        The level that the sets aimed at.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the classifier's folds.
    ax : matplotlib axes, optional
    color : matplotlib colour
    label : str
        The curve's name in the legend.
    """
    level = check_level(confidence_level)
    order = np.argsort(estimate_coverage(X, y, sets, random_state), kind="stable")
    observed = [part.mean() for part in np.array_split(sets.contains(y)[order], _N_BINS)]
    ax = labelled_axes(ax, "Tenth of the rows, by estimated chance of coverage", "Coverage")
    _draw_target(ax, level, len(order) / _N_BINS)
    tenths = np.arange(1, _N_BINS + 1)
    ax.plot(tenths, np.array(observed), color=color, marker="o", markersize=4, label=label)
    ax.set_xticks(tenths)
    ax.legend(loc="lower right", frameon=False, fontsize="small")
    return ax


def coverage_over_time(
    y: ArrayLike,
    sets: Sets,
    confidence_level: float,
    *,
    window: int | None = None,
    ax: "Axes | None" = None,
    color: "ColorType" = BLUE,
    label: str = "Observed",
) -> "Axes":
    """Draw the coverage of the latest rows, at each row of a stream.

    Parameters
    ----------
    y : array-like of shape (n_rows,)
        Responses, in time order.
    sets : PredictionSets or PredictionRegions
    confidence_level : float
        The level that the sets aimed at. The band around it is two standard errors of a window.
    window : int, optional
        The number of rows in each mean; by default a tenth of them, and at most 500.
    ax : matplotlib axes, optional
    color : matplotlib colour
    label : str
        The curve's name in the legend.
    """
    level, n_rows = check_level(confidence_level), len(check_not_empty(sets))
    covered_before = np.append(0, np.cumsum(sets.contains(y)))
    if window is None:
        window = min(max(n_rows // 10, 1), _MOST_ROWS_IN_WINDOW)
    if not isinstance(window, Integral) or not 1 <= window <= n_rows:
        raise ValueError(
            f"window must be a whole number from 1 to the {n_rows} rows; got {window!r}."
        )
    observed = (covered_before[window:] - covered_before[:-window]) / window
    ax = labelled_axes(ax, "Row", f"Coverage of the last {window} rows")
    _draw_target(ax, level, window)
    ax.plot(np.arange(window - 1, n_rows), observed, color=color, linewidth=1.2, label=label)
    ax.legend(loc="lower left", frameon=False, fontsize="small")
    return ax


def drift(test: DriftTest, *, ax: "Axes | None" = None, color: "ColorType" = BLUE) -> "Axes":
    """Draw a drift test's evidence after each row, with its threshold and any alarm.

    Parameters
    ----------
    test : DriftTest
        What :func:`kdehpd.metrics.drift_test` returned.
    ax : matplotlib axes, optional
    color : matplotlib colour
    """
    if not isinstance(test, DriftTest):
        raise TypeError(
            f"test must be what metrics.drift_test(p_values) returns; got {type(test).__name__}."
        )
    top = _HEIGHT_OVER_THRESHOLD * test.threshold
    ax = labelled_axes(ax, "Row", "Evidence against exchangeability")
    ax.set(yscale="log", ylim=(min(test.martingale.min(), 1) / 2, top))
    ax.axhline(test.threshold, color=INK, linestyle="--", linewidth=0.9, label="Threshold")
    ax.plot(np.minimum(test.martingale, 10 * top), color=color, linewidth=1.2, label="Martingale")
    if (row := test.rejected_at) is not None:
        ax.plot(row, test.threshold, "o", color=INK, markersize=5, label=f"Alarm at row {row}")
    ax.legend(loc="best", frameon=False, fontsize="small")
    return ax


def _draw_target(ax: "Axes", level: float, n_rows: float) -> None:
    """Draw the level, with two standard errors of a mean of ``n_rows``; only once per axes."""
    if "Target" in ax.get_legend_handles_labels()[1]:
        return
    margin = 2 * (level * (1 - level) / n_rows) ** 0.5
    low, high = max(level - margin, 0), min(level + margin, 1)
    ax.axhline(level, color=INK, linestyle="--", linewidth=0.9, label="Target")
    ax.axhspan(low, high, color="0.88", linewidth=0, label="Two standard errors")

"""Adaptive conformal inference (Gibbs and Candès, 2021), over a window of recent scores."""

from numbers import Integral
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError

from .._calibration import CROSS, ONLINE, RankCalibrator, check_compatible, reject_keywords
from .._persistence import versioned_pickling
from .._predictions import PredictionSets, check_sets, make_unbounded_sets
from .._typing import Floats, Table
from .._validation import Dataset, check_level, check_X_y, protect_input
from .._warnings import warn_user
from ._base import ConformalRegressor
from ._batches import iterate_batches
from ._cross import CrossConformalRegressor
from ._wrapped_method import check_method

# Both defaults scale with min(level, 1 - level), so that they mean the same at every level.
# At 90% they give Gibbs and Candès's step of 0.005, and a window of 500 rows.
_STEP_FRACTION = 0.05
_TAIL_ROWS_PER_WINDOW = 50
# The maximum credit: how far the miss count may fall below its expected value. Further credit is
# discarded. A stationary stream rarely reaches it: at 90% the deficit's standard deviation is 3.
_MAX_CREDIT = 10
_STATE_ATTRIBUTES = ("scores_", "n_updates_", "n_missed_", "step_size_", "_level")


@versioned_pickling
class OnlineConformalRegressor(BaseEstimator):
    """Sets for rows that arrive over time, which widen after misses and narrow after hits.

    Call ``predict_set``, and ``update`` once the responses are known. The method is not refitted.
    The threshold is a quantile of the latest scores (the window), taken at a working level: the
    requested level plus ``step_size`` times the excess. The excess is the number of misses so far,
    minus the number that the level allows. If the working level calls for more than the window's
    largest score, that score is used. Once the excess reaches 1 / ``step_size``, the sets are the
    whole line. A negative excess offsets later misses, but it stops at -10, so that a long run of
    overcoverage has only a short-lived effect.

    The guarantee needs no assumption about the rows: of the T responses in any run of updates, the
    fraction covered by their sets is at least the level minus (1 / ``step_size_`` + L + 10) / T,
    where L is the maximum number of sets with a pending response. Coverage can stay above the
    level, for example if most responses have one value. The guarantee says nothing about any one
    row, or about a short run. Delayed responses need ``sets`` in ``update``.

    Memory does not grow with the stream. :func:`save` can store the object in mid-stream.

    Parameters
    ----------
    calibrated_method : ConformalRegressor
        A method calibrated without groups, conditions or weights. Calibrate it on rows in time
        order if you can, since the last of them form the first window. This class never changes it.
        If you refit and recalibrate it midway, the window starts again from its new scores, and the
        miss count is preserved.
    confidence_level : float, optional
        By default the method's own.
    step_size : float, optional
        By default 0.05 min(level, 1 - level). A step larger than 1 / (2 B) would overshoot after a
        batch of B responses, so the step is lowered to that for the largest batch so far.
    window : int, optional
        The number of latest scores to keep; by default 50 / min(level, 1 - level).

    Attributes
    ----------
    n_updates_, n_missed_ : int
        The number of responses so far, and of those that their sets missed.
    working_level_, step_size_ : float
        The working level and the step in use.
    scores_ : ndarray
        The window, oldest first.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd import OnlineConformalRegressor
    >>> from kdehpd.baselines import SignedInterval
    >>> rng = np.random.default_rng(0)
    >>> X, noise = rng.normal(size=(3000, 1)), rng.normal(size=3000)
    >>> y = X[:, 0] + noise * np.repeat([1, 4], 1500)
    >>> method = SignedInterval(random_state=0).fit_conformalize(X[:1000], y[:1000])
    >>> online = OnlineConformalRegressor(method)
    >>> for rows in np.split(np.arange(1000, 3000), 200):
    ...     sets = online.predict_set(X[rows])
    ...     _ = online.update(X[rows], y[rows], sets)
    >>> round(online.n_missed_ / online.n_updates_, 2)
    0.1
    """

    scores_: Floats
    n_updates_: int
    n_missed_: int
    step_size_: float
    _level: float
    _window: int
    _calibrator: Any
    _discarded_credit: float

    def __init__(
        self,
        calibrated_method: ConformalRegressor,
        confidence_level: float | None = None,
        *,
        step_size: float | None = None,
        window: int | None = None,
    ) -> None:
        self.calibrated_method = calibrated_method
        self.confidence_level = confidence_level
        self.step_size = step_size
        self.window = window

    @property
    def working_level_(self) -> float:
        return self._level + self.step_size_ * self._count_excess_misses()

    def predict(self, X: Table) -> Floats:
        """Return the method's point predictions."""
        return self._synchronize_method().predict(X)

    def predict_set(self, X: Table, **unsupported: None) -> PredictionSets:
        """Return a set for each row, from the responses so far. The state does not change."""
        reject_keywords(ONLINE, unsupported, "predict_set")
        method = self._synchronize_method()
        X = method._check_columns(X)
        if len(self.scores_) < (min_count := method._get_min_calibration_size(self._level)):
            warn_user(
                f"confidence_level={self._level:g} needs at least {min_count} calibration rows and "
                f"updates, but there are {len(self.scores_)}: the sets are the whole line."
            )
        if not X.shape[0]:
            return make_unbounded_sets(0)
        return method._predict_at_thresholds(X, self._get_thresholds())

    def update(
        self, X: Table, y: ArrayLike, sets: PredictionSets | None = None, **unsupported: None
    ) -> Self:
        """Update the state with one response or a batch, in time order. Pass each row once.

        Parameters
        ----------
        X, y : array-like
            The rows and their responses.
        sets : PredictionSets, optional
            What ``predict_set`` gave for these rows. Pass it if other updates have come since:
            without it, misses are counted against the sets that the rows would get now.
        """
        reject_keywords(ONLINE, unsupported, "update")
        method = self._synchronize_method()
        X, response = check_X_y(method._check_columns(X), y)
        method._check_responses(response)
        if sets is not None and len(check_sets(sets)) != len(response):
            raise ValueError(f"X has {len(response)} rows, but there are {len(sets)} sets.")
        covered = np.zeros(len(response), dtype=bool) if sets is None else sets.contains(response)
        thresholds = self._get_thresholds() if sets is None else None
        dataset, scores = Dataset(X, response), np.empty(len(response))
        for indices in iterate_batches(len(dataset), method._get_batch_size()):
            with dataset.select(indices) as batch:
                description = method._describe(protect_input(method, batch.X))
                scores[indices] = method._call_score_hook(description, batch.y)
            if thresholds is not None:
                current_sets = method._intersect_tail_sets(description, thresholds[0], len(batch))
                covered[indices] = current_sets.contains(batch.y)
        self.scores_ = np.append(self.scores_, scores)[-self._window :].copy()
        self.n_updates_ += len(response)
        self.n_missed_ += int((~covered).sum())
        self._discarded_credit += max(-self._count_excess_misses() - _MAX_CREDIT, 0)
        self.step_size_ = min(self.step_size_, 1 / (2 * len(response)))
        return self

    def set_params(self, **params: object) -> Self:
        """Set parameters, and start again from the method's calibration."""
        for name in _STATE_ATTRIBUTES:
            self.__dict__.pop(name, None)
        return super().set_params(**params)

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            # The constructor only stores parameters, so the state is initialised on first access.
            if name not in _STATE_ATTRIBUTES or "calibrated_method" not in vars(self):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            self._synchronize_method()
            return vars(self)[name]

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        # If the method was saved separately, our reference to its calibration comes back as a copy.
        # That would look like a new calibration and restart the window, so link the two again.
        stored, current = (
            state.get("_calibrator"),
            getattr(self.calibrated_method, "calibration_", None),
        )
        if (
            stored
            and current
            and np.array_equal(stored.by_group[None], current.by_group.get(None, []))
        ):
            self._calibrator = current

    def _count_excess_misses(self) -> float:
        return self.n_missed_ - (1 - self._level) * self.n_updates_ + self._discarded_credit

    def _get_thresholds(self) -> Floats:
        """Return a threshold for each tail."""
        method, level = self.calibrated_method, max(self.working_level_, 0)
        window = RankCalibrator(method._get_tails(), self.scores_)
        has_too_few_scores = len(self.scores_) < method._get_min_calibration_size(self._level)
        if has_too_few_scores or self._count_excess_misses() >= 1 / self.step_size_:
            return np.full((1, len(window.tails)), np.inf)
        return np.minimum(window.compute_thresholds(level), window.get_largest_scores(1))

    def _synchronize_method(self) -> ConformalRegressor:
        """Return the method. If its calibration is new, restart the window from its scores."""
        method, is_started = self.calibrated_method, "scores_" in vars(self)
        if is_started and getattr(method, "calibration_", None) is self._calibrator:
            return method
        if isinstance(method, CrossConformalRegressor):
            check_compatible(CROSS, ONLINE)
        check_method(method, "calibrated_method")._require_score("online updating")
        if not hasattr(method, "calibration_"):
            raise NotFittedError(
                f"The {type(method).__name__} is not calibrated yet, so there is nothing to "
                "predict from or to update: call its fit_conformalize(X, y) first."
            )
        calibrator = method.calibration_
        check_compatible(
            ONLINE,
            groups=calibrator.has_groups or None,
            weights=calibrator.weights,
            conditions=calibrator.conditions,
        )
        if not is_started:
            self._reset_state(method)
        self._calibrator = calibrator
        self.scores_ = calibrator.get_group(None)[-self._window :].copy()
        return method

    def _reset_state(self, method: ConformalRegressor) -> None:
        """Validate the parameters, resolve their defaults, and reset the counters."""
        level = check_level(
            method.confidence_level if self.confidence_level is None else self.confidence_level
        )
        tail_probability, min_count = min(level, 1 - level), method._get_min_calibration_size(level)
        step = _STEP_FRACTION * tail_probability if self.step_size is None else self.step_size
        window = self.window
        if window is None:
            window = max(round(_TAIL_ROWS_PER_WINDOW / tail_probability), min_count)
        if not isinstance(window, Integral) or window < min_count:
            raise ValueError(
                f"window must be a whole number, and at least {min_count} for "
                f"confidence_level={level:g}; got {window!r}."
            )
        self.step_size_ = check_level(step, "step_size")
        self._level, self._window = level, int(window)
        self.n_updates_ = self.n_missed_ = 0
        self._discarded_credit = 0.0

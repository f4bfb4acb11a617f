"""A test martingale for a stream of conformal p-values."""

from bisect import bisect_left
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._persistence import reduce_to_arguments
from .._typing import Floats, Seed
from .._validation import check_level, check_response, make_rng

# A bet pays power * u ** (power - 1), which is fair for uniform u. Small powers seek large changes.
_POWERS = (0.2, 0.5, 0.8)
# One bet is the likelihood ratio of "a share _SUSPECTED of the p-values is at most _SMALL" against
# "a share _TOLERATED is". _TOLERATED exceeds _SMALL, because all the p-values share one set of
# calibration rows, which may be an unlucky one.
_SMALL, _TOLERATED, _SUSPECTED = 0.1, 0.3, 0.6
_LARGEST_LOG = 700.0


class DriftTest(NamedTuple):
    """The result of :func:`drift_test`."""

    martingale: Floats
    """The evidence against exchangeability after each row, starting from 1."""
    rejected_at: int | None
    """The first row, counting from 0, at which it reaches ``threshold``; None if it never does."""
    threshold: float
    """1 / ``false_alarm_rate``."""

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_to_arguments(self, *self)


def drift_test(
    p_values: ArrayLike, false_alarm_rate: float = 0.01, random_state: Seed = None
) -> DriftTest:
    """Test whether rows in time order are exchangeable, however long the stream is watched.

    The p-values of one model share its calibration rows and may tie, so betting on them as if
    they were independent and uniform would raise a false alarm sooner or later. Instead, the test
    makes two bets, and its wealth is the evidence. Half of the stake bets that, from some row on,
    new p-values rank low (or high) among the earlier ones. That is an exact martingale, and finds a
    change within the stream. The other half bets that over 30% of the p-values are at most 0.1,
    which finds a large change that came before the stream's first row.

    For independent rows from the calibration rows' distribution, the chance of ever rejecting is at
    most ``false_alarm_rate``, plus the chance of a calibration so unlucky that its 90% sets miss
    30% of the time: under 0.001 with 50 calibration rows or more.

    Parameters
    ----------
    p_values : array-like of shape (n_rows,)
        In time order, from one calibrated model's ``p_values``.
    false_alarm_rate : float, default=0.01
    random_state : int, Generator, RandomState or None, default=None
        Breaks ties. With one seed, a longer stream continues the martingale of a shorter one.

    Returns
    -------
    DriftTest
        A named tuple of ``martingale``, a value per row; ``rejected_at``, the first row at which
        that reaches the threshold, or None; and ``threshold``, 1 / ``false_alarm_rate``.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd.metrics import drift_test
    >>> p_values = np.random.default_rng(1).uniform(size=600)
    >>> drift_test(p_values, random_state=0).rejected_at is None
    True
    >>> p_values[500:] /= 20
    >>> 500 < drift_test(p_values, random_state=0).rejected_at < 530
    True
    """
    threshold = 1 / check_level(false_alarm_rate, "false_alarm_rate")
    values = check_response(p_values, "p_values")
    if not len(values):
        raise ValueError("There are no p-values to test.")
    if (outside := (values < 0) | (values > 1)).any():
        raise ValueError(
            f"p_values must be from 0 to 1, but row {outside.argmax()} (counting from 0) is "
            f"{values[outside.argmax()]:g}."
        )
    log_wealth = np.full(len(values), -np.inf)
    for stake, log_payoffs in _bets(values, make_rng(random_state)):
        log_wealth = np.logaddexp(log_wealth, np.log(stake) + _from_any_row_on(log_payoffs))
    martingale = np.exp(np.minimum(log_wealth, _LARGEST_LOG))
    reached = martingale >= threshold
    return DriftTest(martingale, int(reached.argmax()) if reached.any() else None, threshold)


def _bets(p_values: Floats, rng: np.random.Generator) -> Iterator[tuple[float, Floats]]:
    """Yield each bet's share of the stake, and the logarithm of what it pays at each row."""
    uniform = _ranks_among_earlier(p_values, rng)
    for power in _POWERS:
        for u in (uniform, 1 - uniform):
            yield 0.25 / len(_POWERS), np.log(power) + (power - 1) * np.log(np.maximum(u, 1e-300))
    win, loss = _SUSPECTED / _TOLERATED, (1 - _SUSPECTED) / (1 - _TOLERATED)
    yield 0.5, np.log(np.where(p_values <= _SMALL, win, loss))


def _ranks_among_earlier(values: Floats, rng: np.random.Generator) -> Floats:
    """Return smoothed ranks, which are independent and uniform if the values are exchangeable."""
    tie_breakers, smoothing = rng.random((len(values), 2)).T
    earlier: list[int] = []
    below = []
    for place in np.argsort(np.lexsort((tie_breakers, values))).tolist():
        below.append(bisect_left(earlier, place))
        earlier.insert(below[-1], place)
    return (np.array(below) + smoothing) / np.arange(1, len(values) + 1)


def _from_any_row_on(log_payoffs: Floats) -> Floats:
    """Return the log wealth from putting 1 / (t (t + 1)) of a stake on a bet from row t onward.

    The wealth is summed over all t. A single bet from the first row would have lost nearly all its
    stake before a late change came.
    """
    t = np.arange(1.0, len(log_payoffs) + 1)
    totals = np.cumsum(log_payoffs)
    started = totals + np.logaddexp.accumulate(-np.log(t * (t + 1)) - (totals - log_payoffs))
    return np.logaddexp(started, -np.log(t + 1))

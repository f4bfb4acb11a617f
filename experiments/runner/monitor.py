"""Reports of slow trials, and ``row_timeout``."""

import sys
from collections import defaultdict, deque
from collections.abc import Callable
from statistics import median
from typing import Any

from ..errors import UsageError
from ..store import RowKey
from .worker import TrialResult, make_failure

# A trial is slow after this multiple of its fingerprint's median duration, and this many seconds.
_SLOW_FACTOR, _MIN_SLOW_SECONDS = 10, 5.0
_SLOW_SECONDS_WITHOUT_HISTORY = 30.0
_HISTORY_LENGTH = 25
_REMINDER_FACTOR = 4

# The elapsed seconds of each running trial. An unresponsive worker cannot identify its trial, so
# its entry has the keys of all its trials.
RunningTrials = dict[tuple[RowKey, ...], float]


def check_timeout(seconds: Any) -> float | None:
    """Return ``row_timeout`` as a positive number of seconds, or None."""
    if seconds is not None and (type(seconds) not in (int, float) or not seconds > 0):
        raise UsageError(f"row_timeout must be a positive number of seconds; got {seconds!r}.")
    return seconds


class TimeoutMonitor:
    """Reports slow trials on stderr, and finds those that exceed ``timeout`` seconds."""

    def __init__(self, format_key: Callable[[RowKey], str] = str, timeout: float | None = None):
        self._format_key, self.timeout = format_key, timeout
        self._history: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_HISTORY_LENGTH))
        self._reported_seconds: RunningTrials = {}
        self._running: RunningTrials = {}

    def find_overdue(self, running: RunningTrials) -> list[tuple[RowKey, ...]]:
        """Return the entries that exceed the timeout, and report the others if they are slow."""
        self._running = {keys: s for keys, s in running.items() if not self._is_overdue(s)}
        for keys, seconds in self._running.items():
            self._report_if_slow(keys, seconds)
        return [keys for keys in running if keys not in self._running]

    def check_result(self, result: TrialResult) -> TrialResult:
        """Record a trial's duration; return the result, or a failure if it exceeded the timeout."""
        if not result.outcome["error"]:
            self._history[result.key[0]].append(result.seconds)
        return self.make_timeout_result(result.key) if self._is_overdue(result.seconds) else result

    def make_timeout_result(self, key: RowKey) -> TrialResult:
        """Return the failure of a trial that exceeded the timeout."""
        assert self.timeout is not None
        message = (
            f"The trial took longer than row_timeout={self.timeout:g} seconds. To try it again, "
            "give a longer timeout and retry_failed=true."
        )
        return TrialResult(key, make_failure(message), self.timeout)

    def report_unfinished(self) -> None:
        """Name the trials that were running when the run was interrupted."""
        for keys, seconds in self._running.items():
            print(f"Unfinished: {self._format_entry(keys, seconds)}.", file=sys.stderr)

    def _is_overdue(self, seconds: float) -> bool:
        return self.timeout is not None and seconds > self.timeout

    def _report_if_slow(self, keys: tuple[RowKey, ...], seconds: float) -> None:
        comparison, threshold = "no trial like it has finished yet", _SLOW_SECONDS_WITHOUT_HISTORY
        if history := list(self._history[keys[0][0]]):
            comparison = f"trials like it take {median(history):.2g} s"
            threshold = max(_SLOW_FACTOR * median(history), _MIN_SLOW_SECONDS)
        if seconds > max(threshold, _REMINDER_FACTOR * self._reported_seconds.get(keys, 0)):
            message = f"Slow: {self._format_entry(keys, seconds)}, and {comparison}."
            if not self._reported_seconds and self.timeout is None:
                message += " row_timeout=SECONDS would mark it as failed, so that the run goes on."
            print(message, file=sys.stderr, flush=True)
            self._reported_seconds[keys] = seconds

    def _format_entry(self, keys: tuple[RowKey, ...], seconds: float) -> str:
        others = f", or a later trial of its batch of {len(keys)}," * (len(keys) > 1)
        return f"{self._format_key(keys[0])}{others} has run for {seconds:.0f} s"

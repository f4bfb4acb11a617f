"""The queue of trials: batching by estimated duration, and retries after a worker's crash."""

import threading
from collections import Counter, deque
from collections.abc import Iterable

from ..store import RowKey
from .worker import Task, TrialResult, make_failure

# Dispatch costs under 1% of a batch of this duration. A killed worker loses about this much work.
_BATCH_SECONDS = 0.3
_MAX_CRASHES = 3
_CRASH_MESSAGE = "The worker process died while it ran this trial, more than once."


class BatchQueue:
    """Hands out tasks in batches, sized by the mean duration of trials with their fingerprint."""

    def __init__(self, tasks: list[Task]) -> None:
        self.unfinished_count = len(tasks)
        self.crash_counts: Counter[RowKey] = Counter()
        """For each unfinished trial, the number of crashes that it may have caused.

        Such a trial gets a batch of its own, so that another crash identifies the cause.
        """
        self._pending = deque(tasks)
        self._mean_seconds: dict[str, float] = {}
        # A method's first trial may compile its code. Its other trials are deferred while there is
        # other work, so that the other workers load the cached code.
        self._started_methods: set[str] = set()
        self._deferred: dict[str, list[Task]] = {}
        self._lock = threading.Lock()  # joblib takes batches in a thread of its own

    def take_batch(self) -> list[Task]:
        """Return the next batch, whose trials share a setting; it is empty if none is pending."""
        batch: list[Task] = []
        seconds = 0.0
        with self._lock:
            while self._pending or (not batch and self._release_any_method()):
                task = self._pending[0]
                if task.method in self._deferred and not (batch and task.shares_fit(batch[-1])):
                    self._deferred[task.method].append(self._pending.popleft())
                    continue
                seconds += self._mean_seconds.get(task.fingerprint, float("inf"))
                if batch and not self._can_follow(task, batch[-1], seconds):
                    break
                batch.append(self._pending.popleft())
                if task.method not in self._started_methods:
                    self._started_methods.add(task.method)
                    self._deferred[task.method] = []
        return batch

    def finish_batch(self, batch: list[Task], results: list[TrialResult]) -> None:
        """Record the results of a batch, and queue its other tasks again."""
        finished_keys = {result.key for result in results}
        with self._lock:
            self.unfinished_count -= len(results)
            for key, _, seconds in results:
                self._mean_seconds[key[0]] = (seconds + self._mean_seconds.get(key[0], seconds)) / 2
                self.crash_counts.pop(key, None)
            self._release_method(batch[0].method)
            self._pending.extendleft(task for task in batch[::-1] if task.key not in finished_keys)

    def record_crash(self, keys: Iterable[RowKey]) -> list[TrialResult]:
        """Count a crash against these trials; return a failure for each that reaches the limit."""
        failures = []
        for key in keys:
            self.crash_counts[key] += 1
            if self.crash_counts[key] == _MAX_CRASHES:
                failures.append(TrialResult(key, make_failure(_CRASH_MESSAGE), _BATCH_SECONDS))
        return failures

    def _can_follow(self, task: Task, previous: Task, batch_seconds: float) -> bool:
        """Say whether ``task`` joins a batch; the limit doubles if it reuses the same split."""
        if task.key in self.crash_counts or previous.key in self.crash_counts:
            return False
        limit = _BATCH_SECONDS * (2 if task.replicate == previous.replicate else 1)
        is_same_setting = task.setting is previous.setting
        return task.shares_fit(previous) or (is_same_setting and batch_seconds <= limit)

    def _release_method(self, method: str) -> None:
        self._pending.extendleft(reversed(self._deferred.pop(method, [])))

    def _release_any_method(self) -> bool:
        while self._deferred and not self._pending:
            self._release_method(next(iter(self._deferred)))
        return bool(self._pending)

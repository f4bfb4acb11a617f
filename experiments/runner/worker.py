"""Running a batch of trials in a worker. Importing this module loads no numerical library."""

import gc
import pickle
import sys
import time
import warnings
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from ..store import RowKey
from .clock import clock, register_numba_listener
from .sources import verify_sources

Outcome = dict[str, Any]
_MAX_WARNINGS, _MAX_MESSAGE_LENGTH = 3, 1000
# After this long a batch starts no further trial, so that its results get stored.
_MAX_BATCH_SECONDS = 1.0


class Task(NamedTuple):
    """One trial to compute, with its ``Setting`` and its ``MethodSpec`` pickled."""

    fingerprint: str
    replicate: int
    method: str
    """The method's name, or that of its base if it has one."""
    setting: bytes
    spec: bytes
    fit_cache_key: str | None = None
    """Identifies the fit that the trial starts from, if other methods' trials share it."""

    @property
    def key(self) -> RowKey:
        """The trial's key in the store."""
        return self.fingerprint, self.replicate

    def shares_fit(self, other: Task) -> bool:
        """Say whether both trials start from one fit, which a worker then computes only once."""
        is_same = (self.fit_cache_key, self.replicate) == (other.fit_cache_key, other.replicate)
        return is_same and self.fit_cache_key is not None


class TrialResult(NamedTuple):
    """A trial's outcome and duration."""

    key: RowKey
    outcome: Outcome
    seconds: float


def run_batch(tasks: list[Task]) -> list[TrialResult]:
    """Compute trials in order: all of them, or a prefix if they exceed ``_MAX_BATCH_SECONDS``."""
    results = []
    try:
        _unpickle_tasks(tasks)
        deadline = time.monotonic() + _MAX_BATCH_SECONDS
        for previous, task in zip([None, *tasks], tasks, strict=False):
            if previous and time.monotonic() > deadline and not task.shares_fit(previous):
                break
            clock.start(task.key)
            outcome = _run_task(task)
            results.append(TrialResult(task.key, outcome, clock.get_trial_seconds()))
    finally:
        clock.stop()
    return results


def make_failure(message: str) -> Outcome:
    """Return the outcome of a failed trial."""
    return {"metrics": {}, "error": message[:_MAX_MESSAGE_LENGTH]}


def import_libraries() -> None:
    """Import the modules that every trial needs."""
    from . import trial  # noqa: F401


def raise_gc_threshold() -> None:
    """Collect cycles less often: at the default threshold, that takes 5% of a run."""
    gc.set_threshold(30_000)


def clear_caches() -> None:
    """Drop the unpickled settings and methods, whose modules are about to be replaced."""
    _load_setting.cache_clear()
    _load_spec.cache_clear()


def _unpickle_tasks(tasks: list[Task]) -> None:
    """Fill the caches, so that the imports that unpickling needs count in no trial's time."""
    clock.pause()
    try:
        clock.start(tasks[0].key)  # attributes a crash to this batch
        for task in tasks:
            with suppress(Exception, SystemExit):  # the trial raises the error again, and fails
                _load_setting(task.setting)
                _load_spec(task.spec)
    finally:
        clock.stop()
        clock.resume()


def _run_task(task: Task) -> Outcome:
    """Return one trial's metrics, or its error."""
    from .trial import run_trial

    spec = None
    with warnings.catch_warnings(record=True) as caught:
        try:
            setting, spec = _load_setting(task.setting), _load_spec(task.spec)
            _limit_thread_pools(len(sys.modules))
            _raise_malloc_trim_threshold()
            outcome = run_trial(setting, spec, task.replicate)
        except (Exception, SystemExit) as error:
            outcome = make_failure(f"{type(error).__name__}: {error}")
    if spec is not None:
        _verify_spec_sources(spec, len(sys.modules))
    messages = dict.fromkeys(str(warning.message)[:_MAX_MESSAGE_LENGTH] for warning in caught)
    return outcome | ({"warnings": list(messages)[:_MAX_WARNINGS]} if messages else {})


_load_setting = lru_cache(maxsize=16)(pickle.loads)  # few, since a setting may hold a large table


@lru_cache(maxsize=1024)
def _load_spec(pickled: bytes) -> Any:
    spec = pickle.loads(pickled)
    if "numba" in spec.versions:
        with suppress(ImportError):  # numba may be optional for the method
            register_numba_listener()
    return spec


@lru_cache(maxsize=1024)
def _verify_spec_sources(spec: Any, module_count: int) -> None:
    """Verify a method's sources; the cache repeats that only when ``module_count`` changes."""
    verify_sources(spec.sources)


@lru_cache(maxsize=1)
def _limit_thread_pools(module_count: int) -> None:
    """Limit the loaded libraries; the cache repeats that only when ``module_count`` changes."""
    threadpool_limits(1)


@lru_cache(maxsize=1)
def _raise_malloc_trim_threshold() -> None:
    """Avoid the page faults of reallocating the memory that the previous trial freed.

    glibc retains up to twice the size of the largest block that it has freed, counting blocks of
    up to 32 MB. This block is never written to, so it costs nothing.
    """
    bytes(31 * 2**20)

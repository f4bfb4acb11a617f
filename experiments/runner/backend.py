"""The interface of a back end."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager
from typing import Any

from joblib import cpu_count, effective_n_jobs

from ..errors import UsageError
from ..limits import MOST_WORKERS
from .monitor import TimeoutMonitor
from .sources import Source
from .worker import Task, TrialResult

POLL_SECONDS = 0.2


class Backend(ABC):
    """Computes trials on workers."""

    worker_count: int

    @abstractmethod
    def start(self) -> AbstractContextManager[None]:
        """Start the workers, and release them on exit."""

    @abstractmethod
    def run_tasks(self, tasks: list[Task], monitor: TimeoutMonitor) -> Generator[list[TrialResult]]:
        """Yield a result for each task, in order of completion; stop the overdue trials."""

    def share_sources(self, sources: dict[str, Source]) -> None:  # noqa: B027
        """Make these modules importable on workers that lack this process's import path."""

    def map(self, function: Callable[[Any], Any], items: list[Any]) -> list[Any]:
        """Return ``function`` of each item, on the workers if they are on this machine."""
        return [function(item) for item in items]


def count_workers(n_jobs: Any) -> int:
    """Return the number of workers that ``n_jobs`` stands for."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int) or n_jobs == 0:
        raise UsageError(f"n_jobs must be a number of workers, or -1 for all; got {n_jobs!r}.")
    if n_jobs > (limit := max(MOST_WORKERS, cpu_count())):
        raise UsageError(f"n_jobs is {n_jobs:,}, and the limit is {limit}; -1 takes every core.")
    return int(effective_n_jobs(n_jobs))

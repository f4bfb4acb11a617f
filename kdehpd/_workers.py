"""The threads that share a fit, and its progress line."""

import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ._process_settings import filters_restored

if TYPE_CHECKING:
    from ._progress import Progress


class Workers:
    """Runs independent tasks. They may run in any order, so none may share a random generator."""

    def __init__(self, n_threads: int = 1, verbose: bool = False) -> None:
        self.n_threads, self.verbose = n_threads, verbose
        self.topic = ""
        """The prefix of each step in the progress line."""
        self._progress: Progress | None = None

    def map[Item, Result](
        self, task: Callable[[Item], Result], items: Iterable[Item]
    ) -> list[Result]:
        """Return each item's result, in order."""
        if self.n_threads == 1:
            return list(map(task, items))
        with filters_restored(), ThreadPoolExecutor(self.n_threads) as pool:
            return list(pool.map(task, items))

    def report(self, step: str) -> None:
        """Set the step of the progress line, if there is one."""
        if self._progress is not None:
            self._progress.step = f"kdehpd: {self.topic}{step}"

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """If ``verbose``, show the progress line, and then the fit's duration and outcome."""
        if not self.verbose:
            yield
            return
        from ._progress import Progress  # imports rich, which a silent fit does not need

        progress, outcome = Progress("kdehpd: fitting", delay=0), "stopped"
        try:
            with progress as self._progress:
                yield
            outcome = "fitted"
        finally:
            self._progress = None
            print(f"kdehpd: {progress.elapsed_seconds:.1f} s, {outcome}", file=sys.stderr)

"""The progress display of fits, spreadsheet commands and studies."""

import threading
import time
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

_REFRESH_SECONDS = 0.25
_BAR_WIDTH = 30


class Progress:
    """Shows ``step`` and the elapsed time on stderr, once ``delay`` seconds have passed.

    A terminal gets one line, which is cleared on exit. A log gets a line for each step, and one
    every ``log_interval`` seconds. With a ``total``, ``step`` names the unit that ``completed``
    counts, and the display estimates the remaining time.
    """

    def __init__(
        self, step: str, total: int | None = None, delay: float = 1.0, log_interval: float = 15.0
    ) -> None:
        self.step, self.total, self.completed = step, total, 0
        self._delay, self._log_interval = delay, log_interval
        self._console = Console(stderr=True, force_jupyter=False, highlight=False)
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._refresh_until_stopped, daemon=True)

    def __enter__(self) -> Self:
        self._start_time = time.monotonic()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopped.set()
        self._thread.join()

    @property
    def elapsed_seconds(self) -> float:
        """The time since the display was entered."""
        return time.monotonic() - self._start_time

    def _format_status(self) -> str:
        if self.total is None:
            return f"{self.step} ... {self.elapsed_seconds:.0f} s"
        status = f"{self.completed:,} of {self.total:,} {self.step}"
        if not self.completed:
            return status
        remaining = round(self.elapsed_seconds * (self.total - self.completed) / self.completed)
        return f"{status}, about {timedelta(seconds=remaining)} left"

    def _refresh_until_stopped(self) -> None:
        if self._stopped.wait(self._delay):
            return
        if not self._console.is_interactive:
            self._log_until_stopped()
            return
        with Live(
            console=self._console, auto_refresh=False, transient=True, redirect_stdout=False
        ) as live:
            while not self._stopped.wait(_REFRESH_SECONDS):
                bars = [ProgressBar(self.total, self.completed, _BAR_WIDTH)] if self.total else []
                line = Table.grid(padding=(0, 1))
                line.add_row(*bars, Text(self._format_status()))
                live.update(line, refresh=True)

    def _log_until_stopped(self) -> None:
        logged_step, logged_time = self.step if self.total else None, time.monotonic()
        while not self._stopped.wait(_REFRESH_SECONDS):
            if self.step != logged_step or time.monotonic() > logged_time + self._log_interval:
                logged_step, logged_time = self.step, time.monotonic()
                self._console.out(self._format_status())

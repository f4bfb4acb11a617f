"""The clock of each thread's trial. It pauses for work that is done once, such as compiling."""

import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple


class ClockState(NamedTuple):
    """A trial's elapsed seconds at ``timestamp``, a value of ``time.monotonic``."""

    fingerprint: str
    replicate: int
    seconds: float
    is_running: bool
    timestamp: float

    def get_elapsed_seconds(self) -> float:
        """Return the trial's elapsed seconds now; valid in any process of the same machine."""
        return self.seconds + self.is_running * (time.monotonic() - self.timestamp)


states_by_thread: dict[int, ClockState | None] = {}
state_listeners: list[Callable[[ClockState | None], None]] = []
"""Each is called whenever a clock of this process starts, pauses or stops."""


class TrialClock(threading.local):
    """Times the current thread's trial, and publishes its state for the timeout monitor."""

    _key: tuple[str, int] | None = None
    _pause_depth = 0
    _start_time = _pause_time = _paused_seconds = 0.0

    def get_time(self) -> float:
        """Return a time that excludes the pauses; only differences are meaningful."""
        now = self._pause_time if self._pause_depth else time.perf_counter()
        return now - self._paused_seconds

    def get_trial_seconds(self) -> float:
        """Return the current trial's elapsed seconds."""
        return self.get_time() - self._start_time

    def start(self, key: tuple[str, int] | None = None) -> None:
        """Time the trial ``key`` from zero; by default, restart the current trial."""
        self._key, self._start_time = key or self._key, self.get_time()
        self._publish_state()

    def stop(self) -> None:
        """Record that this thread runs no trial."""
        self._key = None
        self._publish_state()

    def pause(self) -> None:
        """Pause until the matching ``resume``; pauses may nest."""
        self._pause_depth += 1
        if self._pause_depth == 1:
            self._pause_time = time.perf_counter()
            self._publish_state()

    def resume(self) -> None:
        """End the innermost pause."""
        self._pause_depth -= 1
        if not self._pause_depth:
            self._paused_seconds += time.perf_counter() - self._pause_time
            self._publish_state()

    def _publish_state(self) -> None:
        state = self._key and ClockState(
            *self._key, self.get_trial_seconds(), not self._pause_depth, time.monotonic()
        )
        states_by_thread[threading.get_ident()] = state
        for listener in state_listeners:
            listener(state)


clock = TrialClock()


@cache
def register_numba_listener() -> None:
    """From now on, pause the clock while numba compiles or loads cached code."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            clock.pause()

        def on_end(self, _: Any) -> None:
            clock.resume()

    event.register("numba:compiler_lock", Listener())

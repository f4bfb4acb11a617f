"""Measuring time and memory."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Sequence
from statistics import median
from typing import Any, NamedTuple

import numpy as np

Work = Callable[[], object]

# A process inherits its parent's peak memory, so a small launcher starts the command.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.call(sys.argv[1:], stdout=sys.stderr)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


class Usage(NamedTuple):
    """A command's wall time in seconds, and the peak bytes resident in its largest process."""

    wall: float
    memory: float


def side_by_side(works: Sequence[Work], rounds: int, warm_up: bool = True) -> list[float]:
    """Return each work's median CPU seconds. They take turns, so that drift slows all alike."""
    for work in works if warm_up else []:
        work()
    seconds = [[timed(work)[1] for work in works] for _ in range(rounds)]
    return [median(column) for column in zip(*seconds, strict=True)]


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """Return what some work gives, and its CPU seconds."""
    start = time.process_time()
    return work(*arguments), time.process_time() - start


def peak_memory(work: Work) -> int:
    """Return the most bytes that Python and numpy held at once, beyond what they held before."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def run_command(*command: str) -> Usage:
    """Run a command to its end; a failure stops the benchmark with the command's output."""
    done = subprocess.run(
        [sys.executable, "-c", _LAUNCHER, *command], capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr}")
    wall, memory = map(float, done.stdout.split())
    return Usage(wall, memory if sys.platform == "darwin" else 1024 * memory)


def require(holds: bool | np.bool, message: str) -> None:
    """Stop the benchmark if timed work gave a wrong result: its speed then means nothing."""
    if not holds:
        raise SystemExit(message)

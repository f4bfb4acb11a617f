"""Trials computed on this machine, by ``joblib.Parallel``."""

import multiprocessing
import os
import pickle
import shutil
import signal
import struct
import threading
import uuid
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import closing, contextmanager, nullcontext, suppress
from mmap import mmap
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil
from filelock import FileLock
from joblib import Parallel, delayed, parallel_config

from ..store import RowKey
from .backend import POLL_SECONDS, Backend, count_workers
from .batches import BatchQueue
from .clock import ClockState, state_listeners, states_by_thread
from .monitor import RunningTrials, TimeoutMonitor
from .thread_limits import WORKER_ENVIRONMENT, limit_threads
from .worker import Task, TrialResult, import_libraries, raise_gc_threshold, run_batch

# This many workers import their libraries while the command plans its jobs.
_PRELOADED_WORKER_COUNT = 4
# A worker writes its ClockState to a mapped file; a message for each trial would cost up to 5%.
_CLOCK_STATE = struct.Struct("64pqd?d")
# joblib's warnings after an interrupt, and after it replaces a worker whose memory has grown.
_EXPECTED_WARNINGS = ".*adjusting the input task iterator|A worker stopped while some jobs"

# The keys of the trials whose workers crashed, and of those that exceeded the timeout.
_Failures = tuple[list[RowKey], list[RowKey]]
_serial_locks: list[object] = []  # holds a worker's lock until the process exits


class JoblibBackend(Backend):
    """After a crash or a timeout joblib replaces all its workers, and their batches run again.

    With ``n_jobs=1`` trials run in this process, unless there is a timeout.
    """

    def __init__(self, n_jobs: int) -> None:
        self.worker_count = count_workers(n_jobs)

    @contextmanager
    def start(self) -> Iterator[None]:
        warnings.filterwarnings("ignore", _EXPECTED_WARNINGS)
        self._other_children = set(multiprocessing.active_children())
        is_serial = self.worker_count == 1
        reader, writer = multiprocessing.Pipe(duplex=False)
        temporary = TemporaryDirectory(prefix="kdehpd-", ignore_cleanup_errors=True)
        with reader, writer, temporary, limit_threads() if is_serial else nullcontext():
            self._directory = Path(temporary.name)
            self._worker_arguments = self._directory, reader, is_serial
            try:
                preload_count = min(self.worker_count, _PRELOADED_WORKER_COUNT)
                calls = [delayed(import_libraries)()] * preload_count
                self._preloading = () if is_serial else self._submit_calls(calls)
                yield
            finally:
                self._kill_workers()
                self._preloading = ()  # closes the generator now, while its warning is ignored

    def run_tasks(self, tasks: list[Task], monitor: TimeoutMonitor) -> Generator[list[TrialResult]]:
        if self.worker_count == 1 and monitor.timeout is None:
            with self._monitor_in_thread(monitor):
                yield from (run_batch([task]) for task in tasks)
            return
        queue = BatchQueue(tasks)
        while queue.unfinished_count:
            yield from self._run_until_failure(queue, monitor)

    def map(self, function: Callable[[Any], Any], items: list[Any]) -> list[Any]:
        if min(self.worker_count, len(items)) > 1:
            with suppress(BrokenExecutor):
                outputs = dict(self._map_unordered(function, items))
                return [outputs[index] for index in range(len(items))]
        return super().map(function, items)

    def _run_until_failure(
        self, queue: BatchQueue, monitor: TimeoutMonitor
    ) -> Iterator[list[TrialResult]]:
        """Run batches until none is pending or the pool breaks; requeue the interrupted ones."""
        submitted: dict[int, list[Task]] = {}

        def take_batches() -> Iterator[list[Task]]:
            for index, batch in enumerate(iter(queue.take_batch, [])):
                submitted[index] = batch
                yield batch

        with self._monitor_in_thread(monitor) as failures, suppress(BrokenExecutor):
            for index, results in self._map_unordered(run_batch, take_batches()):
                queue.finish_batch(submitted.pop(index), results)
                yield results
        crashed_keys, overdue_keys = failures.result()
        if not crashed_keys and not overdue_keys:  # any crash was outside a trial
            crashed_keys = [batch[0].key for batch in submitted.values()]
        for batch in reversed(submitted.values()):
            results = queue.record_crash(task.key for task in batch if task.key in crashed_keys)
            results += [monitor.make_timeout_result(t.key) for t in batch if t.key in overdue_keys]
            queue.finish_batch(batch, results)
            yield results

    def _map_unordered(
        self, function: Callable[[Any], Any], items: Iterable[Any]
    ) -> Iterator[tuple[int, Any]]:
        """Yield each item's index and its output, in order of completion."""
        list(self._preloading)
        call = delayed(_save_output)
        calls = (call(function, item, index, self._directory) for index, item in enumerate(items))
        with closing(self._submit_calls(calls)) as outputs:
            for index, path in outputs:
                yield index, pickle.loads(path.read_bytes())
                path.unlink()

    def _submit_calls(self, calls: Iterable[Any]) -> Generator[Any]:
        # The workers are reused, but not the Parallel: after an error it retains queued calls.
        with parallel_config("loky", inner_max_num_threads=1):
            parallel = Parallel(
                max(self.worker_count, 2),  # joblib starts no process for n_jobs=1
                return_as="generator_unordered",
                batch_size=1,
                max_nbytes=None,
                initializer=_initialize_worker,
                initargs=self._worker_arguments,
            )
        return parallel(calls)

    @contextmanager
    def _monitor_in_thread(self, monitor: TimeoutMonitor) -> Iterator[Future[_Failures]]:
        reader, writer = multiprocessing.Pipe(duplex=False)
        with reader, ThreadPoolExecutor(1) as executor, writer:
            yield executor.submit(self._wait_for_failures, monitor, reader)

    def _wait_for_failures(self, monitor: TimeoutMonitor, stop_pipe: Any) -> _Failures:
        """Poll until ``stop_pipe`` closes, or kill the pool after a crash or a timeout."""
        workers: set[BaseProcess] = set()
        while True:
            workers |= self._get_workers()
            # This wakes at the first exit, and so before joblib kills the other workers.
            ready = wait([stop_pipe, *(worker.sentinel for worker in workers)], POLL_SECONDS)
            exited = {w for w in workers if w.sentinel in ready or not w.is_alive()}
            workers -= exited
            crashed_keys = [state[:2] for state in map(self._read_clock_state, exited) if state]
            states = [*map(self._read_clock_state, workers), *states_by_thread.copy().values()]
            running: RunningTrials = {(s[:2],): s.get_elapsed_seconds() for s in states if s}
            overdue = [] if crashed_keys or stop_pipe in ready else monitor.find_overdue(running)
            if crashed_keys or overdue:
                self._kill_workers()
            if crashed_keys or overdue or stop_pipe in ready:
                return crashed_keys, [key for (key,) in overdue]

    def _read_clock_state(self, worker: BaseProcess) -> ClockState | None:
        path = self._directory / str(worker.pid)
        try:
            while (content := path.read_bytes()) != path.read_bytes():  # a concurrent write
                pass
            fingerprint, *fields = _CLOCK_STATE.unpack(content)
        except FileNotFoundError, struct.error:  # the worker is still starting
            return None
        return ClockState(fingerprint.decode(), *fields) if fingerprint else None

    def _get_workers(self) -> set[BaseProcess]:
        return set(multiprocessing.active_children()) - self._other_children

    def _kill_workers(self) -> None:
        """Kill each worker and its descendants."""
        for worker in self._get_workers():
            with suppress(psutil.NoSuchProcess):
                root = psutil.Process(worker.pid)
                for process in [root, *root.children(recursive=True)]:
                    with suppress(psutil.NoSuchProcess):
                        process.kill()


def _initialize_worker(directory: Path, parent_pipe: Any, is_serial: bool) -> None:
    """Leave Ctrl-C to the parent, exit with it, and share this process's clock with it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, args=(directory, parent_pipe), daemon=True).start()
    os.environ.update(WORKER_ENVIRONMENT)
    raise_gc_threshold()
    with (directory / str(os.getpid())).open("w+b") as file:
        file.truncate(_CLOCK_STATE.size)
        memory = mmap(file.fileno(), 0)

    def write_state(state: ClockState | None) -> None:
        fingerprint, *fields = state or ClockState("", 0, 0.0, False, 0.0)
        memory[:] = _CLOCK_STATE.pack(fingerprint.encode(), *fields)

    state_listeners.append(write_state)
    if is_serial:  # the pool's second worker blocks here, unless the first exits
        _serial_locks.append(FileLock(directory / "lock").acquire())


def _exit_with_parent(directory: Path, parent_pipe: Any) -> None:
    wait([parent_pipe])  # nothing is sent: the pipe becomes ready when the parent's end closes
    shutil.rmtree(directory, ignore_errors=True)
    os._exit(1)


def _save_output(
    function: Callable[[Any], Any], item: Any, index: int, directory: Path
) -> tuple[int, Path]:
    """Return an output by file: joblib hangs if a worker dies partway through a long message."""
    path = directory / f"{uuid.uuid4().hex}.pickle"
    path.write_bytes(pickle.dumps(function(item)))
    return index, path

"""Trials computed on a Dask cluster, whose workers get the data and the user's code from here."""

import logging
import os
import pickle
import signal
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path
from typing import Any, NamedTuple

from ..errors import UsageError, first_line
from .backend import POLL_SECONDS, Backend, count_workers
from .batches import BatchQueue
from .clock import states_by_thread
from .fingerprint import compute_digest
from .monitor import RunningTrials, TimeoutMonitor
from .sources import Source
from .thread_limits import SINGLE_THREAD_ENVIRONMENT, WORKER_ENVIRONMENT
from .user_modules import collect_user_files, install_user_files
from .worker import Task, TrialResult, run_batch

_RESTART_TIMEOUT_SECONDS = 120
# A worker that sends no heartbeat for this long is running compiled code that holds the GIL.
_HEARTBEAT_TIMEOUT_SECONDS = 5.0
_TRIALS_METRIC = "kdehpd_trials"
_RESUME_ADVICE = "Finished trials are kept: repeat the command, with the same out, to go on."
_NUMERIC_PACKAGES = ("numpy", "scipy", "scikit-learn", "numba", "quantile-forest")


class _Submission(NamedTuple):
    worker: str
    batch: list[Task]
    start_time: float


class DaskBackend(Backend):
    """The scheduler at ``address``, or a cluster on loopback that lives as long as the run."""

    def __init__(self, address: str | None, timeout: float, n_jobs: int) -> None:
        try:
            self._distributed: Any = import_module("distributed")
        except ImportError:
            raise UsageError("backend=dask needs Dask: pip install '.[dask]'") from None
        if isinstance(timeout, bool) or not isinstance(timeout, int | float) or not timeout > 0:
            raise UsageError(f"backend.timeout must be a number of seconds; got {timeout!r}.")
        self.address, self.timeout, self.worker_count = address, timeout, count_workers(n_jobs)
        self._uploads: dict[bytes, Any] = {}
        self._submitted: dict[Future[list[TrialResult]], _Submission] = {}
        self._workers: dict[str, dict[str, Any]] = {}
        self._killed_workers: set[str] = set()
        self._poll_time = -float("inf")
        self._restart_deadline = float("inf")

    @contextmanager
    def start(self) -> Iterator[None]:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        warnings.filterwarnings("ignore", message="Sending large graph")
        with ExitStack() as stack:
            scheduler = self.address or stack.enter_context(self._create_local_cluster(stack))
            try:
                self._client = self._distributed.Client(scheduler, timeout=self.timeout)
            except (OSError, ValueError, TypeError, RuntimeError) as error:
                raise UsageError(
                    f"No Dask scheduler answers at {self.address} ({first_line(error)}). "
                    "Check backend.address, or leave it out for a local cluster."
                ) from None
            stack.callback(self._close_client)
            with self._translate_errors():
                self._poll_workers()
            if not self._workers:
                print("The scheduler has no workers yet; waiting for some.", file=sys.stderr)
            yield

    def share_sources(self, sources: dict[str, Source]) -> None:
        self._user_files = pickle.dumps(collect_user_files(sources))

    def run_tasks(self, tasks: list[Task], monitor: TimeoutMonitor) -> Generator[list[TrialResult]]:
        queue = BatchQueue(tasks)
        while queue.unfinished_count:
            with self._translate_errors():
                if time.monotonic() > self._poll_time + POLL_SECONDS:
                    self._poll_workers()
                results = self._collect_results(queue) + self._stop_overdue(queue, monitor)
                self._submit_batches(queue)
            yield results  # after submitting, so that no worker waits for the store
            if self._submitted:
                wait(self._submitted, POLL_SECONDS, FIRST_COMPLETED)
            elif queue.unfinished_count:
                time.sleep(POLL_SECONDS)

    def _poll_workers(self) -> None:
        """Fetch the workers' heartbeats, and add the local time at which each was first seen."""
        workers = self._client.scheduler_info(n_workers=-1).get("workers", {})
        if self._client.status != "running":
            raise ConnectionError
        now = self._poll_time = time.monotonic()
        self._killed_workers &= set(workers)  # a replacement may reuse the address
        for address, worker in workers.items():
            previous = self._workers.get(address, {})
            is_unchanged = previous.get("last_seen") == worker["last_seen"]
            worker["heartbeat_time"] = previous["heartbeat_time"] if is_unchanged else now
        self._workers = {a: w for a, w in workers.items() if a not in self._killed_workers}
        if self._workers:
            self.worker_count = sum(worker["nthreads"] for worker in self._workers.values())
            self._restart_deadline = now + _RESTART_TIMEOUT_SECONDS
        elif now > self._restart_deadline:
            if self.address is None:
                raise UsageError(f"The local cluster's workers did not restart. {_RESUME_ADVICE}")
            print("The scheduler has no workers; waiting for some.", file=sys.stderr)
            self._restart_deadline = float("inf")

    def _collect_results(self, queue: BatchQueue) -> list[TrialResult]:
        """Return the results of finished batches, and requeue the batches of dead workers."""
        all_results = []
        for future, (worker, batch, _) in list(self._submitted.items()):
            if future.done() and not isinstance(future.exception(), self._distributed.KilledWorker):
                results = future.result()
            elif future.done() or worker not in self._workers:
                future.cancel()
                results = queue.record_crash(task.key for task in batch)
            else:
                continue
            del self._submitted[future]
            queue.finish_batch(batch, results)
            all_results += results
        return all_results

    def _stop_overdue(self, queue: BatchQueue, monitor: TimeoutMonitor) -> list[TrialResult]:
        """Kill the workers of overdue trials, and return those trials' failures."""
        running = {future: self._get_running(entry) for future, entry in self._submitted.items()}
        futures = {keys: future for future, trials in running.items() for keys in trials}
        all_results = []
        for keys in monitor.find_overdue({k: running[future][k] for k, future in futures.items()}):
            worker, batch, _ = self._submitted.pop(futures[keys])
            futures[keys].cancel()
            self._kill_worker(worker)
            if len(keys) == 1:
                results = [monitor.make_timeout_result(keys[0])]
            else:  # running each alone identifies the trial that blocks its worker
                results = queue.record_crash(task.key for task in batch)
            queue.finish_batch(batch, results)
            all_results += results
        return all_results

    def _get_running(self, submission: _Submission) -> RunningTrials:
        """Return a batch's running trial, according to its worker's latest heartbeat."""
        worker, keys = self._workers[submission.worker], [task.key for task in submission.batch]
        silent_seconds = self._poll_time - max(worker["heartbeat_time"], submission.start_time)
        if silent_seconds > _HEARTBEAT_TIMEOUT_SECONDS:
            batches = [s.batch for s in self._submitted.values() if s.worker == submission.worker]
            return {tuple(task.key for batch in batches for task in batch): silent_seconds}
        trials = worker["metrics"].get(_TRIALS_METRIC, ())
        return {(tuple(key),): seconds for key, seconds in trials if tuple(key) in keys}

    def _submit_batches(self, queue: BatchQueue) -> None:
        """Give each idle thread a batch; after a crash, each idle worker, to identify the cause."""
        batch_counts = Counter(submission.worker for submission in self._submitted.values())
        for address, worker in self._workers.items():
            capacity = 1 if queue.crash_counts else worker["nthreads"]
            for _ in range(capacity - batch_counts[address]):
                if not (batch := queue.take_batch()):
                    return
                uploads = self._upload(self._user_files), self._upload(batch[0].setting)
                tasks = pickle.dumps([task._replace(setting=b"") for task in batch])
                # Pinned to one worker: Dask would retry a crashing batch on each of the others.
                executor = self._client.get_executor(pure=False, workers=[address])
                future = executor.submit(_run_remote_batch, _hash_installation(), *uploads, tasks)
                self._submitted[future] = _Submission(address, batch, time.monotonic())

    def _upload(self, content: bytes) -> Any:
        # Sent once, as a task: unlike scattered data, the scheduler can recompute a lost one.
        if content not in self._uploads or self._uploads[content].status == "error":
            self._uploads[content] = self._client.submit(bytes, content, pure=False)
        return self._uploads[content]

    def _kill_worker(self, address: str) -> None:
        """Have the worker's nanny replace it. A worker without a nanny gets no more batches."""
        if self._workers.pop(address, None) is None:
            return
        self._killed_workers.add(address)
        try:
            self._client.run(_kill_from_nanny, workers=[address], nanny=True)
        except Exception:
            print(f"No nanny can restart {address}, which stays blocked.", file=sys.stderr)

    @contextmanager
    def _translate_errors(self) -> Iterator[None]:
        """Raise any error of Dask's as a ``UsageError``."""
        try:
            yield
        except UsageError:
            raise
        except Exception as error:
            detail = first_line(error)
            if isinstance(error, ImportError):
                cause = f"A worker cannot run the trials ({detail}): install kdehpd there."
            elif isinstance(error, OSError | CancelledError) or self._client.status != "running":
                cause = "The connection to the Dask scheduler was lost."
            else:
                cause = f"The cluster failed ({type(error).__name__}: {detail})."
            raise UsageError(f"{cause} {_RESUME_ADVICE}") from None

    def _close_client(self) -> None:
        with suppress(Exception):  # the scheduler may be dead
            self._client.close(timeout=self.timeout)

    def _create_local_cluster(self, stack: ExitStack) -> Any:
        import dask

        # Otherwise Dask closes a worker that is restarting again 15 s after a crash.
        stack.enter_context(dask.config.set({"distributed.deploy.lost-worker-timeout": "365d"}))
        return self._distributed.LocalCluster(
            n_workers=self.worker_count,
            threads_per_worker=1,
            env=WORKER_ENVIRONMENT,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=stack.enter_context(tempfile.TemporaryDirectory()),
            silence_logs=logging.CRITICAL,
        )


def _kill_from_nanny(dask_worker: Any) -> None:
    """Kill a nanny's worker; Dask passes the nanny as ``dask_worker``."""
    os.kill(dask_worker.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


def _run_remote_batch(
    installation_hash: str, user_files: bytes, setting: bytes, tasks: bytes
) -> list[TrialResult]:
    from distributed import get_worker

    if installation_hash != _hash_installation():
        raise UsageError(
            "A worker has other code than this machine, so its trials would not be the same. "
            f"Install the same kdehpd, {', '.join(_NUMERIC_PACKAGES)} there, and restart the "
            "workers."
        )
    get_worker().metrics[_TRIALS_METRIC] = _list_running_trials  # sent with each heartbeat
    os.environ.update(SINGLE_THREAD_ENVIRONMENT)
    install_user_files(pickle.loads(user_files))
    return run_batch([task._replace(setting=setting) for task in pickle.loads(tasks)])


def _list_running_trials(worker: Any) -> list[tuple[tuple[str, int], float]]:
    states = states_by_thread.copy().values()
    return [(state[:2], state.get_elapsed_seconds()) for state in states if state]


@cache
def _hash_installation() -> str:
    """Return a hash of kdehpd's source and of the versions that its numbers depend on."""
    packages = map(import_module, ["kdehpd", "kdehpd.baselines", "kdehpd.experiments"])
    files = (file for package in packages for file in Path(package.__path__[0]).rglob("*.py"))
    sources = sorted({file.read_text("utf-8") for file in files})
    return compute_digest([sources, [metadata.version(name) for name in _NUMERIC_PACKAGES]])

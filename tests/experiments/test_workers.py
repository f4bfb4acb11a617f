"""Batching and recovery in both back ends, the trial clock, and the thread limits."""

import os
import pickle
import time
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from itertools import count
from types import SimpleNamespace

import joblib
import numba
import psutil
import pytest
from threadpoolctl import threadpool_info

from kdehpd.experiments import load_results
from kdehpd.experiments.runner import dask_backend
from kdehpd.experiments.runner.clock import clock, register_numba_listener
from kdehpd.experiments.runner.joblib_backend import JoblibBackend
from kdehpd.experiments.runner.monitor import TimeoutMonitor
from kdehpd.experiments.runner.thread_limits import WORKER_ENVIRONMENT, limit_threads
from kdehpd.experiments.runner.worker import Task, TrialResult

TASKS = [Task(name, replicate, name, b"", b"") for replicate in range(300) for name in "ab"]
FAULTY_KEYS = {("a", 0), ("b", 150), ("a", 151), ("a", 153), ("b", 299)}


def make_results(batch):
    return [TrialResult(task.key, {"error": None}, 0.01) for task in batch]


class FakeJoblibBackend(JoblibBackend):
    """Two batches are in flight at a time. A trial in ``faulty_keys`` breaks the pool."""

    def __init__(self, faulty_keys=(), fault="crash"):
        super().__init__(n_jobs=2)
        self.faulty_keys, self.fault, self.batches = faulty_keys, fault, []

    @contextmanager
    def _monitor_in_thread(self, monitor):
        self.failures = Future()
        yield self.failures
        if not self.failures.done():
            self.failures.set_result(([], []))

    def _map_unordered(self, function, items):
        indexed_batches = enumerate(items)
        for entry in indexed_batches:
            for index, batch in filter(None, [entry, next(indexed_batches, None)]):
                self.batches.append(batch)
                if keys := [task.key for task in batch if task.key in self.faulty_keys][:1]:
                    self.failures.set_result((keys, []) if self.fault == "crash" else ([], keys))
                    raise BrokenExecutor
                yield index, make_results(batch)


class FakeDaskBackend(dask_backend.DaskBackend):
    """Two workers of two threads. A trial in ``faulty_keys`` kills or blocks its worker."""

    def __init__(self, faulty_keys=(), fault="crash"):
        pytest.importorskip("distributed")
        super().__init__("fake", timeout=1, n_jobs=2)
        self.faulty_keys, self.fault, self.batches = faulty_keys, fault, []
        self.heartbeats, self.addresses = {}, map(str, count())
        self._client = SimpleNamespace(
            status="running",
            scheduler_info=self.get_scheduler_info,
            submit=lambda *_, **__: SimpleNamespace(status="finished"),
            get_executor=lambda pure, workers: SimpleNamespace(
                submit=lambda *arguments: self.submit(*workers, arguments[-1])
            ),
            run=lambda function, workers, nanny: self.heartbeats.pop(*workers),
        )
        self.share_sources({})

    def get_scheduler_info(self, n_workers):
        while len(self.heartbeats) < 2:
            self.heartbeats[next(self.addresses)] = {"nthreads": 2, "metrics": {}, "last_seen": 0}
        for heartbeat in self.heartbeats.values():
            heartbeat["last_seen"] += not heartbeat.get("is_blocked")
        return {"workers": {address: dict(value) for address, value in self.heartbeats.items()}}

    def submit(self, address, pickled_batch):
        self.batches.append(batch := pickle.loads(pickled_batch))
        keys = [task.key for task in batch if task.key in self.faulty_keys][:1]
        future, heartbeat = Future(), self.heartbeats.get(address)
        if heartbeat is None or heartbeat.get("is_blocked"):
            return future
        if not keys:
            future.set_result(make_results(batch))
        elif self.fault == "crash":
            del self.heartbeats[address]
        elif self.fault == "hang":
            heartbeat["metrics"].setdefault("kdehpd_trials", []).append((keys[0], 99))
        else:
            heartbeat["is_blocked"] = True
        return future


@pytest.fixture
def _fake_dask_time(monkeypatch):
    """Advance the Dask back end's time by one second on each reading, and never sleep."""
    fake_time = SimpleNamespace(monotonic=count().__next__, sleep=lambda seconds: None)
    monkeypatch.setattr(dask_backend, "time", fake_time)
    monkeypatch.setattr(dask_backend, "POLL_SECONDS", 0)


@pytest.mark.usefixtures("_fake_dask_time")
@pytest.mark.parametrize("faulty_keys", [set(), {("a", 0)}, FAULTY_KEYS])
@pytest.mark.parametrize(
    ("backend_class", "fault", "message"),
    [
        (FakeJoblibBackend, "crash", "died"),
        (FakeJoblibBackend, "hang", "row_timeout"),
        (FakeDaskBackend, "crash", "died"),
        (FakeDaskBackend, "hang", "row_timeout"),
        (FakeDaskBackend, "no heartbeat", "row_timeout"),
    ],
)
def test_each_trial_has_one_result_and_only_faulty_trials_fail(
    backend_class, fault, message, faulty_keys
):
    batches = backend_class(faulty_keys, fault).run_tasks(TASKS, TimeoutMonitor(timeout=9))
    results = [result for batch in batches for result in batch]
    assert sorted(result.key for result in results) == sorted(task.key for task in TASKS)
    errors = {result.key: result.outcome["error"] for result in results if result.outcome["error"]}
    assert set(errors) == faulty_keys
    assert all(message in error for error in errors.values())


@pytest.mark.usefixtures("_fake_dask_time")
@pytest.mark.parametrize("backend_class", [FakeJoblibBackend, FakeDaskBackend])
def test_short_trials_are_batched(backend_class):
    backend = backend_class()
    list(backend.run_tasks(TASKS, TimeoutMonitor()))
    assert len(backend.batches) < len(TASKS) / 15


def test_local_workers_run_closures_with_one_thread_and_exit():
    names = [*WORKER_ENVIRONMENT]

    def inspect_worker(index):
        thread_counts = {pool["num_threads"] for pool in threadpool_info()}
        return index, os.getpid(), {os.environ[name] for name in names}, thread_counts

    backend = JoblibBackend(n_jobs=2)
    with backend.start():
        indices, process_ids, values, thread_counts = zip(
            *backend.map(inspect_worker, list(range(6))), strict=True
        )
        workers = [psutil.Process(process_id) for process_id in set(process_ids)]
    assert indices == tuple(range(6))
    assert os.getpid() not in process_ids
    assert (set.union(*values), set.union(*thread_counts)) == ({"1"}, {1})
    assert psutil.wait_procs(workers, timeout=60)[1] == []


@pytest.mark.faults
def test_calls_queued_before_a_crash_do_not_run_in_the_next_pool():
    parent_id = os.getpid()

    def crash_in_worker(index):
        if index and os.getpid() != parent_id:
            time.sleep(1)  # meanwhile the first call returns, and joblib prefetches others
            os._exit(1)
        return index

    backend = JoblibBackend(n_jobs=2)
    with backend.start():
        assert backend.map(crash_in_worker, list(range(9))) == list(range(9))
        assert parent_id not in backend.map(lambda _: os.getpid(), list(range(9)))


def test_timeout_with_one_job_uses_one_worker_process(kdehpd, write_file):
    write_file("own_pid.py", "import os\ndef get_process_id(): return os.getpid()")
    metric = "+metric.pid._target_=own_pid.get_process_id"
    result = kdehpd(
        "study=symmetric", "methods=[normal]", "replicates=50", metric, "row_timeout=99"
    )
    assert (result.status, result.err) == (0, "")
    [process_id] = set(load_results("out")["pid"])
    assert process_id != os.getpid()


def test_trial_seconds_exclude_imports(kdehpd, write_file, monkeypatch):
    # A fake clock, which only the user's code advances.
    monkeypatch.setattr(time, "perf_counter", lambda: float(os.environ["CLOCK"]))
    monkeypatch.setenv("CLOCK", "0")
    tick = "os.environ['CLOCK'] = str(float(os.environ['CLOCK']) + {})"
    write_file("own_slow.py", f"import os; {tick.format(10)}")
    write_file(
        "own_timed.py",
        f"""
        import os, own_methods
        class Timed(own_methods.Mine):
            def fit(self, X, y):
                import own_slow
                {tick.format(2)}
                super().fit(X, y)
        """,
    )
    kdehpd("study=symmetric", "replicates=2", "methods=[t]", "+method.t._target_=own_timed.Timed")
    assert os.environ["CLOCK"] == "16.0"  # the run that imported was a warm-up
    assert load_results("out")["seconds"].tolist() == pytest.approx([2, 2])


def test_clock_pauses_while_numba_compiles(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    register_numba_listener()
    start = clock.get_time()
    with numba.core.compiler_lock.global_compiler_lock:
        now[0] += 100
    now[0] += 2
    assert clock.get_time() - start == pytest.approx(2)


def test_environment_limits_libraries_outside_threadpoolctl(monkeypatch):
    monkeypatch.setenv("VECLIB_MAXIMUM_THREADS", "8")
    with limit_threads():
        assert joblib.cpu_count(only_physical_cores=True) == 1  # LightGBM's default
        assert os.environ["VECLIB_MAXIMUM_THREADS"] == "1"
    assert os.environ["VECLIB_MAXIMUM_THREADS"] == "8"

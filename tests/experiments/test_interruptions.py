"""Interrupting and resuming a run, with real processes and signals."""

import os
import resource
import signal

import pandas as pd
import psutil
import pytest

from kdehpd.experiments import load_results

RUN = (
    *("study=symmetric", "replicates=40", "methods=[mine,normal]", "report=false"),
    *("+method.mine._target_=own_methods.Mine", "+method.mine.pause=0.08"),
)


@pytest.fixture
def assert_resumes_correctly(kdehpd, load_trials):
    def check_resume():
        stored = load_results("out")
        result = kdehpd(*RUN)
        assert result.status == 0
        assert f"{80 - len(stored)} trials to compute, {len(stored)} stored" in result.out
        retained = load_results("out").merge(stored)
        assert len(retained) == len(stored)  # with their times, so they were not computed again
        kdehpd(*RUN, "+method.mine.pause=0", "out=uninterrupted")
        pd.testing.assert_frame_equal(load_trials(), load_trials("uninterrupted"), check_exact=True)

    return check_resume


def get_workers(process):
    return [child for child in process.children() if "LokyProcess" in " ".join(child.cmdline())]


def test_run_resumes_after_ctrl_c(start_process, wait_for_rows, assert_resumes_correctly):
    restore_sigint = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    process = start_process(*RUN, "n_jobs=2", "out=out", preexec_fn=restore_sigint)
    wait_for_rows(40)
    workers = get_workers(process)
    os.killpg(process.pid, signal.SIGINT)
    _, stderr = process.communicate()
    assert len(workers) == 2
    assert not any(worker.is_running() for worker in workers)
    assert process.returncode == 130
    assert "repeat the command" in stderr
    assert "Traceback" not in stderr
    assert len(load_results("out")) < 80
    assert_resumes_correctly()


@pytest.mark.faults
def test_sigkill_leaves_no_workers_and_concurrent_run_is_refused(
    kdehpd, start_process, wait_for_rows, assert_resumes_correctly
):
    process = start_process(*RUN, "n_jobs=2", "out=out")
    wait_for_rows(40)
    process.suspend()
    workers, second = get_workers(process), kdehpd(*RUN)
    assert second.status == 2
    assert "Another run is writing" in second.err
    process.kill()
    process.communicate(timeout=60)  # returns only when the workers have closed its pipes too
    assert len(workers) == 2
    assert len(load_results("out")) < 80
    assert_resumes_correctly()


@pytest.mark.faults
def test_killed_worker_is_replaced(start_process, wait_for_rows, assert_resumes_correctly):
    process = start_process(*RUN, "n_jobs=2", "out=out")
    wait_for_rows(10)
    worker: psutil.Process = get_workers(process)[0]
    worker.kill()
    assert process.wait(timeout=120) == 0
    assert len(load_results("out")) == 80
    assert_resumes_correctly()


# Whether the results go through a pipe or a file, the worker writes half of them and exits.
CRASHING_SENDER = """
import os
import select
from multiprocessing.connection import Connection
from pathlib import Path

from own_methods import Mine

send, write_bytes = Connection._send, Path.write_bytes


def send_half_and_exit(connection, message):
    if len(message) <= select.PIPE_BUF:  # such a write is atomic
        return send(connection, message)
    send(connection, message[: len(message) // 2])
    exit_worker()


def write_half_and_exit(path, content):
    write_bytes(path, content[: len(content) // 2])
    exit_worker()


def exit_worker():
    Path("died").touch()
    os._exit(1)


class CrashingSender(Mine):
    def fit(self, X, y):
        super().fit(X, y)
        if not os.path.exists("died"):
            Connection._send, Path.write_bytes = send_half_and_exit, write_half_and_exit
"""


@pytest.mark.faults
def test_worker_crash_while_sending_results(start_process, write_file, working_directory):
    write_file("own_sender.py", CRASHING_SENDER)
    method = "+method.mine._target_=own_sender.CrashingSender", "methods=[mine]", "replicates=4"
    process = start_process("study=symmetric", *method, "report=false", "n_jobs=2", "out=out")
    assert process.wait(timeout=120) == 0
    assert (working_directory / "died").exists()
    assert load_results("out")["size"].notna().sum() == 4


@pytest.mark.faults
def test_run_resumes_after_full_disk(kdehpd, start_process, assert_resumes_correctly):
    kdehpd(*RUN, "replicates=1")  # the first replicate's trials are long: they hold plot data
    limit = os.stat("out/store/rows.jsonl").st_size + 20_000  # noqa: PTH116
    process = start_process(
        *(*RUN, "n_jobs=1", "out=out"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)),
    )
    _, stderr = process.communicate()
    assert process.returncode == 2
    assert stderr.startswith("kdehpd: Cannot write")
    assert 2 < len(load_results("out")) < 80
    assert_resumes_correctly()

"""Real schedulers and worker processes, on loopback."""

import os
import re
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import psutil
import pytest

from kdehpd.experiments.runner import dask_backend

pytest.importorskip("distributed")

METHODS = "methods=[mine,kde_hpd]", "+method.mine._target_=own_methods.Mine", "report=false"
RUN = "study=file", "study.path=table.csv", "study.target=y", *METHODS, "replicates=30"


@pytest.fixture(autouse=True)
def _write_table(working_directory):
    rng = np.random.default_rng(0)
    pd.DataFrame(rng.normal(size=(200, 2)), columns=["x", "y"]).to_csv("table.csv", index=False)


def find_free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.mark.faults
def test_remote_workers_give_the_same_trials_after_worker_and_scheduler_crashes(
    kdehpd, start_process, load_trials, wait_for_rows, tmp_path_factory, write_file
):
    # Pickling sends a cached function by its name, so the helper's file must be sent too.
    write_file("own_helper.py", "import functools\n@functools.lru_cache\ndef one(): return 1")
    source = Path("own_methods.py").read_text().replace("self.widen *", "one() * self.widen *")
    write_file("own_methods.py", f"from own_helper import one\n{source}")
    port = find_free_port()
    address = f"tcp://127.0.0.1:{port}"
    process_options = {"cwd": tmp_path_factory.mktemp("cluster"), "stderr": subprocess.DEVNULL}
    loopback_options = "--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"
    scheduler = start_process(
        *loopback_options,
        f"--port={port}",
        module="distributed.cli.dask_scheduler",
        **process_options,
    )
    options = address, *loopback_options, "--nthreads=1", "--no-nanny"
    workers = [
        start_process(*options, module="distributed.cli.dask_worker", **process_options)
        for _ in range(2)
    ]
    cluster = "backend=dask", f"backend.address={address}", "backend.timeout=60"
    process = start_process(*RUN, *cluster, "+method.mine.pause=0.1", "out=out")
    wait_for_rows(10)
    workers[0].kill()
    assert len(load_trials()) < 60
    assert process.wait() == 0
    kdehpd(*RUN, "out=serial")
    pd.testing.assert_frame_equal(load_trials(), load_trials("serial"), check_exact=True)

    with ThreadPoolExecutor() as pool:
        pool.submit(lambda: (wait_for_rows(2, "interrupted"), scheduler.kill()))
        result = kdehpd(
            *RUN, *cluster, "+method.mine.pause=0.1", "backend.timeout=5", "out=interrupted"
        )
    assert (result.status, len(result.err.splitlines())) == (2, 1)
    assert "scheduler was lost. Finished trials are kept" in result.err
    stored = len(load_trials("interrupted"))
    assert f", {stored} stored" in kdehpd(*RUN, "+method.mine.pause=0.1", "out=interrupted").out
    pd.testing.assert_frame_equal(
        load_trials("interrupted"), load_trials("serial"), check_exact=True
    )


def test_local_cluster_binds_loopback_fails_only_the_crashing_trial_and_exits(
    kdehpd, start_process, load_trials, wait_for_rows
):
    arguments = "study=symmetric", *METHODS, "replicates=3"
    crash_options = "+method.mine.fault=die", "+method.mine.pause=0.2"
    # Unless the back end overrides this timeout, Dask permanently closes a restarting worker.
    environment = os.environ | {"DASK_DISTRIBUTED__DEPLOY__LOST_WORKER_TIMEOUT": "10ms"}
    process = start_process(
        *arguments, *crash_options, "backend=dask", "n_jobs=1", "out=crashed", env=environment
    )
    wait_for_rows(1, "crashed")
    processes, connections = [process, *process.children(recursive=True)], []
    for descendant in processes:
        with suppress(psutil.NoSuchProcess):
            connections += descendant.net_connections()
    assert {c.laddr.ip for c in connections if c.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
    _, stderr = process.communicate(timeout=300)
    stderr = re.sub(r"\d of 6 trials.*\n", "", stderr)  # a run of over 30 seconds logs its progress
    assert (process.returncode, len(stderr.splitlines())) == (1, 2), stderr
    assert stderr.startswith("mine (symmetric) failed in 1 of 3 replicates")
    _, alive = psutil.wait_procs(processes, timeout=20)
    assert {p.status() for p in alive} <= {psutil.STATUS_ZOMBIE}
    kdehpd(*arguments, "+method.mine.fault=raise")
    crashed, raised = (load_trials(out).drop(columns="error") for out in ("crashed", "out"))
    pd.testing.assert_frame_equal(crashed, raised, check_exact=True)


def test_missing_workers_warn_on_a_users_cluster_and_raise_on_a_local_one(monkeypatch, capsys):
    monkeypatch.setattr(dask_backend, "_RESTART_TIMEOUT_SECONDS", -1)

    def lose_workers(address):
        backend = dask_backend.DaskBackend(address, timeout=1, n_jobs=1)
        replies = iter([{"worker": {"nthreads": 1, "last_seen": 0}}, {}, {}])
        backend._client = SimpleNamespace(
            status="running", scheduler_info=lambda n_workers: {"workers": next(replies)}
        )
        for _ in range(3):
            backend._poll_workers()

    lose_workers("the user's")
    assert capsys.readouterr().err.count("has no workers") == 1
    with pytest.raises(ValueError, match="did not restart"):
        lose_workers(None)


def test_unreachable_scheduler_is_a_usage_error(kdehpd):
    with socket.socket() as reserved:  # bound, but not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"backend.address=tcp://127.0.0.1:{reserved.getsockname()[1]}"
        result = kdehpd(*RUN, "backend=dask", address, "backend.timeout=0.3")
    assert result.status == 2
    assert result.err.startswith("kdehpd: No Dask scheduler answers")
    assert not Path("out").exists()

"""Trials that hang: reported while they run, and failed by ``row_timeout``."""

import os
import signal

import pandas as pd
import pytest

from kdehpd.experiments.runner.monitor import TimeoutMonitor
from kdehpd.experiments.runner.worker import TrialResult

HANGING_METHOD = """
import itertools, time
from own_methods import Mine


class Hanging(Mine):
    def fit(self, X, y):
        if self.jitter > 0.85:
            if self.fault == "sleep":
                time.sleep(1000)
            if self.fault == "spin":
                sum(itertools.repeat(0))  # never releases the GIL
            if self.fault == "fail":
                raise ValueError
        super().fit(X, y)
"""
RUN = (
    *("study=symmetric", "replicates=12", "methods=[mine,normal]", "report=false"),
    "+method.mine._target_=own_hanging.Hanging",
)


@pytest.fixture(autouse=True)
def _write_method(write_file):
    write_file("own_hanging.py", HANGING_METHOD)


@pytest.mark.parametrize(
    ("fault", "workers"),
    [("sleep", "n_jobs=1"), ("spin", "n_jobs=2"), ("sleep", "n_jobs=1 backend=dask")],
)
@pytest.mark.faults
def test_only_hanging_trials_time_out(kdehpd, start_process, load_trials, fault, workers):
    process = start_process(
        *RUN, f"+method.mine.fault={fault}", *workers.split(), "row_timeout=3", "out=timed_out"
    )
    kdehpd(*RUN, "+method.mine.fault=fail")
    _, stderr = process.communicate(timeout=200)
    assert process.returncode == 1
    assert "longer than row_timeout=3 seconds" in stderr
    assert 0 < load_trials()["error"].count() < 4
    timed_out, failed = (
        load_trials(out).assign(error=lambda t: t["error"].isna()) for out in ("timed_out", "out")
    )
    pd.testing.assert_frame_equal(timed_out, failed, check_exact=True)


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.faults
def test_slow_trial_is_reported_while_running_and_on_ctrl_c(
    kdehpd, start_process, load_trials, n_jobs
):
    restore_sigint = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    sweep = "-m", *RUN, "study.n_cal=30,40"
    process = start_process(
        *sweep, "+method.mine.fault=sleep", f"n_jobs={n_jobs}", preexec_fn=restore_sigint
    )
    kdehpd(*sweep, "+method.mine.fault=fail")
    first_replicate = load_trials().dropna(subset="error")["replicate"].min()
    description = f"replicate {first_replicate} of mine (symmetric, n_cal="
    assert process.stderr.readline().startswith(f"Slow: {description}")
    os.killpg(process.pid, signal.SIGINT)
    assert f"Unfinished: {description}" in process.stderr.read()
    assert process.wait() == 130


def test_slow_threshold_depends_on_trials_with_the_same_fingerprint(capsys):
    monitor = TimeoutMonitor()
    for fingerprint, seconds in [("a", 0.1), ("b", 9)]:
        monitor.check_result(TrialResult((fingerprint, 0), {"error": None}, seconds))
    monitor.find_overdue({(("a", 1),): 4, (("b", 1),): 80, (("c", 0),): 20})
    assert not capsys.readouterr().err
    for seconds in (6, 7):
        monitor.find_overdue({(("a", 1),): seconds})
    assert capsys.readouterr().err.count("has run for") == 1
    monitor.find_overdue({(("c", 0),): 31})
    assert "no trial like it has finished" in capsys.readouterr().err


@pytest.mark.parametrize(("seconds", "is_failure"), [(0.9, False), (1.05, True)])
def test_trial_that_finishes_after_the_timeout_fails(seconds, is_failure):
    result = TimeoutMonitor(timeout=1).check_result(TrialResult(("a", 0), {"error": None}, seconds))
    assert bool(result.outcome["error"]) == is_failure

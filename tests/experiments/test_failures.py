import shlex
from pathlib import Path

import pandas as pd
import pytest

from kdehpd.experiments import load_results

RUN = (
    *("study=symmetric", "replicates=6", "methods=[mine,kde_hpd]"),
    "+method.mine._target_=own_methods.Mine",
)


@pytest.mark.parametrize(
    ("fault", "message", "fails_always"),
    [
        ("raise", "RuntimeError: no <b>luck</b>", False),
        ("exit", "SystemExit", False),
        ("array", "PredictionSets.from_bounds", True),
        ("short", "49 sets for 50 rows", True),
        ("gaps", "NaN", True),
    ],
)
def test_failure_affects_only_its_trial(kdehpd, load_trials, fault, message, fails_always):
    assert kdehpd(*RUN, "out=reference").status == 0
    result = kdehpd(*RUN, f"+method.mine.fault={fault}")
    assert result.status == 1
    assert message in result.err
    rows = load_trials()
    failed = rows["error"].notna()
    assert set(rows["method"][failed]) == {"mine"}
    assert failed.sum() == 6 if fails_always else 0 < failed.sum() < 6
    successful_rows = (
        frame[~failed].drop(columns="error") for frame in (rows, load_trials("reference"))
    )
    pd.testing.assert_frame_equal(*successful_rows)
    size = pd.read_csv("out/summary.csv").set_index(["method", "metric"]).loc["mine", "size"]
    assert (size["failed"], size["replicates"]) == (failed.sum(), 6 - failed.sum())


def test_debug_command_reproduces_the_failure(kdehpd):
    result = kdehpd(*RUN, "+method.mine.fault=raise", "report=true")
    [command] = [line.strip() for line in result.err.splitlines() if "debug_replicate" in line]
    assert command in Path("out/report.md").read_text()
    assert "no &lt;b&gt;luck" in Path("out/report.html").read_text()
    with pytest.raises(RuntimeError, match="luck"):
        kdehpd(*shlex.split(command)[1:], defaults=())


def test_failed_trials_are_recomputed_only_with_retry_failed(kdehpd):
    faulty = *RUN, "+method.mine.fault=raise"
    kdehpd(*faulty)
    failed = load_results("out")["error"].count()
    repeated = kdehpd(*faulty)
    assert (repeated.status, repeated.out.split()[0]) == (1, "0")
    assert kdehpd(*faulty, "retry_failed=true").out.startswith(f"{failed} trials to compute")


@pytest.mark.faults
def test_worker_crash_fails_only_the_crashing_trials(kdehpd, start_process):
    arguments = *RUN, "replicates=3"
    process = start_process(
        *arguments, "+method.mine.fault=die", "n_jobs=2", "report=false", "out=died"
    )
    kdehpd(*arguments, "+method.mine.fault=raise")
    assert process.wait() == 1
    failed = load_results("died")["error"].notna()
    assert failed.sum() == 1
    assert failed.equals(load_results("out")["error"].notna())


def test_repeated_warning_is_printed_once(kdehpd):
    result = kdehpd("study=symmetric", "study.n_cal=8", "methods=[kde_hpd_exact]", "replicates=3")
    assert result.status == 0
    assert result.err.count("needs at least 9 calibration rows") == 1
    assert (load_results("out")["size"] == float("inf")).all()

import os
import subprocess
import sys
import textwrap
import time
from typing import NamedTuple

import psutil
import pytest

from kdehpd.experiments import load_results
from kdehpd.experiments.cli import main

# A user's method: cheap, seeded, and able to misbehave on demand.
OWN_METHODS = """
import os
import time

import numpy as np

from kdehpd import PredictionSets


class Mine:
    def __init__(self, confidence_level=0.9, random_state=None, pause=0.0, fault=None, widen=1.0):
        self.level, self.pause, self.fault, self.widen = confidence_level, pause, fault, widen
        self.jitter = np.random.default_rng(random_state).uniform()

    def fit(self, X, y):
        time.sleep(self.pause)
        self.centre = np.median(y)
        if self.fault == "scribble":
            X[:], y[:] = 0, 0
        if self.jitter < 0.5:
            if self.fault == "raise":
                raise RuntimeError("no <b>luck</b>")
            if self.fault == "exit":
                raise SystemExit(3)
            if self.fault == "die":
                os._exit(1)

    def conformalize(self, X, y):
        self.radius = self.widen * np.quantile(np.abs(y - self.centre), self.level) + self.jitter

    def predict_set(self, X):
        centre = np.full(len(X) - (self.fault == "short"), self.centre)
        if self.fault == "array":
            return np.column_stack([centre, centre])
        radius = np.nan if self.fault == "gaps" else self.radius
        return PredictionSets.from_bounds(centre - radius, centre + radius)
"""


class CommandResult(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def working_directory(tmp_path, monkeypatch):
    """An empty working directory with the user's module ``own_methods`` in it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "own_methods", raising=False)
    (tmp_path / "own_methods.py").write_text(OWN_METHODS)
    yield tmp_path
    for name in [name for name in sys.modules if name.startswith(("own_", "my_"))]:
        del sys.modules[name]


@pytest.fixture
def write_file(working_directory):
    def write(name, text):
        (working_directory / name).parent.mkdir(parents=True, exist_ok=True)
        (working_directory / name).write_text(textwrap.dedent(text), encoding="utf-8")

    return write


@pytest.fixture
def kdehpd(working_directory, capsys):
    """Run the command in this process, by default with one worker, no figures and out=out."""

    def run(*arguments, defaults=("n_jobs=1", "report=false", "out=out")):
        status = main([*defaults, *arguments])
        return CommandResult(status, *capsys.readouterr())

    return run


@pytest.fixture
def start_process(working_directory):
    """Start a module as a real process; whatever is left of it ends with the test."""
    started = []

    def start(*arguments, module="kdehpd.experiments", **options):
        command = [sys.executable, "-P", "-m", module, *arguments]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        started.append(psutil.Popen(command, text=True, start_new_session=True, **pipes | options))
        return started[-1]

    yield start
    for process in started:
        if process.poll() is None:
            for each in [*process.children(recursive=True), process]:
                each.kill()
        process.communicate()


@pytest.fixture
def load_trials():
    """Return a run's trials without their times, which are all that may differ between runs."""
    return lambda out="out": load_results(out).drop(columns="seconds")


@pytest.fixture
def wait_for_rows(working_directory):
    def wait(count, out="out"):
        deadline = time.monotonic() + 120
        while (
            not (working_directory / out / "store/manifest.json").exists()
            or len(load_results(out)) < count
        ):
            assert time.monotonic() < deadline, "the run stored no trials"
            time.sleep(0.05)

    return wait


@pytest.fixture
def real_data():
    if not os.environ.get("KDEHPD_DATA_DIR"):
        pytest.skip("set KDEHPD_DATA_DIR to test on the public data")


@pytest.fixture
def skip_figures(monkeypatch):
    monkeypatch.setattr("kdehpd.experiments.report.outputs.render", lambda picture: {"png": b""})

"""What the default model costs to fit, to load and to ask, in a fresh process."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import kdehpd

from .tables import duration, megabytes, section, table

_SCRIPT = """
import sys, time, statistics
def timed(work):
    start = time.perf_counter()
    return work(), time.perf_counter() - start
model, loading = timed(lambda: __import__("kdehpd").load(sys.argv[1]))
calls = [timed(lambda: model.predict_set([[0.5] * model.n_features_in_]))[1] for _ in range(50)]
print(loading, calls[0], statistics.median(calls[1:]))
"""
_FIT_SCRIPT = """
import time, numpy, kdehpd
from benchmarks.scenarios import draw_crossing
X, y = draw_crossing(1000, numpy.random.default_rng(0))
model, start = kdehpd.KDEHPDRegressor(random_state=0), time.perf_counter()
model.fit_conformalize(X, y).predict_set(X[:10])
print(time.perf_counter() - start)
"""


def measure(quick: bool) -> str:
    n_rows, rng = 300 if quick else 2000, np.random.default_rng(0)
    X = rng.uniform(size=(n_rows, 10))
    y = (
        5 * np.sin(6 * X[:, 0] * X[:, 1])
        + 4 * X[:, 2] * rng.choice([-1, 1], n_rows)
        + rng.normal(size=n_rows) / 2
    )
    model = kdehpd.KDEHPDRegressor(random_state=0).fit_conformalize(X, y)
    lines = []
    with tempfile.TemporaryDirectory() as directory:
        kdehpd.save(model, path := Path(directory, "model.kdehpd"))
        for cache in ("Empty", "Filled by the run above"):
            times = [
                *_run_script(_SCRIPT, Path(directory, "serving cache"), str(path)),
                *_run_script(_FIT_SCRIPT, Path(directory, "fitting cache")),
            ]
            lines.append([cache, *times])
        size = megabytes(path.stat().st_size)
    return section(
        "Serving",
        f"The default, fitted on {n_rows:,} rows of ten columns, with a {model.choice_['shape']} "
        f"shape; its file has {size}, and its pickle {megabytes(len(pickle.dumps(model)))}. Wall "
        "times of one fresh process each, for one row at a time. The first fit is of 1,000 rows, "
        "with a prediction, in a process and with a cache of its own.",
        table(
            ["numba's cache", "Importing and loading", "First call", "Later calls", "First fit"],
            lines,
        ),
    )


def _run_script(script: str, cache: Path, *arguments: str) -> list[str]:
    """Return the durations that a script prints, with ``cache`` as numba's cache directory."""
    command = [sys.executable, "-c", script, *arguments]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(cache)}
    output = subprocess.check_output(
        command, env=environment, text=True, cwd=Path(__file__).parents[1]
    )
    return [duration(float(seconds)) for seconds in output.split()]

"""The default estimator on a large table, from end to end in a process of its own."""

import sys

import numpy as np

from kdehpd import KDEHPDRegressor

from .meters import require, run_command
from .scenarios import CROSSING, draw_crossing
from .tables import duration, megabytes, section, table


def measure(quick: bool) -> str:
    n_rows = 1000 if quick else 100_000
    usage = run_command(sys.executable, "-m", __name__, str(n_rows))
    sizes = [f"{n:,}" for n in (n_rows, n_rows // 10, 10 * n_rows)]
    return section(
        "A large table",
        f"{CROSSING} `KDEHPDRegressor(n_jobs=2)` fits, calibrates and predicts once.",
        table(
            ["Training rows", "Calibration rows", "New rows", "Wall time", "Peak memory"],
            [[*sizes, duration(usage.wall), megabytes(usage.memory)]],
        ),
    )


def _run(n_rows: int) -> None:
    rng = np.random.default_rng(0)
    model = KDEHPDRegressor(n_jobs=2, random_state=0).fit(*draw_crossing(n_rows, rng))
    model.conformalize(*draw_crossing(n_rows // 10, rng))
    X, y = draw_crossing(10 * n_rows, rng)
    coverage = model.predict_set(X).contains(y).mean()
    four_standard_errors = 4 * (0.9 * 0.1 / (n_rows // 10)) ** 0.5
    require(abs(coverage - 0.9) < four_standard_errors, f"The sets cover {coverage:.3f}.")


if __name__ == "__main__":
    _run(int(sys.argv[1]))

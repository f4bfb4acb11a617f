"""The sets of ``kdehpd fit`` beside one random split's, and how far one more row moves them."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from kdehpd import KDEHPDRegressor
from kdehpd._spreadsheet.training import TrainingData, TrainingPlan
from kdehpd._typing import Floats
from kdehpd.experiments.config.request import read_request
from kdehpd.experiments.datasets.study import draw_replicate
from kdehpd.experiments.runner.plan import plan_jobs

from .tables import table

_TABLES = ["airfoil", "california", "concrete_pcs", "insurance"]
_CASES = {50: _TABLES, 200: _TABLES, 800: _TABLES, 3000: ["california", "power"]}
_REPLICATES, _MAX_TEST_ROWS, _LEVEL = 6, 500, 0.9


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.spreadsheet", description=__doc__)
    parser.add_argument("--out", type=Path, help="also write the report to this file")
    arguments = parser.parse_args()
    lines = []
    for row_count, studies in _CASES.items():
        for study in studies:
            replicates = (
                delayed(_run_replicate)(study, row_count, seed) for seed in range(_REPLICATES)
            )
            cells = _summarise_replicates(np.array(Parallel(n_jobs=-1)(replicates)))
            lines.append([f"{row_count:,}", f"`{study}`", *cells])
            print(*lines[-1], flush=True)
    header = ["Past rows", "Table", "Coverage", "Coverage, one split", "Size over one split"]
    header += ["Change", "Change, one split", "Worst change", "Worst change, one split"]
    report = "\n\n".join(
        [
            "# Sets from a spreadsheet",
            f"Written by `{parser.prog}`. The model of `kdehpd fit`, before rounding, beside "
            f"`KDEHPDRegressor().fit_conformalize` on the same rows, at {_LEVEL:.0%}. A line has "
            f"{_REPLICATES} different splits, each with up to {_MAX_TEST_ROWS} test rows. Standard "
            "errors are in brackets, and the ratio of sizes is a geometric mean.",
            "Each model is then fitted again with one more past row. The change is how much the "
            "median test row's size moves: its mean over the splits, and its worst.",
            table(header, lines),
        ]
    )
    print(report)
    if arguments.out:
        arguments.out.write_text(report + "\n", encoding="utf-8")


def _summarise_replicates(replicates: Floats) -> list[str]:
    """Return a line's cells, given (draws, the two models, coverage and size and change)."""
    coverage, size, change = replicates.transpose(2, 1, 0)
    log_ratios, root = np.log(size[0] / size[1]), np.sqrt(len(replicates))
    ratio = np.exp(log_ratios.mean())
    return [
        *(f"{values.mean():.3f} ({values.std(ddof=1) / root:.3f})" for values in coverage),
        f"{ratio:.2f} ({ratio * log_ratios.std(ddof=1) / root:.2f})",
        *(f"{share:.0%}" for share in [*change.mean(axis=1), *change.max(axis=1)]),
    ]


def _run_replicate(study: str, row_count: int, seed: int) -> list[list[float]]:
    request = read_request([f"study={study}", "methods=[normal]", "strict=true"], multirun=False)
    (job,), _ = plan_jobs(request.jobs)
    drawn = draw_replicate(job.setting.study, seed, np.random.default_rng(seed))
    parts = drawn.train, drawn.cal, drawn.test
    X = pd.DataFrame(np.concatenate([np.asarray(part.X, float) for part in parts]))
    y = np.concatenate([part.y for part in parts])
    test = slice(max(row_count + 1, len(y) - _MAX_TEST_ROWS), None)
    results = []
    for fit in _fit_like_command, _fit_single_split:
        sets, refitted_sets = (
            fit(X[:n], y[:n]).predict_set(X[test]) for n in (row_count, row_count + 1)
        )
        change = np.median(np.abs(refitted_sets.size - sets.size) / np.maximum(sets.size, 1e-300))
        results.append([sets.contains(y[test]).mean(), sets.size.mean(), change])
    return results


def _fit_like_command(X: pd.DataFrame, y: Floats) -> Any:
    rows = TrainingData.from_rows(X, y, None, seed=0)
    plan = TrainingPlan.for_row_count(
        len(rows), ["y"], _LEVEL, 0, n_jobs=1, calibrate_by_group=False
    )
    return plan.fit(rows)


def _fit_single_split(X: pd.DataFrame, y: Floats) -> Any:
    return KDEHPDRegressor(confidence_level=_LEVEL, random_state=0).fit_conformalize(X, y)


if __name__ == "__main__":
    main()

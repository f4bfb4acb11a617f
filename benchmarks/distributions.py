"""The CRPS of the default's predictive distributions beside crepes', on the comparison's tables."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Parallel, delayed

from kdehpd import KDEHPDRegressor, metrics
from kdehpd._typing import Floats
from kdehpd.baselines._peer import import_peer
from kdehpd.baselines.peers import CrepesOnOurModels
from kdehpd.experiments.config.request import read_request
from kdehpd.experiments.datasets.study import draw_replicate
from kdehpd.experiments.runner.plan import plan_jobs

from .tables import number, table

_SPLITS = {
    **dict.fromkeys(["housing", "airfoil", "california", "concrete_pcs", "energy"], 10),
    **dict.fromkeys(["insurance", "kin8nm", "parkinsons", "power", "concrete"], 10),
    **dict.fromkeys(["bike", "bio"], 3),
}
_RIVALS = ["crepes", "crepes, our models", "crepes, our models, in bins"]
_N_BINS, _MOST_TEST_ROWS = 5, 2000


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.distributions", description=__doc__)
    parser.add_argument("--out", type=Path, help="also write the report to this file")
    parser.add_argument("--only", action="append", choices=_SPLITS, help="run this table alone")
    arguments = parser.parse_args()
    lines, log_ratios = [], []
    for study in arguments.only or _SPLITS:
        splits = (delayed(_one_split)(study, seed) for seed in range(_SPLITS[study]))
        scores = np.array(Parallel(n_jobs=-1)(splits))
        means = scores.mean(axis=0)
        ratios = means[1:] / means[0]
        # By the delta method, paired by split.
        errors = (scores[:, 1:] - ratios * scores[:, :1]).std(axis=0, ddof=1) / means[0]
        cells = [
            f"{r:.3f} ({e / len(scores) ** 0.5:.3f})" for r, e in zip(ratios, errors, strict=True)
        ]
        lines.append([f"`{study}`", str(len(scores)), number(means[0]), *cells])
        log_ratios.append(np.log(ratios))
        print(*lines[-1], flush=True)
    lines.append(
        ["Geometric mean", "", "", *(f"{r:.3f}" for r in np.exp(np.mean(log_ratios, axis=0)))]
    )
    report = "\n\n".join(
        [
            "# Predictive distributions",
            f"Written by `{parser.prog}`. The mean CRPS of "
            "`KDEHPDRegressor().predict_distribution`, and each rival's over it, with the standard "
            "error over paired random splits. Above 1, ours is better. A split has up to "
            f"{_MOST_TEST_ROWS:,} test rows, and the sizes and units of `make compare`.",
            "The rivals are crepes' normalised conformal predictive systems. The first has the "
            "boosted mean and the forest of errors that crepes gets in `make compare`. The other "
            "two have the mean, scale and bounds that we chose, and the last is calibrated in "
            f"{_N_BINS} bins of the predicted mean.",
            table(["Table", "Splits", "Our CRPS", *_RIVALS], lines),
        ]
    )
    print(report)
    if arguments.out:
        arguments.out.write_text(report + "\n", encoding="utf-8")


def _one_split(study: str, seed: int) -> list[float]:
    """Return our CRPS, and then each rival's."""
    request = read_request([f"study={study}", "methods=[crepes]", "strict=true"], multirun=False)
    (job,), _ = plan_jobs(request.jobs)
    rows = draw_replicate(job.setting.study, seed, np.random.default_rng(seed))
    training, cal = (rows.train.X, rows.train.y), (rows.cal.X, rows.cal.y)
    test = rows.test.X[:_MOST_TEST_ROWS], rows.test.y[:_MOST_TEST_ROWS]
    ours = KDEHPDRegressor(random_state=seed).fit(*training).conformalize(*cal)
    own = job.specs[0].build_model(job.setting, seed).fit(*training)
    on_ours = CrepesOnOurModels(ours).fit(*training)
    return [
        metrics.crps(test[1], ours.predict_distribution(test[0])),
        *(_crepes(*rival, cal, test) for rival in [(own, 1), (on_ours, 1), (on_ours, _N_BINS)]),
    ]


def _crepes(method: Any, n_bins: int, cal: tuple[Any, Floats], test: tuple[Any, Floats]) -> float:
    centres = [method.predict(X) for X, _ in (cal, test)]
    scales = [
        np.ones(len(y)) if method.difficulty_ is None else method.difficulty_.apply(X)
        for X, y in (cal, test)
    ]
    edges = np.quantile(centres[0], np.arange(1, n_bins) / n_bins)
    bins = [np.searchsorted(edges, each) for each in centres]
    system = import_peer("crepes").ConformalPredictiveSystem()
    system.fit(cal[1] - centres[0], sigmas=scales[0], bins=bins[0])
    by_row = []
    for values, y in zip(system.predict_cpds(centres[1], scales[1], bins[1]), test[1], strict=True):
        values = np.clip(np.sort(values), *method._bounds)
        half_spread = values @ (2 * np.arange(len(values)) + 1 - len(values)) / len(values) ** 2
        by_row.append(np.abs(values - y).mean() - half_spread)
    return float(np.mean(by_row))


if __name__ == "__main__":
    main()

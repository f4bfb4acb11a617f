"""The default estimator: beside MAPIE and crepes on a boosted model, and on two threads."""

import pickle
import time
from statistics import median
from typing import Any

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor

from kdehpd import KDEHPDRegressor, PredictionSets
from kdehpd._typing import Floats
from kdehpd.baselines._peer import import_peer

from .meters import require, timed
from .scenarios import CROSSING, draw_crossing, draw_normal
from .tables import duration, megabytes, number, section, table

Rows = tuple[Floats, Floats]


class _Default:
    name = "`KDEHPDRegressor()`"

    def fit(self, training: Rows, calibration: Rows) -> Any:
        return KDEHPDRegressor(random_state=0).fit(*training).conformalize(*calibration)

    def sets(self, model: Any, X: Floats) -> Any:
        return model.predict_set(X)


class _Mapie:
    name = "MAPIE, boosted"

    def fit(self, training: Rows, calibration: Rows) -> Any:
        model = import_peer("mapie.regression").SplitConformalRegressor(_boosted(), prefit=False)
        return model.fit(*training).conformalize(*calibration)

    def sets(self, model: Any, X: Floats) -> PredictionSets:
        return PredictionSets.from_bounds(*model.predict_interval(X)[1][:, :, 0].T)


class _Crepes:
    name = "crepes, boosted"

    def fit(self, training: Rows, calibration: Rows) -> Any:
        model = import_peer("crepes").WrapRegressor(_boosted())
        model.fit(*training)
        residuals = training[1] - model.predict(training[0])
        difficulty = import_peer("crepes.extras").DifficultyEstimator()
        return model.calibrate(*calibration, de=difficulty.fit(training[0], residuals=residuals))

    def sets(self, model: Any, X: Floats) -> PredictionSets:
        return PredictionSets.from_bounds(*model.predict_int(X, confidence=0.9).T)


def _boosted() -> HistGradientBoostingRegressor:
    return HistGradientBoostingRegressor(random_state=0)


def measure(quick: bool) -> str:
    rng = np.random.default_rng(0)
    KDEHPDRegressor(shape="local").fit_conformalize(*draw_crossing(400, rng)).predict_set(
        [[0] * 10]
    )
    row_counts, rounds = ([200], 1) if quick else ([1000, 5000], 3)
    return "\n\n".join([_beside_peers(row_counts, rounds, rng), _threads(row_counts, rounds, rng)])


def _beside_peers(row_counts: list[int], rounds: int, rng: np.random.Generator) -> str:
    methods: list[Any] = [_Default(), _Mapie(), _Crepes()]
    lines = []
    for errors, draw in [("Two modes", draw_crossing), ("Normal", draw_normal)]:
        for n_rows in row_counts:
            draws = [[draw(n, rng) for n in (n_rows, 1000, 30_000)] for _ in range(rounds)]
            figures = np.median([[_run(each, *rows) for each in methods] for rows in draws], axis=0)
            for method, (fit, predict, weight, size, coverage) in zip(
                methods, figures, strict=True
            ):
                cost = duration(fit), duration(predict), megabytes(weight)
                sets = number(size), f"{coverage:.3f}"
                lines.append([errors, f"{n_rows:,}", method.name, *cost, *sets])
    header = ["Errors", "Rows", "Method", "Fit", "Predict", "Pickle", "Size", "Coverage"]
    return section(
        "The default beside MAPIE and crepes on a boosted model",
        f"{CROSSING} With normal errors the mean is the same, and the spread is constant. The "
        "peers wrap an untuned `HistGradientBoostingRegressor`: MAPIE in a split interval, and "
        "crepes in one that is scaled by the training residuals of nearest neighbours. A fit "
        "includes calibration on 1,000 further rows, and a prediction is of 30,000. Each figure "
        f"is a median of {rounds} draws.",
        table(header, lines),
    )


def _run(method: Any, training: Rows, calibration: Rows, new: Rows) -> list[float]:
    model, fitting = timed(lambda: method.fit(training, calibration))
    sets, predicting = timed(lambda: method.sets(model, new[0]))
    coverage = sets.contains(new[1]).mean()
    require(abs(coverage - 0.9) < 0.04, f"{method.name} covers {coverage:.3f}.")
    return [fitting, predicting, len(pickle.dumps(model)), sets.size.mean(), coverage]


def _threads(row_counts: list[int], rounds: int, rng: np.random.Generator) -> str:
    lines = []
    for n_rows in row_counts:
        X, y = draw_crossing(n_rows, rng)
        seconds: dict[int, list[float]] = {1: [], 2: []}
        densities = []
        for n_jobs in [1, 2] * rounds:
            start = time.perf_counter()
            model = KDEHPDRegressor(n_jobs=n_jobs, random_state=0).fit(X, y)
            seconds[n_jobs].append(time.perf_counter() - start)
            densities.append(model.predict_density(X[:50], y[:50]))
        require(bool(np.all(np.array(densities) == densities[0])), "n_jobs changed the fit.")
        one, two = median(seconds[1]), median(seconds[2])
        lines.append([f"{n_rows:,}", duration(one), duration(two), number(one / two)])
    return section(
        "Fitting the default on two threads",
        "On the table with two modes. These are wall times.",
        table(["Rows", "`n_jobs=1`", "`n_jobs=2`", "Speed-up"], lines),
    )

"""The paper's bimodal simulation, each method's work on it, and that of its base model."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.preprocessing import PolynomialFeatures

from kdehpd import KDEHPDRegressor
from kdehpd._typing import Floats, Model
from kdehpd.baselines import CHR, CQR, DCP, HPDSplit, NormalInterval, SignedInterval
from kdehpd.baselines._series_density import fourier_basis
from kdehpd.experiments.config.request import read_request
from kdehpd.experiments.runner.plan import plan_jobs

from .meters import Work

METHODS: dict[str, Model] = {
    "KDE-HPD": KDEHPDRegressor(
        LinearRegression(), None, calibration="quantile", cv=None, bandwidth="paper"
    ),
    "KDE-HPD exact": KDEHPDRegressor(LinearRegression(), None, cv=None, bandwidth="auto"),
    "KDE-HPD auto": KDEHPDRegressor(random_state=0),
    "HPD-split": HPDSplit(random_state=0),
    "CHR": CHR(random_state=0),
    "DCP": DCP(PolynomialFeatures(2, include_bias=False)),
    "CQR": CQR(random_state=0),
    "HPD-split, compiled": HPDSplit(forest="compiled", random_state=0),
    "CHR, compiled": CHR(forest="compiled", random_state=0),
    "CQR, compiled": CQR(forest="compiled", random_state=0),
    "Signed": SignedInterval(LinearRegression(), cv=None),
    "Normal": NormalInterval(),
}
ON_FORESTS = ["CQR", "CHR", "HPD-split"]
_N_REPLICATES = 15


class Draw(NamedTuple):
    X_train: Floats
    y_train: Floats
    X_cal: Floats
    y_cal: Floats
    X_test: Floats


def draw(n_rows: int = 500, n_test: int = 50) -> Draw:
    """Return ``n_rows`` training rows, as many calibration rows, and the test rows."""
    rng = np.random.default_rng(0)
    X = rng.uniform(-5, 5, (2 * n_rows + n_test, 1))
    y = 5 + 2 * X[:, 0] + rng.choice([-6, 6], len(X)) + rng.normal(size=len(X))
    train, cal = slice(n_rows), slice(n_rows, 2 * n_rows)
    return Draw(X[train], y[train], X[cal], y[cal], X[2 * n_rows :])


def whole_method(name: str, data: Draw) -> Work:
    """Return the work of fitting, calibrating and predicting sets."""
    return _cycling_work(clone(METHODS[name]), [data])


def study_methods(study: str, names: list[str]) -> list[Work]:
    """Return each method's work as a study configures it; every call takes the next replicate."""
    request = read_request(
        [f"study={study}", f"methods=[{','.join(names)}]", "strict=true"], multirun=False
    )
    (job,), _ = plan_jobs(request.jobs)
    replicates = []
    for seed in range(_N_REPLICATES):
        parts = job.setting.study.draw(np.random.default_rng(seed))
        train, cal, test = (np.asarray(p.X, float) for p in (parts.train, parts.cal, parts.test))
        replicates.append(Draw(train, parts.train.y, cal, parts.cal.y, test))
    return [_cycling_work(spec.build_model(job.setting, 0), replicates) for spec in job.specs]


def _cycling_work(model: Model, replicates: list[Draw]) -> Work:
    turns = itertools.cycle(replicates)

    def work() -> object:
        data = next(turns)
        model.fit(data.X_train, data.y_train).conformalize(data.X_cal, data.y_cal)
        return model.predict_set(data.X_test)

    return work


def least_squares(data: Draw) -> Work:
    """Return the work of a bare linear model on the same rows."""

    def work() -> object:
        model = LinearRegression().fit(data.X_train, data.y_train)
        return model.predict(data.X_cal), model.predict(data.X_test)

    return work


def own_forest(name: str, data: Draw) -> Work:
    """Return the work of a method's bare forest: the same settings, rows and predictions."""
    X, y = data.X_train, data.y_train
    method = clone(METHODS[name]).fit(X, y)
    forest, queries = clone(method.estimator_.forest_), [data.X_cal, data.X_test]
    if name == "HPD-split":
        basis = fourier_basis((y - y.min()) / np.ptp(y), method.max_terms - 1)
        held_out = len(y) // 5
        queries.append(X[:held_out])
        X, y, predict = X[held_out:], basis[held_out:], forest.predict
    else:
        predict = partial(forest.predict, quantiles=method.quantiles_)

    def work() -> object:
        forest.fit(X, y)
        return [predict(rows) for rows in queries]

    return work

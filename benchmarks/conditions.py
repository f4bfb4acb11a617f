"""Coverage in overlapping groups, beside MAPIE's."""

from functools import partial

import numpy as np
from mapie.conditional_conformal_prediction import ConditionalSplitConformalRegressor
from sklearn.linear_model import LinearRegression

from kdehpd import KDEHPDRegressor
from kdehpd.baselines import CQR

from .meters import require, side_by_side
from .tables import duration, number, section, table

_N_ROWS, _N_GROUPS, _N_CHECKED = 2000, 10, 10


def measure(quick: bool) -> str:
    n_new, n_for_mapie = (2000, 20) if quick else (100_000, 1000)
    rng = np.random.default_rng(0)
    groups = rng.random((2 * _N_ROWS + n_new, _N_GROUPS)) < 0.5
    X = np.column_stack([groups, rng.normal(size=len(groups))])
    y = 2 * X[:, -1] + (1 + groups @ np.linspace(0, 1, _N_GROUPS)) * rng.normal(size=len(X))
    train, cal, new = slice(_N_ROWS), slice(_N_ROWS, 2 * _N_ROWS), slice(2 * _N_ROWS, None)

    mapie, by_bisection = (
        ConditionalSplitConformalRegressor(
            lambda rows: np.column_stack([np.ones(len(rows)), rows[:, :_N_GROUPS]]),
            LinearRegression().fit(X[train], y[train]),
            exact=exact,
        ).conformalize(X[cal], y[cal])
        for exact in (True, False)
    )
    methods = {
        "Absolute residuals, as MAPIE's": CQR((LinearRegression(), LinearRegression())),
        "`KDEHPDRegressor()`": KDEHPDRegressor(random_state=0),
    }
    works = [partial(mapie.predict_interval, X[new][:n_for_mapie])]
    for method in methods.values():
        method.fit(X[train], y[train]).conformalize(X[cal], y[cal], conditions=groups[cal])
        works.append(partial(method.predict_set, X[new], conditions=groups[new]))
    ends = works[1]().hull()[:n_for_mapie]
    agree = np.isclose(ends, works[0]()[1][:, :, 0], atol=1e-4).all(axis=1)
    checked = np.argsort(agree, kind="stable")[:_N_CHECKED]
    slow = by_bisection.predict_interval(X[new][checked])[1][:, :, 0]
    n_confirmed = np.isclose(ends[checked], slow, atol=1e-2).all(axis=1).sum()
    require(agree.mean() > 0.9, "The intervals under conditions are not MAPIE's.")

    theirs, *ours = side_by_side(works, rounds=3, warm_up=False)
    theirs *= n_new / n_for_mapie
    lines = [
        [name, duration(time), number(theirs / time)]
        for name, time in zip(methods, ours, strict=True)
    ]
    return section(
        "Conditions",
        f"Sets for {n_new:,} new rows in {_N_GROUPS} overlapping groups, from {_N_ROWS:,} "
        "calibration rows. MAPIE's `ConditionalSplitConformalRegressor` solves for each row in "
        f"turn, so its time on {n_for_mapie:,} rows is scaled up. On {agree.mean():.1%} of those "
        f"its interval is ours. Its slower `exact=False` gives ours on {n_confirmed} of "
        f"{_N_CHECKED} rows, taken first from those that differ.",
        table(
            ["Method", "Time", "Times as fast as MAPIE"], [["MAPIE", duration(theirs), "1"], *lines]
        ),
    )

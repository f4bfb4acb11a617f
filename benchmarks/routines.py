"""The default's own routines, each beside the library's that it stands in for."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from sklearn.ensemble import ExtraTreesRegressor, HistGradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPRegressor

from kdehpd._density._interpolation import interpolate
from kdehpd._models.forest import grow_forest
from kdehpd._models.search._boosting import Boosting, Settings
from kdehpd._models.search._network import train_networks
from kdehpd._models.search._sample import Sample
from kdehpd._typing import Floats

from .meters import require, side_by_side
from .scenarios import draw_normal
from .tables import duration, number, section, table

Learner = Callable[[Floats, Floats, Floats], Floats]
"""Learns from X and y, and predicts some new rows."""

_ROUNDS, _TREES, _STEPS, _BATCH_ROWS = 120, 40, 400, 128


def _our_boosting(X: Floats, y: Floats, new: Floats) -> Floats:
    settings = Settings(learning_rate=0.1, max_leaves=12, min_samples_leaf=15, column_share=0.5)
    return Boosting.start(X, y, settings).extended(X, y, _ROUNDS, seed=0).predict(new)


def _their_boosting(X: Floats, y: Floats, new: Floats) -> Floats:
    model = HistGradientBoostingRegressor(
        max_iter=_ROUNDS,
        max_leaf_nodes=12,
        min_samples_leaf=15,
        max_features=0.5,
        l2_regularization=1,
        random_state=0,
    )
    return model.fit(X, y).predict(new)


def _our_trees(X: Floats, y: Floats, new: Floats) -> Floats:
    forest = grow_forest(X, y, _TREES, seed=0, splits="random", sampling="all", min_samples_leaf=3)
    return forest.predict(new)


def _their_trees(X: Floats, y: Floats, new: Floats) -> Floats:
    return ExtraTreesRegressor(_TREES, min_samples_leaf=3, random_state=0).fit(X, y).predict(new)


def _our_network(X: Floats, y: Floats, new: Floats) -> Floats:
    return train_networks(Sample(X, y), 1, _STEPS, seed=0).predict(new)


def _their_network(X: Floats, y: Floats, new: Floats) -> Floats:
    model = MLPRegressor(
        hidden_layer_sizes=(64, 64, 64),
        batch_size=_BATCH_ROWS,
        learning_rate_init=0.01,
        max_iter=_STEPS * _BATCH_ROWS // len(X),
        n_iter_no_change=_STEPS,
        random_state=0,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return model.fit(np.float32(X), np.float32(y)).predict(np.float32(new))


_LEARNERS: list[tuple[str, str, Learner, Learner]] = [
    (
        f"Boosting, {_ROUNDS} rounds",
        "HistGradientBoostingRegressor",
        _our_boosting,
        _their_boosting,
    ),
    (f"{_TREES} extra trees", "ExtraTreesRegressor", _our_trees, _their_trees),
    (f"A network, {_STEPS} steps", "MLPRegressor", _our_network, _their_network),
]


def measure(quick: bool) -> str:
    rng, rounds, lines = np.random.default_rng(0), 1 if quick else 7, []
    for n_rows in [1000] if quick else [1000, 5000]:
        (X, y), (new, responses) = draw_normal(n_rows, rng), draw_normal(1000, rng)
        for work, library, *learners in _LEARNERS:
            works = [partial(learner, X, y, new) for learner in learners]
            errors = (np.sqrt(np.mean((responses - each()) ** 2)) for each in works)
            times = _times(*side_by_side(works, rounds, warm_up=False))
            label = f"{work}, {n_rows:,} rows"
            lines.append([label, f"`{library}`", *times, " and ".join(map(number, errors))])

    knots = np.linspace(-4, 4, 800)
    arguments = rng.normal(size=1_000_000), knots, np.exp(-(knots**2))
    require(np.allclose(interpolate(*arguments), np.interp(*arguments)), "The table is wrong.")
    works = [partial(interpolate, *arguments), partial(np.interp, *arguments)]
    times = _times(*side_by_side(works, rounds))
    lines.append(["A density at 1,000,000 points, by a table", "`numpy.interp`", *times, "-"])
    return section(
        "Our own routines beside the libraries'",
        "Each learner fits the table with normal errors and predicts 1,000 rows, with like "
        "settings. The error is the root mean square; "
        "the noise alone would give 1. `MLPRegressor` has ReLU units and a constant learning rate.",
        table(["Work", "Library", "Ours", "Theirs", "Speed-up", "Errors, ours first"], lines),
    )


def _times(ours: float, theirs: float) -> list[str]:
    return [duration(ours), duration(theirs), number(theirs / ours)]

"""The cost of one replicate of the paper's size, and of its methods beside their base models."""

from functools import partial

import numpy as np
from quantile_forest import RandomForestQuantileRegressor
from sklearn.linear_model import QuantileRegressor

from kdehpd._typing import Floats
from kdehpd.baselines._linear_quantiles import LinearQuantiles
from kdehpd.baselines.dcp import LEVELS
from kdehpd.experiments.errors import DataUnavailable

from .meters import Work, require, side_by_side
from .tables import duration, number, section, table
from .workloads import ON_FORESTS, Draw, draw, own_forest, study_methods, whole_method

_PAPER_STUDIES = ["symmetric", "skewed", "bimodal", "heteroscedastic", "bowtie", "housing"]
_PAPER_METHODS = {
    "hpd_split": "HPD-split",
    "chr": "CHR",
    "dcp": "DCP",
    "cqr": "CQR",
    "kde_hpd": "KDE-HPD",
}


def measure(quick: bool) -> str:
    data, rounds = draw(), 1 if quick else 9
    lines = _dcp(data, 1 if quick else 3)
    for name in ON_FORESTS:
        ours, bare = side_by_side([whole_method(name, data), own_forest(name, data)], rounds)
        lines.append(
            [name, duration(ours), f"Its own forest: {duration(bare)}", number(ours / bare)]
        )
    beside_base_models = section(
        "The methods beside their base models",
        "Fit, conformalize and predict on one bimodal replicate: 500, 500 and 50 rows. A method's "
        "own forest is the library's with the same settings, fitted and asked on as many rows "
        "and levels.",
        table(["Work", "Ours", "Reference", "Ratio"], lines),
    )
    return f"{measure_replicates(quick)}\n\n{beside_base_models}"


def reference_fit() -> Work:
    """Return one fit of a default quantile forest on 500 rows of one column."""
    data = draw()
    return partial(RandomForestQuantileRegressor(random_state=0).fit, data.X_train, data.y_train)


def measure_replicates(quick: bool) -> str:
    fit, lines = reference_fit(), []
    for study in _PAPER_STUDIES:
        try:
            works = study_methods(study, list(_PAPER_METHODS))
        except DataUnavailable:
            lines.append([study, "no data", *["-"] * (len(_PAPER_METHODS) + 2)])
            continue
        reference, *each = side_by_side([fit, *works], 1 if quick else 15)
        times = map(duration, [*each, sum(each), reference])
        lines.append([study, *times, number(sum(each) / reference)])
    return section(
        "One replicate of the paper's five methods",
        "CPU time to fit, conformalize and predict with the study's own config and rows. The "
        "reference is one fit of a default 100-tree quantile forest on 500 rows of one column.",
        table(["Study", *_PAPER_METHODS.values(), "Together", "Reference", "Ratio"], lines),
    )


def _dcp(data: Draw, rounds: int) -> list[list[str]]:
    X, y = np.hstack([data.X_train, data.X_train**2]), data.y_train
    solvers = [QuantileRegressor(quantile=level, alpha=0) for level in LEVELS]
    dcp = whole_method("DCP", data)
    dcp()  # compiles
    ours, theirs = side_by_side(
        [dcp, lambda: [solver.fit(X, y) for solver in solvers]], rounds, warm_up=False
    )
    our_loss = _pinball_losses(y, LinearQuantiles(X, y, LEVELS).predict(X))
    their_loss = _pinball_losses(y, np.column_stack([solver.predict(X) for solver in solvers]))
    gap = np.abs(our_loss / their_loss - 1).max()
    require(gap < 1e-6, f"DCP's pinball loss is off the general solver's by a share of {gap:g}.")
    reference = f"{len(LEVELS)} fits of `QuantileRegressor`: {duration(theirs)}"
    return [
        [
            "DCP (the ratio is its speed-up)",
            duration(ours),
            reference,
            number(theirs / ours),
        ],
        [
            "DCP's mean pinball loss",
            f"{our_loss.mean():.8f}",
            f"Those fits: {their_loss.mean():.8f}",
            f"1 ± {gap:.0e} at every level",
        ],
    ]


def _pinball_losses(y: Floats, quantiles: Floats) -> Floats:
    residuals = y[:, None] - quantiles
    return (residuals * (LEVELS - (residuals < 0))).mean(axis=0)

"""The time and memory of joint regions, in fits of one response."""

from functools import partial

import numpy as np

from kdehpd import JointHPDRegressor, KDEHPDRegressor, PredictionRegions
from kdehpd._typing import Floats
from kdehpd.experiments.datasets.joint_scenarios import banana, eight, orbit

from .meters import Work, peak_memory, require, side_by_side
from .tables import duration, megabytes, number, section, table


def measure(quick: bool) -> str:
    n_rows, n_new, rounds = (150, 20, 1) if quick else (2000, 1000, 2)
    fits, uses = [], []
    for scenario in (banana, orbit, eight):
        X, Y, _ = scenario(2 * n_rows + n_new, np.random.default_rng(0))
        (X, X_cal, X_new), (Y, Y_cal, Y_new) = (np.split(Z, [n_rows, 2 * n_rows]) for Z in (X, Y))
        model, count = JointHPDRegressor(random_state=0), Y.shape[1]
        model.fit_conformalize(X[:300], Y[:300]).predict_set(X_new[:1]).extent()  # compiles
        each, joint = side_by_side(
            [partial(_fit_each, X, Y), partial(model.fit, X, Y)], rounds, warm_up=False
        )
        one = each / count
        fits.append(
            [scenario.__name__, str(count), duration(one), duration(joint), number(joint / each)]
        )
        uses.append([scenario.__name__, *_uses(model, (X_cal, Y_cal), (X_new, Y_new), one)])
    steps = [f"Calibrating {n_rows:,}", f"{n_new:,} regions", "Their volumes", "Their extents"]
    return section(
        "Several responses",
        f"On {n_rows:,} training rows. One fit is that of `KDEHPDRegressor`, averaged over the "
        "responses.",
        table(["Scenario", "Responses", "One fit", "Joint fit", "Over a fit of each"], fits),
        "The later steps, each timed once, in fits of one response. The last two columns compare "
        "the volumes with a second estimate under another seed.",
        table(["Scenario", *steps, "Mean `size_se`", "Actual error"], uses),
        "The most memory held while making regions for the last scenario, testing the truth in "
        "them and measuring them.",
        _memory(model, X_cal, Y_cal, [20, 40] if quick else [250, 2000]),
    )


def _fit_each(X: Floats, Y: Floats) -> None:
    for y in Y.T:
        KDEHPDRegressor(random_state=0).fit(X, y)


def _uses(
    model: JointHPDRegressor, cal: tuple[Floats, Floats], new: tuple[Floats, Floats], one: float
) -> list[str]:
    """Return each later step's time over ``one``, and the volumes' claimed and actual errors."""
    made: list[PredictionRegions] = []
    steps: list[Work] = [
        partial(model.conformalize, *cal),
        lambda: made.append(model.predict_set(new[0])),
        lambda: made[0].size,
        lambda: made[0].extent(),
    ]
    seconds = side_by_side(steps, 1, warm_up=False)
    regions, n_again = made[0], min(len(new[0]), 300)
    require(regions.contains(new[1]).mean() > 0.6, "The regions cover far too little.")
    model._seed += 1
    log_ratios = np.log(model.predict_set(new[0][:n_again]).size / regions.size[:n_again])
    claimed, actual = np.mean(regions.size_se / regions.size), np.sqrt(np.mean(log_ratios**2) / 2)
    return [*(number(each / one) for each in seconds), f"{claimed:.1%}", f"{actual:.1%}"]


def _memory(model: JointHPDRegressor, X: Floats, Y: Floats, sizes: list[int]) -> str:
    def use(n_rows: int) -> None:
        regions = model.predict_set(X[:n_rows])
        regions.contains(Y[:n_rows])
        require(bool((regions.size > 0).all()), "A region has no volume.")

    lines = [[f"{n_rows:,}", megabytes(peak_memory(partial(use, n_rows)))] for n_rows in sizes]
    return table(["New rows", "Peak memory"], lines)

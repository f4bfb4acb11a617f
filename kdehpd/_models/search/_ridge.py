"""Ridge regression that learns each group's penalty, for a mean, a mode or a scale."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..._typing import Floats
from ._cholesky import inverse_root
from ._design import Design, DesignPart

_UPDATES = 5
# MacKay's update multiplies a penalty by a ratio. To converge faster, the penalty is multiplied by
# the ratio's square root as well, up to this factor.
_MOST_OVERSHOOT = 2.0
# A term is left out while its penalty allows it fewer degrees of freedom than this. Most of a
# spline's high frequencies are, and the cost of an update goes with the cube of the terms.
_LEAST_FREEDOM = 0.03
LEAST_SCALE = 0.05  # of the typical error


@dataclass(frozen=True)
class LinearFit:
    """Coefficients for the terms of a basis."""

    intercept: float
    coefficients: Floats

    def predict(self, terms: Floats) -> Floats:
        """Return the fitted function at each row of terms."""
        return self.intercept + terms @ self.coefficients


class GroupRidge:
    """Alternates weighted ridge fits to a working response with MacKay's update of penalties."""

    def __init__(self, design: DesignPart, start: Floats) -> None:
        self.design, self.fitted = design, start
        mean_squares = np.bincount(design.groups, design.gram.diagonal()) / np.bincount(
            design.groups
        )
        self.mean_squares = np.maximum(mean_squares, 1e-6)
        self.penalties = self.mean_squares / len(start)

    def iterate(
        self, working_response: Callable[[Floats], Floats], updates: int, refits: int = 1
    ) -> LinearFit:
        """Refit to the response that the fitted values call for, and update the penalties.

        Each update factorises a matrix once, which serves ``refits`` fits.
        """
        design, n_rows = self.design, len(self.fitted)
        for _ in range(updates):
            penalties = self.penalties[design.groups]
            used = np.flatnonzero(design.gram.diagonal() > _LEAST_FREEDOM * penalties)
            system = design.gram.take(used, axis=0).take(used, axis=1)
            system.flat[:: len(used) + 1] += penalties[used]
            root = inverse_root(system) if len(used) else system
            coefficients, effective = np.zeros((2, len(penalties)))
            for _ in range(refits):
                response = working_response(self.fitted)
                level = design.weights @ response / n_rows
                coefficients[used] = root.T @ (root @ design.moments(response - level)[used])
                self.fitted = level + design.times(coefficients)
            # Each term's effective degrees of freedom.
            effective[used] = 1 - penalties[used] * np.einsum("ij,ij->j", root, root)
            freedom = max(n_rows - 1 - effective.sum(), 0.5)
            noise = design.weights @ (response - self.fitted) ** 2 / freedom
            signal = np.bincount(design.groups, coefficients**2) + 1e-100
            updated = noise * np.bincount(design.groups, np.maximum(effective, 1e-9)) / signal
            updated *= np.sqrt(updated / self.penalties).clip(1 / _MOST_OVERSHOOT, _MOST_OVERSHOOT)
            self.penalties = np.clip(updated, 1e-10 * self.mean_squares, 1e4 * self.mean_squares)
        return LinearFit(float(level - design.means @ coefficients), coefficients)


def fit_mean(
    design: DesignPart,
    target: Floats,
    newton_steps: Callable[[Floats], Floats] | None = None,
    scales: Floats | None = None,
) -> LinearFit:
    """Fit by least squares with outliers capped. ``target`` and ``scales`` cover all rows.

    Given ``newton_steps``, go on to maximise the likelihood of the errors over their ``scales``.
    With sharp edges, several modes or heavy tails, that is far more precise.
    """
    target, spreads = target[design.rows], 1.0 if scales is None else scales[design.rows]
    ridge = GroupRidge(design, np.full(len(target), np.median(target)))
    if newton_steps is None:
        return ridge.iterate(lambda fitted: cap_outliers(target, fitted), _UPDATES)
    ridge.iterate(lambda fitted: cap_outliers(target, fitted), updates=2, refits=2)
    # Groups that least squares switched off get another chance.
    ridge.penalties = np.minimum(ridge.penalties, ridge.mean_squares)
    return ridge.iterate(
        lambda fitted: fitted + spreads * newton_steps((target - fitted) / spreads),
        updates=3,
        refits=3,
    )


def fit_log_scale(design: DesignPart, errors: Floats) -> LinearFit:
    """Fit the logarithm of the typical absolute error, by gamma regression with a capped score."""
    errors = errors[design.rows]
    typical = cap_outliers(errors, np.zeros(1)).mean() or 1.0
    ridge = GroupRidge(design, np.full(len(errors), np.log(typical)))

    def working_response(logs: Floats) -> Floats:
        logs = np.clip(logs, np.log(typical) - 10, np.log(typical) + 10)
        return logs + np.minimum(errors * np.exp(-logs), 4) - 1

    return ridge.iterate(working_response, updates=8)


def fit_scale(terms: Floats, errors: Floats) -> LinearFit:
    """Fit absolute errors of about 1 on their own scale, each term shrunk by its own amount."""
    scales = np.ones(len(errors))
    # An error's spread goes with its scale, so each round's fit weights the next.
    for updates in (3, 5, 8):
        design = Design(terms, np.arange(terms.shape[1]), weights=scales**-2).part()
        capped = partial(_capped, errors=errors[design.rows], limits=4 * scales[design.rows] + 0.5)
        fit = GroupRidge(design, scales[design.rows]).iterate(capped, updates)
        scales = np.maximum(fit.predict(terms), LEAST_SCALE)
    return fit


def _capped(_fitted: Floats, errors: Floats, limits: Floats) -> Floats:
    return np.minimum(errors, limits)


def cap_outliers(target: Floats, fitted: Floats) -> Floats:
    """Pull in the values that lie much further from the fit than nearly all others."""
    distances = np.abs(target - fitted)
    rank = int(0.9 * len(distances))
    limit = 3 * np.partition(distances, rank)[rank] or np.inf
    return np.clip(target, fitted - limit, fitted + limit)

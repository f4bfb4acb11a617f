"""A candidate model: how to fit it, and what it predicts for rows that it has not seen."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..._typing import Floats, Integers, Model
from ..._validation import Folds, get_held_out_indices
from ..._workers import Workers
from ._bases import Basis
from ._ridge import LinearFit
from ._trees import ExtraTrees
from ._units import LogScale


@dataclass(frozen=True)
class Member:
    """A fitted regressor, with the terms that it takes and the scale that it predicts on."""

    regressor: Model
    basis: Callable[[Floats], Floats] | None = None
    log_scale: LogScale | None = None

    def predict(self, features: Floats) -> tuple[Floats, Floats]:
        """Return predictions, and the disagreement among its trees (0 unless a forest)."""
        return self.predict_terms(features if self.basis is None else self.basis(features))

    def predict_terms(self, terms: Floats) -> tuple[Floats, Floats]:
        """As :meth:`predict`, when the basis has been applied."""
        undo = np.asarray if self.log_scale is None else self.log_scale.undo
        if isinstance(self.regressor, ExtraTrees):
            by_tree = self.regressor.predict_each(terms)
            return undo(by_tree.mean(axis=1)), undo(by_tree).std(axis=1)
        return undo(self.regressor.predict(terms)), np.zeros(len(terms))


Fit = Callable[[Integers], Member]
"""Trains a member on the rows at the given positions."""


@dataclass(frozen=True)
class MemberSpec:
    """How to train a candidate on any of the rows."""

    name: str
    fit: Fit
    terms: Floats
    """What its regressor takes, for every row."""
    final_fit: Fit | None = None
    """A more thorough ``fit``, for the candidate that is chosen."""

    def refit(self, rows: Integers) -> Member:
        """Train the member that will predict new rows."""
        member = (self.final_fit or self.fit)(rows)
        if not isinstance(line := member.regressor, LinearFit) or not isinstance(
            member.basis, Basis
        ):
            return member
        # Summing the terms now, and not for each new row, makes the model small and quick.
        basis, coefficients = member.basis.summed(line.coefficients)
        return replace(member, regressor=LinearFit(line.intercept, coefficients), basis=basis)


@dataclass(frozen=True)
class Candidate:
    """Held-out predictions, one for each row of ``held_out_rows(folds)``."""

    name: str
    recipe: MemberSpec
    log_scale: LogScale | None
    predictions: Floats
    disagreement: Floats


def cross_fit(recipes: list[MemberSpec], folds: Folds, workers: Workers) -> list[Candidate]:
    """Predict each fold from the others, by each recipe."""

    def predict_fold(task: tuple[MemberSpec, Integers, Integers]) -> tuple[LogScale | None, Floats]:
        recipe, training, held_out = task
        member = recipe.fit(training)
        return member.log_scale, np.array(member.predict_terms(recipe.terms[held_out]))

    results = iter(workers.map(predict_fold, [(r, *fold) for r in recipes for fold in folds]))
    candidates = []
    for recipe in recipes:
        outputs = np.zeros((2, len(recipe.terms)))
        for _, held_out in folds:
            log_scale, outputs[:, held_out] = next(results)
        name = recipe.name + ("" if log_scale is None else " (log scale)")
        candidates.append(
            Candidate(name, recipe, log_scale, *outputs[:, get_held_out_indices(folds)])
        )
    return candidates

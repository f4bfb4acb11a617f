"""The candidates for the scale, and the choice of one or of none."""

from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from ..._typing import Floats, Integers
from ..._validation import Folds, draw_seed
from ..._workers import Workers
from ._bases import JoinedBasis, LinearBasis, SplineBasis
from ._candidate import Candidate, Member, MemberSpec, cross_fit
from ._criterion import NEGLIGIBLE, Criterion
from ._design import Design
from ._ridge import LEAST_SCALE, LinearFit, cap_outliers, fit_log_scale, fit_scale
from ._sample import Sample
from ._trees import ExtraTrees

_ROWS_FOR_SCALE = 50
_ROWS_FOR_TREES = 200
_MOST_SMOOTH_FEATURES = 150
_FOLD_TREES, _FINAL_TREES = 30, 60
_N_HINGES = 24


@dataclass(frozen=True)
class ScalePredictors:
    """The predictors of a row's scale: its predicted mean, the trees' disagreement, its features.

    The first two enter as logarithms, so that a power law is a straight line.
    """

    lowest: float
    offset: float
    least_disagreement: float
    low: Floats | float = -np.inf
    high: Floats | float = np.inf

    @classmethod
    def of(cls, centres: Floats, disagreement: Floats, features: Floats) -> Self:
        """Learn the offsets, and the ranges beyond which a scale is not extrapolated."""
        lowest = float(centres.min())
        offset = 0.2 * float(np.median(centres) - lowest) + 1e-3
        start = (lowest, offset, 0.1 * float(disagreement.mean()) + NEGLIGIBLE)
        predictors = cls(*start)(centres, disagreement, features)
        return cls(*start, predictors.min(axis=0), predictors.max(axis=0))

    def __call__(self, centres: Floats, disagreement: Floats, features: Floats) -> Floats:
        log_mean = np.log1p(np.maximum(centres - self.lowest, 0) / self.offset)
        log_disagreement = np.log1p(disagreement / self.least_disagreement)
        # Rounded, or rounding error in a constant prediction would pass for a predictor.
        outputs = np.column_stack([log_mean, log_disagreement]).round(9)
        return np.clip(np.hstack([outputs, features]), self.low, self.high)


@dataclass(frozen=True)
class ScaleRule:
    """The geometric mean of some fitted members' scales; without members, a constant."""

    name: str
    members: list[Member]
    typical: float

    def __call__(self, predictors: Floats) -> Floats:
        logs = [member.predict(predictors)[0] for member in self.members]
        return self.typical * _combine(logs or [np.zeros(len(predictors))])


def choose_scale(
    predictors: Floats,
    sources: Integers,
    residuals: Floats,
    folds: Folds,
    *,
    criterion: Criterion,
    rng: np.random.Generator,
    workers: Workers,
) -> tuple[ScaleRule, Floats]:
    """Return the simplest scale that no other clearly beats, and each row's when held out."""
    typical = max(_typical_error(residuals), NEGLIGIBLE)
    constant = ScaleRule("constant", [], typical), np.full(len(residuals), typical)
    if typical == NEGLIGIBLE or len(residuals) < _ROWS_FOR_SCALE:
        return constant
    errors = np.abs(residuals) / typical
    averages = _cross_fit_scales(
        predictors, sources, errors, folds, seed=draw_seed(rng), workers=workers
    )
    scales = [_combine([candidate.predictions for candidate in parts]) for parts in averages]
    log_sizes = np.array([criterion.compute_log_size(residuals, each) for each in [None, *scales]])
    # Each step up in complexity, from the constant, must gain half of what luck could give.
    best = int(np.argmin(log_sizes + np.arange(len(log_sizes)) * criterion.margin / 2)) - 1
    if best < 0:
        return constant
    members = workers.map(lambda c: c.recipe.refit(np.arange(len(errors))), averages[best])
    name = " + ".join(candidate.name for candidate in averages[best])
    return ScaleRule(name, members, typical), typical * scales[best]


def pilot_scales(
    features: Floats, sources: Integers, rows: Integers, residuals: Floats, criterion: Criterion
) -> Floats | None:
    """Return a smooth scale for every row, fitted to those of ``rows``; None if it gains little.

    It is judged on the rows that fitted it, so the gain must be large.
    """
    typical = _typical_error(residuals)
    if typical < NEGLIGIBLE or not _can_smooth(features.shape[1], len(rows)):
        return None
    basis = _smooth_basis(features, sources)
    terms = basis(features)
    fit = fit_log_scale(Design(terms[rows], basis.groups).part(), np.abs(residuals) / typical)
    # No row gets so much weight that it alone decides a fit.
    scales = np.maximum(_combine([fit.predict(terms)]), 0.2)
    gain = criterion.compute_log_size(residuals) - criterion.compute_log_size(
        residuals, scales[rows]
    )
    return scales if gain > 4 * criterion.margin else None


def _cross_fit_scales(
    predictors: Floats, sources: Integers, errors: Floats, folds: Folds, seed: int, workers: Workers
) -> list[list[Candidate]]:
    """Return candidates for the log scale, alone or to be averaged, from the simplest up."""
    n_rows, n_predictors = predictors.shape
    recipes = [_broken_line(predictors, errors)]
    if n_predictors > 2 and _can_smooth(n_predictors, n_rows):
        recipes.append(_splines(predictors, np.concatenate([[-2, -1], sources]), errors, folds))
    averages = [[candidate] for candidate in cross_fit(recipes, folds, workers)]
    if n_rows < _ROWS_FOR_TREES:
        return averages
    [smooth] = averages[-1]
    capped = np.minimum(errors, 5 * _combine([smooth.predictions]) + 1)

    def fit(rows: Integers, n_trees: int = _FOLD_TREES) -> Member:
        leaf_size = int(np.clip(n_rows**0.5 / 2, 8, 20))
        return Member(
            _LogOf(ExtraTrees(Sample(predictors, capped)[rows], leaf_size, n_trees, seed))
        )

    recipe = MemberSpec("extra trees", fit, predictors, partial(fit, n_trees=_FINAL_TREES))
    [trees] = cross_fit([recipe], folds, workers)
    return [*averages, [smooth, trees]]


def _can_smooth(n_predictors: int, n_rows: int) -> bool:
    return n_predictors <= min(_MOST_SMOOTH_FEATURES, n_rows / 4)


def _smooth_basis(predictors: Floats, sources: Integers) -> JoinedBasis:
    """Return lines and splines in the predictors."""
    n_knots = int(np.clip(len(predictors) ** 0.4, 3, 14))
    return JoinedBasis(LinearBasis(sources), SplineBasis(predictors, n_knots))


def _splines(predictors: Floats, sources: Integers, errors: Floats, folds: Folds) -> MemberSpec:
    """Return the recipe of a gamma regression."""
    basis = _smooth_basis(predictors, sources)
    design = Design(basis(predictors), basis.groups, folds=folds)

    def fit(rows: Integers) -> Member:
        return Member(fit_log_scale(design.part(rows), errors), basis)

    return MemberSpec("splines", fit, design.terms)


def _broken_line(predictors: Floats, errors: Floats) -> MemberSpec:
    """Return the recipe of a scale that is piecewise linear in the mean.

    It can fall to nearly nothing at a point, which a smooth logarithm cannot.
    """
    centres = np.expm1(predictors[:, 0])
    basis = _Hinges(np.unique(np.quantile(centres, np.linspace(0, 1, _N_HINGES + 1)[:-1])))
    terms = basis(predictors)

    def fit(rows: Integers) -> Member:
        return Member(_LogOf(fit_scale(terms[rows], errors[rows]), least=LEAST_SCALE), basis)

    return MemberSpec("broken line in the mean", fit, terms)


@dataclass(frozen=True)
class _Hinges:
    """The predicted mean's distance from each of some knots."""

    knots: Floats

    def __call__(self, predictors: Floats) -> Floats:
        return np.abs(np.expm1(predictors[:, :1]) - self.knots)


@dataclass(frozen=True)
class _LogOf:
    model: ExtraTrees | LinearFit
    least: float = 0.0

    def predict(self, predictors: Floats) -> Floats:
        return np.log(np.maximum(self.model.predict(predictors) + 0.02, self.least))


def _typical_error(residuals: Floats) -> float:
    return float(cap_outliers(np.abs(residuals), np.zeros(1)).mean())


def _combine(logs: list[Floats]) -> Floats:
    return np.exp(np.clip(np.mean(logs, axis=0), -5, 7))

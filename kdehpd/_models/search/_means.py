"""The candidates for the mean, and which of them each table gets."""

from functools import partial
from itertools import chain

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LassoCV, RidgeCV

from ..._thinning import kept_by_weight
from ..._typing import Floats, Integers, Model
from ..._validation import draw_seed
from ._bases import Basis, JoinedBasis, LinearBasis, SplineBasis
from ._blend import Blend
from ._candidate import Candidate, Member, MemberSpec
from ._comparison import MeanComparison
from ._design import Design
from ._kernel import KernelBasis
from ._logarithms import ROWS_FOR_LOGS, find_log_scale
from ._network import train_networks, tune_network
from ._ridge import LinearFit, cap_outliers, fit_mean
from ._sample import Sample, weights_of
from ._scales import pilot_scales
from ._trees import ExtraTrees, boost_like, tune_boosting, tune_leaf_size
from ._units import LogScale, round_to_grid

# The fewest rows at which splines are tried, and at which interactions and blends are.
_ROWS_FOR_CURVES, _ROWS_FOR_INTERACTIONS = 40, 80
_MOST_LINEAR_FEATURES, _MOST_KERNEL_FEATURES = 400, 50
_FOLD_TREES, _FINAL_TREES = 40, 100
# A network needs so many rows in the screening fold: to train on, and held out.
_ROWS_FOR_NETWORK, _ROWS_TO_SCREEN = 240, 30
_FINAL_NETWORKS = 3
_KERNEL = "Gaussian process"


class MeanSearch:
    """Cross-fits the candidates that suit the table's size, from the simplest up."""

    def __init__(
        self,
        features: Floats,
        sources: Integers,
        comparison: MeanComparison,
        zero: float,
        rng: np.random.Generator,
    ) -> None:
        self.features, self.sources, self.comparison, self.rng = features, sources, comparison, rng
        self.z, self.weights, self.rows = comparison.z, comparison.weights, comparison.rows
        self.zero = zero
        """Where the user's 0 lies among the normalised responses."""

    def run(self) -> Blend:
        """Return the chosen candidate or blend."""
        n_rows, n_features = self.features.shape
        # One value for all folds: its error shifts every residual alike, which costs nothing.
        if self.weights is None:
            median = np.median(self.z)
        else:
            median = np.quantile(self.z, 0.5, weights=self.weights, method="inverted_cdf")
        constant = Member(LinearFit(float(median), np.zeros(n_features)))
        self._try([MemberSpec("constant", lambda _: constant, self.features)])
        additive, report = None, self.comparison.workers.report
        report("trying lines and curves for the mean")
        if n_features > min(_MOST_LINEAR_FEATURES, max(n_rows / 2, 20)):
            self._try_wide()
        elif n_features:
            additive = self._try_additive()
        is_enough = n_features > 0 and n_rows >= _ROWS_FOR_INTERACTIONS
        if is_enough:
            report("trying interactions for the mean")
            self._try_interactions(additive if 1 < n_features <= _MOST_KERNEL_FEATURES else None)
        n_training, n_held_out = map(len, self.comparison.screening_fold)
        if n_features > 1 and n_training >= _ROWS_FOR_NETWORK and n_held_out >= _ROWS_TO_SCREEN:
            report("trying a neural network for the mean")
            self._try_network()
        return self.comparison.choice(may_blend=is_enough)

    def _try(self, recipes: list[MemberSpec]) -> None:
        self.comparison.add(self.comparison.cross_fit(recipes))

    def _try_wide(self) -> None:
        """Try the linear models that cope with more features than rows."""
        target = cap_outliers(self.z, np.zeros(1))
        strongest = np.abs((target - target.mean()) @ self.features).max() / len(target) or 1.0
        alphas = strongest * np.geomspace(1, 0.02, 12)
        lasso = LassoCV(alphas=alphas, cv=3, tol=1e-3, random_state=0)
        ridge = RidgeCV(alphas=np.geomspace(1e-2, 1e5, 15))

        def fit(model: Model, rows: Integers) -> Member:
            weights = weights_of(self.weights, rows)
            fitted = clone(model).fit(self.features[rows], target[rows], sample_weight=weights)
            return Member(LinearFit(float(fitted.intercept_), fitted.coef_))

        fewest = min(len(training) for training, _ in self.comparison.folds)
        recipes = [
            MemberSpec(name, partial(fit, model), self.features)
            for name, model, least_rows in [("ridge", ridge, 3), ("lasso", lasso, 10)]
            if fewest >= least_rows
        ]
        self._try(recipes)

    def _try_additive(self) -> Basis:
        """Try lines and splines, on the plain and the log scale; return the richer basis."""
        n_rows = len(self.z)
        bases: dict[str, Basis] = {"linear": LinearBasis(self.sources)}
        log_scales: list[LogScale | None] = [None]
        if n_rows >= _ROWS_FOR_CURVES:
            splines = SplineBasis(self.features, min(int(n_rows**0.45), 24))
            if len(splines.groups):
                bases["splines"] = JoinedBasis(bases["linear"], splines)
        terms = {basis: basis(self.features) for basis in bases.values()}
        richest = list(terms)[-1]
        if n_rows >= ROWS_FOR_LOGS and (found := find_log_scale(terms[richest], self.z, self.zero)):
            log_scales.append(found)
        forms = [(name, basis, log) for name, basis in bases.items() for log in log_scales]
        plain = self.comparison.cross_fit([self._ridge(n, b, terms[b], log) for n, b, log in forms])
        if self.comparison.tries_scales:
            errors = [self.z[self.rows] - candidate.predictions for candidate in plain]
            residuals = min(errors, key=lambda values: np.abs(values).mean())
            self.comparison.pilot = pilot_scales(
                self.features, self.sources, self.rows, residuals, self.comparison.criterion
            )
        refinements = [self._adaptive(c, form[1]) for c, form in zip(plain, forms, strict=True)]
        refined = iter(self.comparison.cross_fit(list(chain(*refinements))))
        for candidate, recipes in zip(plain, refinements, strict=True):
            self.comparison.add([candidate, *(next(refined) for _ in recipes)])
        return richest

    def _try_interactions(self, additive: Basis | None) -> None:
        """Try the costly candidates, on the better scale alone."""
        log_scale, split = self.comparison.best.log_scale, self.comparison.screening_fold
        features, sample, seed = self.features, self._capped_sample(log_scale), draw_seed(self.rng)
        kernel_bases: list[Basis] = []

        def extra_trees() -> MemberSpec:
            leaf_size = tune_leaf_size(sample, split, seed)

            def fit(rows: Integers, n_trees: int = _FOLD_TREES) -> Member:
                trees = ExtraTrees(sample[rows], leaf_size, n_trees, seed)
                return Member(trees, log_scale=log_scale)

            return MemberSpec("extra trees", fit, features, partial(fit, n_trees=_FINAL_TREES))

        def boosting() -> MemberSpec:
            tuned = tune_boosting(sample, split, seed)

            def fit(rows: Integers) -> Member:
                if rows is split[0]:
                    return Member(tuned, log_scale=log_scale)
                return Member(boost_like(tuned, sample[rows], seed), log_scale=log_scale)

            return MemberSpec("boosting", fit, features)

        def gaussian_process() -> MemberSpec:
            assert additive is not None
            kept = kept_by_weight(self.weights, len(features))
            kernel = KernelBasis(features[kept], sample.target[kept], np.random.default_rng(seed))
            kernel_bases.append(basis := JoinedBasis(additive, kernel))
            return self._ridge(_KERNEL, basis, basis(features), log_scale)

        # The slowest starts first, so that the threads finish together.
        recipes = self.comparison.screen(
            [gaussian_process] * (additive is not None) + [boosting, extra_trees]
        )
        candidates = self.comparison.cross_fit(recipes)[::-1]
        self.comparison.add(candidates)
        if recipes and recipes[0].name == _KERNEL:
            self._try(self._adaptive(candidates[-1], kernel_bases[0]))

    def _try_network(self) -> None:
        """Add a neural network, if on the screening fold it improves on all the others together."""
        comparison, seed = self.comparison, draw_seed(self.rng)
        log_scale, (training, held_out) = comparison.best.log_scale, comparison.screening_fold
        sample, rival = self._capped_sample(log_scale), comparison.screening_predictions()
        tuned, n_steps = tune_network(
            sample, (training, held_out), comparison.on_scale(log_scale, rival), seed
        )
        first = Member(tuned, log_scale=log_scale)
        if not comparison.improves_on(rival, first.predict(self.features[held_out])[0]):
            return

        def fit(rows: Integers, n_networks: int = 1) -> Member:
            if rows is training and n_networks == 1:
                return first
            return Member(train_networks(sample[rows], n_networks, n_steps, seed), None, log_scale)

        final_fit = partial(fit, n_networks=_FINAL_NETWORKS)
        self._try([MemberSpec("neural network", fit, self.features, final_fit)])

    def _ridge(
        self, name: str, basis: Basis, terms: Floats, log_scale: LogScale | None
    ) -> MemberSpec:
        target = self.comparison.on_scale(log_scale, self.z)
        design = Design(terms, basis.groups, self.weights, self.comparison.folds)

        def fit(rows: Integers) -> Member:
            return Member(fit_mean(design.part(rows), target), basis, log_scale)

        return MemberSpec(name, fit, terms)

    def _adaptive(self, plain: Candidate, basis: Basis) -> list[MemberSpec]:
        """Return a refinement by the errors' own likelihood, if that promises much more precision.

        The errors are first divided by the pilot scale. Otherwise modes whose distance varies
        would be blurred, and the fit would follow now one mode and now the other.
        """
        z, log_scale, terms = self.z[self.rows], plain.log_scale, plain.recipe.terms
        criterion, pilot = self.comparison.criterion, self.comparison.pilot
        # If the response takes few values, the errors' likelihood has a spurious peak at each.
        is_coarse = criterion.spacing > 0.3 * np.median(np.abs(z - plain.predictions))
        if is_coarse or len(z) < _ROWS_FOR_CURVES:
            return []
        level = self.comparison.on_scale(log_scale, plain.predictions)
        target = self.comparison.on_scale(log_scale, self.z)
        residuals, newton_steps = target[self.rows] - level, criterion.compute_newton_steps
        choices = [np.ones(len(target))]
        choices += [pilot] if pilot is not None and log_scale is None else []
        # The variance of a fitted value under each choice of scales, up to a common factor.
        variances = [
            newton_steps(residuals / scales[self.rows]).var() / np.mean(scales[self.rows] ** -2)
            for scales in choices
        ]
        if min(variances) >= 0.7 * residuals.var():
            return []
        scales = choices[int(np.argmin(variances))]
        weights = scales**-2.0 * (1.0 if self.weights is None else self.weights)
        design = Design(terms, basis.groups, weights, self.comparison.folds)

        def fit(rows: Integers) -> Member:
            line = fit_mean(design.part(rows), target, newton_steps, scales)
            # The likelihood leaves the intercept free; differences among folds would blur modes.
            gaps = level - line.predict(terms)[self.rows]
            shift = cap_outliers(gaps, np.median(gaps, keepdims=True)).mean()
            return Member(LinearFit(line.intercept + shift, line.coefficients), basis, log_scale)

        return [MemberSpec(f"adaptive {plain.recipe.name}", fit, terms)]

    def _capped_sample(self, log_scale: LogScale | None) -> Sample:
        """Return all rows, with outlying responses pulled towards the best fit so far."""
        target = self.comparison.on_scale(log_scale, self.z)
        fitted = self.comparison.on_scale(log_scale, self.comparison.best.predictions)
        capped = cap_outliers(target, np.median(target, keepdims=True))
        capped[self.rows] = cap_outliers(target[self.rows], fitted)
        return Sample(self.features, round_to_grid(capped), self.weights)

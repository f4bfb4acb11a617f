"""The order of a chain's responses, and which earlier ones each gets as predictors.

Fitting every order would cost too much, so small forests evaluate each pair of responses instead.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.stats import rankdata

from ..._models.forest import grow_forest
from ..._models.search import cap_outliers, compress_tails, round_to_grid
from ..._process_settings import one_blas_thread
from ..._thinning import thin
from ..._typing import Floats, Integers, Table
from ..._validation import Dataset, TableEncoder, compute_medians_and_spreads, draw_seed
from .._support import estimate_rounding_widths

_MIN_ROWS = 100
# The cost of ``_DependenceModel`` is proportional to rows times pairs of responses, but that of a
# fit only to rows times responses. So it uses fewer rows when there are more responses.
_MAX_ROWS, _MAX_RESPONSE_VALUES = 4000, 8000
_TREE_PAIR_COUNT = 12
_MAX_CATEGORIES = 12
# Up to this many earlier responses each become a predictor. If there are more, they are summarised
# where possible, since so many columns would slow the fit and seldom help.
_MAX_UNSUMMARISED_RESPONSES = 2
# A gain in mean log density is significant if it exceeds this over sqrt(number of rows).
_GAIN_NOISE_FACTOR = 1.5


@dataclass(frozen=True)
class FactorSpec:
    """The index of a factor's response, and the columns that are added to its predictors."""

    response: int
    centres: Floats
    weights: Floats
    """Maps centred responses to the added columns: (responses, columns); 0 for later responses."""

    def compute_columns(self, Y: Floats) -> Floats:
        """Return the added columns, given a table of all the responses."""
        # Not a matrix product, whose rounding would depend on the other rows.
        return ((Y - self.centres)[:, :, None] * self.weights).sum(axis=1)


def plan_factors(X: Table, Y: Floats, rng: np.random.Generator) -> list[FactorSpec]:
    """Return the factors in chain order, which is invariant to Y's column order and units."""
    n_rows, response_count = Y.shape
    ranks = rankdata(Y, axis=0)
    canonical_order = sorted(
        range(response_count), key=lambda j: (ranks[:99, j].tolist(), Y[:99, j].tolist())
    )
    # Standardised, since a user's model may not handle columns of very different scales.
    centres, spreads = compute_medians_and_spreads(Y)
    columns = np.diag(1 / spreads)[:, canonical_order]
    if n_rows < _MIN_ROWS:
        return [FactorSpec(j, centres, columns[:, :step]) for step, j in enumerate(canonical_order)]
    with one_blas_thread():
        dependence = _DependenceModel(X, ((Y - centres) / spreads)[:, canonical_order], rng)
        gains, nonlinear_gains = dependence.estimate_gains()
        # A response comes early if its information gain for the others exceeds theirs for it.
        order = np.argsort((gains.T - gains).sum(axis=1), kind="stable")
        specs = []
        for step, j in enumerate(order):
            earlier_indices = order[:step]
            weights = columns[:, earlier_indices]
            if step > _MAX_UNSUMMARISED_RESPONSES:
                is_nonlinear = (
                    nonlinear_gains[earlier_indices, j]
                    > _GAIN_NOISE_FACTOR / len(dependence.responses) ** 0.5
                )
                if not is_nonlinear.all():
                    # One linear combination carries the linear effect of all the earlier responses.
                    # Those with a nonlinear effect also keep their own columns.
                    summary = weights @ dependence.fit_slopes(earlier_indices, j)
                    weights = np.column_stack([summary, weights[:, is_nonlinear]])
            specs.append(FactorSpec(canonical_order[j], centres, weights))
    return specs


class _DependenceModel:
    """Fast models of how the responses depend on each other, given the predictors.

    They are fitted on a sample of the rows, without outliers. ``Y`` must be standardised.
    """

    def __init__(self, X: Table, Y: Floats, rng: np.random.Generator) -> None:
        is_inlier = [cap_outliers(y, np.zeros(1)) == y for y in Y.T]
        inlier_indices = np.flatnonzero(np.all(is_inlier, axis=0))
        max_rows = min(_MAX_ROWS, _MAX_RESPONSE_VALUES // Y.shape[1])
        indices = thin(
            inlier_indices if 2 * len(inlier_indices) > len(Y) else np.arange(len(Y)), max_rows
        )
        self.responses = Y[indices]
        # Jitter that spreads rounded responses over their cells, so that ties do not inflate the
        # density.
        cell_sizes = np.column_stack([estimate_rounding_widths(y[indices]) for y in Y.T])
        self._jitter = cell_sizes * rng.uniform(-0.5, 0.5, cell_sizes.shape)

        with Dataset(X).select(indices) as subset:
            encoded = TableEncoder(_MAX_CATEGORIES, lenient=True).fit_transform(subset.X)
        encoded -= np.median(encoded, axis=0)
        spreads = np.abs(encoded).mean(axis=0)
        self._features = encoded / np.where(spreads, spreads, 1)
        self._seed, half = draw_seed(rng), len(indices) // 2
        permutations_by_pair = np.array(
            [rng.permutation(len(indices)) for _ in range(_TREE_PAIR_COUNT)]
        )
        self._draws = np.sort(
            np.vstack([permutations_by_pair[:, :half], permutations_by_pair[:, -half:]])
        )
        out_of_bag = np.ones((len(self._draws), len(indices)))
        np.put_along_axis(out_of_bag, self._draws, 0, axis=1)
        self._out_of_bag = (out_of_bag / out_of_bag.sum(axis=0)).T

        # Remove the predictors' linear effect if there are enough rows, and otherwise the mean.
        has_linear_trend = 5 * encoded.shape[1] < len(indices)
        design = np.column_stack(
            [np.ones(len(indices)), self._features[:, : None if has_linear_trend else 0]]
        )
        self._detrended = self.responses - design @ np.linalg.lstsq(design, self.responses)[0]
        # One forest for all the responses, so that a linear relation among them holds here too.
        spreads = self._detrended.std(axis=0) + 1e-12
        fitted = self._predict_out_of_bag(self._features, self._detrended / spreads, leaf_size=4)
        self._residuals = self._detrended - spreads * fitted

    def fit_slopes(self, predictor_indices: Integers, response: int) -> Floats:
        """Return the coefficients of one response on some others, adjusted for the predictors."""
        return np.linalg.lstsq(self._residuals[:, predictor_indices], self._residuals[:, response])[
            0
        ]

    def estimate_gains(self) -> tuple[Floats, Floats]:
        """Return, at [i, j], the gain in mean log density of response j from conditioning on i.

        Also return the part of each gain that a linear regression on i would not achieve.
        """
        response_count = self.responses.shape[1]
        marginal_entropies = [
            self._estimate_entropy(self._features, j, self._detrended[:, j])
            for j in range(response_count)
        ]
        gains, linear_gains = np.zeros((2, response_count, response_count))
        for i, j in permutations(range(response_count), 2):
            [slope] = self.fit_slopes(np.array([i]), j)
            features = np.column_stack([self._features, self.responses[:, i]])
            target = self._detrended[:, j] - slope * self._detrended[:, i]
            gains[i, j] = marginal_entropies[j] - self._estimate_entropy(features, j, target)
            residuals = self._residuals[:, j] + self._jitter[:, j]
            adjusted_residuals = residuals - slope * self._residuals[:, i]
            linear_gains[i, j] = np.log(
                (residuals.std() + 1e-12) / (adjusted_residuals.std() + 1e-12)
            )
        return gains, gains - linear_gains

    def _estimate_entropy(self, features: Floats, response: int, target: Floats) -> float:
        """Return minus the mean log density of ``target``, under a mean, a scale and one shape."""
        errors = target - self._predict_out_of_bag(features, target, leaf_size=4)
        centres = self.responses[:, response] - errors
        errors = errors + self._jitter[:, response]
        scales = self._predict_out_of_bag(
            np.column_stack([features, centres]), np.abs(errors), leaf_size=25
        )
        scales += 0.1 * np.abs(errors).mean() + 1e-12
        sorted_values, window = np.sort(errors / scales), int(len(errors) ** 0.5)
        # Vasicek's estimate from spacings. The floor limits the influence of a point mass.
        spacings = (sorted_values[window:] - sorted_values[:-window]) * len(sorted_values) / window
        return float(np.log(np.maximum(spacings, 0.1)).mean() + np.log(scales).mean())

    def _predict_out_of_bag(self, features: Floats, targets: Floats, leaf_size: int) -> Floats:
        """Return each row's prediction by the trees for which it is out of bag."""
        features = round_to_grid(compress_tails(features))
        forest = grow_forest(
            features,
            targets,
            len(self._draws),
            seed=self._seed,
            splits="random",
            draws=self._draws,
            min_samples_leaf=leaf_size,
            max_features=min(features.shape[1], int(np.clip(features.shape[1] // 3, 6, 30))),
        )
        return np.einsum("rt,rt...->r...", self._out_of_bag, forest.predict_each(features))

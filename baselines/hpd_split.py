"""HPD-split (Izbicki, Shimizu and Stern, 2022)."""

from numbers import Integral
from typing import Any

import numpy as np

from kdehpd import ConformalRegressor, PredictionSets
from kdehpd._calibration import ScoreTransform
from kdehpd._models import check_output, fit_on_rows
from kdehpd._thinning import kept_by_weight
from kdehpd._typing import Booleans, Floats, Integers, Model, Seed, Table
from kdehpd._validation import check_model, make_rng, mark_builtin, protect_input

from ._forests import ForestKind, check_forest, check_forest_settings, mean_forest
from ._interval_score import distance_outside
from ._leaf_size import LeafSize, choose_leaf_size
from ._series_density import (
    MIDDLES,
    N_CELLS,
    cell_masses,
    choose_bump_threshold,
    choose_n_functions,
    fourier_basis,
    masses_up_to,
    waves_at_middles,
)
from ._units import response_range


@mark_builtin
class HPDSplit(ConformalRegressor):
    """The highest-density region of a conditional series density, at a calibrated mass.

    A response is ranked by the probability, at its row, of a density no higher than its own. A bump
    is a stretch of positive density. Outside the bumps, the score is the least ratio of the
    distance from a bump to that bump's mass. So a set that must outgrow the bumps widens each in
    proportion to its mass.

    Parameters
    ----------
    estimator : multi-output regressor, optional
        Regresses the basis functions on X; by default one random forest for them all. Wrap a
        model of one output in ``sklearn.multioutput.MultiOutputRegressor``.
    confidence_level : float, default=0.9
        The share of responses that the sets should hold.
    max_terms : int, default=25
        The most terms of the Fourier series, counting the constant; at least 3.
    n_estimators : int, default=100
        The default forest's number of trees.
    min_samples_split : int, default=4
        The fewest distinct rows in a node that the default forest splits.
    min_samples_leaf : int or "auto", default=1
        The fewest distinct rows in a leaf of the default forest. "auto" takes the number that
        gives the smallest sets in cross-validation on the training rows.
    forest : "library" or "compiled", default="library"
        What grows the default forest: scikit-learn, or kdehpd's own loops, which
        follow the same rules with other random numbers and are far quicker on small tables.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the splits, and the model if it has no seed of its own.

    Attributes
    ----------
    estimator_ : regressor
        The model of the ``max_terms - 1`` coefficients, fitted on four fifths of the rows.
    n_terms_ : int
        The number of terms, chosen on the other fifth.
    bump_threshold_ : float
        Bumps of the density with less mass are removed; chosen on the same fifth.
    edges_ : ndarray of shape (1001,)
        The edges of the cells on which the density is constant.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd.baselines import HPDSplit
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-5, 5, (400, 1))
    >>> model = HPDSplit(random_state=0).fit_conformalize(X, 2 * X[:, 0] + rng.normal(size=400))
    >>> model.predict_set([[1.0], [4.0]]).contains(2.0)
    array([ True, False])
    """

    estimator_: Model
    edges_: Floats
    bump_threshold_: float
    _n_outputs: int
    _waves: Floats

    def __init__(
        self,
        estimator: Model | None = None,
        *,
        confidence_level: float = 0.9,
        max_terms: int = 25,
        n_estimators: int = 100,
        min_samples_split: int = 4,
        min_samples_leaf: LeafSize = 1,
        forest: ForestKind = "library",
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.confidence_level = confidence_level
        self.max_terms = max_terms
        self.n_estimators = n_estimators
        self.min_samples_split = min_samples_split
        self.min_samples_leaf = min_samples_leaf
        self.forest = forest
        self.random_state = random_state

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_forest(self.forest)
        if self.estimator is None:
            check_forest_settings(
                self.n_estimators, self.min_samples_leaf, min_samples_split=self.min_samples_split
            )
        else:
            check_model(self.estimator, "estimator")
        if not isinstance(self.max_terms, Integral) or self.max_terms < 3:
            raise ValueError(f"max_terms must be a whole number from 3; got {self.max_terms!r}.")

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        model, rng = self.estimator, make_rng(self.random_state)
        if model is None:
            model = mean_forest(
                self.forest,
                n_estimators=self.n_estimators,
                min_samples_split=self.min_samples_split,
                min_samples_leaf=choose_leaf_size(self, X, y, rng),
            )
        low, high = response_range(y)
        self.edges_ = np.linspace(low, high, N_CELLS + 1)
        self._n_outputs = self.max_terms - 1
        basis = fourier_basis((y - low) / (high - low), self._n_outputs)

        order = rng.permutation(len(y))
        training = order[len(y) // 5 :]
        held_out = order[: len(y) // 5] if len(y) >= 5 else training
        rows = self._make_training_dataset(X, basis, arguments)
        self.estimator_ = fit_on_rows(model, rows, training, rng)
        if rows.weights is not None:
            held_out = held_out[kept_by_weight(rows.weights[held_out], len(held_out))]
        with rows.select(held_out) as part:
            coefficients = self._coefficients(part.X)
        self.n_terms_ = 1 + choose_n_functions(coefficients, basis[held_out])
        self._waves = waves_at_middles(self.n_terms_ - 1)
        masses = cell_masses(coefficients, self._waves, 0.0)
        self.bump_threshold_ = choose_bump_threshold(masses, self._cells(y[held_out]))

    def _coefficients(self, X: Table) -> Floats:
        coefficients = self.estimator_.predict(protect_input(self.estimator_, X))
        return check_output(coefficients, X.shape[0], self._n_outputs)

    def _cells(self, y: Floats) -> Integers:
        """Return the cell of each response, or -1 outside them all."""
        cells = np.searchsorted(self.edges_[:-1], y, side="right") - 1
        return np.where(y > self.edges_[-1], -1, cells)

    def _predict(self, X: Table) -> Floats:
        means = self._summarize_batches(X, lambda masses: (masses * MIDDLES).sum(axis=1))
        return self.edges_[0] + means * (self.edges_[-1] - self.edges_[0])

    def _describe(self, X: Table) -> Floats:
        """Return the probability of each cell."""
        return cell_masses(self._coefficients(X), self._waves, self.bump_threshold_)

    def _score(self, masses: Floats, y: Floats, /) -> Floats:
        """Return minus the mass of the cells that are no likelier than the response's own.

        Where the density is 0, return the response's least ratio of distance from a bump to that
        bump's mass. That is positive, so such responses rank after all the others.
        """
        cells = self._cells(y)
        own = np.where(cells < 0, 0.0, masses[np.arange(len(y)), cells])
        scores = -masses_up_to(masses, own)
        outside = own == 0
        lower, upper, weights = self._bumps(masses[outside])
        distances = distance_outside(lower, upper, y[outside, None]) / weights
        scores[outside] = np.fmin.reduce(distances, axis=1, initial=np.inf)
        return scores

    def _sets(self, masses: Floats, threshold: float, /) -> PredictionSets:
        threshold += 1e-12 * abs(threshold)  # the scores were rounded in another order
        if threshold >= 0:
            lower, upper, weights = self._bumps(masses)
            margins = threshold * weights
            return PredictionSets.from_bounds(lower - margins, upper + margins)
        rising = np.sort(masses, axis=1)
        first = (rising.cumsum(axis=1) >= -threshold).argmax(axis=1)
        least = rising[np.arange(len(masses)), first]
        return PredictionSets.from_bounds(*self._ends(stretches(masses >= least[:, None])))

    def _get_score_transform(self) -> ScoreTransform:
        """Give the scores from mass 1 to 0 the same length as a margin as wide as all the cells."""
        return ScoreTransform(np.array([-1, 0, np.ptp(self.edges_)]), np.array([0.0, 1.0, 2.0]))

    def _bumps(self, masses: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the ends and the mass of each row's stretches of positive density."""
        edges = stretches(masses > 0)
        cumulative = np.column_stack([np.zeros(len(masses)), masses.cumsum(axis=1)])
        below = np.take_along_axis(cumulative, edges, axis=1)
        return *self._ends(edges), np.maximum(below[:, 1::2] - below[:, ::2], 1e-12)

    def _ends(self, edges: Integers) -> tuple[Floats, Floats]:
        ends = np.where(edges < 0, np.nan, self.edges_[edges])
        return ends[:, ::2], ends[:, 1::2]


def stretches(chosen: Booleans) -> Integers:
    """Return the edges where each row's chosen cells start and stop in turn, padded with -1."""
    changes = np.diff(chosen, axis=1, prepend=False, append=False)
    rows, places = np.divmod(np.flatnonzero(changes), changes.shape[1])
    counts = np.bincount(rows, minlength=len(chosen))
    edges = np.full((len(chosen), counts.max(initial=0)), -1)
    edges[np.arange(edges.shape[1]) < counts[:, None]] = places
    return edges

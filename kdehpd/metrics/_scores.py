"""Scores that weigh sharpness against misses, and a scorer for scikit-learn's searches."""

from copy import copy
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._estimators import ConformalRegressor, CrossConformalRegressor
from .._persistence import versioned_pickling
from .._predictions import PredictionSets, PredictiveDistributions, check_sets, get_padded_bounds
from .._typing import Floats, Integers, Model, Table
from .._validation import check_level, check_response, unwrap_model
from ._coverage import check_not_empty, mean_size


def crps(y: ArrayLike, distributions: PredictiveDistributions) -> float:
    """Return the mean continuous ranked probability score, in the units of y; lower is better.

    For one row it is E|Y - y| - E|Y - Y'| / 2, where Y and Y' are independent draws from the
    row's distribution. It is computed exactly, from the values that ``sample`` draws among.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.dummy import DummyRegressor
    >>> from kdehpd import KDEHPDRegressor
    >>> from kdehpd.metrics import crps
    >>> X, y = np.zeros((2, 1)), [0.0, 4.0]
    >>> model = KDEHPDRegressor(DummyRegressor(), None, cv=None).fit(X, y).conformalize(X, y)
    >>> crps([1.0], model.predict_distribution(X[:1]))
    1.0
    """
    if not isinstance(distributions, PredictiveDistributions):
        raise TypeError(
            "distributions must be what predict_distribution returns; got "
            f"{type(distributions).__name__}. Check the order of the arguments."
        )
    response = check_response(y)
    if len(response) != len(distributions) or not len(response):
        raise ValueError(
            f"y has {len(response)} values, and there are {len(distributions)} distributions; "
            "they must be equally many, and at least one."
        )

    def by_row(rows: Integers, values: Floats) -> Floats:
        # Twice the mean pinball loss, with the k-th of n values as the (k - 1/2) / n quantile.
        errors = values - response[rows, None]
        levels = (np.arange(values.shape[1]) + 0.5) / values.shape[1]
        return 2 * (errors * ((errors > 0) - levels)).mean(axis=1)

    return float(distributions._summarise_rows(by_row).mean())


def interval_score(y: ArrayLike, sets: PredictionSets, confidence_level: float) -> float:
    """Return the mean of a set's size plus 2 / (1 - level) times its response's distance from it.

    For intervals this is Winkler's score; lower is better. Gaps between a set's pieces do not count
    as size, and an empty set scores infinity. Scattered points would score well, so compare sets of
    many pieces together with their coverage.

    Examples
    --------
    >>> from kdehpd import PredictionSets
    >>> from kdehpd.metrics import interval_score
    >>> interval_score([1, 3], PredictionSets.from_bounds([0, 0], [2, 2]), 0.5)
    4.0
    """
    level = check_level(confidence_level)
    check_not_empty(check_sets(sets)).contains(y)
    response = check_response(np.full(len(sets), y) if np.ndim(y) == 0 else y)[:, None]
    lower, upper = get_padded_bounds(sets)
    distances = np.maximum(np.maximum(lower - response, response - upper), 0).min(axis=1)
    return float(np.mean(sets.size + 2 / (1 - level) * distances))


@versioned_pickling
@dataclass(frozen=True)
class SizeScorer:
    """Minus the mean size of a model's sets on held-out rows."""

    confidence_level: float | None

    def __call__(self, estimator: Model, X: Table, y: ArrayLike) -> float:
        method, X = unwrap_model(estimator, X)
        if isinstance(method, ConformalRegressor):
            method = copy(method).conformalize(X, y)
        elif not isinstance(method, CrossConformalRegressor):
            raise TypeError(
                "size_scorer needs a model that gives sets, such as KDEHPDRegressor(model); got "
                f"{type(method).__name__}."
            )
        return -mean_size(method.predict_set(X, self.confidence_level))


def size_scorer(confidence_level: float | None = None) -> SizeScorer:
    """Return a scorer for scikit-learn's searches, under which smaller sets score higher.

    A copy of each candidate is calibrated on the held-out fold, and scores minus the mean size of
    its sets there. So all candidates are compared at the same coverage, and none gains by covering
    less. Cross-conformal models keep their own calibration. Afterwards, calibrate the search's
    ``best_estimator_`` on rows that the search has not seen.

    Parameters
    ----------
    confidence_level : float, optional
        By default each candidate's own.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import Ridge
    >>> from sklearn.model_selection import GridSearchCV
    >>> from kdehpd import KDEHPDRegressor
    >>> from kdehpd.metrics import size_scorer
    >>> rng = np.random.default_rng(0)
    >>> X = rng.normal(size=(300, 1))
    >>> method, grid = KDEHPDRegressor(Ridge(), None), {"estimator__alpha": [1e6, 1.0]}
    >>> search = GridSearchCV(method, grid, scoring=size_scorer())
    >>> search.fit(X, 3 * X[:, 0] + rng.normal(size=300)).best_params_
    {'estimator__alpha': 1.0}
    """
    return SizeScorer(None if confidence_level is None else check_level(confidence_level))

"""How evenly sets cover across the predictors, judged from test rows alone."""

import numpy as np
from numpy.typing import ArrayLike
from sklearn.preprocessing import StandardScaler

from .._predictions import PredictionRegions, check_sets, get_region_components
from .._typing import Floats, Seed, Table
from .._validation import (
    TableEncoder,
    check_level,
    check_response,
    check_row_counts,
    draw_seed,
    make_rng,
)
from ._coverage import Sets

FEWEST_ROWS_TO_DIAGNOSE = 100
_N_FOLDS = 5
_RANDOM_DIRECTIONS = 500
# A slab is a run of at least _LEAST_SLICES of _N_SLICES equally full slices: a tenth of the rows.
_N_SLICES, _LEAST_SLICES = 40, 4


def worst_slab_coverage(X: Table, y: ArrayLike, sets: Sets, random_state: Seed = None) -> float:
    """Return the coverage in the worst slab of predictors that a search finds.

    A slab lies between two parallel planes and holds at least a tenth of the rows (Cauchois,
    Gupta and Duchi, 2021). It is found on a random half of the rows and measured on the others.
    So sets that cover evenly score their level on average, with a standard error of up to
    sqrt(20 level (1 - level) / n): 0.04 for 1,000 rows at 90%.

    Parameters
    ----------
    X, y : array-like
        At least 100 rows that the model has not seen. Text and NaN in ``X`` are encoded.
    sets : PredictionSets or PredictionRegions
    random_state : int, Generator, RandomState or None, default=None
        Seeds the halves and the directions.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd import PredictionSets
    >>> from kdehpd.metrics import worst_slab_coverage
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(size=(1000, 2))
    >>> sets = PredictionSets.from_bounds(np.zeros(1000), np.full(1000, 0.8))
    >>> worst_slab_coverage(X, X[:, 0], sets, random_state=0)
    0.0
    """
    rows, covered = _encode(X, y, sets)
    rng = make_rng(random_state)
    search, measure = np.array_split(rng.permutation(len(rows)), 2)
    rows = np.asarray(StandardScaler().fit_transform(rows))
    searched, hits = rows[search], covered[search]
    # With many columns a random direction rarely finds the worst slab. So the search also tries
    # each column, and the direction in which coverage has a linear trend.
    trend = (hits - hits.mean()) @ searched
    directions = [trend, *np.eye(len(trend)), *rng.normal(size=(_RANDOM_DIRECTIONS, len(trend)))]
    slabs = [_worst_along(searched @ direction, hits) for direction in directions]
    worst = int(np.argmin([coverage for coverage, _, _ in slabs]))
    _, low, high = slabs[worst]
    along = rows[measure] @ directions[worst]
    rounding = 1e-9 * np.abs(along).max()
    inside = (low - rounding <= along) & (along <= high + rounding)
    if not inside.any():
        raise ValueError("No held-out row fell in the worst slab: it needs more rows.")
    return float(covered[measure][inside].mean())


def conditional_gap(
    X: Table, y: ArrayLike, sets: Sets, confidence_level: float, random_state: Seed = None
) -> float:
    """Estimate the mean distance of the coverage at x from the level.

    This is the L1 excess risk of Braun et al. (arXiv 2512.11779). Boosted trees, fitted on other
    folds, guess for each row whether its coverage is above or below the level; the result is the
    mean of (covered - level), with the guessed sign. Its expectation is at most the true distance,
    and nears it as the guesses improve. It is 0 on average for sets that cover evenly, so it can
    be negative: its standard error is about sqrt(level (1 - level) / n).

    Parameters
    ----------
    X, y : array-like
        At least 100 rows that the model has not seen. Text and NaN in ``X`` are encoded.
    sets : PredictionSets or PredictionRegions
    confidence_level : float
        The level that the sets aimed at.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the folds.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd import PredictionSets
    >>> from kdehpd.metrics import conditional_gap
    >>> X = np.repeat([[0.0], [1.0]], 500, axis=0)
    >>> y = np.concatenate([np.zeros(500), np.arange(500) % 2])  # covered always, or every other
    >>> sets = PredictionSets.from_bounds(np.zeros(1000), np.zeros(1000))
    >>> round(conditional_gap(X, y, sets, 0.75, random_state=0), 2)
    0.25
    """
    level = check_level(confidence_level)
    estimates = estimate_coverage(X, y, sets, random_state)
    return float(np.mean(np.sign(estimates - level) * (sets.contains(y) - level)))


def estimate_coverage(X: Table, y: ArrayLike, sets: Sets, random_state: Seed) -> Floats:
    """Return each row's chance of being covered, as estimated without that row's fold."""
    from sklearn.ensemble import HistGradientBoostingRegressor  # here, for it is slow to import

    rows, covered = _encode(X, y, sets)
    # A set's size is a function of x too, and often the one that coverage follows.
    rows = np.column_stack([rows, _size_ranks(sets)])
    rng = make_rng(random_state)
    # Squared error, unlike log loss, is defined when a fold has no miss. Misses are rare and noisy,
    # so the trees are shallow, and their leaves large.
    trees = HistGradientBoostingRegressor(
        max_iter=40,
        max_depth=3,
        min_samples_leaf=max(len(rows) // 25, 10),
        early_stopping=False,
        random_state=draw_seed(rng),
    )
    fold_of = rng.permutation(len(rows)) % _N_FOLDS
    estimates = np.empty(len(rows))
    for held_out in (fold_of == fold for fold in range(_N_FOLDS)):
        estimates[held_out] = trees.fit(rows[~held_out], covered[~held_out]).predict(rows[held_out])
    return np.clip(estimates, 0, 1)


def _size_ranks(sets: Sets) -> Floats:
    """Return the ranks of the sets' sizes; sizes that differ only by rounding share a rank."""
    return np.unique(sets.size.astype(np.float32), return_inverse=True)[1].astype(np.float64)


def _encode(X: Table, y: ArrayLike, sets: Sets) -> tuple[Floats, Floats]:
    """Return the predictors as numbers, and 1 or 0 for whether each row is covered."""
    if isinstance(sets, PredictionRegions):
        X, response = check_row_counts(X, get_region_components(sets)[2].match(y))
    else:
        check_sets(sets)
        X, response = check_row_counts(X, check_response(y))
    covered = sets.contains(response).astype(np.float64)
    if len(covered) < FEWEST_ROWS_TO_DIAGNOSE:
        raise ValueError(
            f"Conditional coverage cannot be judged from {len(covered)} rows: it needs at least "
            f"{FEWEST_ROWS_TO_DIAGNOSE}, and a thousand or more to be of much use."
        )
    return TableEncoder().fit(X).transform(X), covered


def _worst_along(along: Floats, covered: Floats) -> tuple[float, float, float]:
    """Return the coverage and the two ends of the worst slab across one direction."""
    order = np.argsort(along)
    along, covered_before = along[order], np.append(0, np.cumsum(covered[order]))
    cuts = np.arange(_N_SLICES + 1) * len(along) // _N_SLICES
    first, last = np.triu_indices(_N_SLICES + 1, _LEAST_SLICES)
    lows, highs = along[cuts[:-1]], along[cuts[1:] - 1]
    # A slab takes in every row that ties with one of its ends.
    starts = np.searchsorted(along, lows, side="left")[first]
    stops = np.searchsorted(along, highs, side="right")[last - 1]
    coverages = (covered_before[stops] - covered_before[starts]) / (stops - starts)
    worst = coverages.argmin()
    return coverages[worst], lows[first[worst]], highs[last[worst] - 1]

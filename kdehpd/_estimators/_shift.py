"""Estimation of covariate-shift weights with a classifier of old and new rows."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from .._persistence import versioned_pickling
from .._typing import Floats, Model, Seed, Table
from .._validation import (
    Schema,
    TableEncoder,
    annotate_table_errors,
    check_table,
    draw_seed,
    make_rng,
)

_FOLD_COUNT = 5
# Well above any log ratio that gives a bounded set, and well below overflow.
_MAX_LOG_RATIO = 50.0


@versioned_pickling
@dataclass(frozen=True)
class LikelihoodRatio:
    """A function of X: the estimated density of the new rows over that of the old."""

    schema: Schema
    encoder: TableEncoder
    classifier: Model
    log_prior_odds: float
    _warns_about_version = True

    def __call__(self, X: Table) -> Floats:
        X = self.schema.match(X, "shift_weights")
        if not X.shape[0]:
            return np.empty(0)
        log_ratios = self.classifier.decision_function(self.encoder.transform(X))
        log_ratios -= self.log_prior_odds
        return np.exp(np.clip(log_ratios, -_MAX_LOG_RATIO, _MAX_LOG_RATIO))


def shift_weights(X_old: Table, X_new: Table, random_state: Seed = None) -> LikelihoodRatio:
    """Estimate the likelihood ratios of a covariate shift, and return them as a function of X.

    The ratio is computed from the odds of a classifier of new and old rows. The classifier is
    selected by held-out likelihood from linear, smooth additive and boosted models. The ratios are
    estimates, so coverage under them is approximate. Weights cannot correct for new rows outside
    the old support, or for a change in the distribution of y given x. Each table needs at least
    five rows.

    Parameters
    ----------
    X_old : array-like or data frame
        Predictors from the calibration rows' population. The training rows are best, so that the
        function is not fitted on the rows that it will weight.
    X_new : array-like or data frame
        Predictors from the new population, with the same columns. Text and NaN are encoded.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the folds that select the classifier.

    Returns
    -------
    callable
        Maps a table to a weight per row, on the same scale for ``conformalize`` and
        ``predict_set``. It can be stored with :func:`save`.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd import shift_weights
    >>> rng = np.random.default_rng(0)
    >>> ratio = shift_weights(rng.normal(0, 1, (1000, 1)), rng.normal(1, 1, (1000, 1)), 0)
    >>> np.log(ratio([[-0.5], [1.5]])).round()
    array([-1.,  1.])
    """
    X_old = check_table(X_old)
    schema = Schema.fit(X_old)
    with annotate_table_errors("X_new"):
        X_new = schema.match(X_new, "shift_weights")
    old_count, new_count = X_old.shape[0], X_new.shape[0]
    if min(old_count, new_count) < _FOLD_COUNT:
        raise ValueError(
            f"X_old and X_new need at least {_FOLD_COUNT} rows each; got {old_count} and "
            f"{new_count}."
        )
    with annotate_table_errors("X_old"):
        encoder = TableEncoder().fit(X_old)
    with annotate_table_errors("X_new"):
        features = np.vstack([encoder.transform(X_old), encoder.transform(X_new)])
    is_new = np.repeat([False, True], [old_count, new_count])
    classifier = _fit_best_classifier(features, is_new, draw_seed(make_rng(random_state)))
    return LikelihoodRatio(schema, encoder, classifier, float(np.log(new_count / old_count)))


def _fit_best_classifier(X: Floats, is_new: Any, seed: int) -> Model:
    # Deferred, to keep these modules out of the package's import time.
    from sklearn.ensemble import HistGradientBoostingClassifier
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import StratifiedKFold, cross_val_score
    from sklearn.pipeline import make_pipeline
    from sklearn.preprocessing import SplineTransformer, StandardScaler

    logistic = partial(LogisticRegression, max_iter=1000)
    splines = SplineTransformer(n_knots=4, degree=2, extrapolation="linear")
    candidates = [
        *(make_pipeline(StandardScaler(), logistic(alpha=1 / C)) for C in (1e-3, 3e-2, 1.0)),
        make_pipeline(StandardScaler(), splines, logistic(alpha=1.0)),
        HistGradientBoostingClassifier(max_depth=3, early_stopping=False, random_state=seed),
    ]
    folds = StratifiedKFold(_FOLD_COUNT, shuffle=True, random_state=seed)
    likelihoods = [
        cross_val_score(model, X, is_new, scoring="neg_log_loss", cv=folds, error_score="raise")
        for model in candidates
    ]
    return candidates[np.mean(likelihoods, axis=1).argmax()].fit(X, is_new)

"""The conformal box: an interval for each response, calibrated together."""

import numpy as np

from kdehpd._typing import Floats
from kdehpd._validation import mark_builtin

from ._marginal import MarginalMethod, Norm

_SIDES = 0.05, 0.95


@mark_builtin
class Box(MarginalMethod):
    """A box around the predictions of several responses.

    Its sides are in proportion to the central 90% of each response's held-out standardised
    residuals, and one calibration stretches them all. That is smaller than Bonferroni's box where
    the errors are dependent. Volumes and extents are exact.

    Parameters
    ----------
    estimator : regressor or "auto", default="auto"
        The mean model, of which a copy is fitted for each response. "auto" searches as
        ``KDEHPDRegressor`` does.
    scale_estimator : regressor, "auto" or None, default="auto"
        Likewise, a regressor of the absolute residual; or None for one size at every row.
    confidence_level : float, default=0.9
        The share of rows whose region should hold all their responses.
    cv : int, splitter, list of splits, float or None, default=5
        The source of held-out residuals, as in ``KDEHPDRegressor``.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the splits, and any of the models that has no seed of its own.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd.baselines import Box
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(size=(1000, 1))
    >>> Y = X + rng.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 1000)
    >>> regions = Box(random_state=0).fit_conformalize(X, Y).predict_set([[0.0]])
    >>> regions.contains([[1, 1], [1, -1], [4, 4]])
    array([ True,  True, False])
    """

    def _learn_norm(self, residuals: Floats) -> Norm:
        low, high = np.quantile(residuals, _SIDES, axis=0)
        halves = np.where(high > low, (high - low) / 2, 1.0)
        return Norm((low + high) / 2, np.diag(halves), is_round=False)

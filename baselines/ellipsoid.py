"""The conformal ellipsoid: Mahalanobis distance, with a scale model for each response."""

import numpy as np

from kdehpd._models.search import cap_outliers
from kdehpd._typing import Floats
from kdehpd._validation import mark_builtin

from ._marginal import MarginalMethod, Norm


@mark_builtin
class Ellipsoid(MarginalMethod):
    """An ellipsoid around the predictions of several responses.

    The score is the Mahalanobis distance of the standardised residuals, whose one covariance is
    learnt from held-out training rows, with outliers capped. Volumes and extents are exact.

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
    >>> from kdehpd.baselines import Ellipsoid
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(size=(1000, 1))
    >>> Y = X + rng.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 1000)
    >>> regions = Ellipsoid(random_state=0).fit_conformalize(X, Y).predict_set([[0.0]])
    >>> regions.contains([[1, 1], [1, -1], [4, 4]])
    array([ True, False, False])
    """

    def _learn_norm(self, residuals: Floats) -> Norm:
        capped = np.column_stack(
            [cap_outliers(z, np.median(z, keepdims=True)) for z in residuals.T]
        )
        offsets, (n_rows, count) = capped.mean(axis=0), capped.shape
        spreads = np.where(capped.std(axis=0) > 0, capped.std(axis=0), 1.0)
        standard = (capped - offsets) / spreads
        # Few rows would make the ellipsoid far too thin in some direction.
        shrinkage = min((count / n_rows) ** 2, 1)
        correlations = (1 - shrinkage) * standard.T @ standard / n_rows + shrinkage * np.eye(count)
        return Norm(offsets, np.linalg.cholesky(correlations).T * spreads, is_round=True)

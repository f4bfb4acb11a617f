"""Highest-density sets from a distributional model of the user's."""

from typing import Any

from .._density import check_bounds
from .._models import distribution_output, fit_copy
from .._typing import Floats, Model, Seed, Table
from .._validation import is_auto, make_rng, mark_builtin
from ._density_base import DensityRegressor


@mark_builtin
class HPDRegressor(DensityRegressor):
    """Conformal sets from the region where your own model's density is highest.

    The model supplies each row's distribution, and the sets are cut from it in the same way as in
    :class:`KDEHPDRegressor`. They cover at the level whether the model is right or wrong; the
    nearer it is to the truth, the smaller they are.

    Parameters
    ----------
    estimator : model, pipeline or search
        A copy is fitted; wrap one that is already trained in ``sklearn.frozen.FrozenEstimator``.
        The first of these methods that the model has is used:

        - ``predict_distribution(X)``, which returns a ``scipy.stats`` distribution over the rows,
          continuous or discrete, such as ``norm(means)`` or ``Normal(mu=means)``. Any object will
          do whose ``cdf`` takes a response for each row.
        - ``pred_dist(X)``, as in NGBoost.
        - ``predict(X, quantiles=[...])``, as in quantile-forest. Quantiles that cross are sorted.
        - ``predict(X, return_std=True)``, as in a Gaussian process, which is read as a normal
          distribution. The standard deviation should include the noise.
    confidence_level : float, default=0.9
        The share of responses that the sets should hold.
    evenness : float from 0 to 1, or "auto", default="auto"
        At 1, which is what "auto" means here, each row's set aims to cover at the level. At 0 one
        density cut-off serves all rows, which aims at the smallest mean size.
    max_intervals : int, optional
        The most pieces that a set may have.
    bounds : (low, high), optional
        The limits of the response, of which either may be None.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the split of ``fit_conformalize``, and the model if it has no seed of its own.

    Attributes
    ----------
    estimator_ : model
        The fitted model. ``predict`` gives its point predictions; or the medians, if it has no
        ``predict`` or predicts quantiles.
    choice_ : dict
        The ``"evenness"``, the ``"bounds"``, and the ``"atoms"``: values that many training
        responses share, and to which the model gives a point mass. For whole numbers and other
        equally spaced responses it also has their ``"step"``.
    n_calibration_ : dict
        The number of calibration rows by group; without groups the key is None.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import BayesianRidge
    >>> from kdehpd import HPDRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-5, 5, (2000, 1))
    >>> y = 2 * X[:, 0] + 3 * rng.normal(size=2000)
    >>> model = HPDRegressor(BayesianRidge(), random_state=0).fit_conformalize(X, y)
    >>> model.predict_set([[0.0]])[0].round()
    array([[-5.,  5.]])
    """

    def __init__(
        self,
        estimator: Model,
        *,
        confidence_level: float = 0.9,
        evenness: float | str = "auto",
        max_intervals: int | None = None,
        bounds: tuple[float | None, float | None] | None = None,
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.confidence_level = confidence_level
        self.evenness = evenness
        self.max_intervals = max_intervals
        self.bounds = bounds
        self.random_state = random_state

    def _check_parameters(self) -> None:
        super()._check_parameters()
        distribution_output(self.estimator)

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        from .._density.conditional import UserDensityModel  # imported here, since it loads numba

        dataset = self._make_training_dataset(X, y, arguments)
        model = fit_copy(self.estimator, dataset, make_rng(self.random_state))
        fit = UserDensityModel.fit(
            model, distribution_output(model), dataset, check_bounds(self.bounds)
        )
        self._set_components(fit, 1.0 if is_auto(self.evenness) else float(self.evenness))

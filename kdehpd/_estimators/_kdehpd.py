"""The KDE-HPD estimator."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from joblib import effective_n_jobs

from .._density import (
    KERNELS,
    UNBOUNDED,
    DensitySettings,
    QuantileCalibration,
    SharedDensityModel,
    check_bandwidth,
    check_bounds,
    fit_density,
    fit_density_model,
)
from .._predictions import PredictionSets
from .._typing import Floats, Model, Seed, Table
from .._validation import Dataset, check_cv, is_auto, make_rng, mark_builtin
from .._workers import Workers
from ._density_base import DensityRegressor
from ._parameters import check_models, check_n_jobs, resolve_evenness
from ._scoreless import calibrate_each_group


@mark_builtin
class KDEHPDRegressor(DensityRegressor):
    """Conformal prediction sets from the region where the response's density is highest.

    A mean model and a scale model standardise the residuals, and a kernel density estimates their
    shape. A set is one interval if the errors have one mode, and several if they have several. By
    default the shape changes with x, as far as held-out rows show that it does.

    It is a scikit-learn regressor: ``clone``, ``set_params``, pipelines and pickling work, and
    ``score`` is the R² of the point predictions.

    Parameters
    ----------
    estimator : regressor or "auto", default="auto"
        The mean model: any scikit-learn regressor or pipeline, of which a copy is fitted. Wrap one
        that is already trained in ``sklearn.frozen.FrozenEstimator``. "auto" picks among linear,
        smooth and tree-based models and their blends, by the size of their cross-fitted sets.
    scale_estimator : regressor, "auto" or None, default="auto"
        A regressor of the absolute residual, or None for a constant scale. "auto" picks among
        constant, smooth and tree-based scales in the same way. Predictions that are not positive
        are raised to a floor, with a warning.
    confidence_level : float, default=0.9
        The share of responses that the sets should hold.
    calibration : {"exact", "quantile"}, default="exact"
        "exact" learns the density in ``fit`` and guarantees coverage. "quantile" is Algorithm 1
        of Sampson and Chan, which learns it from the calibration rows and may cover slightly less.
    cv : int, splitter, list of splits, float or None, default=5
        The source of the residuals that train the scale model and the density.

        - A number of folds, a splitter or a list of splits: copies of the mean model, each fitted
          without one fold. The mean model itself learns from all the training rows.
        - A fraction: that share of the rows, held out from the mean model. This is the paper's
          second fold.
        - None: the rows that trained the mean model, which suits rigid models only. A model that
          is "auto" is still cross-fitted, in five folds.

        A frozen mean model learns nothing, so all the training rows give residuals.
    bandwidth : {"auto", "paper", "silverman"} or float, default="auto"
        The kernel's standard deviation, in standardised residuals. "auto" gives the smallest
        leave-one-out sets. "paper" and "silverman" are 0.9 min(sd, IQR / 1.34) times n^(-1/3)
        and n^(-1/5).
    kernel : {"gaussian", "epanechnikov"}, default="gaussian"
        The kernel of the density.
    shape : {"auto", "fixed", "local"}, default="auto"
        "fixed" gives the errors one shape at every x, as in the paper. "local" learns how it
        changes with x. "auto" is "local" if held-out rows clearly favour that. It makes this
        comparison only with ``scale_estimator="auto"`` and ``calibration="exact"``, and is
        otherwise "fixed".
    evenness : float from 0 to 1, or "auto", default="auto"
        At 1 each row's set aims to cover at the level. At 0 one density cut-off serves all rows,
        which aims at the smallest mean size, and covers noisy rows less and quiet ones more. In
        between, there is a limit to how much coverage a noisy row gives up, however far the rows'
        scales differ. "auto" is 0.55 if ``scale_estimator="auto"``, and otherwise 1.
    max_intervals : int, optional
        The most pieces that a set may have, counting a single point as one. The limit is applied
        before calibration, so coverage still holds. Cross-conformal sets can have more, with a
        warning.
    bounds : (low, high), optional
        The limits of the response, of which either may be None. Sets stay within them, unless
        they are the whole line, and a training or calibration response outside them is an error.
        The point predictions of your own mean model are not clipped.
    n_jobs : int, optional
        The number of threads for ``fit``; -1 for all cores. Results do not depend on it.
    verbose : bool, default=False
        Show a progress line while ``fit`` searches.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the splits, and any of the models that has no seed of its own.

    Attributes
    ----------
    estimator_ : regressor
        The fitted mean model.
    scale_estimator_ : regressor or None
        The fitted scale model; None for a constant scale.
    choice_ : dict
        What ``fit`` chose. It is absent if neither model is "auto" and there is no local shape,
        ``evenness`` below 1, ``max_intervals`` or ``bounds``. It has the names of the ``"mean"``
        and ``"scale"`` models; the ``"shape"``, "fixed" or "local"; the ``"evenness"``; the
        ``"atoms"``, which are values that many responses share, commonest first; and the
        ``"bounds"`` at which sets end (infinite if there are none). For whole numbers and other
        equally spaced responses it also has their ``"step"``.
    bandwidth_ : float
        The bandwidth of the fixed shape, which a local shape mixes with others. Under "quantile"
        it exists after ``conformalize`` without groups.
    n_calibration_ : dict
        The number of calibration rows by group; without groups the key is None.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd import KDEHPDRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-5, 5, (1000, 1))
    >>> y = 2 * X[:, 0] + rng.choice([-6, 6], 1000) + rng.normal(size=1000)
    >>> model = KDEHPDRegressor(random_state=0).fit_conformalize(X, y)
    >>> model.predict_set([[0.0]])[0].mean(axis=1).round()
    array([-6.,  6.])
    """

    def __init__(
        self,
        estimator: Model | str = "auto",
        scale_estimator: Model | str | None = "auto",
        *,
        confidence_level: float = 0.9,
        calibration: str = "exact",
        cv: Any = 5,
        bandwidth: str | float = "auto",
        kernel: str = "gaussian",
        shape: str = "auto",
        evenness: float | str = "auto",
        max_intervals: int | None = None,
        bounds: tuple[float | None, float | None] | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.scale_estimator = scale_estimator
        self.confidence_level = confidence_level
        self.calibration = calibration
        self.cv = cv
        self.bandwidth = bandwidth
        self.kernel = kernel
        self.shape = shape
        self.evenness = evenness
        self.max_intervals = max_intervals
        self.bounds = bounds
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    @property
    def scale_estimator_(self) -> Model | None:
        return self.density_model_.scale_model

    @property
    def bandwidth_(self) -> float:
        if self.density_ is not None:
            return self.density_.bandwidth
        if self.calibration_.has_groups:
            raise AttributeError("Under calibration='quantile' each group has its own bandwidth.")
        return self.calibration_.get_group(None).density.bandwidth

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_models(self.estimator, self.scale_estimator)
        for name, known in [
            ("calibration", ("exact", "quantile")),
            ("kernel", tuple(KERNELS)),
            ("shape", ("auto", "fixed", "local")),
        ]:
            if getattr(self, name) not in known:
                choices = " or ".join(map(repr, known))
                raise ValueError(f"{name} must be {choices}; got {getattr(self, name)!r}.")
        check_cv(self.cv)
        check_bandwidth(self.bandwidth)
        check_n_jobs(self.n_jobs)
        setting = self._find_setting_needing_curves()
        if setting is None and check_bounds(self.bounds) != UNBOUNDED:
            setting = f"bounds={self.bounds!r}"
        if setting is not None and self.calibration == "quantile":
            raise ValueError(
                f"{setting} needs calibration='exact': Algorithm 1 has one region for all rows."
            )

    def _find_setting_needing_curves(self) -> str | None:
        """Return "name=value" for a parameter under which each row needs its own density curve.

        Without one, all the sets are a single region, shifted and scaled to each row.
        """
        needs_curves = {
            "shape": self.shape == "local",
            "evenness": self.evenness not in ("auto", 1),
            "max_intervals": self.max_intervals is not None,
        }
        names = (name for name, is_needed in needs_curves.items() if is_needed)
        return next((f"{name}={getattr(self, name)!r}" for name in names), None)

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        is_auto_scale, is_exact = is_auto(self.scale_estimator), self.calibration == "exact"
        settings = DensitySettings(
            mean=self.estimator,
            scale=self.scale_estimator,
            cv=self.cv,
            bandwidth=self.bandwidth,
            kernel=self.kernel,
            shape="fixed" if self.shape == "auto" and not is_auto_scale else self.shape,
            bounds=check_bounds(self.bounds),
            estimate_support=is_auto_scale or is_auto(self.estimator) or self.shape == "local",
        )
        fit = fit_density_model(
            self._make_training_dataset(X, y, arguments),
            settings,
            make_rng(self.random_state),
            Workers(effective_n_jobs(self.n_jobs), bool(self.verbose)),
            needs_curves=self._find_setting_needing_curves() is not None,
            with_density=is_exact,
        )
        self.density_ = fit.residual_density
        self._set_components(
            fit, resolve_evenness(self.evenness, self.scale_estimator) if is_exact else 1.0
        )

    def _get_batch_size(self) -> int | None:
        is_shared = isinstance(self.density_model_, SharedDensityModel)
        return None if is_shared else super()._get_batch_size()

    # Algorithm 1 leaves ``density_`` None, and estimates it from each group's calibration rows.

    def _require_score(self, capability: str) -> None:
        is_fitted = hasattr(self, "density_")
        if self.density_ is None if is_fitted else self.calibration == "quantile":
            raise ValueError(
                f"This {type(self).__name__} does not support {capability}: "
                "calibration='quantile' (Algorithm 1) has no conformity score; use 'exact'."
            )

    def _build_split_calibration(self, dataset: Dataset, weights: Floats | None) -> Any:
        if self.density_ is None:
            return calibrate_each_group(dataset, self._calibrate_quantiles)
        return super()._build_split_calibration(dataset, weights)

    def _calibrate_quantiles(self, X: Table, y: Floats) -> QuantileCalibration:
        residuals = np.sort(self.density_model_.predict_distributions(X).standardise_responses(y))
        return QuantileCalibration(fit_density(residuals, self.bandwidth, self.kernel), residuals)

    def _predict_group_sets(
        self, X: Table, label: Hashable, level: float, covariates: Floats | None
    ) -> PredictionSets:
        if self.density_ is None:
            region = self.calibration_.get_group(label).get_region(level)
            return self.density_model_.predict_distributions(X).unstandardise_region(region)
        return self._predict_at_thresholds(X, self._get_group_thresholds(label, level, covariates))

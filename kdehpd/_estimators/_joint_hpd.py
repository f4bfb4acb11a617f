"""The estimator for several responses at once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from joblib import effective_n_jobs

from .._density import Bounds, DensitySettings, check_bounds, check_within_bounds
from .._predictions import Geometry
from .._typing import Floats, Model, Seed, Table
from .._validation import Responses, check_cv, copy_table, draw_seed, make_rng, mark_builtin
from .._workers import Workers
from ._joint_base import JointRegressor
from ._parameters import check_evenness, check_models, check_n_jobs, resolve_evenness

_Pair = tuple[float | None, float | None] | None


@mark_builtin
class JointHPDRegressor(JointRegressor):
    """Conformal regions for 2 to 12 responses at once, where their joint density is highest.

    A region may bend, or fall into several parts. Each response is modelled as by
    :class:`KDEHPDRegressor`, given the predictors and the responses before it, in an order that
    ``fit`` chooses. One calibration then covers all the responses together.

    ``y`` has a column for each response. If it is a data frame, the columns of any later ``y`` are
    matched to it by name.

    Parameters
    ----------
    estimator : regressor or "auto", default="auto"
        The mean model of one response, of which a copy is fitted for each. It gets ``X`` with
        further columns of numbers at the end, which stand for the earlier responses, standardised.
    scale_estimator : regressor, "auto" or None, default="auto"
        Likewise, a regressor of the absolute residual; or None for a constant scale.
    confidence_level : float, default=0.9
        The share of rows whose region should hold all their responses.
    cv : int, splitter, list of splits, float or None, default=5
        The source of held-out residuals, as in :class:`KDEHPDRegressor`.
    evenness : float from 0 to 1, or "auto", default="auto"
        At 1 each row's region aims to cover at the level. At 0 one density cut-off serves all rows,
        which aims at the smallest mean volume, and covers noisy rows less. In between, there is a
        limit to how much coverage a noisy row gives up. "auto" is 0.55 if
        ``scale_estimator="auto"``, and otherwise 1.
    bounds : dict or list, optional
        The limits of the responses: a dict such as ``{"cost": (0, None)}``, or a list with a pair
        (or None) for each response. Regions stay within them, unless they are the whole space. A
        training or calibration response outside them is an error.
    n_jobs : int, optional
        The number of threads for ``fit``; -1 for all cores. Results do not depend on it.
    verbose : bool, default=False
        Show a progress line while ``fit`` searches.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the splits, the models, and the points from which volumes are estimated.

    Attributes
    ----------
    response_names_ : list or None
        The columns of ``y``, if it was a data frame.
    choice_ : dict
        The ``"evenness"``; the ``"order"`` in which the responses are modelled, by name or
        position; and under ``"responses"``, what was chosen for each, as in
        :class:`KDEHPDRegressor`.
    n_calibration_ : dict
        The number of calibration rows by group; without groups the key is None.
    n_features_in_, feature_names_in_
        As in scikit-learn.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd import JointHPDRegressor
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(size=(600, 1))
    >>> Y = X + rng.choice([-3, 3], (600, 1)) + rng.normal(0, 0.5, (600, 2))
    >>> model = JointHPDRegressor(random_state=0).fit_conformalize(X, Y)
    >>> model.predict_set([[0.0]]).contains([[-3, -3], [0, 0], [3, 3], [-3, 3]])
    array([ True, False,  True, False])
    """

    def __init__(
        self,
        estimator: Model | str = "auto",
        scale_estimator: Model | str | None = "auto",
        *,
        confidence_level: float = 0.9,
        cv: Any = 5,
        evenness: float | str = "auto",
        bounds: Mapping[Any, _Pair] | Sequence[_Pair] | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.scale_estimator = scale_estimator
        self.confidence_level = confidence_level
        self.cv = cv
        self.evenness = evenness
        self.bounds = bounds
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.random_state = random_state

    def _check_parameters(self) -> None:
        super()._check_parameters()
        check_models(self.estimator, self.scale_estimator)
        check_cv(self.cv)
        check_evenness(self.evenness)
        check_n_jobs(self.n_jobs)

    def _check_named_responses(self, Y: Floats, responses: Responses) -> None:
        for index, bounds in enumerate(_get_response_bounds(self.bounds, responses)):
            check_within_bounds(Y[:, index], bounds, f"Response {responses.format_label(index)}")

    def _fit(self, X: Table, y: Floats, **arguments: Any) -> None:
        from .._scores.joint import JointScore, ScoredChain  # imported here, since it loads numba

        rng = make_rng(self.random_state)
        evenness = resolve_evenness(self.evenness, self.scale_estimator)
        settings = [
            DensitySettings(self.estimator, self.scale_estimator, self.cv, bounds=bounds)
            for bounds in _get_response_bounds(self.bounds, self._responses)
        ]
        workers = Workers(effective_n_jobs(self.n_jobs), bool(self.verbose))
        with workers.reporting():
            chain = ScoredChain.fit(
                self._make_training_dataset(X, y, arguments), settings, rng, workers
            )
            self.density_model_, self.conformity_score_ = chain, JointScore.fit(chain, X, evenness)
        self._seed = draw_seed(rng)
        names = self._responses.names or range(len(settings))
        choices_by_index = {
            factor.spec.response: factor.model.get_choices() for factor in chain.factors
        }
        self.choice_ = {
            "evenness": evenness,
            "order": [names[index] for index in chain.order],
            "responses": {name: choices_by_index[index] for index, name in enumerate(names)},
        }

    def _get_batch_size(self) -> int:
        return self.conformity_score_.batch_size

    def _predict(self, X: Table) -> Floats:
        return self.conformity_score_.predict(self.density_model_, X)

    def _describe(self, X: Table) -> Any:
        return self.conformity_score_.get_level_sets(self.density_model_, X)

    def _score(self, description: Any, y: Floats, /) -> Floats:
        return description.compute_scores(y)

    def _get_region_parameters(self, description: Any, thresholds: Floats) -> Floats:
        return description.get_region_parameters(thresholds)

    def _build_geometry(self, X: Table, parameters: Floats) -> Geometry:
        from .._scores.joint import ChainRegions

        return ChainRegions(self.density_model_, copy_table(X), parameters, self._seed)


def _get_response_bounds(bounds: Any, responses: Responses) -> list[Bounds]:
    """Return each response's bounds, from a dict or a list of pairs."""
    pairs: list[Any] = [None] * responses.count
    if isinstance(bounds, Mapping):
        for key, pair in bounds.items():
            pairs[responses.get_index(key, "bounds")] = pair
    elif bounds is not None:
        is_list = isinstance(bounds, list | tuple | np.ndarray) and len(bounds) == len(pairs)
        if not is_list or any(np.isscalar(pair) for pair in bounds):
            raise ValueError(
                f"bounds must hold a pair (low, high), or None, for each of the {len(pairs)} "
                f"responses, or be a dict of such pairs by response; got {bounds!r}."
            )
        pairs = list(bounds)
    return [
        check_bounds(pair, f"The bounds of response {responses.format_label(index)}")
        for index, pair in enumerate(pairs)
    ]

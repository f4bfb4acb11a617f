"""The signed-error conformal interval of Linusson, Johansson and Löfström (2014)."""

from numbers import Real
from typing import Any

import numpy as np

from kdehpd import PredictionSets
from kdehpd._calibration import Tail
from kdehpd._density import unstandardise_region
from kdehpd._typing import Floats, Model, Seed, Table
from kdehpd._validation import mark_builtin

from ._standardised import StandardisedMethod

# A share this small is rounding error on 0, as in 1 - (0.7 + 0.2 + 0.1), so its tail is dropped.
_NEGLIGIBLE_SHARE = 1e-12


@mark_builtin
class SignedInterval(StandardisedMethod):
    """A conformal interval with a chosen error rate in each tail.

    With rates a below and b above, the ends are the floor(a (n + 1))-th and the
    ceil((1 - b) (n + 1))-th smallest of the n standardised calibration residuals. Each rate holds
    by itself. KDE-HPD extends this interval by choosing the rates from a density.

    Parameters
    ----------
    estimator : regressor or None, default=None
        The mean model. None is least squares, with text columns and missing values encoded.
    scale_estimator : regressor or None, default=None
        A regressor of the absolute residual, or None for a constant scale.
    confidence_level : float, default=0.9
        The share of responses that the intervals should hold.
    lower_share : float, default=0.5
        The lower tail's share of 1 - ``confidence_level``. 0 gives an upper bound alone, and 1 a
        lower bound alone.
    cv : int, splitter, float or None, default=5
        The source of the residuals that train the scale model, as in ``KDEHPDRegressor``.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the splits, and any of the models that has no seed of its own.

    Examples
    --------
    >>> import numpy as np
    >>> from kdehpd.baselines import SignedInterval
    >>> rng = np.random.default_rng(0)
    >>> X = rng.uniform(-5, 5, (4000, 1))
    >>> y = 2 * X[:, 0] + rng.exponential(size=4000) + 1
    >>> model = SignedInterval(random_state=0).fit_conformalize(X, y)
    >>> model.predict_set([[0.0]])[0].round()
    array([[1., 4.]])
    """

    def __init__(
        self,
        estimator: Model | None = None,
        scale_estimator: Model | None = None,
        *,
        confidence_level: float = 0.9,
        lower_share: float = 0.5,
        cv: Any = 5,
        random_state: Seed = None,
    ) -> None:
        self.estimator = estimator
        self.scale_estimator = scale_estimator
        self.confidence_level = confidence_level
        self.lower_share = lower_share
        self.cv = cv
        self.random_state = random_state

    def _check_parameters(self) -> None:
        super()._check_parameters()
        self._tail_shares()

    def _tail_shares(self) -> tuple[float, float]:
        share: Any = self.lower_share
        if isinstance(share, bool) or not isinstance(share, Real) or not 0 <= float(share) <= 1:
            raise ValueError(
                f"lower_share must be a number from 0 to 1, such as 0.5 for equal tails; "
                f"got {share!r}."
            )
        return float(share), 1 - float(share)

    def _get_batch_size(self) -> None:
        return None

    def _describe(self, X: Table) -> tuple[Floats, Floats]:
        centres = self.models_.centres(X)
        return centres, np.broadcast_to(self.models_.scales(X), centres.shape)

    def _score(self, description: tuple[Floats, Floats], y: Floats, /) -> Floats:
        centres, scales = description
        return (y - centres) / scales

    def _get_tails(self) -> list[Tail]:
        below, above = self._tail_shares()
        tails = [Tail(below, -1.0), Tail(above, 1.0)]
        return [tail for tail in tails if tail.alpha_fraction > _NEGLIGIBLE_SHARE]

    def _get_tail_sets(
        self, description: tuple[Floats, Floats], tail: Tail, threshold: float, row_count: int
    ) -> PredictionSets:
        half_line = [-np.inf, threshold] if tail.sign > 0 else [-threshold, np.inf]
        return unstandardise_region(np.array([half_line]), *description)

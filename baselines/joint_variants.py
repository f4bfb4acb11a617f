"""Methods for several responses that reuse another's fit, so that a comparison fits only once."""

from copy import copy
from dataclasses import replace
from typing import Any, Self

from numpy.typing import ArrayLike

from kdehpd import JointHPDRegressor
from kdehpd._typing import Seed, Table
from kdehpd._validation import mark_builtin

from .box import Box
from .ellipsoid import Ellipsoid


@mark_builtin
class JointHPDVariant(JointHPDRegressor):
    """``JointHPDRegressor`` at another evenness, given the default's fit as ``base``."""

    def __init__(
        self,
        base: JointHPDRegressor | None = None,
        *,
        evenness: float = 1.0,
        confidence_level: float = 0.9,
        random_state: Seed = None,
    ) -> None:
        super().__init__(
            evenness=evenness, confidence_level=confidence_level, random_state=random_state
        )
        self.base = base

    def fit(self, X: Table, y: ArrayLike, sample_weight: Any = None, **arguments: Any) -> Self:
        if self.base is None:
            return super().fit(X, y, sample_weight, **arguments)
        _take_fit(self, self.base)
        self.conformity_score_ = replace(self.conformity_score_, evenness=float(self.evenness))
        self.choice_ = {**self.choice_, "evenness": self.conformity_score_.evenness}
        return self


@mark_builtin
class BoxOnEllipsoid(Box):
    """``Box`` on the models of ``base``, an ``Ellipsoid`` that was fitted on the same rows."""

    def __init__(
        self,
        base: Ellipsoid | None = None,
        *,
        confidence_level: float = 0.9,
        random_state: Seed = None,
    ) -> None:
        super().__init__(confidence_level=confidence_level, random_state=random_state)
        self.base = base

    def fit(self, X: Table, y: ArrayLike, sample_weight: Any = None, **arguments: Any) -> Self:
        if self.base is None:
            return super().fit(X, y, sample_weight, **arguments)
        _take_fit(self, self.base)
        self.norm_ = self._learn_norm(self.residuals_)
        return self


def _take_fit(method: Any, base: Any) -> None:
    """Give a method all that ``base`` has learnt in ``fit``, and keep its own parameters."""
    method._check_parameters()
    excluded = {*base.get_params(deep=False), "calibration_", "n_calibration_"}
    vars(method).update({name: copy(v) for name, v in vars(base).items() if name not in excluded})

"""The interface of a density model, with the settings and the result of fitting one."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from .._typing import Floats, Model, Table
from ._kernel_density import Density
from ._support import UNBOUNDED, Bounds


class DensityModel(Protocol):
    """A fitted model of the response's distribution, given the predictors."""

    @property
    def mean_model(self) -> Model:
        """The model that gives the point predictions."""

    @property
    def scale_model(self) -> Model | None:
        """The model of the errors' size; None if there is no separate one."""

    def predict(self, X: Table) -> Floats:
        """Return checked point predictions."""

    def predict_distributions(self, X: Table) -> Any:
        """Return the rows' ``Distributions``."""


class DensitySettings(NamedTuple):
    """An estimator's checked parameters; "auto" remains only where the data decide."""

    mean: Model
    scale: Model | None
    cv: Any
    bandwidth: str | float = "auto"
    kernel: str = "gaussian"
    shape: str = "auto"
    bounds: Bounds = UNBOUNDED
    estimate_support: bool = True
    """Whether to detect point masses, a lattice and bounds in the training responses."""


class TailStatistics(NamedTuple):
    """Training statistics of a model that has a density curve for each row.

    A conformity score uses them to extend sets beyond the range that those rows support.
    """

    y: Floats
    residuals: Floats
    """Standardised, in the direction of ``y``."""
    slopes: Floats
    """For each residual, the derivative of the response with respect to the model's units."""
    typical_scale: float
    spacing: float
    """The distance between neighbouring values of a discrete response, or 0."""
    row_count: int
    """The sample size from which the density's tails are estimated."""
    allow_zero_bound: bool
    """Whether 0 may become a soft bound, if all training responses have one sign."""


@dataclass(frozen=True)
class DensityFit:
    """A fitted density model, with the by-products of fitting it."""

    model: Any
    choices: dict[str, Any] | None
    """The estimator's ``choice_`` without its evenness; None if nothing was chosen."""
    residual_density: Density | None = None
    """The one density of all standardised residuals."""
    tail_statistics: TailStatistics | None = None
    """None if all rows share one density."""

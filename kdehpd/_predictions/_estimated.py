"""The interface of uncalibrated distributions, as a density model estimates them."""

from typing import Protocol, Self

from .._typing import Booleans, Floats, Integers


class Distributions(Protocol):
    """The distributions of some rows' responses. Each ``y`` has an entry for each row."""

    def __getitem__(self, indices: Integers) -> Self: ...

    def compute_densities(self, y: Floats) -> Floats:
        """Return the density at each row's response, or its probability if it is a point mass."""

    def compute_cdf(self, y: Floats, tie_weight: Floats | Booleans) -> Floats:
        """Return P(Y < y) + ``tie_weight`` * P(Y = y) at each row."""

    def compute_pivots(self, y: Floats) -> Floats:
        """Return each response's pivot: increasing in y, with one distribution for all rows.

        For example, the standardised residual or the value of the distribution function.
        """

    def compute_quantiles(self, pivots: Floats, rounding_direction: float = 1.0) -> Floats:
        """Return the responses that have the given pivots, with a column for each.

        ``pivots`` is one vector for all rows, or a matrix with a row for each. To allow for
        rounding error, the results are shifted up if ``rounding_direction`` is positive, down if it
        is negative, and not at all if it is 0.
        """

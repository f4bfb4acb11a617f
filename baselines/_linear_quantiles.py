"""Linear quantile regression on any design, in any units."""

import numpy as np
from scipy.linalg import qr, solve_triangular

from kdehpd._typing import Floats

from ._simplex import solve_levels
from ._units import centre_and_spread


class LinearQuantiles:
    """Regressions of ``y`` on an intercept and the columns of ``X``, one per sorted level.

    A column that is constant, or a combination of the others, is left out.
    """

    def __init__(self, X: Floats, y: Floats, levels: Floats, weights: Floats | None = None) -> None:
        centre, spread = centre_and_spread(y)
        self.spread = float(spread)
        self.origin = X[0].copy()  # subtracting a row leaves a constant column exactly 0
        moved = X - self.origin
        means = moved.mean(axis=0)
        reach = np.abs(moved).max(axis=0)
        reach[reach == 0] = 1.0
        root_n = np.sqrt(len(y))
        basis, triangle, order = qr((moved - means) / reach, mode="economic", pivoting=True)
        rank = int((np.abs(np.diag(triangle)) > 1e-9 * root_n).sum())
        design = np.column_stack([np.ones(len(y)), root_n * basis[:, :rank]])
        solution = spread * _solve_weighted(design, (y - centre) / spread, levels, weights)
        self.used = order[:rank]
        self.slopes = solve_triangular(triangle[:rank, :rank], root_n * solution[1:])
        self.slopes /= reach[self.used, None]
        self.intercepts = solution[0] - means[self.used] @ self.slopes
        self.centre = float(centre)

    def predict(self, X: Floats) -> Floats:
        """Return the fitted quantiles, a column per level; they may cross."""
        quantiles = np.tile(self.intercepts, (len(X), 1))
        # Not a matrix product, whose rounding depends on how many rows there are.
        for column, slopes in zip(self.used, self.slopes, strict=True):
            quantiles += (X[:, column, None] - self.origin[column]) * slopes
        quantiles += self.centre
        return quantiles


def _solve_weighted(design: Floats, y: Floats, levels: Floats, weights: Floats | None) -> Floats:
    """Weigh a row's pinball loss by multiplying the row, since the loss grows in proportion."""
    if weights is None:
        return solve_levels(design, y, levels)
    # The floor keeps the design at full rank, even if a column is nonzero only in rows of tiny
    # weight.
    shares, root_n = np.maximum(weights / weights.mean(), 1e-6), np.sqrt(len(y))
    basis, triangle = qr(shares[:, None] * design, mode="economic")
    return solve_triangular(triangle, root_n * solve_levels(root_n * basis, shares * y, levels))

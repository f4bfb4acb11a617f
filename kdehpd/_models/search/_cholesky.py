"""The inverse of a Cholesky factor."""

import numpy as np
from scipy.linalg import lapack

from ..._typing import Floats


def inverse_root(matrix: Floats) -> Floats:
    """Return the lower triangular R for which R'R is the inverse of a positive definite matrix."""
    # Transposed, since LAPACK stores by column and would otherwise copy.
    factor, failed = lapack.dpotrf(matrix.T)
    if failed:  # singular but for rounding
        factor = np.linalg.cholesky(matrix + np.diag(1e-8 * matrix.diagonal())).T
    return np.asarray(lapack.dtrtri(factor, overwrite_c=True)[0].T)

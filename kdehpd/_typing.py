"""Type aliases."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Integers = NDArray[np.intp]
type Booleans = NDArray[np.bool_]
type Seed = int | np.random.Generator | np.random.RandomState | None

# Predictors in whatever form the user's models take: an array, a data frame, a sparse matrix.
type Table = Any
# A scikit-learn estimator, or anything that behaves like one.
type Model = Any

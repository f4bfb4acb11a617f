"""Subsamples, and noise, that need no seed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_GOLDEN_RATIO = (1 + 5**0.5) / 2
_LEAST_KEPT = 30


def even_fractions(count: int) -> NDArray[np.float64]:
    """Return a low-discrepancy sequence in [0, 1): any run of it is even, and has no period."""
    turns = np.arange(count) * _GOLDEN_RATIO
    return turns - np.floor(turns)


def thin(rows: NDArray[Any], most: int) -> NDArray[Any]:
    """Return at most ``most`` rows: one from each of that many equal blocks.

    The offsets within the blocks vary, so that a period in the data does not bias the sample.
    """
    if len(rows) <= most:
        return rows
    stretches = np.arange(most + 1) * len(rows) // most
    offsets = even_fractions(most) * np.diff(stretches)
    return rows[stretches[:-1] + offsets.astype(np.intp)]


def drawn_by_weight(weights: NDArray[np.float64], places: NDArray[Any]) -> NDArray[np.intp]:
    """Resample by weight: return the row that covers each of ``places``, from 0 to n.

    The n rows lie end to end, each with a length in proportion to its weight.
    """
    return np.searchsorted(np.cumsum(weights / weights.mean())[:-1], places)


def kept_by_weight(weights: NDArray[np.float64] | None, n_rows: int) -> NDArray[np.intp]:
    """Return the positions of a subsample that mimics the weights, for steps that take none.

    Rows below the mean weight are kept in proportion to their weight. No row is repeated, since
    copies would look like tied responses.
    """
    if weights is None:
        return np.arange(n_rows)
    # Always keep the _LEAST_KEPT heaviest rows, even if fewer hold nearly all the weight.
    least = np.sort(weights)[-min(_LEAST_KEPT, n_rows)]
    return np.flatnonzero(even_fractions(n_rows) * min(weights.mean(), least) < weights)

"""Hashes that depend on a row's content, and not on its position in the file."""

import hashlib

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._typing import Booleans, Floats

type Hashes = NDArray[np.uint64]

# New rows equal a training row by chance about as often as training rows equal each other.
_MAX_TIE_FRACTION, _MIN_OVERLAP_FRACTION = 0.02, 0.95


def hash_rows(X: pd.DataFrame, Y: Floats) -> Hashes:
    """Return a hash of each row's predictors and responses.

    Saved models store these, so the function must never change; pandas' hash is not stable.
    """
    hashes = np.zeros(len(X), np.uint64)
    for column in [*(X[name] for name in X), *Y.T]:
        hashes = mix_bits(hashes ^ _to_bits(pd.Series(column)))
    return hashes


def compute_sort_keys(hashes: Hashes, seed: int) -> Hashes:
    """Return a pseudorandom key for each row, unaffected by adding, removing or moving others.

    Equal rows get different keys, so that ties in discrete data are split like other rows.
    """
    occurrences = pd.Series(hashes).groupby(hashes).cumcount().to_numpy(np.uint64)
    salt = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return mix_bits(mix_bits(hashes ^ salt) + occurrences)


def find_training_rows(hashes: Hashes, training_hashes: Hashes) -> Booleans | None:
    """Return a mask of the rows that are training rows, or None if they cannot be identified.

    In discrete data a new row may equal a training row by chance. Rows are then identified only if
    all training rows appear consecutively, in their original order.
    """
    training_counts = pd.Series(training_hashes).value_counts()
    if len(training_counts) >= (1 - _MAX_TIE_FRACTION) * len(training_hashes):
        return np.isin(hashes, training_hashes)
    mask, offset = np.zeros(len(hashes), bool), hashes.tobytes().find(training_hashes.tobytes())
    if offset >= 0:
        mask[offset // hashes.itemsize :][: len(training_hashes)] = True
        return mask
    counts = pd.Series(hashes).value_counts().reindex(training_counts.index, fill_value=0)
    overlap = np.minimum(counts, training_counts).sum()
    return None if overlap >= _MIN_OVERLAP_FRACTION * len(training_hashes) else mask


def mix_bits(bits: Hashes) -> Hashes:
    """Apply one step of SplitMix64; from sort keys, this gives new, independent ones."""
    bits = bits + np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ bits >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return bits ^ bits >> np.uint64(31)


def _to_bits(column: pd.Series) -> Hashes:
    if column.dtype == float:
        return np.where(column.isna(), np.nan, column + 0.0).view(np.uint64)
    digests = (hashlib.sha256(label.encode()).digest()[:8] for label in column.cat.categories)
    return np.frombuffer(b"".join([*digests, bytes(8)]), "<u8")[column.cat.codes]

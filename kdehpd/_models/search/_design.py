"""A regression's terms, kept in blocks of rows so that folds can share their cross-products."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..._thinning import thin
from ..._typing import Floats, Integers
from ..._validation import Folds

# More rows than this cost time, and make a ridge fit no better.
_MOST_ROWS = 25_000
_MOST_BLOCKS = 10
# With fewer rows times terms, handling blocks would cost more than it saves.
_CELLS_FOR_BLOCKS = 100_000


class _Block(NamedTuple):
    rows: Integers
    weights: Floats
    means: Floats
    centred: Floats
    gram: Floats


class Design:
    """The terms and weights of all rows, with a block for the rows that each fold holds out."""

    def __init__(
        self,
        terms: Floats,
        groups: Integers,
        weights: Floats | None = None,
        folds: Folds | None = None,
    ) -> None:
        self.terms, self.groups = terms, groups
        """Terms with the same number in ``groups`` share one penalty."""
        self._weights = weights
        self._labels = np.zeros(len(terms), np.intp)
        for number, (_, held_out) in enumerate(
            folds if folds and terms.size >= _CELLS_FOR_BLOCKS else []
        ):
            self._labels[held_out] = 1 + number % _MOST_BLOCKS
        self._sizes = np.bincount(self._labels)
        self._blocks: dict[int, _Block] = {}

    def part(self, rows: Integers | None = None) -> DesignPart:
        """Return the design of some distinct rows, or of all."""
        rows = np.arange(len(self.terms)) if rows is None else rows
        return DesignPart(list(self._blocks_of(rows)), self.groups)

    def _blocks_of(self, rows: Integers) -> Iterator[_Block]:
        labels = self._labels[rows]
        is_whole = np.bincount(labels, minlength=len(self._sizes)) == self._sizes
        for label in np.flatnonzero(is_whole & (self._sizes > 0)).tolist():
            # Two threads may both make a block, which costs time and changes nothing.
            if label not in self._blocks:
                self._blocks[label] = self._block(np.flatnonzero(self._labels == label))
            yield self._blocks[label]
        if len(others := rows[~is_whole[labels]]):
            yield self._block(others)

    def _block(self, rows: Integers) -> _Block:
        rows = thin(rows, -(-len(rows) * _MOST_ROWS // len(self.terms)))
        weights = np.ones(len(rows)) if self._weights is None else self._weights[rows]
        centred = self.terms[rows]
        means = weights @ centred / (weights.sum() or 1.0)
        centred -= means
        rooted = centred if self._weights is None else centred * np.sqrt(weights)[:, None]
        return _Block(rows, weights, means, centred, rooted.T @ rooted)


class DesignPart:
    """The centred terms of several blocks, with weights that average 1."""

    def __init__(self, blocks: list[_Block], groups: Integers) -> None:
        self.groups, self._blocks = groups, blocks
        self.rows = np.concatenate([block.rows for block in blocks])
        """The rows that count, in the order that the other attributes and methods use."""
        weights = np.concatenate([block.weights for block in blocks])
        self.weights = weights / weights.mean()
        totals = np.array([block.weights.sum() for block in blocks])
        means = np.array([block.means for block in blocks])
        self.means = totals @ means / totals.sum()
        self._offsets = means - self.means
        # Within the blocks plus between them. Taking a held-out block off the total instead would
        # lose all digits to one outlier in it.
        self.gram = (totals * self._offsets.T) @ self._offsets
        for block in blocks:
            self.gram += block.gram
        self.gram /= weights.mean()
        ends = list(accumulate((len(block.rows) for block in blocks), initial=0))
        self._stretches = [slice(*pair) for pair in pairwise(ends)]

    def times(self, coefficients: Floats) -> Floats:
        """Return each row's sum of its centred terms times their coefficients."""
        shifts = zip(self._blocks, self._offsets @ coefficients, strict=True)
        return np.concatenate([block.centred @ coefficients + shift for block, shift in shifts])

    def moments(self, values: Floats) -> Floats:
        """Return each centred term's weighted sum of products with a value for each row."""
        weighted = self.weights * values
        parts = [weighted[stretch] for stretch in self._stretches]
        within = sum(part @ block.centred for part, block in zip(parts, self._blocks, strict=True))
        return within + np.array([part.sum() for part in parts]) @ self._offsets

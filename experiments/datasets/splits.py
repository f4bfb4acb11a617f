"""Studies that split one table at random."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from kdehpd._typing import Booleans, Floats

from ..errors import UsageError, check_count
from .study import Split, StudyDescription, Subset, TrueDistribution

SIZE_KEYS = "study.n_train", "study.n_cal", "study.n_test"
_DEFAULT_RATIO = np.array([2, 1, 1])
# With no size given, a split takes at most this many rows, so that a first run takes minutes.
_MAX_DEFAULT_ROWS = 8000
_MAX_ROW_COUNT = 10**18  # three such counts still add up within 64 bits


class RandomSplits:
    """Each size is a number of rows, a fraction of the table, or None to divide the rest."""

    distribution: TrueDistribution | None = None

    def __init__(
        self,
        X: pd.DataFrame,
        y: Floats,
        groups: dict[str, Booleans],
        sizes: tuple[Any, Any, Any],
        description: StudyDescription,
    ) -> None:
        self.table = Subset(X.reset_index(drop=True), y, groups)
        is_partition = (np.sum([*groups.values()], axis=0) == 1).all()
        self.group_fractions = {
            name: float(rows.mean()) for name, rows in groups.items() if is_partition
        }
        n_rows = len(y)
        if n_rows > _MAX_DEFAULT_ROWS and all(size is None for size in sizes):
            n_rows = _MAX_DEFAULT_ROWS
            note = (
                f"Each split samples {n_rows:,} of the {len(y):,} rows; "
                "study.n_train=0.5 uses them all."
            )
            description = replace(description, notes=(*description.notes, note))
        self.sizes = _resolve_sizes(sizes, n_rows)
        self.description = description

    def draw(self, rng: np.random.Generator) -> Split:
        """Return a random split."""
        table = self.table
        indices = np.split(rng.permutation(len(table.y)), np.cumsum(self.sizes))[:3]
        return Split(
            *(
                Subset(
                    table.X.take(rows).reset_index(drop=True),
                    table.y[rows],
                    {name: mask[rows] for name, mask in table.groups.items()},
                )
                for rows in indices
            )
        )


def resolve_row_count(size: Any, key: str, n_rows: int) -> int | None:
    """Return a size, which may be a fraction of ``n_rows``, as a row count or None."""
    if isinstance(size, float) and 0 < size < 1:
        return round(size * n_rows)
    return None if size is None else min(check_count(size, key), _MAX_ROW_COUNT)


def _resolve_sizes(sizes: tuple[Any, Any, Any], n_rows: int) -> tuple[int, int, int]:
    sizes_and_keys = zip(sizes, SIZE_KEYS, strict=True)
    counts = np.array([resolve_row_count(size, key, n_rows) or 0 for size, key in sizes_and_keys])
    is_unset = np.array([size is None for size in sizes])
    if is_unset.any():
        fractions = np.cumsum(_DEFAULT_RATIO[is_unset]) / _DEFAULT_RATIO[is_unset].sum()
        counts[is_unset] = np.diff(np.round(fractions * max(n_rows - counts.sum(), 0)), prepend=0)
    if counts.sum() > n_rows or (counts < [2, 1, 1]).any():
        requested = ", ".join(
            f"{key}={count}" for key, count in zip(SIZE_KEYS, counts, strict=True)
        )
        raise UsageError(
            f"The data has {n_rows} usable row(s), too few for {requested}. The three must "
            "fit, with at least 2, 1 and 1 rows; each may be a count or a fraction such as 0.5."
        )
    return int(counts[0]), int(counts[1]), int(counts[2])

"""Studies on the tables of the PCS-UQ benchmark, with its splits and in its units."""

import io
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import train_test_split

from kdehpd._typing import Floats, Integers

from ..errors import UsageError
from .download import fetch_files, get_checksums
from .splits import SIZE_KEYS, resolve_row_count
from .study import Split, StudyDescription, Subset, TrueDistribution

_FIRST_SEED, _PUBLISHED_SPLIT_COUNT = 777, 10
_DEVELOPMENT_FRACTION, _MAX_DEVELOPMENT_ROWS = 0.8, 5000


def pcs_uq_study(
    address: str,
    folder: str,
    sha256: dict[str, str],
    target: str,
    credit: str,
    n_train: Any,
    n_cal: Any,
    n_test: Any,
) -> PublishedSplits:
    """Read ``X.csv``, which has a header, and ``y.csv``, which has none, from ``folder``."""
    paths = {stem: f"{folder}/{stem}.csv" for stem in ("X", "y")}
    files = [
        {"url": f"{address}/{path}", "name": path, "sha256": sha256[stem]}
        for stem, path in paths.items()
    ]
    predictors, responses = map(io.BytesIO, fetch_files(files))
    notes = (
        f"Data: {credit}, in the copy of the PCS-UQ benchmark (Agarwal, Xiao, Barter, Ronen, Fan "
        "and Yu, arXiv:2505.08784).",
        "Sizes are in units of the range of each split's test responses.",
    )
    return PublishedSplits(
        pd.read_csv(predictors).astype(np.float64),
        np.loadtxt(responses),
        sizes=(n_train, n_cal, n_test),
        description=StudyDescription(target, notes=notes, checksums=get_checksums(files)),
    )


class PublishedSplits:
    """Split k is ``train_test_split`` with the seed 777 + k; the first ten are the published ones.

    The development rows are 80% of the table, but at most 5,000. The training and calibration
    sizes are counts or fractions of those, and the test size of the other 20%.
    """

    distribution: TrueDistribution | None = None

    def __init__(
        self, X: pd.DataFrame, y: Floats, sizes: tuple[Any, Any, Any], description: StudyDescription
    ) -> None:
        self._X, self._y, self.description = X, y, description
        self.group_fractions: dict[str, float] = {}
        self.sizes = _resolve_sizes(sizes, *map(len, self._split_indices(0)))

    def get_numbered_split(self, number: int) -> Split:
        """Return a split, with all its responses divided by the range of its test responses."""
        development, test = self._split_indices(number)
        n_train, n_cal, n_test = self.sizes
        test_range = np.ptp(self._y[test])
        return Split(
            *(
                Subset(self._X.take(rows).reset_index(drop=True), self._y[rows] / test_range)
                for rows in (development[:n_train], development[n_train:][:n_cal], test[:n_test])
            )
        )

    def draw(self, rng: np.random.Generator) -> Split:
        """Return one of the published splits, at random."""
        return self.get_numbered_split(int(rng.integers(_PUBLISHED_SPLIT_COUNT)))

    def _split_indices(self, number: int) -> tuple[Integers, Integers]:
        development, test = train_test_split(
            np.arange(len(self._y)),
            train_size=_DEVELOPMENT_FRACTION,
            random_state=_FIRST_SEED + number,
        )
        return development[:_MAX_DEVELOPMENT_ROWS], test


def _resolve_sizes(
    sizes: tuple[Any, Any, Any], development_count: int, test_count: int
) -> tuple[int, int, int]:
    n_train, n_cal, n_test = (
        resolve_row_count(size, key, available)
        for size, key, available in zip(
            sizes, SIZE_KEYS, (development_count, development_count, test_count), strict=True
        )
    )
    if n_train is None:
        n_train = development_count - (round(development_count / 4) if n_cal is None else n_cal)
    n_cal = development_count - n_train if n_cal is None else n_cal
    n_test = test_count if n_test is None else n_test
    if not (
        n_train >= 2 and 1 <= n_cal <= development_count - n_train and 1 <= n_test <= test_count
    ):
        raise UsageError(
            f"A published split has {development_count} rows for study.n_train={n_train} and "
            f"study.n_cal={n_cal} together, and {test_count} for study.n_test={n_test}. They must "
            "fit, with at least 2, 1 and 1 rows."
        )
    return n_train, n_cal, n_test

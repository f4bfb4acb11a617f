"""Studies on Braun et al.'s tables with two responses, with their splits and in their units."""

import io
from typing import Any

import numpy as np
from sklearn.preprocessing import QuantileTransformer
from sklearn.utils import resample

from kdehpd._typing import Floats

from ..errors import UsageError
from .download import fetch_files, get_checksums
from .splits import SIZE_KEYS, resolve_row_count
from .study import Split, StudyDescription, Subset, TrueDistribution

_PUBLISHED_SPLIT_COUNT = 10
_TRANSFORM_FRACTION, _SUBSET_FRACTION = 0.7, 0.1
_QUANTILE_COUNT, _MAX_SAMPLED_ROWS = 1000, 10_000


def joint_table_study(
    address: str,
    file: str,
    sha256: str,
    responses: list[str],
    credit: str,
    n_train: Any,
    n_cal: Any,
    n_test: Any,
) -> TransformedSplits:
    """Read a file with the arrays ``X`` and ``Y``."""
    files = [{"url": f"{address}/{file}", "name": f"joint/{file}", "sha256": sha256}]
    with np.load(io.BytesIO(fetch_files(files)[0])) as arrays:
        X, Y = (arrays[name].astype(np.float64) for name in "XY")
    notes = (
        f"Data: {credit}, in the copy of Braun et al.",
        "Predictors and responses are mapped to normal scores, and sizes are in those units.",
    )
    description = StudyDescription.from_responses(
        responses, notes=notes, checksums=get_checksums(files)
    )
    return TransformedSplits(X, Y, (n_train, n_cal, n_test), description)


class TransformedSplits:
    """Split k permutes the rows by ``RandomState(k)``; the first ten are the published ones.

    The first 70% fix the map to normal scores. They and the next 10%, on which the published
    networks stop early, train; 10% calibrate, and the rest test. A size, if given, takes only that
    many rows of its subset.
    """

    distribution: TrueDistribution | None = None

    def __init__(
        self, X: Floats, Y: Floats, sizes: tuple[Any, Any, Any], description: StudyDescription
    ) -> None:
        self._X, self._Y, self.description = X, Y, description
        self.group_fractions: dict[str, float] = {}
        self._transform_row_count = int(_TRANSFORM_FRACTION * len(X))
        subset_row_count = int(_SUBSET_FRACTION * len(X))
        self._boundaries = self._transform_row_count + subset_row_count * np.array([1, 2])
        counts = []
        for size, key, max_count in zip(
            sizes, SIZE_KEYS, np.diff([0, *self._boundaries, len(X)]), strict=True
        ):
            count = resolve_row_count(size, key, int(max_count))
            if count is not None and not 2 <= count <= max_count:
                raise UsageError(f"{key} must give from 2 to {max_count} rows; got {count}.")
            counts.append(count or int(max_count))
        self.sizes = counts[0], counts[1], counts[2]

    def get_numbered_split(self, number: int) -> Split:
        """Return a split, in normal scores."""
        order = np.random.RandomState(number).permutation(len(self._X))
        X, Y = (
            _fit_normal_scores(table[order[: self._transform_row_count]], number).transform(table)
            for table in (self._X, self._Y)
        )
        subsets = zip(np.split(order, self._boundaries), self.sizes, strict=True)
        return Split(*(Subset(X[rows[:count]], Y[rows[:count]]) for rows, count in subsets))

    def draw(self, rng: np.random.Generator) -> Split:
        """Return one of the published splits, at random."""
        return self.get_numbered_split(int(rng.integers(_PUBLISHED_SPLIT_COUNT)))


def _fit_normal_scores(table: Floats, seed: int) -> QuantileTransformer:
    """Fit the published map: interpolated quantiles of rows sampled without replacement.

    ``QuantileTransformer`` samples with replacement, and does not interpolate, so it gets only the
    quantiles, which it leaves as they are.
    """
    if len(table) > _MAX_SAMPLED_ROWS:
        table = resample(table, replace=False, n_samples=_MAX_SAMPLED_ROWS, random_state=seed)
    percentages = 100 * np.linspace(0, 1, min(_QUANTILE_COUNT, len(table)))
    transformer = QuantileTransformer(n_quantiles=len(percentages), output_distribution="normal")
    return transformer.fit(np.percentile(table, percentages, axis=0))

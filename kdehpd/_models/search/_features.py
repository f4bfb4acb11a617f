"""The predictors as the automatic models see them."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..._typing import Floats, Integers, Table
from ..._validation import Folds, TableEncoder, as_labels, as_numbers, split_columns
from ._design import Design
from ._ridge import cap_outliers, fit_mean

# A column with more categories than this is encoded by their effects, not by indicators.
_MOST_INDICATORS = 50
# A feature must differ from its median in this many rows, unless the table is tiny.
_LEAST_VARYING = 3
# Within float32, which the trees work in.
_LARGEST = 1e15
_MOST_ADJUSTED_FOR = 300


@dataclass(frozen=True)
class Features:
    """Encoded columns that vary, on a common scale, with calendar parts and category effects."""

    encoder: TableEncoder
    dated: list[int]
    kept: Integers
    centres: Floats
    spreads: Floats
    effects: dict[int, dict[str | None, float]]
    sources: Integers
    """The column that each feature came from, so that a column's indicators can be grouped."""

    @classmethod
    def fit(
        cls,
        X: Table,
        target: Floats,
        partition: Folds,
        lenient: bool = False,
        weights: Floats | None = None,
    ) -> tuple[Self, Floats]:
        """Return the encoding, and the training rows' features with effects made out of fold."""
        encoder = TableEncoder(_MOST_INDICATORS + 1, lenient).fit(X)
        high_cardinality = [
            j for j, kinds in encoder.categories_.items() if len(kinds) > _MOST_INDICATORS
        ]
        columns = split_columns(X)
        dated = [j for j, (_, column, _) in enumerate(columns) if column.dtype.kind == "M"]
        matrix = _append_calendar_parts(encoder.transform(X), columns, dated)
        extra = len(columns) + np.arange(matrix.shape[1] - len(encoder.sources_))
        sources = np.concatenate([encoder.sources_, extra])

        centres = np.median(matrix, axis=0)
        distances = np.abs(matrix - centres)
        least = _LEAST_VARYING if len(matrix) > 10 * _LEAST_VARYING else 1
        varies = np.count_nonzero(distances, axis=0) >= least
        kept = np.flatnonzero(varies & ~np.isin(sources, high_cardinality))
        spreads = np.array([np.quantile(row[row > 0], 0.68) for row in distances.T[kept]])
        features = cls(
            encoder=encoder,
            dated=dated,
            kept=kept,
            centres=centres[kept],
            spreads=spreads,
            effects={},
            sources=sources[kept],
        )
        plain = features(X)
        if not high_cardinality:
            return features, plain

        unexplained = _unexplained(plain, target)
        effects, held_out = {}, []
        for index in high_cardinality:
            labels = as_labels(columns[index][1])
            by_label, by_row = _category_effects(labels, unexplained, partition, weights)
            if by_row.any():
                effects[index] = by_label
                held_out.append(by_row)
        sources = np.concatenate([sources[kept], np.array(list(effects), dtype=np.intp)])
        return replace(features, effects=effects, sources=sources), np.column_stack(
            [plain, *held_out]
        )

    def __call__(self, X: Table) -> Floats:
        encoded = self.encoder.transform(X)
        columns = split_columns(X) if self.dated or self.effects else []
        matrix = _append_calendar_parts(encoded, columns, self.dated)[:, self.kept]
        with np.errstate(over="ignore"):
            plain = np.clip((matrix - self.centres) / self.spreads, -_LARGEST, _LARGEST)
        if not self.effects:
            return plain
        looked_up = [
            [effect.get(label, 0.0) for label in as_labels(columns[index][1])]
            for index, effect in self.effects.items()
        ]
        return np.column_stack([plain, *looked_up])


def _append_calendar_parts(encoded: Floats, columns: list[Any], dated: list[int]) -> Floats:
    """Return ``encoded``, then each date's minute of the day, weekday and day of the year."""
    if not dated:
        return encoded
    days = np.column_stack([as_numbers(columns[j][1], columns[j][0]) for j in dated])
    minutes = np.round(np.nan_to_num(days) * 1440)
    whole_days = minutes // 1440
    # Day 0 was a Thursday; the week starts on Monday, so that the weekend is in one piece.
    return np.hstack([encoded, minutes % 1440, (whole_days + 3) % 7, whole_days % 365.2425 // 1])


def _unexplained(features: Floats, target: Floats) -> Floats:
    """Return what a linear fit on the other features leaves, with outliers capped and sd 1."""
    residuals = target - np.median(target)
    if 0 < features.shape[1] <= min(_MOST_ADJUSTED_FOR, len(target) / 5):
        design = Design(features, np.arange(features.shape[1])).part()
        residuals = target - fit_mean(design, target).predict(features)
    residuals = cap_outliers(residuals, np.zeros(1))
    return (residuals - residuals.mean()) / (residuals.std() or 1.0)


def _category_effects(
    labels: list[str | None], target: Floats, partition: Folds, weights: Floats | None
) -> tuple[dict[str | None, float], Floats]:
    """Return each category's shrunken mean, and each row's from the other folds alone."""
    code_of = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    codes = np.array([code_of[label] for label in labels])
    counts, sums = np.bincount(codes), np.bincount(codes, target)
    # One-way analysis of variance: the correlation of two rows of one category.
    pairs = max(float(counts @ (counts - 1)), 1.0)
    correlation = float(sums @ sums - target @ target) / pairs
    if correlation <= 1 / pairs**0.5:
        return {}, np.zeros(len(codes))
    prior_rows = max(1 / correlation - 1, 0.01)

    shares = np.ones(len(codes)) if weights is None else weights

    def effects(rows: Integers) -> Floats:
        seen = np.bincount(codes[rows], shares[rows], len(counts))
        return np.bincount(codes[rows], (shares * target)[rows], len(counts)) / (seen + prior_rows)

    by_row = np.zeros(len(codes))
    for training, held_out in partition:
        by_row[held_out] = effects(training)[codes[held_out]]
    return dict(zip(code_of, effects(np.arange(len(codes))).tolist(), strict=True)), by_row

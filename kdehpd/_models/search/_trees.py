"""Extra trees and gradient boosting, each with one setting tuned on a held-out fold."""

from collections.abc import Callable

import numpy as np

from ..._typing import Floats
from ..forest import grow_forest
from ._boosting import Boosting, Settings
from ._sample import Sample, Split
from ._units import round_to_grid

_LEAF_SIZES = (1, 3, 8, 20, 50)
_MOST_ROUNDS = 480
# Beyond this many rows times features, boosting takes fewer and longer steps.
_CELLS_FOR_ALL_ROUNDS = 2_000_000
# Leaves grow with the data beyond this many rows, which bounds the size of a saved model.
_MOST_LEAVES = 12_000
# Rows times features tried at a split, which bounds the time that a tree takes.
_MOST_CELLS_PER_SPLIT = 300_000


class ExtraTrees:
    """Extra trees, which also report how much they disagree."""

    def __init__(self, sample: Sample, leaf_size: int, n_trees: int, seed: int) -> None:
        n_rows, n_features = sample.features.shape
        wanted = min(n_features // 3, _MOST_CELLS_PER_SPLIT // n_rows, 60)
        self.forest = grow_forest(
            sample.features,
            round_to_grid(sample.target),
            n_trees,
            seed=seed,
            splits="random",
            sampling="all",
            weights=sample.weights,
            min_samples_leaf=leaf_size,
            min_samples_split=2 + 2 * (n_rows // _MOST_LEAVES),
            max_features=min(n_features, max(6, wanted)),
        ).for_prediction()

    def predict(self, features: Floats) -> Floats:
        """Return the trees' mean prediction."""
        return self.forest.predict(features)

    def predict_each(self, features: Floats) -> Floats:
        """Return each tree's predictions, as a ``(n_rows, n_trees)`` array."""
        return self.forest.predict_each(features)


def tune_leaf_size(sample: Sample, split: Split, seed: int) -> int:
    """Return the leaf size that predicts the held-out rows best."""
    training, held_out = sample[split[0]], sample[split[1]]

    def loss(leaf_size: int) -> float:
        trees = ExtraTrees(training, leaf_size, 10, seed)
        by_tree = trees.predict_each(held_out.features)
        # Less the part of the error that more trees would average away.
        excess = held_out.mean(by_tree.var(axis=1, ddof=1)) / by_tree.shape[1]
        return held_out.mean((by_tree.mean(axis=1) - held_out.target) ** 2) - excess

    return _last_to_improve(
        [n for n in _LEAF_SIZES[::-1] if 20 * n <= len(sample.target)], loss, 0.0
    )


def tune_boosting(sample: Sample, split: Split, seed: int) -> Boosting:
    """Boost on the training rows, doubling the rounds while the held-out rows gain by it."""
    training, held_out = sample[split[0]], sample[split[1]]
    rows = training.features, training.target
    n_rows, n_features = rows[0].shape
    halvings = int(np.clip(np.ceil(np.log2(n_rows * n_features / _CELLS_FOR_ALL_ROUNDS)), 0, 2))
    settings = Settings(
        learning_rate=0.1 * 1.5**halvings,
        max_leaves=int(np.clip(n_rows**0.5 / 3, 4, 48)),
        min_samples_leaf=int(np.clip(n_rows // 60, 5, 15)),
        column_share=0.5 if n_features > 4 else 1.0,
    )
    models = {0: Boosting.start(*rows, settings, training.weights)}

    def loss(rounds: int) -> float:
        done = max(models)
        models[rounds] = models[done].extended(*rows, rounds - done, seed, training.weights)
        return held_out.mean((models[rounds].predict(held_out.features) - held_out.target) ** 2)

    doublings = [_MOST_ROUNDS // 2**halvings // divisor for divisor in (16, 8, 4, 2, 1)]
    return models[_last_to_improve(doublings, loss, 0.01)]


def boost_like(tuned: Boosting, sample: Sample, seed: int) -> Boosting:
    """Boost on other rows, with a tuned model's settings and number of rounds."""
    rows, rounds = (sample.features, sample.target), sum(len(s.values) for s in tuned.stages)
    start = Boosting.start(*rows, tuned.settings, sample.weights)
    return start.extended(*rows, rounds, seed, sample.weights)


def _last_to_improve(settings: list[int], loss: Callable[[int], float], gain: float) -> int:
    best, least = settings[0], loss(settings[0])
    for setting in settings[1:]:
        value = loss(setting)
        if value >= (1 - gain) * least:
            break
        best, least = setting, value
    return best

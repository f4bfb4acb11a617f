"""Studies whose test rows arrive in time order."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import UsageError, check_count, passes_keys_to
from .public import public_study
from .simulation import Simulation
from .study import Split, StudyDescription, Subset, TrueDistribution


class Stream:
    """A study whose test responses become known ``batch_size`` at a time."""

    distribution: TrueDistribution | None = None

    def __init__(
        self, batch_size: int, sizes: tuple[int, int, int], description: StudyDescription
    ) -> None:
        self.batch_size = check_count(batch_size, "study.batch_size")
        self.sizes, self.description = sizes, description
        self.group_fractions: dict[str, float] = {}


@passes_keys_to(Simulation)
class ChangingSimulation(Stream):
    """From the test row ``change_at`` on, the keys in ``after`` replace the simulation's own."""

    def __init__(
        self, batch_size: int, change_at: int, after: dict[str, Any], **simulation: Any
    ) -> None:
        if set(after) - {"mean", "scale", "error", "x_range"}:
            raise UsageError(
                f"study.after may hold mean, scale, error and x_range; got {', '.join(after)}."
            )
        self._before, self._after = Simulation(**simulation), Simulation(**simulation | after)
        self._change_at = check_count(change_at, "study.change_at", least=0)
        super().__init__(batch_size, self._before.sizes, StudyDescription())

    def draw(self, rng: np.random.Generator) -> Split:
        """Return newly sampled rows."""
        split, changed_test = self._before.draw(rng), self._after.draw(rng).test
        split.test.X[self._change_at :] = changed_test.X[self._change_at :]
        split.test.y[self._change_at :] = changed_test.y[self._change_at :]
        return split


@passes_keys_to(public_study)
class TableInOrder(Stream):
    """A public table in the order of its file: first the training rows, and last the test rows."""

    def __init__(self, batch_size: int, **options: Any) -> None:
        study = public_study(**options)
        notes = (*study.description.notes, "The rows are in time order, in every replicate.")
        super().__init__(batch_size, study.sizes, replace(study.description, notes=notes))
        self._table = study.table

    def draw(self, rng: np.random.Generator) -> Split:
        """Return the one split; replicates differ only in the methods' seeds."""
        X, y = self._table.X, self._table.y
        indices = np.split(np.arange(len(y)), np.cumsum(self.sizes))[:3]
        return Split(*(Subset(X.take(rows).reset_index(drop=True), y[rows]) for rows in indices))

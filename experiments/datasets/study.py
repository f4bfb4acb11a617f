"""The interface of a study, simulated or real."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from kdehpd._typing import Booleans, Floats, Table

COVERAGE_WINDOW = 500
"""The number of consecutive rows of a stream over which a running coverage is taken."""
COVERAGE_SAMPLE_COUNT, COVERAGE_ROW_COUNT = 1000, 50
"""A region's true coverage is estimated from this many samples, at this many leading test rows."""


class TrueDistribution(Protocol):
    """The distribution of y given x, as metrics and the oracle use it."""

    def probability(self, X: Table, sets: Any) -> Floats:
        """Return the probability of each set, given its row."""

    def smallest_sets(self, X: Table, level: float) -> Any:
        """Return the smallest set, or region, with probability ``level`` at each row."""


@dataclass(frozen=True)
class Subset:
    """The training, calibration or test rows, with a mask for each named group."""

    X: Table
    y: Floats
    """With a column for each response, if there are several."""
    groups: dict[str, Booleans] = field(default_factory=dict)

    def get_group_labels(self) -> np.ndarray[tuple[int], np.dtype[np.str_]]:
        """Return each row's group, where the groups do not overlap."""
        return np.array(list(self.groups))[np.argmax(list(self.groups.values()), axis=0)]


@dataclass(frozen=True)
class Split:
    """One replicate's rows."""

    train: Subset
    cal: Subset
    test: Subset
    distribution: TrueDistribution | None = field(default=None, kw_only=True)
    """The true distribution, where that changes from one replicate to the next."""


@dataclass(frozen=True)
class StudyDescription:
    """A study's metadata, for the report."""

    target: str = "y"
    plot_against: str | None = None
    notes: tuple[str, ...] = ()
    checksums: dict[str, str] = field(default_factory=dict)
    title: str | None = None
    """For a study whose config gives none."""
    defaults: dict[str, Any] = field(default_factory=dict)
    """The keys that a scenario's function takes and its config leaves out, with their values."""
    has_integer_response: bool = False
    """Whether the integers in each set are counted too."""
    responses: tuple[str, ...] = ()
    """The responses' names, if there are several."""

    @classmethod
    def from_responses(
        cls, responses: Sequence[str], notes: Sequence[str] = (), **other_fields: Any
    ) -> Self:
        """Describe a study by the names of its one response or several."""
        if len(responses) == 1:
            return cls(responses[0], notes=tuple(notes), **other_fields)
        size = (
            f"A region's size is the side of a {'square' if len(responses) == 2 else 'cube'} of "
            f"the same volume: volume^(1/{len(responses)})."
        )
        return cls(
            ", ".join(responses), notes=(*notes, size), responses=tuple(responses), **other_fields
        )


class Study(Protocol):
    """A source of replicates."""

    sizes: tuple[int, int, int]
    """The numbers of training, calibration and test rows."""
    group_fractions: dict[str, float]
    """Each group's fraction of the rows if every row is in exactly one; otherwise empty."""
    description: StudyDescription

    @property
    def distribution(self) -> TrueDistribution | None:
        """The true distribution of y given x, if known. A ``Split`` may override it."""

    def draw(self, rng: np.random.Generator) -> Split:
        """Return one replicate's rows."""


@runtime_checkable
class NumberedSplits(Protocol):
    """A study with published splits: replicate k takes split k, and draws nothing at random."""

    def get_numbered_split(self, number: int) -> Split:
        """Return the rows of one split; the first is number 0."""


def draw_replicate(study: Study, replicate: int, rng: np.random.Generator) -> Split:
    """Return a replicate's rows."""
    if isinstance(study, NumberedSplits):
        return study.get_numbered_split(replicate)
    return study.draw(rng)

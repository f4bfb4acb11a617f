"""The interface of a conformity score."""

from typing import Any, Protocol, Self

from .._calibration import ScoreTransform
from .._predictions import Distributions, PredictionSets
from .._typing import Floats, Integers


class LevelSets(Protocol):
    """Some rows' nested sets: at each threshold, exactly the responses that score at most that.

    ``get_nested_sets(thresholds)`` is optional: it returns ``get_sets`` at each threshold, faster.
    """

    @property
    def distributions(self) -> Distributions:
        """The distributions that the sets are derived from."""

    def __getitem__(self, indices: Integers) -> Self: ...

    def compute_scores(self, y: Floats) -> Floats:
        """Return the score of each row's response: the larger, the less it conforms."""

    def get_sets(self, threshold: float) -> PredictionSets:
        """Return the responses whose score is at most ``threshold``."""


class ConformityScore(Protocol):
    """A scoring rule. Calibration scores are valid only under the rule that computed them."""

    def get_level_sets(self, distributions: Any) -> LevelSets:
        """Return the nested sets of the rows' ``Distributions``."""

    def get_score_transform(self, density_model: Any) -> ScoreTransform | None:
        """Return the transform under which scores are regressed on conditions; None for none."""

"""Conformity scores: from a distribution to scores, and from a threshold to sets."""

from ._fitting import fit_conformity_score
from ._height import HeightScore
from ._interfaces import ConformityScore, LevelSets

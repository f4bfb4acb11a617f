"""The joint density of several responses, and its highest-density regions. It loads numba."""

from ._chain import ScoredChain
from ._geometry import ChainRegions
from ._score import JointScore, NestedRegions

"""A compiled forest on matrices of floats. Importing it loads numba."""

from ._forest import Forest, grow_forest
from ._leaves import LeafQuantiles, LeafRows

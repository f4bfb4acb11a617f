"""Choosing the mean and scale models from the training rows. Importing it loads numba."""

from ._bases import compress_tails
from ._features import Features
from ._fitted import SearchedModels
from ._ridge import cap_outliers
from ._search import ModelSearch, SearchResult
from ._units import round_to_grid

import numpy as np
from sklearn.neighbors import KNeighborsRegressor

from kdehpd import ConformalRegressor, PredictionSets


class NearNeighbours(ConformalRegressor):
    """The responses near that of any of a row's training neighbours."""

    def __init__(self, n_neighbours=20, confidence_level=0.9):
        self.n_neighbours = n_neighbours
        self.confidence_level = confidence_level

    def _fit(self, X, y):
        self.search_, self.y_ = KNeighborsRegressor(self.n_neighbours).fit(X, y), y

    def _describe(self, X):
        return self.y_[self.search_.kneighbors(X, return_distance=False)]

    def _score(self, nearby, y):
        return np.abs(nearby - y[:, None]).min(axis=1)

    def _sets(self, nearby, threshold):
        return PredictionSets.from_bounds(nearby - threshold, nearby + threshold)

"""From a function of lag to a matrix over all pairs of sites, and back."""

from abc import ABC, abstractmethod

import numpy as np

from variolab.arrays import Array
from variolab.fields.distances import DistinctDistances
from variolab.likelihood.stretch import Stretch


class Pairs(ABC):
    """The `lags` start with 0."""

    lags: Array

    @abstractmethod
    def matrix(self, by_lag: Array) -> Array:
        """The symmetric matrix of a function that is given at the lags."""

    @abstractmethod
    def by_lag(self, lower: Array) -> Array:
        """The adjoint of `matrix`, for a lower triangle in LAPACK's order."""

    def products(self, slopes: Array, probes: Array, out: Array) -> None:
        """out[k] = probesᵀ·matrix(slopes[k])."""
        for k, slope in enumerate(slopes):
            np.matmul(probes.T, self.matrix(slope), out=out[k])

    def stretched(self, stretch: Stretch) -> "Pairs":
        raise NotImplementedError("the lags of these pairs are fixed")

    def stretch_slopes(self, by_lag: Array) -> list[Array]:
        """The derivative of `matrix` in each parameter of the stretch, if there is one."""
        return []


class DistinctPairs(Pairs):
    """The lags are the distances themselves, so nothing is interpolated."""

    def __init__(self, points: Array) -> None:
        distances = DistinctDistances(points, points)
        self.lags, self._index = distances.values, distances.index

    def matrix(self, by_lag: Array) -> Array:
        return by_lag.take(self._index)

    def by_lag(self, lower: Array) -> Array:
        return np.bincount(self._index.ravel(), lower.ravel("K"), len(self.lags))

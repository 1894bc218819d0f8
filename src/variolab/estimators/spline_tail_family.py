"""The covariances that `spline_tail` searches, at the distances of one set of sites."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from variolab.arrays import Array
from variolab.likelihood.base import Jacobian
from variolab.likelihood.parameters import Parameters
from variolab.models import lagrange
from variolab.models.hankel import TailTransform, spline_transforms
from variolab.models.interpolation import Nodes
from variolab.models.spline_tail import completion

POWERS = (2.1, 12.0)
_CENTRE = sum(POWERS) / 2
_HALF_WIDTH = (POWERS[1] - POWERS[0]) / 2
# (γ − 2)·T(γ, x) is smooth in the power γ, so a Chebyshev series gives it to round-off. That takes
# this many terms, and more for each factor of e by which x is below 1.
_TERMS = 30
_MORE_TERMS = 4


class SplineTailFamily:
    """The parameters are the `heights` b₀..b_l, the tail's `power` and `log_cutoff`.

    The transforms of the splines and the tail are tabulated once, for each l among the `knots`
    and up to the `highest` cutoff. The positions in those tables are `kept` for so many cutoffs.
    """

    def __init__(self, distances: Array, knots: Sequence[int], highest: float, kept: int) -> None:
        self._distances = distances
        nodes = Nodes(distances[distances > 0].min(), highest)
        self._nodes = nodes
        self._splines = {count: spline_transforms(nodes.x, count) for count in knots}
        terms = _TERMS + math.ceil(_MORE_TERMS * -math.log(min(nodes.x[1], 1)))
        transform = TailTransform(nodes.x)
        points = chebyshev.chebpts1(terms)
        tails = [(power - 2) * transform(power) for power in _CENTRE + _HALF_WIDTH * points]
        self._series = np.linalg.solve(chebyshev.chebvander(points, terms - 1), tails).T.copy()
        self._derivative = chebyshev.chebder(np.eye(terms)) / _HALF_WIDTH
        self._positions = lru_cache(kept)(self._find_positions)
        self._tail = lru_cache(2)(self._sum_tail)

    def variance(self, at: Parameters) -> float:
        return float(self._at_nodes(at, 1)[0])

    def covariance(self, at: Parameters) -> Array:
        positions, count = self._positions(at["log_cutoff"])
        return lagrange.values(self._at_nodes(at, count)[None], positions)[0]

    def jacobian(self, at: Parameters, free_cutoff: bool) -> Jacobian:
        heights, power = at["heights"], at["power"]
        positions, count = self._positions(at["log_cutoff"])
        matrix, by_power = completion(len(heights) - 1, power)
        # Each height has a row of weights on the transforms, and the power has the last one.
        weights = np.concatenate([matrix.T, (by_power @ heights)[None]])
        rows = weights[:, :-1] @ self._splines[len(heights) - 1][:count].T
        rows += weights[:, -1:] * self._tail(power, count)
        rows[-1] += (matrix[-1] @ heights) * self._tail_by_power(power, count)
        by_lag = lagrange.values(rows, positions)
        jacobian = {"heights": by_lag[:-1], "power": by_lag[-1]}
        if free_cutoff:
            by_position = lagrange.derivatives((heights @ rows[:-1])[None], positions)[0]
            rates = Nodes.rates(self._distances * math.exp(at["log_cutoff"]))
            jacobian["log_cutoff"] = rates * by_position
        return jacobian

    def _at_nodes(self, at: Parameters, count: int) -> Array:
        """Return the covariance at the first `count` nodes."""
        knots = len(at["heights"]) - 1
        power = at["power"]
        weights = completion(knots, power)[0] @ at["heights"]
        return self._splines[knots][:count] @ weights[:-1] + weights[-1] * self._tail(power, count)

    def _find_positions(self, log_cutoff: float) -> tuple[Array, int]:
        positions = self._nodes.positions(self._distances * math.exp(log_cutoff))
        return positions, Nodes.count_for(positions)

    def _terms(self, power: float) -> Array:
        """Return the weights of the series that give the tail's transform at that `power`."""
        scaled = min(max((power - _CENTRE) / _HALF_WIDTH, -1), 1)
        return np.cos(np.arange(self._series.shape[1]) * math.acos(scaled)) / (power - 2)

    def _sum_tail(self, power: float, count: int) -> Array:
        return self._series[:count] @ self._terms(power)

    def _tail_by_power(self, power: float, count: int) -> Array:
        terms = self._terms(power)
        return self._series[:count] @ (terms[:-1] @ self._derivative - terms / (power - 2))

"""Evaluate a costly function of distance at very many distances, from a table.

The function may be singular at 0, as a Matérn correlation is, and may oscillate at frequencies up
to 1. The nodes are evenly spaced in s = log(eˣ − 1): geometric near 0, and arithmetic far from it.
Eight of them surround each point, and the error is about 1e-12.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from variolab.arrays import Array, Indices

_PER_UNIT = 16
_OFFSETS = np.arange(-3, 5)
# Row k holds the weight of tᵏ for each of the nodes around an interval, with t in (−½, ½).
_LAGRANGE = np.linalg.inv(np.vander(_OFFSETS - 0.5, increasing=True))
_SLOPES = _LAGRANGE[1:] * np.arange(1, len(_OFFSETS))[:, None]


def _stretched(x: Array | float) -> Array:
    return _PER_UNIT * (x + np.log(-np.expm1(-x)))


class Nodes:
    """0, and nodes `x` enough to interpolate between `low` > 0 and `high`."""

    def __init__(self, low: float, high: float) -> None:
        self._first = int(np.floor(_stretched(low))) + _OFFSETS[0] - 1
        last = int(_stretched(high)) + _OFFSETS[-1] + 2
        self.x: Array = np.append(0, np.logaddexp(0, np.arange(self._first, last) / _PER_UNIT))

    def weights(self, x: Array, slope: bool = False) -> Any:
        """The sparse matrix from values at the nodes to values at `x`, or to slopes in log x."""
        zero = x == 0
        x = np.where(zero, self.x[len(_OFFSETS) // 2 + 1], x)
        position = _stretched(x) - self._first
        interval = position.astype(np.int32)
        powers = np.ones((len(_OFFSETS), len(x)))
        powers[1] = position - interval - 0.5
        for k in range(2, len(_OFFSETS)):
            np.multiply(powers[k - 1], powers[1], out=powers[k])
        if slope:
            weights = (powers[:-1] * (_PER_UNIT * x / -np.expm1(-x))).T @ _SLOPES
        else:
            weights = powers.T @ _LAGRANGE
        columns = interval[:, None] + (_OFFSETS + 1).astype(np.int32)
        weights[zero], columns[zero] = 0, 0
        weights[zero, 0] = not slope
        starts = np.arange(0, weights.size + 1, len(_OFFSETS), dtype=np.int32)
        return scipy.sparse.csr_array(
            (weights.ravel(), columns.ravel(), starts), shape=(len(x), len(self.x))
        )


def tabulated(function: Callable[[Array], Array], x: Array) -> Array:
    """`function` at `x`: from a table if that takes far fewer calls, and otherwise directly."""
    flat = x.ravel()
    high = flat.max(initial=0)
    if not (high > 0 and 4 * _PER_UNIT * (high + 20) < flat.size):
        return function(flat).reshape(x.shape)
    nodes = Nodes(flat.min(initial=high, where=flat > 0), high)
    table = function(nodes.x)
    blocks = np.array_split(flat, 1 + flat.size // 2**14)
    return np.concatenate([nodes.weights(block) @ table for block in blocks]).reshape(x.shape)


def between_nodes(function: Callable[[Indices], Array], position: Array) -> Array:
    """A smooth `function` of whole numbers, at any `position`. Only the nodes in use are asked."""
    interval = np.floor(position).astype(np.intp)
    first = interval.min()
    used = np.flatnonzero(np.bincount(interval - first))
    nodes, place = np.unique(first + used[:, None] + _OFFSETS, return_inverse=True)
    polynomials = np.zeros((len(_OFFSETS), used[-1] + 1))
    polynomials[:, used] = _LAGRANGE @ function(nodes)[place.reshape(len(used), -1)].T
    t, values = position - interval - 0.5, np.zeros(len(position))
    interval -= first
    for coefficients in polynomials[::-1]:
        values *= t
        values += coefficients.take(interval)
    return values

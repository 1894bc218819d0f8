"""Read a covariance from a table, by cubic interpolation in log distance.

No Bessel function is then called for a pair of sites, and the lags stay where they are when an
anisotropy moves the pairs among them.
"""

import math

import numba
import numpy as np

from variolab.arrays import Array, Indices
from variolab.models.bands import NODE_STEP

# Closer pairs, in units of the longest distance, count as this close.
_CLOSEST = 1e-9


class LagTable:
    """The lag 0, then the lags `unit`·exp(k·NODE_STEP) for each k of `nodes`.

    A distance's *position* is its place among the `lags`: a fraction, or 0 for a distance of 0.
    """

    def __init__(self, shortest: float, longest: float, unit: float) -> None:
        low, high = (math.log(h / unit) for h in (max(shortest, _CLOSEST * longest), longest))
        self.nodes: Indices = np.arange(math.floor(low / NODE_STEP) - 2, int(high / NODE_STEP) + 4)
        self.lags: Array = np.append(0, unit * np.exp(NODE_STEP * self.nodes))
        self.unit = unit
        self.origin = math.log(self.lags[1]) / NODE_STEP - 1

    def positions(self, squares: Array) -> Array:
        """Of squared distances, which are overwritten."""
        together = squares == 0
        squares[together] = 1
        position = np.log(squares, out=squares)
        position *= 0.5 / NODE_STEP
        position -= self.origin
        position.clip(2, len(self.lags) - 2.000001, out=position)
        position[together] = 0
        return position


@numba.njit(inline="always")
def weights(position: float) -> tuple[int, float, float, float, float]:
    """The first of the four lags around a position, and Lagrange's weight for each."""
    if position == 0:
        return 0, 1.0, 0.0, 0.0, 0.0
    cell = int(position)
    t = position - cell
    outer, inner = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    return cell - 1, outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1)


@numba.njit(inline="always")
def value_at(table: Array, position: float) -> float:
    k, a, b, c, d = weights(position)
    return a * table[k] + b * table[k + 1] + c * table[k + 2] + d * table[k + 3]


@numba.njit(inline="always")
def slope_at(table: Array, position: float) -> float:
    """The derivative of `value_at` in log distance, at a distance above 0."""
    k = int(position)
    t = position - k
    first = (table[k + 1] - table[k - 1]) / 2
    second = table[k + 1] - 2 * table[k] + table[k - 1]
    third = table[k + 2] - 3 * (table[k + 1] - table[k]) - table[k - 1]
    return (first + t * second + (3 * t * t - 1) * third / 6) / NODE_STEP

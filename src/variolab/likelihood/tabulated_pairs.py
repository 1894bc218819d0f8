"""All pairs of sites, with their covariance read from a table."""

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.compiled import compiled
from variolab.likelihood.pairs import Pairs
from variolab.likelihood.stretch import Stretch
from variolab.likelihood.table import (
    LagTable,
    add_moments,
    cubics,
    from_moments,
    slope_at,
    value_at,
    values_at,
)

# With more probes than this, forming each slope's matrix for BLAS is the quicker way.
_FEW_PROBES = 24


class TabulatedPairs(Pairs):
    def __init__(self, points: Array, table: LagTable, stretch: Stretch | None = None) -> None:
        self._points, self._table, self._stretch, self.lags = points, table, stretch, table.lags
        self._moved = np.ascontiguousarray(points if stretch is None else points @ stretch.matrix)
        # Pair (i, j), i < j, by rows: the order of LAPACK's lower triangle.
        self._positions = table.positions(scipy.spatial.distance.pdist(self._moved, "sqeuclidean"))

    def matrix(self, by_lag: Array) -> Array:
        return _matrix(self._positions, cubics(by_lag), len(self._points))

    def by_lag(self, lower: Array) -> Array:
        return from_moments(_moments(self._positions, lower.T, len(self.lags)))

    def products(self, slopes: Array, probes: Array, out: Array) -> None:
        if probes.shape[1] > _FEW_PROBES:
            super().products(slopes, probes, out)
        else:
            out[:] = _products(self._positions, slopes.T.copy(), np.ascontiguousarray(probes)).T

    def stretched(self, stretch: Stretch) -> Pairs:
        return TabulatedPairs(self._points, self._table, stretch)

    def stretch_slopes(self, by_lag: Array) -> list[Array]:
        if self._stretch is None:
            return []
        return list(
            _stretch_slopes(self._positions, cubics(by_lag), self._moved, self._stretch.slopes)
        )


@compiled(reorder=True)
def _matrix(positions: Array, table: Array, size: int) -> Array:
    matrix, pair = np.empty((size, size)), 0
    for i in range(size):
        matrix[i, i] = table[0, 0]
        for j in range(i + 1, size):
            matrix[i, j] = matrix[j, i] = value_at(table, positions[pair])
            pair += 1
    return matrix


@compiled(reorder=True)
def _moments(positions: Array, upper: Array, lags: int) -> Array:
    sums, pair = np.zeros((lags, 4)), 0
    for i in range(len(upper)):
        sums[0, 0] += upper[i, i]
        for j in range(i + 1, len(upper)):
            add_moments(sums, positions[pair], upper[i, j])
            pair += 1
    return sums


@compiled(reorder=True)
def _products(positions: Array, slopes: Array, probes: Array) -> Array:
    """As (sites, probes, parameters), from slopes as (lags, parameters)."""
    (size, width), count = probes.shape, slopes.shape[1]
    out, entry, pair = np.zeros((size, width, count)), np.empty(count), 0
    for i in range(size):
        for r in range(width):
            for p in range(count):
                out[i, r, p] += slopes[0, p] * probes[i, r]
        for j in range(i + 1, size):
            values_at(slopes, positions[pair], entry)
            for r in range(width):
                to_i, to_j = probes[j, r], probes[i, r]
                for p in range(count):
                    out[i, r, p] += entry[p] * to_i
                for p in range(count):
                    out[j, r, p] += entry[p] * to_j
            pair += 1
    return out


@compiled(reorder=True)
def _stretch_slopes(positions: Array, table: Array, points: Array, forms: Array) -> Array:
    """∂C/∂log h times ∂log h/∂θ = δᵀFδ/δᵀδ, for the step δ between two points."""
    size, dimension = points.shape
    out, step, pair = np.zeros((len(forms), size, size)), np.empty(dimension), 0
    for i in range(size):
        for j in range(i + 1, size):
            if positions[pair]:
                square = 0.0
                for a in range(dimension):
                    step[a] = points[i, a] - points[j, a]
                    square += step[a] ** 2
                rate = slope_at(table, positions[pair]) / square
                for k in range(len(forms)):
                    form = 0.0
                    for a in range(dimension):
                        for b in range(dimension):
                            form += step[a] * forms[k, a, b] * step[b]
                    out[k, i, j] = out[k, j, i] = rate * form
            pair += 1
    return out

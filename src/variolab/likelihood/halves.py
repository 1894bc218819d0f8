"""Split the covariance matrix of sites with a centre of symmetry, such as a grid, into two blocks.

Let site i and site i′ = n − 1 − i lie opposite each other. Any stationary covariance, anisotropic
or not, then has C(i, j) = C(i′, j′). So the sums (zᵢ + zᵢ′)/√2 are uncorrelated with the
differences (zᵢ − zᵢ′)/√2, and their covariances are C(i, j) + C(i, j′) and C(i, j) − C(i, j′).
A site at the centre joins the sums. Factoring the two blocks takes a quarter of the work.
"""

import math

import numba
import numpy as np

from variolab.arrays import Array, Indices
from variolab.compiled import compiled

# With fewer sites, the second set of calls to LAPACK costs more than the smaller blocks save.
_MIN_SITES = 80
_ROOT_HALF = math.sqrt(0.5)


def can_be_halved(points: Array) -> bool:
    """Return whether the sites, read backwards, are their own reflection through a point."""
    if len(points) < _MIN_SITES:
        return False
    twice_the_centre = points + points[::-1]
    spread = np.ptp(twice_the_centre, axis=0).max()
    return bool(spread <= 1e-13 * np.ptp(points, axis=0).max())


@compiled()
def halved(rows: Array) -> tuple[Array, Array]:
    """Return the sums and the differences of each row."""
    count, size = rows.shape
    half = size // 2
    sums, differences = np.empty((count, size - half)), np.empty((count, half))
    for k in range(count):
        for i in range(half):
            near, far = rows[k, i], rows[k, size - 1 - i]
            sums[k, i] = _ROOT_HALF * (near + far)
            differences[k, i] = _ROOT_HALF * (near - far)
        if size % 2:
            sums[k, half] = rows[k, half]
    return sums, differences


@compiled()
def rejoined(sums: Array, differences: Array) -> Array:
    """Undo `halved`."""
    count, half = differences.shape
    size = half + sums.shape[1]
    rows = np.empty((count, size))
    for k in range(count):
        for i in range(half):
            rows[k, i] = _ROOT_HALF * (sums[k, i] + differences[k, i])
            rows[k, size - 1 - i] = _ROOT_HALF * (sums[k, i] - differences[k, i])
        if size % 2:
            rows[k, half] = sums[k, half]
    return rows


@compiled()
def halved_matrix(index: Indices, by_class: Array, nugget: float, size: int) -> tuple[Array, Array]:
    """Return the upper triangles of the two blocks. `index` has the class of each pair of sites."""
    half = size // 2
    of_sums, of_differences = np.zeros((size - half, size - half)), np.zeros((half, half))
    variance = by_class[0] + nugget
    for i in range(half):
        classes = _classes_of(index, i, size)
        for j in range(i, half):
            near = by_class[classes[j - i - 1]] if j > i else variance
            far = by_class[classes[size - j - i - 2]]
            of_sums[i, j] = near + far
            of_differences[i, j] = near - far
        if size % 2:
            of_sums[i, half] = by_class[classes[half - i - 1]] / _ROOT_HALF
    if size % 2:
        of_sums[half, half] = variance
    return of_sums, of_differences


@compiled()
def halved_sums(index: Indices, of_sums: Array, of_differences: Array, count: int) -> Array:
    """Return half the adjoint of `halved_matrix`: the blocks' sums over each of `count` classes."""
    half = len(of_differences)
    size, totals = half + len(of_sums), np.zeros(count)
    for i in range(half):
        classes = _classes_of(index, i, size)
        totals[0] += (of_sums[i, i] + of_differences[i, i]) / 2
        totals[classes[size - 2 * i - 2]] += (of_sums[i, i] - of_differences[i, i]) / 2
        for j in range(i + 1, half):
            totals[classes[j - i - 1]] += of_sums[i, j] + of_differences[i, j]
            totals[classes[size - j - i - 2]] += of_sums[i, j] - of_differences[i, j]
        if size % 2:
            totals[classes[half - i - 1]] += of_sums[i, half] / _ROOT_HALF
    if size % 2:
        totals[0] += of_sums[half, half] / 2
    return totals


@numba.njit(inline="always")
def _classes_of(index: Indices, i: int, size: int) -> Indices:
    """Return the classes of the pairs (i, i + 1) to (i, size − 1)."""
    start = i * size - i * (i + 1) // 2
    return index[start : start + size - i - 1]

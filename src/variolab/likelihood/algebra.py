"""The dense algebra of the exact likelihood, where LAPACK's own routines are slow for small sizes.

Vectors are rows here, so that each is contiguous.
"""

import math

import numba
import numpy as np
import scipy

from variolab.arrays import Array, Indices
from variolab.compiled import compiled

# Past this size, LAPACK inverts a triangle more slowly than products of its halves do.
_SMALL = 48


def inverse_triangle(lower: Array) -> Array:
    """Return L⁻¹ by halves: the inverse of [A 0; B C] is [A⁻¹ 0; −C⁻¹BA⁻¹ C⁻¹]."""
    size = len(lower)
    half = len(lower) // 2
    if size <= 2 * _SMALL:
        return scipy.linalg.lapack.dtrtri(lower, lower=1)[0]
    inverse = np.zeros((size, size), order="F")
    inverse[:half, :half] = first = inverse_triangle(lower[:half, :half])
    inverse[half:, half:] = second = inverse_triangle(lower[half:, half:])
    corner = scipy.linalg.blas.dtrmm(-1, first, lower[half:, :half], side=1, lower=1)
    inverse[half:, :half] = scipy.linalg.blas.dtrmm(1, second, corner, lower=1, overwrite_b=1)
    return inverse


@compiled(reorder=True)
def orthogonalise(rows: Array, spans: Indices) -> Array:
    """Make each group's nuisance rows orthonormal, and take them out of its data, in place.

    A group's row of `spans` has the start of its nuisance rows, that of its data, and their end.
    Return the length that each row had once the nuisance rows before it were taken out. This is
    the method of Gram and Schmidt, run twice so that round-off leaves no overlap.
    """
    lengths = np.empty(len(rows))
    for group in range(len(spans)):
        start, middle, stop = spans[group]
        for k in range(start, stop):
            for _ in range(2 if k < middle else 1):
                _remove(rows[k], rows, start, min(k, middle))
            lengths[k] = math.sqrt(_dot(rows[k], rows[k]))
            if k < middle:
                for i in range(rows.shape[1]):
                    rows[k, i] /= lengths[k]
    return lengths


@compiled(reorder=True)
def remove_nuisance(vectors: Array, groups: Indices, rows: Array, spans: Indices) -> None:
    """Take the orthonormal nuisance `rows` of groups[r] out of each of the vectors[:, r]."""
    for p in range(len(vectors)):
        for r in range(len(groups)):
            _remove(vectors[p, r], rows, spans[groups[r], 0], spans[groups[r], 1])


@numba.njit(inline="always")
def _remove(vector: Array, rows: Array, start: int, stop: int) -> None:
    for k in range(start, stop):
        row = rows[k]
        overlap = _dot(row, vector)
        for i in range(len(vector)):
            vector[i] -= overlap * row[i]


@numba.njit(inline="always")
def _dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total

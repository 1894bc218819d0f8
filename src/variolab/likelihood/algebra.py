"""The dense algebra of the exact likelihood, compiled, on the blocks of `symmetry`.

A block's Cholesky factor L is stored as in `lapack`. Vectors are rows, so that each is contiguous.
A *whitened* row is L⁻¹ times each block's part of a row, with those parts side by side.
"""

import math

import numba
import numpy as np

from variolab.arrays import Array, Indices
from variolab.compiled import compiled
from variolab.likelihood import lapack, symmetry
from variolab.likelihood.symmetry import Blocks

# A matrix counts as singular if its smallest pivot is below this share of its largest.
_SINGULAR = 1e-7


def inverse_triangle(lower: Array) -> Array:
    """Return the inverse of a `lower` triangle."""
    inverse = np.array(lower, order="F")
    lapack.invert(inverse.T)
    return inverse


@compiled()
def factorise(
    blocks: Blocks, by_class: Array, nugget: float, error_variance: Array, rows: Array
) -> tuple[Array, Array, float]:
    """Return the blocks' factors, the whitened `rows`, and log det L, which is ∞ if singular.

    There can be an `error_variance` for each site only if there is one block.
    """
    factors = symmetry.matrices(blocks, by_class, nugget)
    for i in range(len(error_variance)):
        factors[0, i, i] += error_variance[i]
    parts = symmetry.split(blocks, rows.copy())
    whitened = parts.reshape(len(rows), -1)
    log_root, smallest, largest = 0.0, math.inf, 0.0
    for b in range(len(factors)):
        if not lapack.cholesky(factors[b]):
            return factors, whitened, math.inf
        lapack.solve(factors[b], parts[:, b])
        for i in range(factors.shape[1]):
            if blocks.weights[b, i]:
                pivot = factors[b, i, i]
                log_root += math.log(pivot)
                smallest, largest = min(smallest, pivot), max(largest, pivot)
    is_regular = math.isfinite(log_root) and smallest > _SINGULAR * largest
    return factors, whitened, log_root if is_regular else math.inf


@compiled()
def inverted(
    blocks: Blocks, factors: Array, whitened: Array, site_count: int
) -> tuple[Array, Array, Array]:
    """Return each L⁻¹, and L⁻ᵀ times each of the `whitened` rows: by block, and by site."""
    inverses = factors.copy()
    solved = whitened.copy().reshape(len(whitened), len(factors), -1)
    for b in range(len(factors)):
        lapack.invert(inverses[b])
        lapack.multiply(inverses[b], solved[:, b], True)
    return inverses, solved, symmetry.joined(blocks, solved, site_count)


@compiled()
def whiten(blocks: Blocks, inverses: Array, rows: Array) -> Array:
    """Return the whitened `rows`, from the `inverses` of the factors. It may overwrite the rows."""
    parts = symmetry.split(blocks, rows)
    for b in range(len(inverses)):
        lapack.multiply(inverses[b], parts[:, b], False)
    return parts.reshape(len(rows), -1)


@compiled()
def excess_by_class(
    blocks: Blocks, inverses: Array, count: float, directions: Array, class_count: int
) -> Array:
    """Return half the sum over each class of Σ uuᵀ − count·L⁻ᵀL⁻¹, for the `directions` u.

    Those are given by block. The `inverses` are overwritten.
    """
    for b in range(len(inverses)):
        lapack.add_squares(inverses[b], -count, directions[:, b])
    return symmetry.class_sums(blocks, inverses, class_count)


@compiled(reorder=True)
def orthogonalise(rows: Array, spans: Indices, counts: Array) -> tuple[float, float]:
    """Make each group's nuisance rows orthonormal, and take them out of its data, in place.

    A group's row of `spans` has the start of its nuisance rows, that of its data, and their end.
    This is the method of Gram and Schmidt, run twice so that round-off leaves no overlap. Return
    the sum of squares that is left in the data, and Σ count·log(length) of the nuisance rows.
    """
    squares, logs = 0.0, 0.0
    for group in range(len(spans)):
        start, middle, stop = spans[group]
        for k in range(start, middle):
            for _ in range(2):
                _remove(rows[k], rows, start, k)
            length = math.sqrt(_dot(rows[k], rows[k]))
            logs += counts[k] * math.log(length)
            for i in range(rows.shape[1]):
                rows[k, i] /= length
        for k in range(middle, stop):
            _remove(rows[k], rows, start, middle)
            squares += _dot(rows[k], rows[k])
    return squares, logs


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

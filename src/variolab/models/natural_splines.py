"""Natural splines of order m, whose pieces have degree 2m − 1, on equally spaced knots."""

import math

import numpy as np
import scipy

from variolab.arrays import Array

# For each order m, these are (2m − 1)! times the inner products of a B-spline of degree m − 1 with
# itself and with its neighbours, if the knots are 1 apart. They are Eulerian numbers.
_INNER_PRODUCTS = {1: [1], 2: [4, 1], 3: [66, 26, 1]}
ORDERS = tuple(_INNER_PRODUCTS)


def roughness_root(count: int, step: float, order: int = 2) -> Array:
    """Return D with ‖Dg‖² = ∫(g⁽ᵐ⁾)², for the natural spline through `count` values g.

    DᵀD = QR⁻¹Qᵀ, where Qᵀ takes m-th differences and R has the inner products of the B-splines of
    degree m − 1. For m = 2 this is the matrix K of Green & Silverman (1994, section 2.1).
    """
    differences = np.diff(np.eye(count), order, axis=0) / step ** (order - 1)
    band = np.zeros(count - order)
    band[:order] = step * np.array(_INNER_PRODUCTS[order]) / math.factorial(2 * order - 1)
    lower = np.linalg.cholesky(scipy.linalg.toeplitz(band))
    return scipy.linalg.solve_triangular(lower, differences, lower=True)


def natural_spline(knots: Array, heights: Array, order: int, x: Array) -> Array:
    """Evaluate the natural spline through the `heights`, at x up to the last knot.

    Its derivatives from the m-th to the (2m − 2)-th are 0 at both ends. Below the first knot it
    goes on as a polynomial of degree m − 1.
    """
    step = knots[1] - knots[0]
    position = (x - knots[0]) / step
    ends = [(derivative, 0.0) for derivative in range(order, 2 * order - 1)]
    spline = scipy.interpolate.make_interp_spline(
        np.arange(len(knots)), heights, 2 * order - 1, bc_type=(ends, ends) if ends else None
    )
    taylor = [spline(0, power) / math.factorial(power) for power in range(order)]
    below = np.polynomial.polynomial.polyval(position, taylor)
    return np.where(position < 0, below, spline(position))

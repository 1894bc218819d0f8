"""Evaluate a costly, band-limited function at very many distances."""

from collections.abc import Callable

import numpy as np

from variolab.arrays import Array

# On an interval of half a radian, a polynomial of this degree follows a sinusoid to 1e-13.
_DEGREE = 8
_RADIANS = 0.5
_NODES = np.polynomial.chebyshev.chebpts2(_DEGREE + 1)
_TO_POWERS = np.linalg.inv(np.vander(_NODES))


def band_limited(function: Callable[[Array], Array], h: Array, bandwidth: float) -> Array:
    """`function` at the distances `h`, by piecewise polynomials if that takes fewer calls.

    The function must hold no frequency above `bandwidth`.
    """
    flat, width = h.ravel(), _RADIANS / bandwidth
    intervals = np.floor(flat.max(initial=0) / width) + 1
    if not 2 * intervals * len(_NODES) < flat.size:
        return function(flat).reshape(h.shape)
    nodes = width * (np.arange(intervals) + (1 + _NODES[:, None]) / 2)
    powers = _TO_POWERS @ function(nodes.ravel()).reshape(nodes.shape)
    position = flat / width
    interval = position.astype(np.intp)
    x = 2 * (position - interval) - 1
    result = powers[0].take(interval)
    for coefficients in powers[1:]:
        result *= x
        result += coefficients.take(interval)
    return result.reshape(h.shape)

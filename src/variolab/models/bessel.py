"""The isotropic Fourier kernel, and transforms built on it."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.errors import InputError

# Quadrature takes time in proportion to the radians that its integrand goes through.
_MAX_RADIANS = 1e6

_legendre_rule = lru_cache(64)(np.polynomial.legendre.leggauss)


def omega(x: Array, dimension: int) -> Array:
    """Return the kernel Ω_d(x), which is cos x, J₀(x) and sin(x)/x for d = 1, 2 and 3.

    In general, Ω_d(x) = Γ(d/2)(2/x)^(d/2−1) J_(d/2−1)(x).
    """
    if dimension == 1:
        return np.cos(x)
    return scipy.special.j0(x) if dimension == 2 else np.sinc(x / np.pi)


def gauss_legendre(edges: Array, nodes: int) -> tuple[Array, Array]:
    """Return the points and weights of a composite Gauss-Legendre rule, one row per interval."""
    x, w = _legendre_rule(nodes)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + x), half * w


def check_radians(radians: float) -> None:
    if not radians <= _MAX_RADIANS:
        raise InputError(
            f"this model's transform takes frequency × distance up to {_MAX_RADIANS:g}, "
            f"not {radians:.3g}"
        )


def compact_density(
    correlation: Callable[[Array], Array], k: Array, dimension: int, bandwidth: float = 0
) -> Array:
    """Return the radial spectral density of a correlation that is 0 past u = 1.

    `bandwidth` is the highest frequency at which the correlation itself oscillates.
    """
    radians = np.max(k, initial=0) + bandwidth
    check_radians(radians)
    edges = np.linspace(0, 1, 3 + int(radians / 4))
    u, w = (part.ravel() for part in gauss_legendre(edges, 12))
    weighted = w * correlation(u) * u ** (dimension - 1)
    blocks = np.array_split(np.ravel(k), 1 + np.size(k) * len(u) // 2**22)
    sums = [omega(np.outer(block, u), dimension) @ weighted for block in blocks]
    integral = np.concatenate(sums).reshape(np.shape(k))
    return k ** (dimension - 1) * integral / (2 ** (dimension - 2) * math.gamma(dimension / 2) ** 2)


def omega_derivatives(x: Array, dimension: int) -> tuple[Array, Array]:
    """Return Ω_d′ and Ω_d″ at x > 0. The second follows from Bessel's equation."""
    order = dimension / 2 - 1
    first = -math.gamma(dimension / 2) * (2 / x) ** order * scipy.special.jv(order + 1, x)
    return first, -omega(x, dimension) - (dimension - 1) * first / x

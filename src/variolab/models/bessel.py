"""The isotropic Fourier kernel, and transforms built on it."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from variolab.arrays import Array


def omega(x: Array, dimension: int) -> Array:
    """Ω_d(x) = Γ(d/2)(2/x)^(d/2−1) J_(d/2−1)(x): cos x, J₀(x) and sin(x)/x for d = 1, 2, 3."""
    if dimension == 1:
        return np.cos(x)
    return scipy.special.j0(x) if dimension == 2 else np.sinc(x / np.pi)


def gauss_legendre(edges: Array, nodes: int) -> tuple[Array, Array]:
    """Points and weights of a composite Gauss-Legendre rule, a row an interval."""
    x, w = np.polynomial.legendre.leggauss(nodes)
    half = np.diff(edges)[:, None] / 2
    return edges[:-1, None] + half * (1 + x), half * w


def compact_density(
    correlation: Callable[[Array], Array], k: Array, dimension: int, bandwidth: float = 0
) -> Array:
    """The radial spectral density of a correlation that is 0 past u = 1.

    `bandwidth` is the highest frequency at which the correlation itself oscillates.
    """
    intervals = 2 + int((np.max(k, initial=0) + bandwidth) / 4)
    u, w = (part.ravel() for part in gauss_legendre(np.linspace(0, 1, intervals + 1), 12))
    integral = omega(np.multiply.outer(k, u), dimension) @ (
        w * correlation(u) * u ** (dimension - 1)
    )
    return k ** (dimension - 1) * integral / (2 ** (dimension - 2) * math.gamma(dimension / 2) ** 2)


def omega_derivatives(x: Array, dimension: int) -> tuple[Array, Array]:
    """Ω_d′ and Ω_d″ at x > 0. The second follows from Bessel's equation."""
    order = dimension / 2 - 1
    first = -math.gamma(dimension / 2) * (2 / x) ** order * scipy.special.jv(order + 1, x)
    return first, -omega(x, dimension) - (dimension - 1) * first / x

"""The stable correlation exp(−u^α), and mixtures of it over a power law of ranges."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.models.bessel import gauss_legendre
from variolab.models.formulas import Exponential, Gaussian

# The density is tabulated at this step in log k, between these frequencies.
_STEP = 0.05
_LOWEST, _HIGHEST = 1e-30, 1e30


def stable_density(alpha: float, dimension: int) -> Callable[[Array], Array]:
    """Return the radial spectral density of the stable correlation, as a function.

    It is s(k) = c/k·Re ∫₀^∞ exp(−(w/k)^α)·w^(d/2)·H_(d/2−1)(w) dw.

    The Hankel function H decays along the ray arg w = π/8, where the trapezoid rule in log w is
    exact to round-off. With k on the same lattice of logarithms the sums are a convolution, and a
    spline joins them.
    """
    if alpha in (1, 2):
        return lambda k: (Exponential() if alpha == 1 else Gaussian()).density(k, dimension)
    half = dimension / 2
    log_k = np.arange(math.log(_LOWEST), math.log(_HIGHEST), _STEP)
    log_w = np.arange(log_k[0] - 30, 5, _STEP) + 1j * np.pi / 8
    w = np.exp(log_w)
    kernel = _STEP * w ** (half + 1) * scipy.special.hankel1(half - 1, w)
    log_u = log_w[0] - log_k[-1] + _STEP * np.arange(len(log_k) + len(log_w) - 1)
    sums = np.convolve(np.exp(-np.exp(alpha * log_u)), kernel[::-1], "valid")[::-1].real
    spline = scipy.interpolate.make_interp_spline(log_k, sums * np.exp(-log_k), k=7)
    constant = 2 ** (1 - half) / math.gamma(half)
    return lambda k: constant * np.maximum(spline(np.log(np.clip(k, _LOWEST, _HIGHEST))), 0)


@dataclass(frozen=True)
class PowerLaw:
    """Ranges r from `shortest` to 1 + `shortest`, with weights in proportion to r^(`power` − 1)."""

    power: float
    shortest: float = 0.0

    def mixed_correlation(self, correlation: Callable[[Array], Array], u: Array) -> Array:
        ranges, weights = self._rule()
        return _summed(correlation, u, 1 / ranges, weights)

    def mixed_density(self, density: Callable[[Array], Array], k: Array) -> Array:
        ranges, weights = self._rule()
        return _summed(density, k, ranges, weights * ranges)

    def _rule(self) -> tuple[Array, Array]:
        """Return the ranges and weights of a Gauss-Legendre rule in log r.

        The rule is finer at the long end, where a high power puts its weight.
        """
        depth = math.log1p(1 / self.shortest) if self.shortest else 60
        edges = np.unique(np.minimum(np.r_[np.arange(0, 1, 0.1), np.arange(1, 60.1, 0.5)], depth))
        below, weights = (part.ravel() for part in gauss_legendre(edges, 8))
        total = -math.expm1(-self.power * depth) if self.shortest else 1
        weights = weights * self.power * np.exp(-self.power * below) / total
        return (1 + self.shortest) * np.exp(-below), weights


def _summed(function: Callable[[Array], Array], x: Array, factors: Array, weights: Array) -> Array:
    blocks = np.array_split(x.ravel(), 1 + x.size // 200)
    sums = [function(np.outer(block, factors)) @ weights for block in blocks]
    return np.concatenate(sums).reshape(x.shape)

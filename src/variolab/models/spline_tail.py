"""The splines + tail model of Im, Stein & Zhu (2007), JASA 102, 726-735."""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike

from variolab.arrays import Array, as_floats
from variolab.errors import InputError
from variolab.models.base import Model, require
from variolab.models.hankel import TailTransform, cubic_splines, spline_transforms
from variolab.models.interpolation import tabulated

# Below this x the covariance is its value at 0, and a power of x would overflow.
_NEGLIGIBLE = 1e-12


@lru_cache(4)
def completion(intervals: int, power: float) -> tuple[Array, Array]:
    """Return the matrix that completes the coefficients, and its derivative in the power.

    It maps b₀..b_l to b₋₁..b_(l+1) and the tail's height. Setting b₋₁ = b₁ makes the spectrum flat
    at 0, and b_(l+1) joins it smoothly to the tail.
    """
    constant, joint = _completion_terms(intervals)
    total = 3 * intervals + power
    return constant + joint / total, -joint / total**2


@cache
def _completion_terms(intervals: int) -> tuple[Array, Array]:
    """Return A and B, where the matrix of `completion` is A + B/(3l + power)."""
    free = np.eye(intervals + 1)
    constant = np.vstack([free[1], free, -free[-2] - 4 * free[-1], np.zeros(intervals + 1)])
    joint = np.zeros_like(constant)
    joint[-2:] = np.outer([6, 1], intervals * (free[-2] + 2 * free[-1]))
    return constant, joint


@dataclass(frozen=True, kw_only=True)
class SplineTail(Model):
    """A planar spectrum: cubic B-splines up to the frequency `cutoff`, then a tail ω^−(2ν+2).

    `coefficients` are b₀..b_l, of which only the ratios matter, and ν is `smoothness`.
    """

    name = "spline_tail"

    sill: float = 1.0
    cutoff: float
    smoothness: float
    coefficients: tuple[float, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.sill >= 0, "sill", self.sill, "0 or more")
        require(self.cutoff > 0, "cutoff", self.cutoff, "positive")
        require(0 < self.smoothness <= 10, "smoothness", self.smoothness, "in (0, 10]")
        usable = (
            len(self.coefficients) > 1
            and min(self.coefficients) >= 0
            and max(self.coefficients) > 0
        )
        expected = "two or more numbers, none negative and not all 0"
        require(usable, "coefficients", list(self.coefficients), expected)

    @property
    def _power(self) -> float:
        return 2 * self.smoothness + 2

    @property
    def _intervals(self) -> int:
        return len(self.coefficients) - 1

    def _transforms(self, x: Array) -> Array:
        x = np.where(x < _NEGLIGIBLE, 0, x)
        tail = TailTransform(x)(self._power)
        return np.column_stack([spline_transforms(x, self._intervals), tail])

    @cached_property
    def _weights(self) -> Array:
        """The weights of each spline and of the tail, for a variance of 1."""
        weights = completion(self._intervals, self._power)[0] @ self.coefficients
        return weights / (self._transforms(np.zeros(1)) @ weights)

    def structure(self, h: Array) -> Array:
        correlation = tabulated(lambda x: self._transforms(x) @ self._weights, h * self.cutoff)
        return self.sill * (1 - correlation)

    def spectral_density(self, frequency: ArrayLike, dimension: int = 2) -> Array:
        if dimension != 2:
            raise InputError("the spline_tail spectrum is planar")
        t = as_floats(frequency, "frequency") / self.cutoff
        splines = cubic_splines(t, self._intervals) @ self._weights[:-1]
        tail = self._weights[-1] * np.maximum(t, 1) ** -self._power
        return self.sill * t * np.where(t <= 1, splines, tail) / self.cutoff

    @property
    def variance(self) -> float:
        return self.sill + self.nugget

    @property
    def length_scale(self) -> float:
        return 1 / self.cutoff

    @property
    def max_dimension(self) -> int:
        return 2

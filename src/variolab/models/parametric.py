"""Models with a formula, and the parameter space in which a fit looks for them."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from variolab.arrays import Array, as_floats
from variolab.errors import InputError
from variolab.models.base import Model, require
from variolab.models.bessel import compact_density


@dataclass(frozen=True)
class Axis:
    """The positive values that a fit allows a shape parameter, and those that it tries first."""

    low: float
    high: float
    starts: Array

    @classmethod
    def geometric(cls, low: float, high: float, count: int) -> Self:
        return cls(low, high, np.geomspace(low, high, count))


@dataclass(frozen=True, kw_only=True)
class Parametric(Model):
    """A model whose structure is proportional to the parameter that `amplitude` names."""

    amplitude: ClassVar[str]

    @classmethod
    @abstractmethod
    def axes(cls, shortest: float, longest: float) -> dict[str, Axis]:
        """The other parameters but the nugget, for data whose lags span the given distances."""


@dataclass(frozen=True, kw_only=True)
class Stationary(Parametric):
    """γ = nugget + sill·[1 − correlation(u)], with u = h/range."""

    amplitude = "sill"

    sill: float = 1.0
    range: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.sill >= 0, "sill", self.sill, "0 or more")
        require(self.range > 0, "range", self.range, "positive")

    @abstractmethod
    def correlation(self, u: Array) -> Array: ...

    @abstractmethod
    def density(self, k: Array, dimension: int) -> Array:
        """The radial spectral density of the correlation, at k = frequency·range."""

    def structure(self, h: Array) -> Array:
        return self.sill * (1 - self.correlation(h / self.range))

    def spectral_density(self, frequency: ArrayLike, dimension: int = 2) -> Array:
        k = as_floats(frequency, "frequency") * self.range
        return self.sill * self.range * self.density(k, dimension)

    @property
    def variance(self) -> float:
        return self.sill + self.nugget

    @property
    def length_scale(self) -> float:
        return self.range

    @classmethod
    def axes(cls, shortest: float, longest: float) -> dict[str, Axis]:
        return {"range": Axis.geometric(shortest / 20, 50 * longest, 48)}


@dataclass(frozen=True, kw_only=True)
class Exponential(Stationary):
    """Correlation exp(−u)."""

    name = "exponential"

    def correlation(self, u: Array) -> Array:
        return np.exp(-u)

    def density(self, k: Array, dimension: int) -> Array:
        return Matern(smoothness=0.5).density(k, dimension)


@dataclass(frozen=True, kw_only=True)
class Spherical(Stationary):
    """Correlation 1 − 1.5u + 0.5u³ up to u = 1, and 0 beyond."""

    name = "spherical"

    def correlation(self, u: Array) -> Array:
        u = np.minimum(u, 1)
        return 1 - u * (1.5 - 0.5 * u * u)

    def density(self, k: Array, dimension: int) -> Array:
        return compact_density(self.correlation, k, dimension)

    @classmethod
    def axes(cls, shortest: float, longest: float) -> dict[str, Axis]:
        # The kink at u = 1 makes a local minimum possible between any two lags.
        return {"range": Axis.geometric(shortest / 2, 50 * longest, 160)}


@dataclass(frozen=True, kw_only=True)
class Gaussian(Stationary):
    """Correlation exp(−u²)."""

    name = "gaussian"

    def correlation(self, u: Array) -> Array:
        return np.exp(-u * u)

    def density(self, k: Array, dimension: int) -> Array:
        return (k / 2) ** (dimension - 1) * np.exp(-k * k / 4) / math.gamma(dimension / 2)


@dataclass(frozen=True, kw_only=True)
class Matern(Stationary):
    """Correlation 2^(1−ν) u^ν K_ν(u)/Γ(ν), where ν is `smoothness`. Huang et al.'s Model 2."""

    name = "matern"

    smoothness: float = 0.5

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.smoothness <= 100, "smoothness", self.smoothness, "in (0, 100]")

    def correlation(self, u: Array) -> Array:
        nu = self.smoothness
        with np.errstate(all="ignore"):
            power = np.exp(nu * np.log(u / 2) - math.lgamma(nu))
            value = 2 * power * scipy.special.kv(nu, u)
            # K_ν overflows near 0, where two terms of the series are exact; u^ν does far away.
            q = u * u / 4
            near = 1 - q / (nu - 1) * (1 - q / (2 * nu - 4)) if nu > 2 else 1.0
        return np.where(np.isfinite(value) & (power > 1e-290), value, np.where(u > 1, 0, near))

    def density(self, k: Array, dimension: int) -> Array:
        nu, half = self.smoothness, dimension / 2
        constant = 2 / scipy.special.beta(nu, half)
        return constant * k ** (dimension - 1) * (1 + k * k) ** -(nu + half)

    @classmethod
    def axes(cls, shortest: float, longest: float) -> dict[str, Axis]:
        return super().axes(shortest, longest) | {"smoothness": Axis.geometric(0.1, 10, 12)}


@dataclass(frozen=True, kw_only=True)
class RationalQuadratic(Stationary):
    """Correlation (1 + u²)^−decay. With decay ½ it is Huang et al.'s Model 1."""

    name = "rational_quadratic"

    decay: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(0 < self.decay <= 100, "decay", self.decay, "in (0, 100]")

    def correlation(self, u: Array) -> Array:
        return (1 + u * u) ** -self.decay

    def density(self, k: Array, dimension: int) -> Array:
        order = self.decay - dimension / 2
        constant = 2 ** (2 - dimension) / (math.gamma(self.decay) * math.gamma(dimension / 2))
        return constant * k ** (dimension - 1) * (k / 2) ** order * scipy.special.kv(order, k)

    @classmethod
    def axes(cls, shortest: float, longest: float) -> dict[str, Axis]:
        return super().axes(shortest, longest) | {"decay": Axis.geometric(0.05, 20, 12)}


@dataclass(frozen=True, kw_only=True)
class Wave(Stationary):
    """Hole effect, with correlation sin(u)/u. Huang et al.'s Model 3."""

    name = "wave"

    def correlation(self, u: Array) -> Array:
        return np.sinc(u / np.pi)

    def density(self, k: Array, dimension: int) -> Array:
        if dimension == 3:
            raise InputError("in three dimensions the wave model's spectrum is a single frequency")
        inside = np.where(k < 1, k, 0)
        return (k < 1) * (1.0 if dimension == 1 else inside / np.sqrt(1 - inside**2))

    @classmethod
    def axes(cls, shortest: float, longest: float) -> dict[str, Axis]:
        # Local minima are evenly spaced in frequency, about 2π/longest apart.
        step = 0.2 / longest
        frequencies = np.arange(2 * step, min(np.pi / shortest, 1500 * step), step)
        starts = np.concatenate([1 / frequencies[::-1], longest * np.array([5, 15, 50])])
        return {"range": Axis(shortest / np.pi, 50 * longest, starts)}


@dataclass(frozen=True, kw_only=True)
class Power(Parametric):
    """γ = nugget + scale·h^exponent, unbounded. With exponent ½ it is Huang et al.'s Model 4."""

    name = "power"
    amplitude = "scale"

    scale: float = 1.0
    exponent: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.scale >= 0, "scale", self.scale, "0 or more")
        require(0 < self.exponent < 2, "exponent", self.exponent, "between 0 and 2, both excluded")

    def structure(self, h: Array) -> Array:
        return self.scale * h**self.exponent

    def spectral_density(self, frequency: ArrayLike, dimension: int = 2) -> Array:
        alpha, half = self.exponent, dimension / 2
        constant = alpha * 2**alpha * math.gamma(half + alpha / 2)
        constant /= math.gamma(half) * math.gamma(1 - alpha / 2)
        return self.scale * constant * as_floats(frequency, "frequency") ** (-alpha - 1)

    @property
    def variance(self) -> float:
        return math.inf

    @property
    def length_scale(self) -> float:
        return 1.0

    @classmethod
    def axes(cls, shortest: float, longest: float) -> dict[str, Axis]:
        return {"exponent": Axis(0.02, 1.98, np.linspace(0.02, 1.98, 25))}


@dataclass(frozen=True, kw_only=True)
class Nugget(Model):
    """Independent values: γ = nugget at every h > 0."""

    name = "nugget"

    def structure(self, h: Array) -> Array:
        return np.zeros_like(h)

    def spectral_density(self, frequency: ArrayLike, dimension: int = 2) -> Array:
        return np.zeros_like(as_floats(frequency, "frequency"))

    @property
    def variance(self) -> float:
        return self.nugget

    @property
    def length_scale(self) -> float:
        return 1.0

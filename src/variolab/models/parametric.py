"""What the models with a formula share, and the space in which a fit looks for them."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from variolab.arrays import Array, as_floats
from variolab.models.base import Model, require


@dataclass(frozen=True)
class Axis:
    """The positive values that a fit allows a shape parameter, and those that it tries first.

    Along a `rugged` axis a criterion has many local minima, so no starting value may be skipped.
    """

    low: float
    high: float
    starts: Array
    rugged: bool = False

    @classmethod
    def geometric(cls, low: float, high: float, count: int, rugged: bool = False) -> Self:
        starts = low * (high / low) ** (np.arange(count) / (count - 1))
        starts[-1] = high
        return cls(low, high, starts, rugged)


@dataclass(frozen=True, kw_only=True)
class Parametric(Model):
    """A model whose structure is proportional to the parameter that `amplitude` names."""

    amplitude: ClassVar[str]

    @classmethod
    @abstractmethod
    def axes(cls, shortest: float, longest: float) -> dict[str, Axis]:
        """Return an axis for each shape parameter, for lags from `shortest` to `longest`.

        The amplitude and the nugget have none.
        """


@dataclass(frozen=True, kw_only=True)
class Stationary(Parametric):
    """A model γ = nugget + sill·[1 − correlation(u)], with u = h/range."""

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
        """Return the radial spectral density of the correlation, at k = frequency·range."""

    def structure(self, h: Array) -> Array:
        return self.sill * (1 - self.correlation(h / self.range))

    def spectral_density(self, frequency: ArrayLike, dimension: int = 2) -> Array:
        k = np.abs(as_floats(frequency, "frequency")) * self.range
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

"""The interface that every truth and every fit shares."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from variolab.arrays import Array, as_floats
from variolab.errors import InputError
from variolab.lazy import load
from variolab.models.frequencies import FrequencyLaw
from variolab.models.geometry import Geometry

Details = Mapping[str, Any]
"""Names with a float, a one-dimensional array or a sentence each."""

# The largest relative error in γ that a law of frequencies may have.
_LAW_TOLERANCE = 0.02


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
    """An isotropic semivariogram, γ(h) = nugget + structure(h) for h > 0, and γ(0) = 0.

    A subclass is a frozen dataclass whose fields are floats, or tuples of floats. `details`
    holds what an estimator learnt on the way to a fit, and is empty for a truth.
    """

    name: ClassVar[str]

    nugget: float = 0.0
    geometry: Geometry = field(default=Geometry(), repr=False)
    details: Details = field(default_factory=dict, repr=False, compare=False)

    def __post_init__(self) -> None:
        require(self.nugget >= 0, "nugget", self.nugget, "0 or more")

    @abstractmethod
    def structure(self, h: Array) -> Array:
        """The continuous part of γ at distances h ≥ 0."""

    @property
    @abstractmethod
    def variance(self) -> float:
        """C(0), the nugget included; infinite for an unbounded model."""

    @property
    @abstractmethod
    def length_scale(self) -> float:
        """A distance over which γ changes appreciably."""

    @property
    def max_dimension(self) -> int:
        """The largest dimension, up to three, in which the model is valid."""
        return 3

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.variance)

    def semivariogram(self, h: ArrayLike) -> Array:
        lag = np.abs(as_floats(h, "h"))
        gamma = self.structure(lag.ravel()).reshape(lag.shape) + self.nugget
        return np.where(lag == 0, 0.0, gamma)[()]

    def covariance(self, h: ArrayLike) -> Array:
        if not self.bounded:
            raise InputError(f"the {self.name} model is unbounded, so it has no covariance")
        return self.variance - self.semivariogram(h)

    def spectral_density(self, frequency: ArrayLike, dimension: int = 2) -> Array:
        """The radial density s in structure(h) = ∫₀^∞ [1 − Ω_d(ωh)] s(ω) dω."""
        raise InputError(f"the {self.name} model has no spectral density")

    def spectrum(self, frequency: ArrayLike, dimension: int = 2) -> Array:
        """s(ω)·ω²/(1 + ω²), which is integrable even if γ is unbounded.

        This is half the f of Huang et al. (2011), which describes 2γ.
        """
        omega = as_floats(frequency, "frequency")
        with np.errstate(divide="ignore", invalid="ignore"):
            weighted = self.spectral_density(omega, dimension) * omega**2 / (1 + omega**2)
        return np.where(omega == 0, 0.0, weighted)

    def frequency_law(
        self, dimension: int, span: tuple[float, float] | None = None
    ) -> FrequencyLaw:
        """The spectrum as a law to draw from, checked against γ over a `span` of lags."""
        sill = self.variance - self.nugget
        if not self.bounded:
            raise InputError(f"the {self.name} model is unbounded, so its spectrum is no law")
        if sill == 0:
            return FrequencyLaw(np.zeros(1), np.zeros(1), np.ones(1), dimension)
        lags = np.geomspace(*(span or (self.length_scale / 100, self.length_scale * 10)), 40)
        structure = self.structure(lags)
        law = FrequencyLaw.tabulated(
            lambda frequency: self.spectral_density(frequency, dimension) / sill,
            self.length_scale,
            dimension,
            lags,
            structure / sill,
        )
        error = abs(sill * law.structure(lags) - structure)
        if not (right := error <= _LAW_TOLERANCE * (structure + self.nugget)).all():
            raise InputError(
                f"approximate fields of this {self.name} model would have the wrong variogram at "
                f"lag {lags[right.argmin()]:.3g}; simulate it exactly"
            )
        return law

    @property
    def longest_lag(self) -> float:
        """How far the lags of a fit went; infinite for a truth."""
        return float(self.details.get("longest_lag", self.details.get("diameter", math.inf)))

    @property
    def practical_range(self) -> float:
        """The first distance at which the structure reaches 95% of its sill.

        For a fit that does not get there within its lags it is NaN: the data show no range.
        """
        distance = self._first_reaching(0.95 * (self.variance - self.nugget))
        return distance if distance <= self.longest_lag or not self.bounded else math.nan

    def _first_reaching(self, level: float) -> float:
        if level == 0 or not self.bounded:
            return level
        h = self.length_scale * np.geomspace(1e-9, 1e4, 1500)
        for start in range(0, len(h), 100):
            reached = self.structure(h[start : start + 100]) >= level
            if reached.any():
                upper = h[start + reached.argmax()]
                return scipy.optimize.brentq(
                    lambda x: self.structure(np.array([x]))[0] - level, 0, upper, xtol=1e-12 * upper
                )
        return math.inf

    @property
    def params(self) -> dict[str, Any]:
        """The keywords that rebuild this model through `variolab.model`."""
        return self._own_params() | {"nugget": self.nugget} | self.geometry.params

    def _own_params(self) -> dict[str, Any]:
        shared = {item.name for item in fields(Model)}
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in shared}

    def __add__(self, other: object) -> "Model":
        """The nested model, whose semivariogram is the sum of the two."""
        if not isinstance(other, Model):
            return NotImplemented
        # By name, since a sum is a model too.
        return load("variolab.models.sums:Sum").of([self, other])

    def __radd__(self, other: object) -> "Model":
        return self if isinstance(other, int) and other == 0 else NotImplemented  # for `sum`

    def with_details(self, **details: Any) -> Self:
        return replace(self, details={**self.details, **details})

    def to_gstools(self, dimension: int | None = None) -> Any:
        """A `gstools.CovModel` with this semivariogram, by default in the data's dimension.

        GSTools needs a variance, so an unbounded model borrows its value at the data's diameter.
        Ordinary and universal kriging do not depend on that choice.
        """
        from variolab.models.export import gstools_model  # importing GSTools takes a while

        scale, sill = self.length_scale, self.variance - self.nugget
        if not self.bounded:
            scale = float(self.details.get("diameter", scale))
            sill = float(self.structure(np.array([scale]))[0])
        return gstools_model(
            self.name,
            self.structure,
            self.spectral_density,
            self.frequency_law,
            sill=sill,
            scale=scale,
            nugget=self.nugget,
            geometry=self.geometry,
            dimension=dimension or int(self.details.get("dimension", min(2, self.max_dimension))),
        )


def require(condition: object, name: str, value: object, expected: str) -> None:
    if not condition:
        raise InputError(f"{name} must be {expected}, not {value}")

"""The contract of an estimator: prepared once for a set of sites, then applied to many values."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.estimators.plausibility import Plausibility
from variolab.estimators.safeguard import Safeguard
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.options import Number, Options

FEWEST_SITES = 10


class EstimatorOptions(Options):
    """Every method takes a known geometric anisotropy, as in `variolab.model`."""

    angle: Number = 0.0
    ratio: Number = 1.0


class NonparametricOptions(EstimatorOptions):
    """Without the `safeguard`, which needs a nugget to work on, a method is as published."""

    nugget: bool = True
    safeguard: bool = True


Chosen = TypeVar("Chosen", bound=EstimatorOptions)


class Estimator(ABC, Generic[Chosen]):
    """A subclass names its options, refuses what it cannot do, and implements `estimate`.

    Work that depends on the sites alone belongs in `__init__` or a cached property. A method that
    ignores the pairs past some distance sets `max_lag`.
    """

    Options: ClassVar[type[Any]]
    max_lag = math.inf

    def __init__(self, sites: Sites, options: Chosen) -> None:
        self.sites = sites.with_anisotropy(options.angle, options.ratio)
        self.options = options
        self.check(self.sites, options)

    @classmethod
    def check(cls, sites: Sites, options: Chosen) -> None:
        """Refuse, quickly, sites or options with which no values could be fitted."""
        if len(sites) < FEWEST_SITES:
            raise InputError(
                f"{len(sites)} sites with values are too few; a variogram needs the pairs of at "
                f"least {FEWEST_SITES}"
            )
        if sites.diameter <= 1e-14 * sites.magnitude:
            raise InputError("all sites are equal, so there is no distance between them")

    @abstractmethod
    def estimate(self, values: Array) -> Model:
        """The model of (realizations, sites) values, in which NaN marks a missing value."""

    @cached_property
    def _safeguard(self) -> Safeguard:
        return Safeguard(self.sites)

    @cached_property
    def _longest_lag(self) -> float:
        return float(min(self.max_lag, self.sites.largest_distance))

    @cached_property
    def _plausibility(self) -> Plausibility:
        return Plausibility(self.sites, self._longest_lag)

    def check_values(self, values: Array) -> None:
        if (np.fmax.reduce(values, axis=1) > np.fmin.reduce(values, axis=1)).sum() == 0:
            raise InputError("all values are equal, so there is no variation to describe")
        if self.sites.drift.shape[1] > 1:
            left = np.nanmax(abs(self.sites.residuals(values)))
            if left <= 1e-13 * np.nanmax(abs(values)):
                raise InputError("the covariates explain the values exactly: all residuals are 0")

    def fit(self, values: Array) -> Model:
        """`estimate`, between the checks and the records that all methods share."""
        self.check_values(values)
        fitted = self.estimate(values)
        if not fitted.geometry.anisotropic:
            fitted = replace(fitted, geometry=self.sites.geometry)
        options = self.options
        if isinstance(options, NonparametricOptions) and options.safeguard and options.nugget:
            robust = getattr(options, "estimator", None) in ("cressie", "qn")
            fitted = self._safeguard.checked(fitted, values, robust)
        self._plausibility.check(fitted, values)
        return fitted.with_details(
            dimension=self.sites.dimension,
            diameter=self.sites.diameter,
            longest_lag=self._longest_lag,
            missing=int(np.isnan(values).sum()),
        )

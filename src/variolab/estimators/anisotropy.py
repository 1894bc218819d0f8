"""Estimate a geometric anisotropy: what the sites allow, where to start, and what comes of it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import model_validator

from variolab.arrays import Array, Mask
from variolab.errors import InputError
from variolab.estimators.base import NuggetOptions
from variolab.fields.sites import NEARLY_FLAT_KM, Sites
from variolab.likelihood.anisotropy_transform import AnisotropyTransform
from variolab.likelihood.parameters import ParameterBounds
from variolab.models.geometry import ANISOTROPY, Geometry
from variolab.options import Whole

# The logs of the largest ratios, within a plane and between it and the vertical: 90 and 400 times
# that of the region's own sides.
_PLANAR, _VERTICAL = 4.5, 6.0
# One side of a region is seldom this many times another, unless their units differ.
_UNLIKE_SIDES = 500


class AnisotropyOptions(NuggetOptions):
    anisotropy: bool = False
    """Whether to estimate a geometric anisotropy. The range cannot then be `fixed`, and its
    `bounds` apply to the geometric mean over the axes.
    """
    neighbours: Whole | None = None
    """The number of neighbours in Vecchia's approximation, or 0 for the exact likelihood. By
    default the likelihood is exact up to 4,000 sites. Beyond that it takes 480,000/n neighbours,
    and at least 30.
    """

    @model_validator(mode="before")
    @classmethod
    def _hold_what_is_given(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and data.keys() & set(ANISOTROPY):
            return {"anisotropy": False, **data}
        return data

    def model_post_init(self, context: object) -> None:
        super().model_post_init(context)
        if self.anisotropy and self.given_anisotropy:
            raise InputError("give an angle and ratio, or `anisotropy: true` to estimate them")


class AnisotropyTransforms:
    """The stretches that can be told apart at some sites, as vectors of `count` parameters."""

    def __init__(self, sites: Sites, wanted: bool) -> None:
        self._sites = sites
        self.count = _parameter_count(sites) if wanted else 0
        spread = sites.local.std(axis=0)
        x, y, z = np.log(np.resize(np.maximum(spread, 1e-9 * spread.max()), 3))
        self._even = np.array([y - x, 0, 0, 0, (x + y) / 2 - z])[: self.count]
        bounds = np.array([_PLANAR] * 4 + [_VERTICAL])[: self.count] + abs(self._even)
        self.limits = ParameterBounds(-bounds, bounds, stride=1)
        # About the most by which a distance can grow or shrink.
        self.margin = math.exp(np.linalg.norm(bounds) / 2)

    def at(self, parameters: Array) -> AnisotropyTransform | None:
        return AnisotropyTransform(parameters, self._sites.dimension) if len(parameters) else None

    def starts(self) -> list[Array]:
        """Isotropy; and for a long or flat region, the stretch that evens out its sides.

        Its coordinates may well be in different units, as distance and depth often are.
        """
        return [np.zeros(self.count), *[self._even] * bool(abs(self._even).max() > 1.5)]

    @property
    def unlike_units(self) -> Array | None:
        """The spread of each coordinate, if these differ too much for the search to even them."""
        spread = self._sites.local.std(axis=0)
        varying = _varying(self._sites)
        if not self.count or self._sites.geometry.lonlat:
            return None
        if spread.max() < _UNLIKE_SIDES * spread[varying].min():
            return None
        return np.where(varying, spread, spread.max())

    def geometry(self, parameters: Array) -> tuple[Geometry, float]:
        """And the stretched distance that is a lag of 1 along the major axis."""
        stretch, sites = self.at(parameters), self._sites
        if stretch is None:
            return sites.geometry, 1.0
        return Geometry.of_stretch(stretch.matrix, sites.centre)


def obstacle(sites: Sites) -> str | None:
    """Why no anisotropy can be estimated at these sites, if that is so."""
    if sites.geometry.lonlat and sites.diameter > NEARLY_FLAT_KM:
        return f"the region is over {NEARLY_FLAT_KM:,} km across, too large to project"
    return None if _directions(sites) > 1 else "the sites lie on one line"


def _varying(sites: Sites) -> Mask:
    """Return which coordinates vary by more than their own round-off."""
    return np.asarray(sites.local.std(axis=0) > 1e-12 * abs(sites.points).max(axis=0))


def _directions(sites: Sites) -> int:
    """In how many directions the sites spread, whatever the unit of each coordinate."""
    if sites.geometry.lonlat:
        return sites.spanned_dimension
    spread = sites.local.std(axis=0)
    varying = _varying(sites)
    singular = np.linalg.svd(sites.local[:, varying] / spread[varying], compute_uv=False)
    return int((singular > 1e-3 * singular[0]).sum())


def _parameter_count(sites: Sites) -> int:
    if obstacle(sites):
        return 0
    return 5 if sites.coords.shape[1] == 3 and np.ptp(sites.coords[:, 2]) else 2

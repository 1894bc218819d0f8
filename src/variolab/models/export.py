"""Hand a semivariogram over to GSTools."""

from collections.abc import Callable
from typing import Any

import gstools
import numpy as np

from variolab.arrays import Array
from variolab.models.geometry import EARTH_RADIUS_KM, Geometry


def gstools_model(
    name: str,
    structure: Callable[[Array], Array],
    *,
    sill: float,
    scale: float,
    nugget: float,
    geometry: Geometry,
    dimension: int,
) -> Any:
    """A `gstools.CovModel` whose variogram is nugget + structure(h), with length scale `scale`."""

    class Exported(gstools.CovModel):
        def cor(self, h: Array) -> Array:
            lag = np.abs(np.asarray(h, float)) * scale
            return 1 - structure(lag.ravel()).reshape(lag.shape) / (sill or 1)

    Exported.__name__ = Exported.__qualname__ = f"variolab_{name}"
    shared = {"var": sill, "len_scale": scale, "nugget": nugget}
    if geometry.lonlat:
        return Exported(latlon=True, geo_scale=EARTH_RADIUS_KM, **shared)
    if geometry.anisotropic:
        return Exported(dim=2, anis=geometry.ratio, angles=np.radians(geometry.angle), **shared)
    return Exported(dim=dimension, **shared)

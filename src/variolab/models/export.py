"""Hand a model over to GSTools."""

from typing import Any

import gstools
import numpy as np

from variolab.arrays import Array
from variolab.models.base import Model
from variolab.models.geometry import EARTH_RADIUS_KM


def to_gstools(model: Model, dimension: int | None) -> Any:
    """A `gstools.CovModel` whose variogram is the model's.

    GSTools needs a variance, so an unbounded model borrows its value at the data's diameter.
    Ordinary and universal kriging do not depend on that choice.
    """
    scale, geometry = model.length_scale, model.geometry
    sill = model.variance - model.nugget
    if not model.bounded:
        scale = float(model.details.get("diameter", scale))
        sill = float(model.structure(np.array([scale]))[0])

    class Exported(gstools.CovModel):
        def cor(self, h: Array) -> Array:
            lag = np.abs(np.asarray(h, float)) * scale
            return 1 - model.structure(lag.ravel()).reshape(lag.shape) / (sill or 1)

    Exported.__name__ = Exported.__qualname__ = f"variolab_{model.name}"
    shared = {"var": sill, "len_scale": scale, "nugget": model.nugget}
    if geometry.lonlat:
        return Exported(latlon=True, geo_scale=EARTH_RADIUS_KM, **shared)
    if geometry.anisotropic:
        return Exported(dim=2, anis=geometry.ratio, angles=np.radians(geometry.angle), **shared)
    fitted_in = model.details.get("dimension", min(2, model.max_dimension))
    return Exported(dim=dimension or int(fitted_in), **shared)

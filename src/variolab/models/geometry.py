"""How coordinates become distances."""

from dataclasses import dataclass

import numpy as np

from variolab.arrays import Array
from variolab.errors import InputError

EARTH_RADIUS_KM = 6371.0


@dataclass(frozen=True)
class Geometry:
    """A map from coordinates to points between which Euclidean distance is the lag.

    With `lonlat`, coordinates are degrees and lags are chordal kilometres. Otherwise the major
    axis lies `angle` degrees anticlockwise from the first coordinate axis, and ranges across it
    are `ratio` times those along it.
    """

    lonlat: bool = False
    angle: float = 0.0
    ratio: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.ratio <= 1:
            raise InputError(f"ratio (minor over major range) must be in (0, 1], not {self.ratio}")
        if self.lonlat and self.anisotropic:
            raise InputError("anisotropy needs projected coordinates, not longitude and latitude")

    @property
    def anisotropic(self) -> bool:
        return self.ratio != 1

    def embed(self, coords: Array) -> Array:
        if (self.lonlat or self.anisotropic) and coords.shape[1] != 2:
            what = "longitude and latitude need" if self.lonlat else "anisotropy needs"
            raise InputError(f"{what} two coordinates, not {coords.shape[1]}")
        if self.lonlat:
            return _on_sphere(*coords.T)
        if self.anisotropic:
            cos, sin = np.cos(np.radians(self.angle)), np.sin(np.radians(self.angle))
            x, y = coords.T
            return np.column_stack([cos * x + sin * y, (cos * y - sin * x) / self.ratio])
        return coords


def _on_sphere(lon: Array, lat: Array) -> Array:
    if (np.abs(lat) > 90).any():
        raise InputError(
            f"latitude {lat[np.abs(lat).argmax()]:g} is past 90 degrees; are the columns swapped? "
            "Longitude comes first"
        )
    if (np.abs(lon) > 720).any():
        raise InputError(f"longitude {lon[np.abs(lon).argmax()]:g} is not in degrees")
    # One place must give one point, whether its longitude is written -170 or 190, or at a pole.
    lon = np.where(np.abs(lat) == 90, 0, np.round(lon % 360, 11) % 360)
    lon, lat = np.radians(lon), np.radians(lat)
    unit = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return EARTH_RADIUS_KM * np.column_stack(unit)

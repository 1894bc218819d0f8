"""Tell longitude and latitude by the names of their columns."""

import re
from collections.abc import Sequence

import numpy as np

from variolab.arrays import Array
from variolab.errors import InputError, warn


def _axis(name: str) -> str:
    """Which of the two it is, if any: Lon, lng, site_longitude and decimalLongitude are "lon"."""
    words = {word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+", name)}
    lon = bool(words & {"lon", "long", "lng"}) or "longitud" in name.lower()
    lat = "lat" in words or "latitud" in name.lower()
    return "" if lon == lat else "lon" if lon else "lat"


def check_order(names: Sequence[str]) -> None:
    if list(map(_axis, names)) == ["lat", "lon"]:
        raise InputError(
            f"coords have the columns {list(names)}, but longitude comes first; are they swapped?"
        )


def hint_at_degrees(names: Sequence[str], coords: Array, advice: str) -> None:
    """Warn that coordinates which are taken as planar seem to be degrees."""
    axes = list(map(_axis, names))
    if not {"lon", "lat"} <= set(axes):
        return
    lon, lat = (abs(coords[:, axes.index(axis)]) for axis in ("lon", "lat"))
    if np.isnan(lat).all() or (lon > 360).any() or (lat > 90).any():
        return
    share = np.cos(np.radians(np.nanmean(lat)))
    warn(
        f"{' and '.join(name for name in names if _axis(name))} look like degrees, but are taken "
        f"as planar, though a degree of longitude here is {share:.0%} of one of latitude; "
        f"{advice if len(names) == 2 else 'project them'}"
    )

"""Coordinate reference systems, each known by a text that PROJ reads: a code, or WKT."""

from functools import cache
from typing import Any

import numpy as np

from variolab.arrays import Array
from variolab.datafiles.gis.extra import INSTALL
from variolab.errors import InputError

LONLAT = "EPSG:4326"
_UNITS = {"metre": "m", "meter": "m", "kilometre": "km", "foot": "ft", "us survey foot": "ft"}


@cache
def _parsed(crs: str) -> Any:
    try:
        import pyproj
    except ImportError:
        raise InputError(f"a coordinate system needs {INSTALL}") from None
    try:
        return pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise InputError(f'"{crs}" is no coordinate system; give one like EPSG:28992') from None


def name(crs: str) -> str:
    return _parsed(crs).name


def is_defined(crs: str | None) -> bool:
    """A GeoPackage with no system still names one, such as "Undefined geographic SRS"."""
    return bool(crs and not name(crs).startswith("Undefined"))


def is_lonlat(crs: str) -> bool:
    if crs == LONLAT:  # needs no extra
        return True
    if _parsed(crs).is_geographic and not unit(crs).startswith("degree"):
        raise InputError(f"{name(crs)} has angles in {unit(crs)}; convert them to degrees")
    return _parsed(crs).is_geographic


def unit(crs: str) -> str:
    given = _parsed(crs).axis_info[0].unit_name.lower()
    return _UNITS.get(given, given)


def same(one: str, other: str) -> bool:
    return one == other or _parsed(one).equals(_parsed(other), ignore_axis_order=True)


def moved(coords: Array, source: str, target: str) -> Array:
    """The first two columns, in another system. A place that it cannot show becomes NaN."""
    if same(source, target):
        return coords
    import pyproj

    try:
        change = pyproj.Transformer.from_crs(_parsed(source), _parsed(target), always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{name(source)} cannot be converted to {name(target)}") from None
    result = np.column_stack([*change.transform(*coords.T[:2]), coords[:, 2:]])
    return np.where(np.isfinite(result), result, np.nan)

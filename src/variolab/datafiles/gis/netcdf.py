"""The variables of a NetCDF file as columns, with a row for each cell of their dimensions."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from variolab.arrays import Array
from variolab.datafiles.gis import systems
from variolab.datafiles.gis.extra import reading
from variolab.datafiles.headers import AXES, selection, tidy
from variolab.datafiles.rows import Sheet, check_cells

# The units by which the CF conventions mark longitude and latitude.
_DEGREES = {"x": r"degrees?_?e(ast)?", "y": r"degrees?_?n(orth)?"}
_LENGTHS = {"m": r"m|met(er|re)s?", "km": r"km|kilomet(er|re)s?"}


def read(content: bytes, wanted: Sequence[str]) -> Sheet:
    with reading("NetCDF"):
        import netCDF4

        with netCDF4.Dataset("in memory", memory=content) as file:
            variables = {tidy(name): variable for name, variable in file.variables.items()}
            axes = {axis: name for axis in "xy" if (name := _axis(variables, axis))}
            aliases = {alias: axes[axis] for alias, axis in AXES.items() if axis in axes}
            matches = selection(list(variables), wanted, aliases)
            used = {name: variables[name] for names in matches.values() for name in names}
            spans = {name: _dimensions(variable) for name, variable in used.items()}
            order = list(dict.fromkeys(sum(sorted(spans.values(), key=len, reverse=True), ())))
            shape = [len(file.dimensions[dimension]) for dimension in order]
            check_cells(math.prod(shape))
            columns = {k: _spread(_cells(used[k]), spans[k], order, shape) for k in used}
            sheet = Sheet.of_arrays(columns, matches, "cell", _systems(variables, used, axes))
            units = {name: _length(variable) for name, variable in used.items()}
            return replace(sheet, dimensions=spans, units=units)


def _attribute(variable: Any, name: str) -> str:
    return str(variable.getncattr(name)).strip() if name in variable.ncattrs() else ""


def _in_degrees(variable: Any, axis: str) -> bool:
    return bool(re.fullmatch(_DEGREES[axis], _attribute(variable, "units"), re.IGNORECASE))


def _length(variable: Any) -> str:
    units = _attribute(variable, "units").lower()
    return next((unit for unit, words in _LENGTHS.items() if re.fullmatch(words, units)), "")


def _axis(variables: Mapping[str, Any], axis: str) -> str | None:
    """The variable that stands for x or y. A grid's own axis comes before others."""
    found = [
        name
        for name, variable in variables.items()
        if _attribute(variable, "axis").lower() == axis
        or _attribute(variable, "standard_name") == f"projection_{axis}_coordinate"
        or _in_degrees(variable, axis)
        or AXES.get(name.casefold()) == axis
    ]
    return min(found, key=lambda name: variables[name].ndim, default=None)


def _dimensions(variable: Any) -> tuple[str, ...]:
    """Those along which it varies. The last of an array of characters spells a name."""
    sizes = list(zip(variable.dimensions, variable.shape, strict=True))
    return tuple(
        name for name, size in sizes[: -1 if variable.dtype == "S1" else None] if size != 1
    )


def _cells(variable: Any) -> Array:
    """The library masks fill values and those out of the valid range, and undoes any packing."""
    import netCDF4

    cells = np.ma.asarray(variable[...])
    if cells.dtype == "S1":
        return netCDF4.chartostring(cells.filled(b""))
    if " since " in (units := _attribute(variable, "units")):
        calendar = _attribute(variable, "calendar") or "standard"
        # The times of a model's calendar, such as one of 360 days, stay numbers.
        with suppress(ValueError):
            real = {"only_use_cftime_datetimes": False, "only_use_python_datetimes": True}
            return np.ma.asarray(netCDF4.num2date(cells, units, calendar, **real))
    if cells.dtype == np.float32 and variable.dimensions == (variable.name,):
        # An axis in single precision means its decimals: 0.1, and not 0.10000000149.
        return cells.filled(np.nan).astype(str).astype(float)
    return cells


def _spread(cells: Array, own: Sequence[str], order: Sequence[str], shape: Sequence[int]) -> Array:
    """Cells that vary along their `own` dimensions, repeated along all others of the `order`."""
    index = np.arange(np.size(cells)).reshape([shape[order.index(name)] for name in own])
    index = index.transpose(np.argsort([order.index(name) for name in own]))
    index = index.reshape([size if k in own else 1 for k, size in zip(order, shape, strict=True)])
    return np.ma.ravel(cells)[np.broadcast_to(index, shape).ravel()]


def _systems(
    variables: Mapping[str, Any], used: Mapping[str, Any], axes: Mapping[str, str]
) -> dict[tuple[str, str], str]:
    lons, lats = ([name for name in used if _in_degrees(used[name], axis)] for axis in "xy")
    if lons and lats:
        return {(lons[0], lats[0]): systems.LONLAT}
    mappings = (_attribute(v, "grid_mapping") for v in [*used.values(), *variables.values()])
    mapping = next((variables[name] for name in mappings if name in variables), None)
    if mapping is None or len(axes) < 2:
        return {}
    import pyproj

    crs = pyproj.CRS.from_cf({key: mapping.getncattr(key) for key in mapping.ncattrs()})
    if _length(variables[axes["x"]]) == "km" and systems.unit(crs.to_wkt()) == "m":
        parts, km = crs.to_json_dict(), {"name": "kilometre", "conversion_factor": 1000}
        for axis in parts["coordinate_system"]["axis"]:
            axis["unit"] = {"type": "LinearUnit", **km}
        parts.pop("id", None)
        crs = pyproj.CRS.from_json_dict(parts)
    return {(axes["x"], axes["y"]): crs.to_wkt()}

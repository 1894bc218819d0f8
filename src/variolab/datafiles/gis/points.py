"""Points from a GeoPackage, a shapefile or GeoJSON: their geometry, and their attributes."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from variolab.arrays import Array
from variolab.datafiles.gis import systems
from variolab.datafiles.gis.extra import reading
from variolab.datafiles.headers import AXES, selection, tidy
from variolab.datafiles.rows import Sheet
from variolab.errors import InputError, unknown, warn


def read(source: Path | bytes, kind: str, wanted: Sequence[str], layer: str | None) -> Sheet:
    """From the `layer`, or else the first that has the columns."""
    with reading(kind), warnings.catch_warnings():
        import pyogrio

        warnings.filterwarnings("ignore", "Measured")  # the m of a point is of no use here
        layers = [name for name, shape in pyogrio.list_layers(source) if shape]
        if layer is not None and layer not in layers:
            raise unknown("layer", layer, layers)
        faults = []
        for name in layers if layer is None else [layer]:
            try:
                # The one layer of GeoJSON may have another name each time.
                return _layer(source, name if isinstance(source, Path) else 0, wanted)
            except InputError as error:
                faults.append(f'layer "{name}": ' * (len(layers) > 1) + str(error))
        raise InputError("; ".join(faults) or "there is no layer of points")


def _layer(source: Path | bytes, layer: str | int, wanted: Sequence[str]) -> Sheet:
    import pyogrio

    about, _, geometry, fields = pyogrio.raw.read(source, layer=layer, datetime_as_string=True)
    x, y, z = _coordinates(geometry).T
    crs = about["crs"] if systems.is_defined(about["crs"]) else None
    # GeoJSON counts as degrees unless it names a system, whatever its writer meant.
    if crs and systems.is_lonlat(crs) and ((abs(x) > 360) | (abs(y) > 90)).any():
        warn(f"the points cannot be in {systems.name(crs)}, as the file has it; that is ignored")
        crs = None
    columns, aliases = {"x": x, "y": y}, dict(AXES)
    for name, cells in zip(map(tidy, about["fields"]), fields, strict=True):
        copied = [axis for axis in "xy" if _same(cells, columns[axis])]
        if copied:
            aliases[name.casefold()] = copied[0]
        elif name not in ("x", "y"):
            columns[name] = cells
        elif name in wanted:
            warn(f'the attribute "{name}" differs from where the points lie, and is ignored')
    if not np.isnan(z).all() and "z" not in map(str.casefold, columns):
        columns["z"] = z
    matches = selection(list(columns), wanted, aliases)
    used = {name: columns[name] for names in matches.values() for name in names}
    return Sheet.of_arrays(used, matches, "feature", {("x", "y"): crs} if crs else {})


def _coordinates(geometry: Array) -> Array:
    """Three for each feature; NaN if it has no place."""
    import shapely

    shapes = shapely.from_wkb(geometry)
    if (others := shapely.get_num_coordinates(shapes) > 1).any():
        raise InputError(
            f"feature {others.argmax() + 1} is a {shapes[others][0].geom_type}, but sites must be "
            "single points; export the centroids"
        )
    found, rows = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    coords = np.full((len(shapes), 3), np.nan)
    coords[rows] = found
    return coords


def _same(cells: Array, axis: Array) -> bool:
    """Whether an attribute repeats a coordinate, with the digits that a shapefile keeps."""
    return cells.dtype.kind in "fi" and np.allclose(cells, axis, 1e-9, 1e-9, equal_nan=True)

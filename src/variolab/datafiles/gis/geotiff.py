"""Read the cells of a GeoTIFF, and write a map as one."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from variolab.arrays import Array, Indices
from variolab.datafiles.atomic import atomic
from variolab.datafiles.gis import systems
from variolab.datafiles.gis.extra import reading
from variolab.datafiles.headers import AXES, selection, tidy
from variolab.datafiles.rasters import Raster
from variolab.datafiles.rows import Sheet, check_cells
from variolab.errors import warn

MAX_BANDS = 2**16 - 1


def read(path: Path, wanted: Sequence[str]) -> Sheet:
    """A row for each cell, with its centre, and a column for each band."""
    with reading("a GeoTIFF"), warnings.catch_warnings():
        import rasterio

        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with rasterio.open(path.resolve(), driver="GTiff") as file:
            names, matches = _bands(file.descriptions, wanted)
            used = {name for found in matches.values() for name in found}
            check_cells(file.height * file.width * max(len(used - {"x", "y"}), 1))
            if file.transform.is_identity:
                warn("the file does not say where it lies, so x and y count its cells")
            crs = file.crs.to_wkt() if file.crs else None
            raster = Raster(file.shape, tuple(file.transform)[:6], crs)
            columns = dict(zip("xy", raster.centres().T, strict=True))
            for k, name in enumerate(names):
                if name in used:
                    band = file.read(k + 1, masked=True).ravel()
                    scale, offset = file.scales[k], file.offsets[k]
                    columns[name] = band if (scale, offset) == (1, 0) else band * scale + offset
            blank = file.dataset_mask().ravel() == 0
            if file.count == 1:  # NaN is no data, whether or not the file says so
                blank |= np.isnan(file.read(1).ravel())
        known = {("x", "y"): crs} if crs and systems.is_defined(crs) else {}
        return replace(Sheet.of_arrays(columns, matches, "cell", known), raster=raster, blank=blank)


def _bands(
    descriptions: Sequence[str | None], wanted: Sequence[str]
) -> tuple[list[str], dict[str, list[str]]]:
    """The name of each band, and the columns that each wanted name stands for."""
    names = list(map(tidy, descriptions))
    others = [name for name in wanted if name.casefold() not in AXES]
    if names == [""] and len(others) == 1:
        names = [tidy(others[0])]  # the only band is whatever the user calls it
    names = [
        name if name and name not in AXES and names.count(name) == 1 else f"band_{k}"
        for k, name in enumerate(names, 1)
    ]
    numbered = {
        f"{word}{k}": name for k, name in enumerate(names, 1) for word in ("band_", "band", "")
    }
    return names, selection(["x", "y", *names], wanted, AXES | numbered)


def write(path: Path, raster: Raster, cells: Indices, bands: Mapping[str, Array]) -> None:
    """Each band has a value for each of the `cells`. The other cells hold no data."""
    import rasterio

    height, width = raster.shape
    place = {"crs": raster.crs, "transform": rasterio.Affine(*raster.affine)}
    kind = {"dtype": "float64", "nodata": np.nan, "compress": "deflate", "interleave": "band"}
    with warnings.catch_warnings(), rasterio.MemoryFile() as memory:
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        with memory.open("GTiff", width, height, len(bands), **place, **kind) as file:
            for k, (name, values) in enumerate(bands.items(), 1):
                image = np.full(raster.shape, np.nan)
                image.flat[cells] = values
                file.write(image, k)
                file.set_band_description(k, name)
        # GDAL may pass over a full disk in silence, so Python does the writing.
        with atomic(path) as scratch:
            scratch.write_bytes(memory.read())

"""Write a data set's stored map as a table, and as an image if it is one."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from variolab.analysis.maps import IN_UNITS
from variolab.arrays import Array
from variolab.config.schema import DatasetEntry
from variolab.datafiles.atomic import atomic
from variolab.datafiles.dates import as_dates
from variolab.datafiles.gis import geotiff
from variolab.datafiles.gis.extra import INSTALL
from variolab.datafiles.rasters import Raster
from variolab.datafiles.reader import Data
from variolab.datafiles.text import csv_field
from variolab.store import parquet, paths


def write_map(entry: DatasetEntry, data: Data, folder: Path) -> tuple[list[Path], list[str]]:
    """Return the files that were written, and any advice for the user."""
    table, config = parquet.read(folder / paths.KRIGING)
    kriged, files, advice = table.to_pandas(), [folder / "kriging.csv"], []
    _write_table(entry, data, kriged.drop(columns="raster_cell", errors="ignore"), files[0])
    if "raster" in config and len(IN_UNITS) * len(data.values) <= geotiff.MAX_BANDS:
        if find_spec("rasterio"):
            files.append(folder / "kriging.tif")
            _write_image(data, kriged, Raster(**config["raster"]), files[-1])
        else:
            advice.append(f"To have the map as a GeoTIFF too, install {INSTALL}.")
    return files, advice


def _write_image(data: Data, kriged: pd.DataFrame, raster: Raster, path: Path) -> None:
    cells = np.unique(kriged["raster_cell"])
    bands: dict[str, Array] = {}
    for realization, rows in kriged.groupby("realization", sort=False):
        suffix = f" {realization}" if len(data.realizations) > 1 else ""
        by_cell = rows.set_index("raster_cell").reindex(cells)
        bands |= {name + suffix: by_cell[name].to_numpy() for name in IN_UNITS}
    geotiff.write(path, raster, cells, bands)


def _write_table(entry: DatasetEntry, data: Data, kriged: pd.DataFrame, path: Path) -> None:
    for name, column in zip(entry.coords, kriged, strict=False):
        if name in data.legend.dated:
            dates = np.datetime_as_string(as_dates(kriged[column].to_numpy()))
            kriged[column] = np.where(dates == "NaT", "", dates)
    kriged["realization"] = kriged["realization"].map(csv_field)
    if len(data.values) == 1:
        del kriged["realization"]
    with atomic(path) as scratch:
        kriged.rename(columns=csv_field).to_csv(scratch, index=False, lineterminator="\n")

"""The map of a data set, as a figure and as files."""

from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from variolab.analysis.maps import IN_UNITS
from variolab.datafiles.atomic import atomic
from variolab.datafiles.dates import as_dates
from variolab.datafiles.gis import geotiff
from variolab.datafiles.gis.extra import INSTALL
from variolab.datafiles.rasters import Raster
from variolab.report import style
from variolab.report.dataset.view import View
from variolab.report.exhibits import Chapter, Figure
from variolab.report.formats import csv_field
from variolab.store import parquet


def add_map(chapter: Chapter, view: View) -> tuple[list[str], list[str]]:
    """Returns the names of the map's files, and the warnings of kriging."""
    table, config = parquet.read(view.folder / "kriging.parquet")
    kriged, files = table.to_pandas(), ["kriging.parquet", "kriging.csv"]
    chapter.figures["kriging"] = kriging_map(view, kriged, config["estimator"])
    chapter.notes += config["warnings"]
    if "raster" in config and len(IN_UNITS) * len(view.data.values) <= geotiff.MAX_BANDS:
        if find_spec("rasterio"):
            files.append("kriging.tif")
            _write_image(view, kriged, Raster(**config["raster"]))
        else:
            chapter.findings.append(f"To have the map as a GeoTIFF too, install {INSTALL}.")
    _write_table(view, kriged.drop(columns="raster_cell", errors="ignore"))
    return files, config["warnings"]


def _write_image(view: View, kriged: pd.DataFrame, raster: Raster) -> None:
    realizations = view.data.realizations
    rows = {name: kriged[name].to_numpy().reshape(len(realizations), -1) for name in IN_UNITS}
    bands = {
        name + f" {realization}" * (len(realizations) > 1): rows[name][k]
        for k, realization in enumerate(realizations)
        for name in IN_UNITS
    }
    cells = kriged["raster_cell"].to_numpy()[: len(kriged) // len(realizations)]
    geotiff.write(view.folder / "kriging.tif", raster, cells, bands)


def _write_table(view: View, kriged: pd.DataFrame) -> None:
    for name, column in zip(view.dataset.entry.coords, kriged, strict=False):
        if name in view.data.legend.dated:
            dates = np.datetime_as_string(as_dates(kriged[column].to_numpy()))
            kriged[column] = np.where(dates == "NaT", "", dates)
    kriged["realization"] = kriged["realization"].map(csv_field)
    if len(view.data.values) == 1:
        del kriged["realization"]
    with atomic(view.folder / "kriging.csv") as scratch:
        kriged.rename(columns=csv_field).to_csv(scratch, index=False, lineterminator="\n")


def kriging_map(view: View, kriged: pd.DataFrame, estimator: str) -> Figure:
    dimension = len(view.dataset.entry.coords)
    first = kriged[kriged["realization"] == kriged["realization"].iloc[0]]
    first = first.dropna(subset=first.columns[:dimension])
    figure = _series(view, first) if dimension == 1 else _planes(view, first)
    which = f", realization {first['realization'].iloc[0]}" * (len(view.data.values) > 1)
    seen = " Of three dimensions, the top is shown." * (dimension == 3)
    text = f"Kriging with {estimator}{which}.{seen}"
    figure.suptitle(text, fontsize="medium")
    return Figure(view.caption(text), figure)


def _series(view: View, kriged: pd.DataFrame) -> Any:
    data, [name] = view.data, view.dataset.entry.coords
    kriged = kriged.sort_values(kriged.columns[0])
    shown = as_dates if name in data.legend.dated else np.asarray
    x, band = shown(kriged.iloc[:, 0].to_numpy()), (kriged["lower"], kriged["upper"])
    figure, [panel] = style.panels(width=style.PAGE_WIDTH)
    panel.fill_between(x, *band, color=style.SKY, alpha=0.4, linewidth=0)
    panel.plot(x, kriged["mean"], color=style.BLUE, label="Prediction, with its 95% interval")
    observed = data.transform.inverse(data.values[0])
    panel.plot(shown(data.sites.coords[:, 0]), observed, label="Data", **style.POINTS)
    panel.set(xlabel=name, ylabel=data.name)
    panel.legend()
    return figure


def _planes(view: View, kriged: pd.DataFrame) -> Any:
    names, sites = view.dataset.entry.coords, view.data.sites
    coords = kriged.iloc[:, : len(names)].to_numpy()
    figure, axes = style.panels(1, 2, 3.6, sharex=True, sharey=True)
    layers = [("mean", f"(a) Predicted {view.data.name}", "viridis")]
    layers += [("sd", "(b) Standard deviation, and the sites", "cividis")]
    values = view.data.values
    low, high = view.data.transform.inverse([np.nanmin(values), np.nanmax(values)])
    for panel, (column, title, colours) in zip(axes, layers, strict=True):
        layer = _layer(panel, coords, kriged[column].to_numpy(), colours)
        # Far from the sites a back-transformed value can grow, and use up all the colours.
        top = high if column == "mean" else high - low
        if clipped := kriged[column].min() < top < kriged[column].max() - (high - low) / 2:
            layer.set_clim(None, top)
        figure.colorbar(layer, shrink=0.75, extend="max" if clipped else "neither")
        panel.set(title=title, xlabel=names[0], aspect="equal")
        panel.locator_params(nbins=4)
    west = coords[:, 0].min()
    east_of = (sites.coords[:, 0] - west + 90) % 360 + west - 90
    shown = slice(None, None, 1 + len(sites) // 2000)
    x = east_of if sites.geometry.lonlat else sites.coords[:, 0]
    dots = {"color": "white", "markeredgecolor": "black", "markeredgewidth": 0.3}
    axes[1].plot(x[shown], sites.coords[shown, 1], **style.POINTS | dots)
    axes[0].set_ylabel(names[1])
    return figure


def _layer(panel: Any, coords: np.ndarray, values: np.ndarray, colours: str) -> Any:
    """An image if the targets fill a grid, and dots otherwise."""
    order = coords[:, -1].argsort(kind="stable")
    (x, column), (y, row) = (np.unique(axis, return_inverse=True) for axis in coords[order, :2].T)
    if min(len(x), len(y)) < 2 or len(x) * len(y) > 4 * len(values):
        size = np.clip(20_000 / len(values), 1, 25)
        return panel.scatter(
            *coords[order, :2].T, size, values[order], cmap=colours, rasterized=True
        )
    image = np.full((len(y), len(x)), np.nan)
    image[row, column] = values[order]
    return panel.pcolormesh(x, y, image, cmap=colours, shading="nearest", rasterized=True)

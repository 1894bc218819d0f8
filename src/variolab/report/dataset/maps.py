"""The figure of a data set's map."""

from typing import Any

import numpy as np
import pandas as pd

from variolab.analysis.ranking import preferred
from variolab.datafiles.dates import as_dates
from variolab.report import style
from variolab.report.dataset.view import View
from variolab.report.exhibits import Chapter, Figure
from variolab.store import parquet, paths


def add_map(chapter: Chapter, view: View) -> None:
    table, config = parquet.read(view.folder / paths.KRIGING)
    chapter.figures["kriging"] = kriging_map(view, table.to_pandas(), config["estimator"])
    chapter.findings.append(f"The map was made with {config['estimator']}{_reason(view)}.")


def _reason(view: View) -> str:
    entry = view.dataset.entry
    if (entry.map and entry.map.estimator) or len(view.fits) == 1:
        return ""
    if entry.folds == 0:
        return ", chosen without cross-validation"
    if preferred(view.dataset, view.analyses) == next(iter(view.fits)):
        return ", which ranks first in cross-validation"
    return ", since no other estimator beat it by two standard errors in cross-validation"


def kriging_map(view: View, kriged: pd.DataFrame, estimator: str) -> Figure:
    dimension = len(view.dataset.entry.coords)
    shown = kriged.dropna(subset="mean")["realization"].iloc[0]
    first = kriged[kriged["realization"] == shown].dropna(subset=kriged.columns[:dimension])
    figure = _series(view, first) if dimension == 1 else _planes(view, first)
    which = f", realization {shown}" if len(view.data.values) > 1 else ""
    seen = " Of three dimensions, the top is shown." if dimension == 3 else ""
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
    observed = data.values[data.realizations.index(kriged["realization"].iloc[0])]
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
    low, high = np.nanmin(view.data.values), np.nanmax(view.data.values)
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

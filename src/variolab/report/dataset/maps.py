"""The map of a data set, as a figure and as files."""

from typing import Any

import numpy as np
import pandas as pd

from variolab.datafiles.atomic import atomic
from variolab.report import style
from variolab.report.dataset.view import View
from variolab.report.exhibits import Chapter, Figure
from variolab.report.formats import csv_field
from variolab.store import parquet


def add_map(chapter: Chapter, view: View) -> list[str]:
    """Returns the warnings of kriging."""
    table, config = parquet.read(view.folder / "kriging.parquet")
    kriged = table.to_pandas()
    chapter.figures["kriging"] = kriging_map(view, kriged, config["estimator"])
    chapter.notes += config["warnings"]
    kriged["realization"] = kriged["realization"].map(csv_field)
    if len(view.data.values) == 1:
        del kriged["realization"]
    with atomic(view.folder / "kriging.csv") as scratch:
        kriged.rename(columns=csv_field).to_csv(scratch, index=False, lineterminator="\n")
    return config["warnings"]


def kriging_map(view: View, kriged: pd.DataFrame, estimator: str) -> Figure:
    entry, sites = view.dataset.entry, view.data.sites
    first = kriged[kriged["realization"] == kriged["realization"].iloc[0]]
    coords = first.iloc[:, : len(entry.coords)].to_numpy()
    prediction, error = first["prediction"].to_numpy(), np.sqrt(first["variance"].to_numpy())
    if len(entry.coords) == 1:
        figure, [panel] = style.panels(width=style.PAGE_WIDTH)
        order = coords[:, 0].argsort()
        x, centre, half = coords[order, 0], prediction[order], 1.96 * error[order]
        panel.fill_between(x, centre - half, centre + half, color=style.SKY, alpha=0.4, linewidth=0)
        panel.plot(x, centre, color=style.BLUE, label="Prediction, with its 95% interval")
        panel.plot(sites.coords[:, 0], view.data.values[0], label="Data", **style.POINTS)
        panel.set(xlabel=entry.coords[0], ylabel=view.data.label)
        panel.legend()
    else:
        figure, axes = style.panels(1, 2, 3.6, sharex=True, sharey=True)
        layers = [(prediction, f"(a) Predicted {view.data.label}", "viridis")]
        layers += [(error, "(b) Standard error, and the sites", "cividis")]
        for panel, (values, title, colours) in zip(axes, layers, strict=True):
            figure.colorbar(_layer(panel, coords, values, colours), shrink=0.75)
            panel.set(title=title, xlabel=entry.coords[0], aspect="equal")
            panel.locator_params(nbins=4)
        west = coords[:, 0].min()
        east_of = (sites.coords[:, 0] - west + 90) % 360 + west - 90
        shown = slice(None, None, 1 + len(sites) // 2000)
        x = east_of if entry.lonlat else sites.coords[:, 0]
        dots = {"color": "white", "markeredgecolor": "black", "markeredgewidth": 0.3}
        axes[1].plot(x[shown], sites.coords[shown, 1], **style.POINTS | dots)
        axes[0].set_ylabel(entry.coords[1])
    which = f", realization {first['realization'].iloc[0]}" * (len(view.data.values) > 1)
    seen = " Of three dimensions, the top is shown." * (len(entry.coords) == 3)
    text = f"Kriging with {estimator}{which}.{seen}"
    figure.suptitle(text, fontsize="medium")
    return Figure(view.caption(text), figure)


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

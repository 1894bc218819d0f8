"""The tables of a data set."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from variolab.analysis.maps import exceedances
from variolab.models.base import Model
from variolab.models.catalogue import flat_params
from variolab.models.spectral import Discrete
from variolab.report.content import Cell, Entry, Table, number
from variolab.report.dataset.scores import ranking_cell
from variolab.report.dataset.view import View

_INTERNAL = {"nugget", "sill", "lonlat", "dimension", "unit", "end_weight", "order", "lowest"}
_DETAILS = ("smoothing", "knots", "neighbours")
# The table fits on a page, and regions.csv has every row.
_MAX_REGIONS = 30


def parameters(view: View) -> Table:
    unit = view.data.legend.unit
    caption = (
        f"Semivariograms of {view.data.label}. The sill leaves out the nugget, and "
        "the practical range is where 95% of it is first reached. If that is past the lags "
        "fitted, the sill is an extrapolation, and a range is given only for a curve that "
        "flattens out within them: it is then measured against that plateau."
    )
    if any(view.analyses[label].allows_for_censoring for label in view.fits):
        caption += " A fit that allows for censoring describes the field behind the limits."
    columns = ["Estimator", "Model", "Nugget", "Sill", "Practical range"]
    if unit:
        caption += " The unit is that of every range and lag."
        columns.append("Unit")
    rows = []
    for label, fit in view.fits.items():
        sill: Entry = Cell(fit.variance - fit.nugget) if fit.bounded else "unbounded"
        row: list[Entry] = [label, fit.name, Cell(fit.nugget), sill, _practical_range(fit)]
        if unit:
            row.append(unit)
        rows.append([*row, _others(fit)])
    return Table(view.caption(caption), [*columns, "Other parameters"], rows)


def regional_means(view: View, regions: dict[str, list[Any]]) -> Table:
    """Tabulate the first rows of `regions.csv`."""
    heads = {"sd": "SD", "lower": "95% from", "upper": "to"}
    styles = {"covered": ".0%", "targets": ".0f"}
    caption = (
        f"The mean of {view.data.name} over each region's area, with its 95% interval. Covered is "
        "the share of that area which the region's targets stand for."
    )
    for name, limit in exceedances(view.dataset.entry).items():
        heads[name] = f"P(mean > {limit:g})"
        styles[name] = ".2f"
    columns = [
        [_entry(x, styles.get(name, ".4g")) for x in cells[:_MAX_REGIONS]]
        for name, cells in regions.items()
    ]
    count = len(regions["region"])
    if count > _MAX_REGIONS:
        caption += f" These are the first {_MAX_REGIONS} of the {count:,} rows of regions.csv."
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Table(view.caption(caption), [heads.get(k, k.capitalize()) for k in regions], rows)


def _entry(cell: str | float | None, style: str) -> Entry:
    return cell if isinstance(cell, str) else Cell(math.nan if cell is None else cell, style=style)


def _practical_range(fit: Model) -> Entry:
    if not fit.bounded:
        return ""
    distance = fit.practical_range
    return f"none up to {number(fit.longest_lag)}" if math.isnan(distance) else Cell(distance)


def _others(fit: Model) -> str:
    shown = {
        key: value
        for key, value in flat_params(fit).items()
        if key not in _INTERNAL and not key.endswith(".nugget") and not np.ndim(value)
    }
    shown |= {key: fit.details[key] for key in _DETAILS if fit.details.get(key)}
    if shown.get("range", 0) > fit.longest_lag:
        del shown["range"]
    if isinstance(fit, Discrete) and fit.plateau is not None:
        shown["plateau"] = fit.plateau
    return ", ".join(f"{key} {number(value)}" for key, value in shown.items())


def cross_validation(view: View) -> Table:
    rows: list[list[Entry]] = []
    for label in view.fits:
        score = view.analyses[label].score
        rows.append(
            [
                "" if math.isnan(score("rmse")) else str(len(rows) + 1),
                label,
                ranking_cell(view.analyses[label]),
                Cell(score("bias"), style=".2g"),
                Cell(score("calibration")),
                Cell(score("coverage"), style=".0%"),
            ]
        )
    return Table(
        view.caption(
            f"Cross-validated kriging of {view.data.label}, which ranks the estimators. Each is "
            "refitted without the held-out sites, and predicts them. Calibration is the mean of "
            "squared error over kriging variance: above 1 the variance is too small. Coverage is "
            "that of 95% plug-in intervals, which treat the variogram as known."
        ),
        ["Rank", "Estimator", "RMSE (se)", "Bias", "Calibration", "Coverage"],
        rows,
    )


def split_medians(view: View, label: str, metric: str, style: str) -> Cell:
    """Return the median over sites and splits, with a standard error from the splits' medians."""
    analysis = view.analyses[label]
    splits = view.dataset.entry.splits
    assert splits
    each = [analysis.values(metric, k) for k in range(splits.repeats)]
    spread = Cell.mean([float(np.median(values)) if len(values) else math.nan for values in each])
    pooled = np.concatenate(each)
    median = float(np.median(pooled)) if len(pooled) else math.nan
    return replace(spread, value=median, style=style)


def splits(view: View) -> Table:
    chosen = view.dataset.entry.splits
    assert chosen
    return Table(
        view.caption(
            f"Kriging from {chosen.train} random sites to all others, {chosen.repeats} times: "
            "medians over test sites and splits (standard error between splits) of the root mean "
            "squared prediction error, and of the empirical LVR, |log(squared error/variance)|."
        ),
        ["Estimator", "Prediction error", "LVR"],
        [
            [
                k,
                split_medians(view, k, "prediction_error", ".4g"),
                split_medians(view, k, "lvr", ".3f"),
            ]
            for k in view.fits
        ],
        units="splits",
    )

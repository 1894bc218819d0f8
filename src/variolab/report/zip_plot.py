"""The zip plot of Morris, White & Crowther (2019): every interval, in order of how it misses."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from variolab.report import layout, words
from variolab.report.comparison import Comparison
from variolab.report.content import Cell, Figure

# No more panels than this are legible side by side.
_MAX_COLUMNS = 4
# This stands for the infinite limit of a one-sided interval.
_HUGE = 1e100
# No method has these colours.
_COVERS, _MISSES = "#AAAAAA", "#CC0000"


def zip_plot(comparison: Comparison, estimand: str) -> Figure:
    quantity = comparison.measures[estimand]["coverage"]
    label = comparison.estimand(estimand)
    every = [
        (name, estimator)
        for name in comparison.scenarios
        for estimator in comparison.estimators
        if comparison.has(name, quantity, estimator)
    ]
    per_scenario = len({estimator for _, estimator in every})
    whole_scenarios = layout.MAX_PANELS // per_scenario
    cases = every[: whole_scenarios * per_scenario or layout.MAX_PANELS]
    columns = per_scenario if 1 < per_scenario <= _MAX_COLUMNS else 0
    figure, axes = layout.grid(len(cases), columns)
    intervals = [_intervals(comparison, *case, estimand) for case in cases]
    pooled = pd.concat(intervals).where(lambda limits: limits.abs() < _HUGE).fillna(0)
    # A few huge intervals would leave the others no room.
    reach = 4 * pooled.abs().max(axis=1).median() or np.inf
    low = np.clip(pooled["lower"].quantile(0.01), -reach, 0)
    high = np.clip(pooled["upper"].quantile(0.99), 0, reach)
    margin = 0.1 * (high - low) or 1
    for panel, (name, estimator), rows in zip(axes, cases, intervals, strict=True):
        visible = rows.clip(low - margin, high + margin)
        nominal = comparison.interval_levels(name, quantity, estimator)
        _draw(panel, visible, nominal)
        coverage = comparison.value(name, quantity, estimator)
        levels = comparison.where(name).split(", ")
        lines = [comparison.estimators[estimator], *levels]
        lines.append(f"{coverage.used:,} intervals at {words.percentages(nominal)}")
        lines.append(f"Coverage {Cell.of(replace(coverage, replicates=None))}")
        panel.set_title("\n".join(filter(None, lines)), size=7.5)
        panel.set(xlim=(low - margin, high + margin), ylim=(0, 100))
        panel.tick_params(labelleft=panel.get_subplotspec().is_first_col())
    figure.supxlabel(f"Interval for {label}, less its true value", fontsize="medium")
    figure.supylabel("Centile of |error| / half-width", fontsize="medium")
    caption = (
        f"A zip plot of the intervals for {label}. Grey ones cover the true value, and red "
        "ones miss it. At the nominal coverage the colour changes on the horizontal line."
    )
    totals = words.counts(comparison.scenarios[name].replicates for name, _ in cases)
    caption += f" There were {totals} replicates."
    if len(cases) < len(every):
        caption += f" Only the first {len(cases)} of {len(every)} panels are shown."
    return Figure(caption, figure)


def _intervals(comparison: Comparison, name: str, estimator: str, estimand: str) -> pd.DataFrame:
    """Return the limits less the truth, in order of |centre| / half-width. Above 1 it is a miss."""
    rows = comparison.results.estimates(name)
    rows = rows[(rows["estimator"] == estimator) & (rows["estimand"] == estimand)]
    limits = rows[["lower", "upper"]].sub(rows["truth"], axis=0).dropna().clip(-_HUGE, _HUGE)
    miss = (limits["lower"] + limits["upper"]).abs() / (limits["upper"] - limits["lower"])
    misses = (limits["lower"] > 0) | (limits["upper"] < 0)
    return limits.iloc[np.lexsort([miss.fillna(0), misses])]


def _draw(panel: Any, rows: pd.DataFrame, levels: Sequence[float]) -> None:
    covers = (rows["lower"] <= 0) & (rows["upper"] >= 0)
    height = 100 / len(rows)
    centiles = height * (np.arange(len(rows)) + 0.5)
    colours = np.where(covers, _COVERS, _MISSES)
    width = min(1.5, max(0.3, height))
    panel.hlines(centiles, rows["lower"], rows["upper"], colours, linewidth=width, rasterized=True)
    panel.axvline(0, **layout.IDEAL | {"zorder": 3})
    for level in levels:
        panel.axhline(100 * level, **layout.IDEAL | {"zorder": 3})

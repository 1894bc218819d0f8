"""Figures of the mean scores against a swept key, or against the lag."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from variolab.report import caveats, style, words
from variolab.report.comparison import Comparison
from variolab.report.exhibits import Cell, Figure
from variolab.report.factor_tables import has_rate, rate

_MAX_PANELS, _MAX_COLUMNS = 12, 3


@dataclass(frozen=True)
class _Point:
    """Where an estimator's mean in a scenario is drawn. Points that coincide are averaged."""

    scenario: str
    estimator: str
    x: Any
    line: str
    panel: str


def optional_figures(comparison: Comparison) -> dict[str, Figure]:
    """Those that the scenarios' keys call for."""
    figures = {"by_lag": _by_lag(comparison)} if any(_with_lags(comparison)) else {}
    if not comparison.metrics:
        return figures
    for factor in comparison.factors:
        sizes = comparison.sizes(factor)
        points = list(_along_factor(comparison, factor, sizes))
        label = words.key("sites.count" if sizes and factor != "realizations" else factor)
        figures[_name(factor, figures)] = _against(comparison, points, label, bool(sizes))
    variants = {
        k: v for s in comparison.scenarios.values() for k, v in s.estimator_variants.items()
    }
    for option in dict.fromkeys(key for variant in variants.values() for key in variant.levels):
        points = list(_along_option(comparison, option))
        if len({point.x for point in points}) > 1:
            figures[_name(option, figures)] = _against(comparison, points, words.key(option), False)
    return figures


def _name(key: str, taken: Mapping[str, Figure]) -> str:
    name = "against_" + "".join(letter if letter.isalnum() else "_" for letter in key)
    return name + "_option" * (name in taken)


def _described(levels: Mapping[str, Any], but: str | None = None) -> str:
    return ", ".join(f"{words.key(k)}: {words.level(x)}" for k, x in levels.items() if k != but)


def _along_factor(
    comparison: Comparison, factor: str, sizes: Mapping[str, float] | None
) -> Iterator[_Point]:
    for name, scenario in comparison.scenarios.items():
        levels = comparison.levels(name)
        x = sizes[name] if sizes else levels[factor]
        yield from (_Point(name, e, x, e, _described(levels, factor)) for e in scenario.estimators)


def _along_option(comparison: Comparison, option: str) -> Iterator[_Point]:
    """The reference, which has no such option, is a level line."""
    for name, scenario in comparison.scenarios.items():
        panel, variants = _described(comparison.levels(name)), scenario.estimator_variants
        swept = {label: v for label, v in variants.items() if option in v.levels}
        for label, variant in sorted(swept.items(), key=lambda entry: entry[1].place):
            line = ", ".join(filter(None, [variant.family, _described(variant.levels, option)]))
            yield _Point(name, label, variant.levels[option], line, panel)
        if (reference := scenario.reference) and reference not in swept:
            for x in dict.fromkeys(variant.levels[option] for variant in swept.values()):
                yield _Point(name, reference, x, reference, panel)


def _against(comparison: Comparison, points: Sequence[_Point], label: str, rated: bool) -> Figure:
    metrics, parts = comparison.metrics[:_MAX_PANELS], list(dict.fromkeys(p.panel for p in points))
    pooled = len(parts) * len(metrics) > _MAX_PANELS
    cases = [(part, metric) for metric in metrics for part in ([""] if pooled else parts)]
    figure, axes = _panels(len(cases), len(parts) if 1 < len(parts) <= 4 and not pooled else 0)
    lines, places = (list(dict.fromkeys(getattr(p, key) for p in points)) for key in ("line", "x"))
    numeric = all(isinstance(x, int | float) and not isinstance(x, bool) for x in places)
    places, failed = sorted(places) if numeric else places, False
    for panel, (part, metric) in zip(axes, cases, strict=True):
        cells = defaultdict(list)
        for p in (p for p in points if pooled or p.panel == part):
            cells[p.line, p.x].append(comparison.summary(p.scenario, metric, p.estimator).mean)
        curves = {line: [Cell.averaged(cells[line, x]) for x in places] for line in lines}
        with_rate = rated and has_rate(comparison, metric)
        _draw(panel, places if numeric else list(map(words.level, places)), curves, with_rate)
        panel.set(xlabel=label, ylabel=comparison.title(metric), title=part.replace(", ", ",\n"))
        failed |= any(cell.failures for curve in curves.values() for cell in curve)
    _legend(figure, axes, failed)
    caption = (
        f"Mean scores against: {label}. Bars span two Monte Carlo standard errors on either side."
        + " They are averaged over the other factors." * (pooled and len(parts) > 1)
        + " The numbers are the rates: the slopes on log axes." * rated
    )
    notes = [caveats.incomparable(comparison.results), caveats.inexact(comparison.results)]
    return Figure(" ".join(filter(None, [caption, *notes])), figure)


def _draw(
    panel: Any, places: Sequence[Any], curves: Mapping[str, Sequence[Cell]], rated: bool = False
) -> None:
    """Numbers as `places` are joined by lines, and names stand side by side."""
    named, means = isinstance(places[0], str), []
    for k, (line, cells) in enumerate(curves.items()):
        x = np.array(places) if not named else np.arange(len(places)) + _aside(k, len(curves))
        y, half = np.array([[cell.value, 2 * (cell.se or 0)] for cell in cells]).T
        look = style.line(k) | {"marker": style.MARKERS[k % len(style.MARKERS)], "markersize": 3.5}
        look |= {"linestyle": "none"} if named else {"linewidth": 1.1}
        panel.errorbar(x, y, half, label=line, elinewidth=0.7, **look)
        failed = np.array([cell.failures > 0 for cell in cells])
        panel.plot(
            x[failed], y[failed], "o", color="black", fillstyle="none", markersize=8, mew=0.6
        )
        means += y[~np.isnan(y)].tolist()
        if rated and not math.isnan(slope := rate(places, cells).value):
            spot = {"xy": (1.02, 0.97 - 0.075 * k), "xycoords": "axes fraction", "va": "top"}
            panel.annotate(f"{slope:z.2f}".replace("-", "−"), color=look["color"], size=7, **spot)
    if rated:
        panel.annotate("Rate", (1.02, 1), xycoords="axes fraction", size=7)
    if means and min(means) > 0 and max(means) > (1.5 if rated else 30) * min(means):
        panel.set_yscale("log")
        panel.set_ylim(max(panel.get_ylim()[0], min(means) / 3), None)
        style.logarithmic(panel, "y")
    if named:
        slanted = (
            {"rotation": 30, "ha": "right"}
            if len("".join(places)) > 60 / panel.get_gridspec().ncols
            else {}
        )
        panel.set_xticks(range(len(places)), places, **slanted)
    elif min(places) > 0 and (rated or _is_geometric(places)):
        style.logarithmic(panel, "x")
        if len(places) <= 6:
            panel.set_xticks(places, list(map(words.level, places)))


def _aside(k: int, count: int) -> float:
    return (k - (count - 1) / 2) * min(0.12, 0.7 / count)


def _is_geometric(places: Sequence[float]) -> bool:
    """Whether their logarithms are the more evenly spaced."""
    if len(places) < 3:
        return max(places) >= 10 * min(places)
    plain, logs = np.diff(places), np.diff(np.log(places))
    return bool(logs.std() / logs.mean() < plain.std() / plain.mean())


def _panels(count: int, columns: int = 0) -> tuple[Any, list[Any]]:
    columns = columns or (2 if count == 4 else min(count, _MAX_COLUMNS))
    rows = math.ceil(count / columns)
    figure, axes = style.panels(rows, columns, 2.3 + 0.6 / rows)
    for panel in axes[count:]:
        panel.remove()
    return figure, axes[:count]


def _legend(figure: Any, axes: Sequence[Any], failed: bool) -> None:
    handles, labels = axes[0].get_legend_handles_labels()
    title = "A ring marks a mean that leaves out failures." if failed else None
    columns = max(1, min(5, int(14 * figure.get_figwidth()) // (8 + max(map(len, labels)))))
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, title=title)


def _with_lags(comparison: Comparison) -> list[str]:
    return [name for name in comparison.scenarios if any(comparison.lags(name))]


def _by_lag(comparison: Comparison) -> Figure:
    every = _with_lags(comparison)
    names, failed = every[: _MAX_PANELS // 2], False
    figure, axes = _panels(2 * len(names), 2)
    cases = [(name, part) for name in names for part in ("mean", "deviation")]
    for panel, (name, part) in zip(axes, cases, strict=True):
        lags, metrics = zip(*sorted(dict(comparison.lags(name)).items()), strict=True)
        curves = {
            e: [getattr(comparison.summary(name, metric, e), part) for metric in metrics]
            for e in comparison.estimators
        }
        _draw(panel, lags, curves)
        if part == "mean":
            panel.axhline(0, color=style.GREY, linewidth=0.6)
            panel.set_title(_described(comparison.levels(name)))
        panel.set(xlabel="Lag", ylabel=f"{'Bias' if part == 'mean' else 'Deviation'} of γ")
        failed |= any(cell.failures for curve in curves.values() for cell in curve)
    _legend(figure, axes, failed)
    caption = (
        "The bias and the standard deviation of the fitted semivariogram. Bars span two Monte "
        "Carlo standard errors on either side."
        + f" Only the first {len(names)} scenarios are shown."
        * (len(names) < len(every))
    )
    return Figure(caption, figure)

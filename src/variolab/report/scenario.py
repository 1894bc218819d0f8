"""The table and figures that any scenario gets."""

import itertools
import math
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from variolab.empirical.bins import default_max_lag
from variolab.metrics.monte_carlo import Statistic
from variolab.report import caveats, layout, style, table_notes, words
from variolab.report.comparison import Comparison
from variolab.report.content import Cell, Entry, Figure, Section, Table
from variolab.report.factor_tables import as_published
from variolab.report.render import titled, write_named
from variolab.report.sweep import section_of
from variolab.store.results import Results

# More fits would hardly move the bands.
_MAX_CURVES = 200
_ABOUT_SHARES = "A proportion has its 95% interval."
_ABOUT_ROOTS = "The root of a mean has two Monte Carlo standard errors on either side."


def summary_table(comparison: Comparison, name: str) -> Table:
    results = comparison.results
    scenario = comparison.scenarios[name]
    limits = {label: results.limits(name, label) for label in scenario.metrics}
    stated = any(limits.values())
    metrics = comparison.metrics
    published = any(one.metric in metrics for one in scenario.published)
    has_levels = any(map(comparison.at_level, metrics))
    rows: list[list[Entry]] = []
    for metric, estimator in itertools.product(metrics, scenario.estimators):
        if not comparison.has(name, metric, estimator):
            continue
        mean = comparison.cell(name, metric, estimator)
        choice = comparison.metric(metric)
        row: list[Entry] = [comparison.title(metric) if choice and choice.label else metric]
        row += [comparison.estimators[estimator], mean]
        if published:
            row.append(as_published(scenario, estimator, metric))
        row.append(Cell.of(comparison.median(name, metric, estimator)))
        row.append(Cell(mean.failures, style=".0f"))
        if has_levels:
            row.append(words.percentages(comparison.interval_levels(name, metric, estimator)))
        if stated:
            row.append(str(limits.get(metric, {}).get(estimator, "")))
        rows.append(row)

    columns = ["Metric", "Estimator", "Mean"]
    if published:
        columns.append("Published")
    columns += ["Median", "Failures"]
    if has_levels:
        columns.append("Level")
    if stated:
        columns.append("Limits")

    notes = table_notes.of_quantities(comparison, metrics)
    process = caveats.process_of(scenario)
    sites_vary = scenario.source.sites_vary or (process and process.missing > 0)
    if stated and sites_vary:
        notes.append(
            "A limit that you did not set follows each replicate's sites; these are the first's."
        )
    uneven = [metric for metric, by in limits.items() if len(set(map(str, by.values()))) > 1]
    notes += [
        caveats.approximate(results),
        caveats.incomparable(results),
        *(caveats.unlike(metric, "the estimators") for metric in uneven),
        caveats.inexact(results),
        caveats.on_bounds(results),
        caveats.unseen_anisotropy(results, [name]),
    ]
    return Table(
        f"Means and medians in {words.scenario(scenario)}, with Monte Carlo standard errors.",
        columns,
        rows,
        notes=list(filter(None, notes)),
        names={"Metric": {metric: comparison.title(metric) for metric in metrics}},
    )


def _has_curves(results: Results, name: str, estimator: str) -> bool:
    """Tell whether a method gets a panel. One that always failed does, and its panel says so."""
    answers = (outcome.answer for outcome in results.outcomes(name, estimator))
    first = next(filter(None, answers), None)
    return first is None or first.model is not None


def curves_figure(comparison: Comparison) -> Figure:
    results = comparison.results
    [(name, scenario)] = comparison.scenarios.items()
    estimators = [e for e in comparison.drawn if _has_curves(results, name, e)]
    if not any(next(results.fits(name, e), None) for e in estimators):
        return layout.in_words(f"The fits of {name}.", "No method gives a variogram.")
    columns = min(layout.MAX_COLUMNS, len(estimators))
    figure, axes = style.panels(
        math.ceil(len(estimators) / columns), columns, 2.3, sharex=True, sharey=True
    )
    sites = results.design(name).sites
    lags = default_max_lag(sites) * np.linspace(1e-6, 1, 150)
    model = results.truth_if_any(name)
    process = caveats.process_of(scenario)
    changed = process is not None and process.marginal.marginal != "gaussian"
    truth = model.semivariogram(lags) if model else np.zeros_like(lags)
    top = 1.1 * truth.max()
    anisotropic = bool(model and model.geometry.anisotropic)
    for panel, estimator in zip(axes, estimators, strict=False):
        fits = list(itertools.islice(results.fits(name, estimator), _MAX_CURVES))
        anisotropic |= any(fit.geometry.anisotropic for fit in fits)
        if curves := [fit.semivariogram(lags) for fit in fits]:
            low, lower, median, upper, high = np.percentile(curves, [5, 25, 50, 75, 95], axis=0)
            look = style.curve_of_method(comparison.number(estimator))
            band = {"color": look["color"], "linewidth": 0}
            panel.fill_between(lags, low, high, alpha=0.15, label="90% of fits", **band)
            panel.fill_between(lags, lower, upper, alpha=0.3, label="50% of fits", **band)
            panel.plot(lags, median, label="Median fit", color=look["color"], linestyle="--")
            # A few wild fits must not flatten the rest.
            typical = truth if model and not changed else median
            top = max(top, min(1.05 * high.max(), 3 * typical.max()))
        if model:
            look = style.TRUTH | {"label": "Gaussian field" if changed else "Truth"}
            panel.plot(lags, truth, **look)
        label = words.estimator(scenario, estimator)
        title = caveats.over_all_fits(results, name, estimator, label)
        panel.set_title(title.replace(f"{label} ", f"{label}\n", 1))
    for panel in axes[len(estimators) :]:
        panel.remove()
    for panel in axes[: len(estimators)][-columns:]:
        panel.tick_params(labelbottom=True)
        panel.set_xlabel("Distance (km)" if sites.geometry.lonlat else "Distance")
    axes[0].set(xlim=(0, lags[-1]), ylim=(0, top or 1))
    fullest = max((panel.get_legend_handles_labels() for panel in axes), key=lambda e: len(e[0]))
    legend = figure.legend(*fullest, loc="outside lower center", ncols=4)
    # Each panel has its own method's colour, so the legend is grey.
    for handle, grey in zip(legend.legend_handles, ["0.88", "0.72", style.GREY], strict=False):
        handle.set(color=grey, alpha=1)  # type: ignore[union-attr]
    figure.supylabel("Semivariance γ", fontsize="medium")
    opening = "The true semivariogram, and pointwise" if model else "Pointwise"
    caption = f"{opening} bands of the fits to {scenario.replicates:,} replicates."
    if scenario.replicates > _MAX_CURVES:
        caption += f" Each band is drawn from a method's first {_MAX_CURVES} fits."
    if model and not process:
        caption += " The truth is that of the first replicate."
    if changed:
        caption += " It is that of the field before its marginal, and not of the values."
    if anisotropic:
        caption += " An anisotropic curve is drawn along its own major axis."
    return Figure(caption, figure)


def _box_plots(panel: Any, comparison: Comparison, metric: str) -> list[Statistic]:
    """Draw each method's scores in all the scenarios, and return their counts.

    The scale is logarithmic if the scores are positive and spread widely. A box that rests on fewer
    replicates than it might has its count beside it.
    """
    samples, counts = [], []
    for row, estimator in enumerate(comparison.drawn, 1):
        samples.append(comparison.scores(metric, estimator))
        counts.append(comparison.overall(metric, estimator))
        layout.count_beside(panel, row, counts[-1])
    drawn = panel.boxplot(
        samples,
        tick_labels=list(comparison.drawn.values()),
        orientation="horizontal",
        whis=(5, 95),
        widths=0.6,
        patch_artist=True,
        medianprops={"color": "black", "linewidth": 1.5},
        flierprops={"marker": ".", "markersize": 2, "markeredgecolor": style.GREY},
    )
    for box, estimator in zip(drawn["boxes"], comparison.drawn, strict=True):
        box.set_facecolor((style.of_method(comparison.number(estimator))["color"], 0.6))
    pooled = np.concatenate(samples)
    if pooled.size and 0 < layout.LOG_SPAN * pooled.min() < pooled.max():
        style.logarithmic(panel, "x")
    panel.set_ylim(len(samples) + 0.6, 0.4)
    return counts


def metrics_figure(parts: Mapping[str, Comparison]) -> Figure:
    """Draw the scores of every replicate, with a panel for each metric of each titled part."""
    cases = [
        (title, comparison, metric)
        for title, comparison in parts.items()
        for metric in comparison.with_values(comparison.listed_metrics)
    ]
    if not cases:
        return layout.in_words("The metrics.", "There is no metric to draw.")
    columns = len(cases) // len(parts) if len(parts) > 1 else min(layout.MAX_COLUMNS, len(cases))
    rows = max(len(comparison.drawn) for comparison in parts.values())
    figure, axes = layout.grid(len(cases), columns, 0.9 + 0.22 * rows)
    remarks: dict[str, None] = {}
    everything: list[Statistic] = []
    for panel, (title, comparison, metric) in zip(axes, cases, strict=True):
        name = next(iter(comparison.scenarios))
        if comparison.is_mean_score(metric):
            everything += _box_plots(panel, comparison, metric)
        else:
            means = {e: comparison.value(name, metric, e) for e in comparison.drawn}
            layout.points_with_bars(panel, comparison, means)
            everything += means.values()
            remarks[_ABOUT_SHARES if comparison.is_proportion(metric) else _ABOUT_ROOTS] = None
        ideal = comparison.ideal(name, metric)
        if ideal is not None:
            if ideal <= 0:
                panel.set_xscale("linear")
            panel.axvline(ideal, **layout.IDEAL)
            remarks[layout.ABOUT_IDEAL.strip()] = None
        is_first = panel.get_subplotspec().is_first_col()
        panel.tick_params(labelleft=is_first)
        panel.set(xlabel=textwrap.fill(comparison.title(metric), 32), title=title * is_first)
        remarks |= dict.fromkeys(table_notes.mixed_levels(comparison, comparison.listed_metrics))
    caption = "Each metric over the replicates: median, quartiles, and 5% and 95% points."
    caption += layout.about_counts(everything, "a number n")
    return Figure(" ".join([caption, *remarks]), figure)


def render_scenario(job: dict[str, Any]) -> list[str]:
    name = job["name"]
    comparison = Comparison(Results.of(job))
    tables = {"summary": summary_table(comparison, name)}
    figures = {"metrics": metrics_figure({"": comparison}), "curves": curves_figure(comparison)}
    if comparison.factors:  # The sweep's section has the rest.
        notes = caveats.notes(comparison.results)
        return write_named(Section(words.scenario(comparison.first), notes, tables, figures), name)
    title = titled(f"Scenario {name}", job["study_title"])
    return write_named(section_of(comparison, title, tables, figures), name)

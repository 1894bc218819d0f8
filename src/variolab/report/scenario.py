"""The table and figures that any scenario gets."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from variolab.empirical.classes import default_max_lag
from variolab.report import style
from variolab.report.exhibits import Cell, Chapter, Entry, Figure, Table
from variolab.report.render import write_named
from variolab.store.results import Results

_MOST_CURVES = 200


def metric_names(results: Results, name: str) -> list[str]:
    return sorted(results.scores(name)["metric"].unique())


def summary_table(results: Results, name: str) -> Table:
    scenario = results.scenario(name)
    rows: list[list[Entry]] = []
    for metric, estimator in itertools.product(metric_names(results, name), scenario.estimators):
        if len(values := results.values(name, estimator, metric)):
            failures = Cell(values.isna().sum(), style=".0f")
            mean = Cell.mean(values.dropna())
            rows.append([metric, estimator, mean, Cell.median(values), failures])
    return Table(
        f"Scenario {name}: means and medians over {scenario.replicates} replicates, with Monte "
        f"Carlo standard errors. {_approximate(results, name)}".strip(),
        ["Metric", "Estimator", "Mean", "Median", "Failures"],
        rows,
    )


def _approximate(results: Results, name: str) -> str:
    if not results.scenario(name).world.approximate:
        return ""
    return "The fields are approximate: they come from GSTools' randomization method."


def curves_figure(results: Results, name: str) -> Figure:
    estimators = list(results.scenario(name).estimators)
    columns = min(3, len(estimators))
    figure, axes = style.panels(
        math.ceil(len(estimators) / columns), columns, 2.3, sharex=True, sharey=True
    )
    sites = results.design(name).sites
    lags = default_max_lag(sites) * np.linspace(1e-6, 1, 150)
    truth = results.truth(name).semivariogram(lags)
    top = 1.1 * truth.max()
    for panel, estimator in zip(axes, estimators, strict=False):
        fits = itertools.islice(results.fits(name, estimator), _MOST_CURVES)
        if curves := [fit.semivariogram(lags) for fit in fits]:
            low, lower, median, upper, high = np.percentile(curves, [5, 25, 50, 75, 95], axis=0)
            band = {"color": style.BLUE, "linewidth": 0}
            panel.fill_between(lags, low, high, alpha=0.15, label="90% of fits", **band)
            panel.fill_between(lags, lower, upper, alpha=0.3, label="50% of fits", **band)
            panel.plot(lags, median, label="Median fit", **style.line(0))
            top = max(top, min(1.05 * high.max(), 3 * truth.max()))
        panel.plot(lags, truth, **style.TRUTH)
        panel.set_title(estimator if curves else f"{estimator}: every fit failed")
    for panel in axes[len(estimators) :]:
        panel.remove()
    for panel in axes[: len(estimators)][-columns:]:
        panel.tick_params(labelbottom=True)
        panel.set_xlabel("Distance (km)" if sites.geometry.lonlat else "Distance")
    axes[0].set(xlim=(0, lags[-1]), ylim=(0, top))
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.supylabel("Semivariance γ", fontsize="medium")
    return Figure(
        f"The true semivariogram of {name}, and pointwise bands of up to {_MOST_CURVES} fits.",
        figure,
    )


def distributions(panel: Any, samples: Sequence[np.ndarray], labels: Sequence[str]) -> None:
    """Horizontal box plots, on a log scale if the values are positive and spread widely."""
    panel.boxplot(
        samples,
        tick_labels=labels,
        orientation="horizontal",
        whis=(5, 95),
        widths=0.6,
        medianprops={"color": style.VERMILION, "linewidth": 1.5},
        flierprops={"marker": ".", "markersize": 2, "markeredgecolor": style.GREY},
    )
    pooled = np.concatenate(samples)
    if pooled.size and 0 < 30 * pooled.min() < pooled.max():
        style.logarithmic(panel, "x")
    panel.set_ylim(len(labels) + 0.6, 0.4)


def metrics_figure(results: Results, name: str) -> Figure:
    estimators, metrics = list(results.scenario(name).estimators), metric_names(results, name)
    columns = min(3, len(metrics)) or 1
    height = 0.9 + 0.25 * len(estimators)
    figure, axes = style.panels(math.ceil(len(metrics) / columns) or 1, columns, height)
    for k, (panel, metric) in enumerate(zip(axes, metrics, strict=False)):
        samples = [results.values(name, e, metric).dropna().to_numpy() for e in estimators]
        distributions(panel, samples, estimators)
        panel.tick_params(labelleft=k % columns == 0)
        panel.set_xlabel(metric)
    for panel in axes[len(metrics) :]:
        panel.remove()
    return Figure(
        f"Each metric over the replicates of {name}: median, quartiles, and 5% and 95% points.",
        figure,
    )


def render_scenario(job: dict[str, Any]) -> None:
    results = Results.of(job)
    [name] = results.scenarios
    failed = results.scores(name).dropna(subset="error").drop_duplicates("estimator")
    notes = [
        f"{row.estimator}, replicate {row.replicate}: {row.error}" for row in failed.itertuples()
    ]
    scored = metric_names(results, name)
    notes += [
        f"The metric {label} applies to none of these fits."
        for label in results.scenario(name).metrics
        if not any(f"{metric}.".startswith(f"{label}.") for metric in scored)
    ]
    chapter = Chapter(
        f"Scenario {name}",
        [note for note in [_approximate(results, name), *notes] if note],
        {"summary": summary_table(results, name)},
        {"curves": curves_figure(results, name), "metrics": metrics_figure(results, name)},
    )
    write_named(chapter, name)

"""The table and figures that any scenario gets."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from variolab.empirical.classes import default_max_lag
from variolab.report import caveats, style, words
from variolab.report.comparison import Comparison, stored_metrics
from variolab.report.exhibits import BY_ERROR, Cell, Chapter, Entry, Figure, Table
from variolab.report.factor_figures import optional_figures
from variolab.report.factor_tables import optional_tables
from variolab.report.render import titled, write_named
from variolab.store.results import Results

_MAX_CURVES = 200


def summary_table(results: Results, name: str) -> Table:
    scenario = results.scenario(name)
    limits = {label: caveats.limits(results, name, label) for label in scenario.metrics}
    stated = any(limits.values())
    rows: list[list[Entry]] = []
    for metric, estimator in itertools.product(stored_metrics(results, name), scenario.estimators):
        if len(values := results.values(name, estimator, metric)):
            scored, failures = values.dropna(), Cell(values.isna().sum(), style=".0f")
            averages = Cell.mean(scored, style=BY_ERROR), Cell.median(scored, BY_ERROR)
            rows.append([metric, estimator, *averages, failures])
            rows[-1] += [str(limits.get(metric, {}).get(estimator, ""))] * stated
    uneven = [metric for metric, by in limits.items() if len(set(map(str, by.values()))) > 1]
    moving = stated and (scenario.world.sites.redraw or scenario.world.missing > 0)
    sentences = [
        f"Scenario {name}: means and medians over {scenario.replicates} replicates, with Monte "
        "Carlo standard errors.",
        "A limit that you did not set follows each replicate's sites; these are the first's."
        * moving,
        caveats.approximate(results),
        caveats.incomparable(results),
        *(caveats.unlike(metric, "the estimators") for metric in uneven),
        caveats.inexact(results),
        caveats.unseen_anisotropy(results, [name]),
    ]
    return Table(
        " ".join(filter(None, sentences)),
        ["Metric", "Estimator", "Mean", "Median", "Failures", *["Limits"] * stated],
        rows,
    )


def curves_figure(results: Results, name: str) -> Figure:
    estimators = list(results.scenario(name).estimators)
    columns = min(3, len(estimators))
    figure, axes = style.panels(
        math.ceil(len(estimators) / columns), columns, 2.3, sharex=True, sharey=True
    )
    sites = results.design(name).sites
    lags = default_max_lag(sites) * np.linspace(1e-6, 1, 150)
    truth = results.truth(name).semivariogram(lags)
    changed = results.scenario(name).world.marginal.marginal != "gaussian"
    top, anisotropic = 1.1 * truth.max(), results.truth(name).geometry.anisotropic
    for panel, estimator in zip(axes, estimators, strict=False):
        fits = list(itertools.islice(results.fits(name, estimator), _MAX_CURVES))
        anisotropic |= any(fit.geometry.anisotropic for fit in fits)
        if curves := [fit.semivariogram(lags) for fit in fits]:
            low, lower, median, upper, high = np.percentile(curves, [5, 25, 50, 75, 95], axis=0)
            band = {"color": style.BLUE, "linewidth": 0}
            panel.fill_between(lags, low, high, alpha=0.15, label="90% of fits", **band)
            panel.fill_between(lags, lower, upper, alpha=0.3, label="50% of fits", **band)
            panel.plot(lags, median, label="Median fit", **style.line(0))
            top = max(top, min(1.05 * high.max(), 3 * (median if changed else truth).max()))
        panel.plot(lags, truth, **style.TRUTH | {"label": "Gaussian field" if changed else "Truth"})
        title = caveats.over_all_fits(results, name, estimator, estimator)
        panel.set_title(title.replace(" ", "\n", 1))
    for panel in axes[len(estimators) :]:
        panel.remove()
    for panel in axes[: len(estimators)][-columns:]:
        panel.tick_params(labelbottom=True)
        panel.set_xlabel("Distance (km)" if sites.geometry.lonlat else "Distance")
    axes[0].set(xlim=(0, lags[-1]), ylim=(0, top))
    fullest = max((panel.get_legend_handles_labels() for panel in axes), key=lambda e: len(e[0]))
    figure.legend(*fullest, loc="outside lower center", ncols=4)
    figure.supylabel("Semivariance γ", fontsize="medium")
    return Figure(
        f"The true semivariogram of {name}, and pointwise bands of up to {_MAX_CURVES} fits."
        + " It is that of the field before its marginal, and not of the values." * changed
        + " An anisotropic curve is drawn along its own major axis." * anisotropic,
        figure,
    )


def distributions(panel: Any, samples: Sequence[np.ndarray], labels: Sequence[str]) -> None:
    """Horizontal box plots, on a log scale if the values are positive and spread widely.

    NaN is a failure, which a box leaves out and counts.
    """
    scored = [sample[~np.isnan(sample)] for sample in samples]
    for row, (sample, kept) in enumerate(zip(samples, scored, strict=True), 1):
        if failures := len(sample) - len(kept):
            panel.annotate(
                f"{failures:,} failed",
                (1.02, row),
                xycoords=panel.get_yaxis_transform(),
                **style.FAILED,
            )
    panel.boxplot(
        scored,
        tick_labels=labels,
        orientation="horizontal",
        whis=(5, 95),
        widths=0.6,
        medianprops={"color": style.VERMILION, "linewidth": 1.5},
        flierprops={"marker": ".", "markersize": 2, "markeredgecolor": style.GREY},
    )
    pooled = np.concatenate(scored)
    if pooled.size and 0 < 30 * pooled.min() < pooled.max():
        style.logarithmic(panel, "x")
    panel.set_ylim(len(labels) + 0.6, 0.4)


def metrics_figure(results: Results, name: str) -> Figure:
    scenario, metrics = results.scenario(name), stored_metrics(results, name)
    estimators = list(scenario.estimators)
    metrics = [m for m in metrics if scenario.metrics[scenario.metric_of(m)].name != "curve_error"]
    columns = min(3, len(metrics)) or 1
    height = 0.9 + 0.25 * len(estimators)
    figure, axes = style.panels(math.ceil(len(metrics) / columns) or 1, columns, height)
    for k, (panel, metric) in enumerate(zip(axes, metrics, strict=False)):
        samples = [results.values(name, e, metric).to_numpy(float) for e in estimators]
        distributions(panel, samples, estimators)
        panel.tick_params(labelleft=k % columns == 0)
        panel.set_xlabel(words.metric(scenario, metric))
    for panel in axes[len(metrics) :]:
        panel.remove()
    return Figure(
        f"Each metric over the replicates of {name}: median, quartiles, and 5% and 95% points.",
        figure,
    )


def render_scenario(job: dict[str, Any]) -> list[str]:
    results, name = Results.of(job), job["name"]
    tables = {"summary": summary_table(results, name)}
    figures = {"curves": curves_figure(results, name), "metrics": metrics_figure(results, name)}
    if not results.scenario(name).variant:  # or else its sweep has these
        comparison = Comparison(results)
        tables |= optional_tables(comparison)
        figures |= optional_figures(comparison)
    title = titled(f"Scenario {name}", job["study_title"])
    return write_named(Chapter(title, caveats.notes(results), tables, figures), name)

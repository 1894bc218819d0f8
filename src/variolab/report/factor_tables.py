"""Tables with a row for each combination of factors, and a column for each estimator."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from variolab.report import caveats, words
from variolab.report.comparison import NO_SCORE, Comparison, Summary
from variolab.report.exhibits import BY_ERROR, Cell, Entry, Table

# A rate of convergence means something for an error, and nothing for a coverage or an estimate.
_NO_RATE = {"coverage", "interval_coverage", "half_width", "se_ratio", "period_found"}
_NO_RATE |= {"nugget", "variance", "parameter", "log_smoothing", "log_likelihood", "turning_points"}


def _by_factors(
    comparison: Comparison, caption: str, estimators: Sequence[str], pick: Callable[[Summary], Cell]
) -> Table:
    rows: list[list[Entry]] = [
        [
            comparison.title(metric),
            *map(words.level, comparison.levels(name).values()),
            *(pick(comparison.summary(name, metric, estimator)) for estimator in estimators),
        ]
        for metric in comparison.metrics
        for name in comparison.scenarios
    ]
    columns = ["Metric", *map(words.key, comparison.factors), *estimators]
    return Table(caption, columns, rows, grouped=1)


def means(comparison: Comparison) -> Table:
    counts = sorted({scenario.replicates for scenario in comparison.scenarios.values()})
    caption = (
        f"Means over {' or '.join(f'{count:,}' for count in counts)} replicates, with Monte Carlo "
        f"standard errors. {caveats.of_sweep(comparison.results)}"
    )
    return _by_factors(comparison, caption.strip(), comparison.estimators, lambda s: s.mean)


def differences(comparison: Comparison) -> Table | None:
    references = {scenario.reference for scenario in comparison.scenarios.values()} - {None}
    others = [e for e in comparison.estimators if {e} != references]
    if not references or not others:
        return None
    caption = (
        f"Each estimator's score less that of {' or '.join(sorted(map(str, references)))}, on the "
        "same fields: means over the replicates, with the standard errors of these paired "
        "differences. A replicate on which either failed is left out."
    )
    return _by_factors(comparison, caption, others, lambda summary: summary.difference)


def by_lag(comparison: Comparison) -> Table | None:
    rows: list[list[Entry]] = [
        [
            label,
            *map(words.level, comparison.levels(name).values()),
            words.level(lag),
            *(getattr(comparison.summary(name, metric, e), part) for e in comparison.estimators),
        ]
        for label, part in (("Bias", "mean"), ("Deviation", "deviation"))
        for name in comparison.scenarios
        for lag, metric in comparison.lags(name)
    ]
    caption = (
        "The bias and the standard deviation of the fitted semivariogram at each lag, with Monte "
        f"Carlo standard errors. {caveats.inexact(comparison.results, ['curve_error'])}"
    )
    columns = ["Quantity", *map(words.key, comparison.factors), "Lag", *comparison.estimators]
    return Table(caption.strip(), columns, rows, grouped=1) if rows else None


def rate(sizes: Sequence[float], means: Sequence[Cell]) -> Cell:
    """The least-squares slope of log mean on log size, with its error by the delta method."""
    values, errors = np.array([[cell.value, cell.se or math.nan] for cell in means]).T
    if len(set(sizes)) < 2 or not (values > 0).all():
        return NO_SCORE
    centred = np.log(sizes) - np.log(sizes).mean()
    weights = centred / (centred @ centred)
    se = float(np.linalg.norm(weights * errors / values))
    failures = sum(cell.failures for cell in means)
    return Cell(
        round(float(weights @ np.log(values)), 12), round(se, 12), style=BY_ERROR, failures=failures
    )


def has_rate(comparison: Comparison, metric: str) -> bool:
    return comparison.kind(metric) not in _NO_RATE


def rates(comparison: Comparison) -> Table | None:
    rows: list[list[Entry]] = []
    for factor in comparison.factors:
        if not (sizes := comparison.sizes(factor)):
            continue
        groups = defaultdict(list)
        for name in comparison.scenarios:
            levels = comparison.levels(name)
            groups[tuple(map(words.level, (levels | {factor: "varied"}).values()))].append(name)
        for metric in (m for m in comparison.metrics if has_rate(comparison, m)):
            for others, names in groups.items():
                curves = (
                    [comparison.summary(name, metric, estimator).mean for name in names]
                    for estimator in comparison.estimators
                )
                cells = (rate([sizes[name] for name in names], curve) for curve in curves)
                rows.append([comparison.title(metric), *others, *cells])
    caption = (
        "Rates of convergence: the slope of the log of the mean against the log of the sample "
        "size, with its Monte Carlo standard error. At −1, twice the data halve the error. "
        + caveats.incomparable(comparison.results)
    )
    columns = ["Metric", *map(words.key, comparison.factors), *comparison.estimators]
    return Table(caption.strip(), columns, rows, grouped=1) if rows else None


def optional_tables(comparison: Comparison) -> dict[str, Table]:
    """Those that the scenarios' keys call for."""
    tables = {make.__name__: make(comparison) for make in (differences, rates, by_lag)}
    return {name: table for name, table in tables.items() if table}

"""Tables with a row for each combination of factors, and a column for each estimator."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import filterfalse, product

import numpy as np

from variolab.config.entries import Scenario
from variolab.report import caveats, words
from variolab.report.comparison import NO_SCORE, Comparison, Summary
from variolab.report.content import BY_ERROR, Cell, Entry, Table

# A rate of convergence means something for an error, and nothing for a coverage or an estimate.
_NO_RATE = {"coverage", "interval_coverage", "half_width", "se_ratio", "period_found"}
_NO_RATE |= {"nugget", "variance", "parameter", "log_smoothing", "log_likelihood", "turning_points"}


PROPORTIONS = "Brackets hold the 95% Wilson interval of a proportion."


def _by_factors(
    comparison: Comparison,
    quantities: Mapping[str, Sequence[str]],
    estimators: Iterable[str],
    pick: Callable[[Summary], Cell],
    published: bool = False,
) -> tuple[list[str], list[list[Entry]]]:
    """Return the headings and rows of a table, whose first columns have each quantity's labels."""
    cases = [(quantity, name) for quantity in quantities for name in comparison.scenarios]
    headings = list(map(comparison.key, comparison.factors))
    rows: list[list[Entry]] = [
        [*quantities[quantity], *map(words.level, comparison.levels(name).values())]
        for quantity, name in cases
    ]
    for e in estimators:
        columns: dict[str, Sequence[Entry]] = {}
        label = comparison.estimators[e]
        columns[label] = [pick(comparison.summary(name, quantity, e)) for quantity, name in cases]
        printed = [as_published(comparison.scenarios[name], e, k) for k, name in cases]
        if published and any(printed):
            columns[f"{label}, published"] = printed
        headings += columns
        for row, *entries in zip(rows, *columns.values(), strict=True):
            row += entries
    return headings, rows


def as_published(scenario: Scenario, estimator: str, quantity: str) -> str:
    one = scenario.published_value(estimator, quantity)
    if one is None:
        return ""
    return f"{one.value} ({one.se})" if one.se else one.value


def _over_replicates(comparison: Comparison) -> str:
    counts = sorted({scenario.replicates for scenario in comparison.scenarios.values()})
    listed = " or ".join(f"{count:,}" for count in counts)
    return f"over {listed} replicates, with Monte Carlo standard errors."


def _titled(comparison: Comparison, metrics: Iterable[str]) -> dict[str, list[str]]:
    return {metric: [comparison.title(metric)] for metric in metrics}


def means(comparison: Comparison) -> Table:
    metrics = _titled(comparison, comparison.metrics)
    headings, rows = _by_factors(
        comparison, metrics, comparison.estimators, lambda s: s.mean, published=True
    )
    notes = [PROPORTIONS] if any(map(comparison.is_proportion, metrics)) else []
    notes += caveats.of_sweep(comparison.results)
    return Table(f"Means {_over_replicates(comparison)}", ["Metric", *headings], rows, 1, notes)


def medians(comparison: Comparison) -> Table | None:
    """Tabulate the medians of a sweep. A single scenario has them in its summary."""
    metrics = _titled(comparison, filterfalse(comparison.is_proportion, comparison.metrics))
    if not metrics or not comparison.factors:
        return None
    headings, rows = _by_factors(comparison, metrics, comparison.estimators, lambda s: s.median)
    return Table(f"Medians {_over_replicates(comparison)}", ["Metric", *headings], rows, 1)


def performance(comparison: Comparison) -> Table | None:
    quantities = {
        quantity: [estimand, words.measure(measure)]
        for estimand, measures in comparison.measures.items()
        for measure, quantity in measures.items()
    }
    if not quantities:
        return None
    cases = list(product(comparison.scenarios, quantities))
    served = [e for e in comparison.estimators if any(comparison.has(*case, e) for case in cases)]
    headings, rows = _by_factors(comparison, quantities, served, lambda s: s.mean, published=True)
    notes = [caveats.incomplete(comparison.results), caveats.on_bounds(comparison.results)]
    if any(map(comparison.is_proportion, quantities)):
        levels = sorted({scenario.nominal_level for scenario in comparison.scenarios.values()})
        nominal = " or ".join(f"{level:g}" for level in levels)
        size = " or ".join(f"{1 - level:g}" for level in levels)
        notes.insert(0, f"Intervals have the level {nominal}, and tests {size}. {PROPORTIONS}")
    caption = f"Performance measures (Morris, White & Crowther 2019) {_over_replicates(comparison)}"
    return Table(caption, ["Estimand", "Measure", *headings], rows, 2, list(filter(None, notes)))


def differences(comparison: Comparison) -> Table | None:
    references = {s.reference for s in comparison.scenarios.values() if s.reference}
    others = [e for e in comparison.estimators if {e} != references]
    if not references or not others or not comparison.metrics:
        return None
    labels = " or ".join(sorted(comparison.estimators[e] for e in references))
    caption = (
        f"Each estimator's score less that of {labels}, on the same fields: means over the "
        "replicates, with the standard errors of these paired differences. A replicate on which "
        "either failed is left out."
    )
    metrics = _titled(comparison, comparison.metrics)
    headings, rows = _by_factors(comparison, metrics, others, lambda s: s.difference)
    return Table(caption, ["Metric", *headings], rows, grouped=1)


def by_lag(comparison: Comparison) -> Table | None:
    rows: list[list[Entry]] = [
        [
            label,
            *map(words.level, comparison.levels(name).values()),
            words.level(lag),
            *comparison.row(name, metric, statistic),
        ]
        for label, statistic in (("Bias", "mean"), ("Deviation", "sd"))
        for name in comparison.scenarios
        for lag, metric in comparison.lags(name)
    ]
    caption = (
        "The bias and the standard deviation of the fitted semivariogram at each lag, with Monte "
        "Carlo standard errors."
    )
    keys = map(comparison.key, comparison.factors)
    labels = comparison.estimators.values()
    notes = list(filter(None, [caveats.inexact(comparison.results, ["curve_error"])]))
    return Table(caption, ["Quantity", *keys, "Lag", *labels], rows, 1, notes) if rows else None


def rate(sizes: Sequence[float], means: Sequence[Cell]) -> Cell:
    """Return the least-squares slope of log mean on log size, with its delta-method error."""
    values, errors = np.array([[cell.value, cell.se or math.nan] for cell in means]).T
    if len(set(sizes)) < 2 or not (values > 0).all():
        return NO_SCORE
    centred = np.log(sizes) - np.log(sizes).mean()
    weights = centred / (centred @ centred)
    se = float(np.linalg.norm(weights * errors / values))
    failures = sum(cell.failures for cell in means)
    slope = float(weights @ np.log(values))
    return Cell(round(slope, 12), round(se, 12), style=BY_ERROR, failures=failures)


def has_rate(comparison: Comparison, metric: str) -> bool:
    if metric not in comparison.metrics or comparison.is_proportion(metric):
        return False
    return comparison.kind(metric) not in _NO_RATE


def rates(comparison: Comparison) -> Table | None:
    rows: list[list[Entry]] = []
    for keys in comparison.groups:
        sizes = next(filter(None, map(comparison.sizes, keys)), None)
        if not sizes:
            continue
        groups = defaultdict(list)
        for name in comparison.scenarios:
            levels = comparison.levels(name) | dict.fromkeys(keys, "varied")
            groups[tuple(map(words.level, levels.values()))].append(name)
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
        "size, with its Monte Carlo standard error. At −1, twice the data halve the error."
    )
    columns = ["Metric", *map(comparison.key, comparison.factors), *comparison.estimators.values()]
    notes = list(filter(None, [caveats.incomparable(comparison.results)]))
    return Table(caption, columns, rows, 1, notes) if rows else None


def optional_tables(comparison: Comparison) -> dict[str, Table]:
    """Return the tables that the scenarios' keys call for."""
    makers = (medians, performance, differences, rates, by_lag)
    tables = {make.__name__: make(comparison) for make in makers}
    return {name: table for name, table in tables.items() if table}

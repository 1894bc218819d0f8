"""Tables with a row for each combination of factors, and a column for each estimator."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import cycle, product

from variolab.config.entries import Scenario
from variolab.metrics.monte_carlo import Statistic
from variolab.report import caveats, table_notes, words
from variolab.report.comparison import Comparison
from variolab.report.content import Cell, Entry, Table
from variolab.summaries.across import rate
from variolab.summaries.same_fields import baselines

_WITH_ERRORS = "with Monte Carlo standard errors."
# With fewer scenarios than this, the table of means is overview enough.
_MIN_FOR_OVERVIEW = 6

Case = tuple[str, str]
"""A quantity, and the name of a scenario."""


def _by_factors(
    comparison: Comparison,
    cases: Iterable[Case],
    labels: Callable[[str], list[str]],
    estimators: Iterable[str],
    statistic: Callable[[str, str, str], Statistic],
    published: bool = False,
) -> tuple[list[str], list[list[Entry]]]:
    """Return the headings and rows of a table, whose first columns have a quantity's `labels`."""
    cases = list(cases)
    headings = list(map(comparison.key, comparison.factors))
    rows: list[list[Entry]] = [
        [*labels(quantity), *map(words.level, comparison.levels(name).values())]
        for quantity, name in cases
    ]
    for e in estimators:
        columns: dict[str, Sequence[Entry]] = {}
        label = comparison.estimators[e]
        columns[label] = [_cell(statistic(name, quantity, e)) for quantity, name in cases]
        printed = [as_published(comparison.scenarios[name], e, k) for k, name in cases]
        if published and any(printed):
            columns[f"{label}, published"] = printed
        headings += columns
        for row, *entries in zip(rows, *columns.values(), strict=True):
            row += entries
    return headings, rows


def _cell(statistic: Statistic) -> Cell:
    return statistic if isinstance(statistic, Cell) else Cell.of(statistic)


def _by_title(
    comparison: Comparison,
    quantities: Iterable[str],
    estimators: Iterable[str],
    statistic: Callable[[str, str, str], Statistic],
    published: bool = False,
    only: Callable[[str, str], bool] = lambda name, quantity: True,
) -> tuple[list[str], list[list[Entry]]]:
    """Do as `_by_factors` for the `quantities`, in the scenarios where `only` holds."""
    cases = [(k, name) for k, name in product(quantities, comparison.scenarios) if only(name, k)]
    titles = {quantity: [comparison.title(quantity)] for quantity in dict(cases)}
    headings, rows = _by_factors(
        comparison, cases, titles.__getitem__, estimators, statistic, published
    )
    return ["Metric", *headings], rows


def as_published(scenario: Scenario, estimator: str, quantity: str) -> str:
    one = scenario.published_value(estimator, quantity)
    if one is None:
        return ""
    return f"{one.value} ({one.se})" if one.se else one.value


def means(comparison: Comparison) -> Table:
    metrics = comparison.listed_metrics
    headings, rows = _by_title(
        comparison, metrics, comparison.estimators, comparison.cell, published=True
    )
    notes = table_notes.of_quantities(comparison, metrics) + caveats.of_sweep(comparison.results)
    return Table(f"Means, {_WITH_ERRORS}", headings, rows, 1, notes)


def medians(comparison: Comparison) -> Table | None:
    """Tabulate the medians of a sweep. A single scenario has them in its summary."""
    metrics = list(filter(comparison.is_mean_score, comparison.listed_metrics))
    if not metrics or not comparison.factors:
        return None
    headings, rows = _by_title(comparison, metrics, comparison.estimators, comparison.median)
    return Table(f"Medians, {_WITH_ERRORS}", headings, rows, 1, folded=True)


def performance(comparison: Comparison) -> Table | None:
    labels = {
        quantity: [comparison.estimand(estimand), comparison.measure_title(quantity)]
        for estimand, measures in comparison.measures.items()
        for quantity in measures.values()
    }
    if not labels:
        return None
    cases = list(product(labels, comparison.scenarios))
    served = [e for e in comparison.estimators if any(comparison.has(n, k, e) for k, n in cases)]
    headings, rows = _by_factors(
        comparison, cases, labels.__getitem__, served, comparison.cell, published=True
    )
    notes = table_notes.of_quantities(comparison, list(labels))
    notes += table_notes.of_estimates(comparison)
    caption = f"Performance measures (Morris, White & Crowther 2019), {_WITH_ERRORS}"
    return Table(caption, ["Estimand", "Measure", *headings], rows, 2, notes)


def shared(comparison: Comparison) -> Table | None:
    """Tabulate again, on equal terms, what the methods answered on different replicates."""
    quantities = comparison.quantities
    headings, rows = _by_title(
        comparison, quantities, comparison.estimators, comparison.shared, only=comparison.is_uneven
    )
    caption = (
        "The values on the replicates that the methods share. They are given where the methods "
        f"answered different replicates, {_WITH_ERRORS} These may be the easier replicates."
    )
    notes = table_notes.mixed_levels(comparison, quantities)
    return Table(caption, headings, rows, 1, notes) if rows else None


def differences(comparison: Comparison) -> Table | None:
    references = {s.reference for s in comparison.scenarios.values() if s.reference}
    others = [e for e in comparison.estimators if {e} != references]
    quantities = _differenced(comparison)
    if not references or not others or not quantities:
        return None
    labels = " or ".join(sorted(comparison.estimators[e] for e in references))
    caption = (
        f"Each estimator's score or measure less that of {labels}. These paired differences have "
        "their standard errors, and are taken on the replicates that both answered."
    )
    headings, rows = _by_title(comparison, quantities, others, comparison.difference)
    return Table(caption, headings, rows, 1, table_notes.mixed_levels(comparison, quantities))


def _differenced(comparison: Comparison) -> list[str]:
    """Return the quantities, less any measure that is a comparison already."""
    quantities = list(comparison.listed_metrics)
    for quantity in comparison.measured:
        measure = comparison.measure(quantity)
        if not (measure and measure.needs_reference):
            quantities.append(quantity)
    return quantities


def same_fields(comparison: Comparison) -> Table | None:
    """Tabulate the paired differences between the scenarios of a sweep that share their fields."""
    first = baselines(comparison.results)
    quantities = _differenced(comparison)
    if not first or not quantities:
        return None
    headings, rows = _by_title(
        comparison,
        quantities,
        comparison.estimators,
        lambda name, quantity, e: comparison.between(name, quantity, e, first[name]),
        only=lambda name, quantity: name in first,
    )
    place = 1 + len(comparison.factors)
    headings.insert(place, "Less that of")
    for row, baseline in zip(rows, cycle(first[k] for k in comparison.scenarios if k in first)):
        row.insert(place, comparison.listed_levels(baseline))
    caption = (
        "Paired differences between scenarios that saw the same fields. Each is a method's score "
        f"or measure less its own in the first such scenario, {_WITH_ERRORS}"
    )
    return Table(caption, headings, rows, 1, table_notes.mixed_levels(comparison, quantities))


def from_best(comparison: Comparison) -> Table | None:
    """Tabulate the rankings: each method's paired difference from the best, with its verdict."""
    quantities = comparison.ranked([*comparison.listed_metrics, *comparison.measured])
    if not quantities:
        return None
    headings, rows = _by_title(
        comparison,
        quantities,
        comparison.estimators,
        comparison.from_best,
        only=lambda name, quantity: bool(comparison.ranks(name, quantity)),
    )
    caption = (
        "Paired differences from the best method. Each has its standard error, and is taken on the "
        "replicates that both answered. Where a true or nominal value is best, it is the "
        "difference of their distances from that value."
    )
    return Table(caption, headings, rows, 1, [table_notes.ABOUT_RANKS], folded=True)


def overview(comparison: Comparison) -> Table:
    """Tabulate each method's means over the scenarios of a sweep, with the best first."""
    metrics = _directed_metrics(comparison)
    names = list(comparison.scenarios)
    seconds = comparison.seconds
    rows: list[list[Entry]] = []
    for estimator in comparison.by_mean(metrics[0]):
        means = [comparison.overall(metric, estimator) for metric in metrics]
        ranks = [comparison.ranks(name, metrics[0]).get(estimator) for name in names]
        leading = sum(rank is not None and rank.verdict != "worse" for rank in ranks)
        row: list[Entry] = [comparison.estimators[estimator]]
        row += map(Cell.of, means)
        row += [Cell(means[0].failures, style=".0f"), Cell(1000 * seconds[estimator], style=".1f")]
        rows.append([*row, Cell(leading, style=".0f")])
    first = comparison.title(metrics[0])
    caption = (
        f"Means over all {len(names):,} scenarios, in order of {first}. They have Monte Carlo "
        f"standard errors. The last column counts the scenarios in which {first} makes a method "
        "the best or ties it with the best. Times are the only figures that vary between runs."
    )
    titles = map(comparison.title, metrics)
    columns = ["Estimator", *titles, "Failures", "ms a fit", "Best or tied in"]
    notes = list(filter(None, [caveats.incomparable(comparison.results)]))
    return Table(caption, columns, rows, notes=notes, folded=len(names) < _MIN_FOR_OVERVIEW)


def worst_case(comparison: Comparison) -> Table:
    """Tabulate each method's worst mean over the scenarios of a sweep, with the best first."""
    metrics = _directed_metrics(comparison)
    rows: list[tuple[float, list[Entry]]] = []
    for estimator, label in comparison.estimators.items():
        row: list[Entry] = [label]
        worst = []
        for metric in metrics:
            losses = {n: comparison.loss(n, metric, estimator) for n in comparison.scenarios}
            name = max(losses, key=losses.__getitem__)
            worst.append(losses[name])
            levels = comparison.listed_levels(name)
            row += [Cell.of(comparison.value(name, metric, estimator)), levels]
        rows.append((worst[0], row))
    rows.sort(key=lambda entry: entry[0])
    caption = "Each method's worst mean over the scenarios. It has its standard error and scenario."
    headings = [heading for metric in metrics for heading in (comparison.title(metric), "on")]
    return Table(caption, ["Estimator", *headings], [row for _, row in rows], folded=True)


def _directed_metrics(comparison: Comparison) -> list[str]:
    return comparison.directed(comparison.with_values(comparison.listed_metrics))


def stacked(heading: str, tables: Mapping[str, Table]) -> Table:
    """Return tables with the same columns as one, whose first column tells them apart."""
    first = next(iter(tables.values()))
    rows = [[label, *row] for label, table in tables.items() for row in table.rows]
    notes = dict.fromkeys(note for table in tables.values() for note in table.notes)
    columns = [heading, *first.columns]
    return replace(first, columns=columns, rows=rows, grouped=first.grouped + 1, notes=list(notes))


def by_lag(comparison: Comparison) -> Table | None:
    rows: list[list[Entry]] = [
        [
            label,
            *map(words.level, comparison.levels(name).values()),
            words.level(lag),
            *(Cell.of(statistic(name, metric, e)) for e in comparison.estimators),
        ]
        for label, statistic in (("Bias", comparison.value), ("Deviation", comparison.deviation))
        for name in comparison.scenarios
        for lag, metric in comparison.lags(name)
    ]
    caption = (
        "The bias and the standard deviation of the fitted semivariogram at each lag, "
        f"{_WITH_ERRORS}"
    )
    keys = map(comparison.key, comparison.factors)
    labels = comparison.estimators.values()
    notes = list(filter(None, [caveats.inexact(comparison.results, ["curve_error"])]))
    return Table(caption, ["Quantity", *keys, "Lag", *labels], rows, 1, notes) if rows else None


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
        for metric in filter(comparison.has_rate, comparison.metrics):
            for others, names in groups.items():
                curves = (
                    [comparison.value(name, metric, estimator) for name in names]
                    for estimator in comparison.estimators
                )
                slopes = (rate([sizes[name] for name in names], curve) for curve in curves)
                rows.append([comparison.title(metric), *others, *map(Cell.of, slopes)])
    caption = (
        "Rates of convergence. Each is the slope of the log of the mean against the log of the "
        "sample size, with its Monte Carlo standard error. At −1, twice the data halve the error."
    )
    columns = ["Metric", *map(comparison.key, comparison.factors), *comparison.estimators.values()]
    notes = list(filter(None, [caveats.incomparable(comparison.results)]))
    return Table(caption, columns, rows, 1, notes) if rows else None


def optional_tables(comparison: Comparison) -> dict[str, Table]:
    """Return the tables that the scenarios' keys call for."""
    makers: list[Callable[[Comparison], Table | None]] = [performance, shared, same_fields]
    if len(comparison.scenarios) > 1 and comparison.ranked(_directed_metrics(comparison)):
        makers += [overview, worst_case]
    makers += [from_best, differences, medians, rates, by_lag]
    tables = {make.__name__: make(comparison) for make in makers}
    return {name: table for name, table in tables.items() if table}

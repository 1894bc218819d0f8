"""The scores of one scenario or a sweep of them, summarised for each quantity and estimator.

A quantity is a metric, by its stored name, or a performance measure, as `<estimand>.<measure>`.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from variolab.config.entries import Scenario
from variolab.metrics.performance import MEASURES, REJECTION_RATE
from variolab.metrics.registry import METRICS
from variolab.report import words
from variolab.report.caveats import process_of
from variolab.report.content import BY_ERROR, Cell
from variolab.store.performance import measures_of
from variolab.store.results import Results

NO_SCORE = Cell(math.nan)
# A factor sets the sample size if the sizes at each of its levels lie within this share of their
# mean, and the largest of these means is at least this multiple of the smallest.
_MAX_SIZE_SCATTER = 0.1
_MIN_SIZE_RATIO = 1.2


@dataclass(frozen=True)
class Summary:
    """A quantity's statistics over the replicates.

    The `difference` is from the scenario's reference, paired by replicate. A performance measure
    has its value as the `mean`, and nothing else.
    """

    mean: Cell = NO_SCORE
    median: Cell = NO_SCORE
    sd: Cell = NO_SCORE
    difference: Cell = NO_SCORE

    @classmethod
    def of(cls, values: pd.Series, reference: pd.Series | None, yes_or_no: bool) -> "Summary":
        mean = Cell.mean(values, style=BY_ERROR)
        difference = NO_SCORE
        if reference is not None:
            difference = Cell.mean(np.subtract(*values.align(reference, "inner")), style=BY_ERROR)
        if yes_or_no:
            return cls(mean.as_proportion(values.count()), difference=difference)
        return cls(mean, Cell.median(values, BY_ERROR), Cell.standard_deviation(values), difference)


class Comparison:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.scenarios = results.in_order()
        self.first = next(iter(self.scenarios.values()))
        # Each estimator has the label that tables give it.
        self.estimators = {
            e: words.estimator(s, e) for s in self.scenarios.values() for e in s.estimators
        }
        self.factors = list(self.first.variant.levels) if self.first.variant else []
        self._summaries: dict[tuple[str, str, str], Summary] = {}
        # Each stored name of a metric leads to a scenario that has that metric.
        self._homes: dict[str, Scenario] = {}
        self._measures: dict[str, tuple[str, str]] = {}
        self._graded: set[str] = set()  # the metrics with a score that is neither 0 nor 1
        for name, scenario in self.scenarios.items():
            scores = results.scores(name).dropna(subset="value")
            self._graded |= set(scores["metric"][~scores["value"].isin([0, 1])])
            for metric in stored_metrics(results, name):
                self._homes.setdefault(metric, scenario)
        for name in self.scenarios:
            self._summarise_scores(name)
            self._summarise_estimates(name)

    def _summarise_scores(self, name: str) -> None:
        scenario = self.scenarios[name]
        scores = self.results.scores(name).set_index("replicate")
        groups: dict[Any, pd.Series] = dict(iter(scores.groupby(["metric", "estimator"])["value"]))
        for (metric, estimator), values in groups.items():
            other = None if estimator == scenario.reference else scenario.reference
            self._summaries[name, metric, estimator] = Summary.of(
                values, groups.get((metric, other)), self.is_proportion(metric)
            )

    def _summarise_estimates(self, name: str) -> None:
        for one in measures_of(self.results.estimates(name), self.scenarios[name].nominal_level):
            quantity = f"{one.estimand}.{one.measure}"
            value, mcse, count = one.measured
            self._measures[quantity] = one.estimand, one.measure
            se = None if math.isnan(mcse) else mcse
            cell = Cell(value, se, style=BY_ERROR, failures=one.failures)
            if self.is_proportion(quantity):
                cell = cell.as_proportion(count)
            self._summaries[name, quantity, one.estimator] = Summary(cell)

    def summary(self, name: str, quantity: str, estimator: str) -> Summary:
        return self._summaries.get((name, quantity, estimator), Summary())

    def row(self, name: str, quantity: str, statistic: str) -> list[Cell]:
        """Return the field of `Summary` that `statistic` names, for each estimator."""
        return [getattr(self.summary(name, quantity, e), statistic) for e in self.estimators]

    def has(self, name: str, quantity: str, estimator: str) -> bool:
        return (name, quantity, estimator) in self._summaries

    def is_proportion(self, quantity: str) -> bool:
        """Tell whether each replicate says yes or no, as in a coverage or a rejection rate."""
        if quantity in self._measures:
            return self._measures[quantity][1] in ("coverage", REJECTION_RATE)
        return self._homes[quantity].may_be_proportion(quantity) and quantity not in self._graded

    def ideal(self, name: str, quantity: str) -> float | None:
        """Return the true or the nominal value of a quantity in a scenario, if it has one."""
        scenario = self.scenarios[name]
        if quantity in self._measures:
            level = scenario.nominal_level
            ideals = {"bias": 0, "median_error": 0, "coverage": level, REJECTION_RATE: 1 - level}
            return ideals.get(self._measures[quantity][1])
        choice = scenario.metrics.get(self._homes[quantity].metric_of(quantity))
        if choice is None or choice.name not in METRICS:
            return None
        if choice.name == "coverage":
            return _level_of_intervals(scenario)
        ideal = choice.implementation().ideal
        process = process_of(scenario)
        # A generator's truth may differ between the replicates.
        truth = process.model if process else None
        return ideal(truth, choice.parsed()) if ideal else None

    @cached_property
    def measures(self) -> dict[str, dict[str, str]]:
        """The quantity of each measure, for each estimand or test in the config's order."""
        asked = [estimand for s in self.scenarios.values() for estimand in s.estimands]
        found = sorted(estimand for estimand, _ in self._measures.values())
        order = [*MEASURES, REJECTION_RATE]
        return {
            estimand: {m: f"{estimand}.{m}" for m in order if f"{estimand}.{m}" in self._measures}
            for estimand in [*asked, *found]
            if estimand in found
        }

    @cached_property
    def groups(self) -> list[list[str]]:
        """The factors, with those that move together in one list."""
        together = self.first.variant.together if self.first.variant else []
        groups = (next((keys for keys in together if k in keys), [k]) for k in self.factors)
        return list({keys[0]: keys for keys in groups}.values())

    @cached_property
    def titles(self) -> dict[str, str]:
        """The user's labels of swept keys and options."""
        variants = [v for s in self.scenarios.values() for v in s.estimator_variants.values()]
        return {k: x for v in [*variants, self.first.variant] if v for k, x in v.titles.items()}

    def key(self, swept: str) -> str:
        return words.key(swept, self.titles)

    def described(self, levels: Mapping[str, Any], but: Collection[str] = ()) -> str:
        return words.described({k: x for k, x in levels.items() if k not in but}, self.titles)

    def levels(self, name: str) -> dict[str, Any]:
        variant = self.scenarios[name].variant
        return {key: variant.levels[key] for key in self.factors} if variant else {}

    def kind(self, metric: str) -> str:
        """Return the built-in name, or the user's function, behind a stored name."""
        home = self._homes[metric]
        return home.metrics[home.metric_of(metric)].name

    def title(self, quantity: str) -> str:
        if quantity in self._measures:
            estimand, measure = self._measures[quantity]
            return f"{words.measure(measure)}: {estimand}"
        return words.metric(self._homes[quantity], quantity)

    @cached_property
    def metrics(self) -> list[str]:
        """The stored names of the metrics, except those of the curve's error by lag."""
        return [metric for metric in self._homes if self.kind(metric) != "curve_error"]

    def lags(self, name: str) -> Iterator[tuple[float, str]]:
        """Yield each lag at which the scenario scores the curve's error, and that score's name."""
        for label, metric in self.scenarios[name].metrics.items():
            if metric.name == "curve_error":
                yield from ((lag, f"{label}.{lag:g}") for lag in sorted(metric.options["lags"]))

    def sizes(self, factor: str) -> dict[str, float] | None:
        """Return the sample size of each scenario, if that is what the factor sets."""
        sizes: dict[str, float]
        if factor == "realizations":
            sizes = {name: s.realizations for name, s in self.scenarios.items()}
        elif factor.startswith(("sites.", "data.train")) and not factor.endswith(".layout"):
            sizes = {name: self.results.site_count(name) for name in self.scenarios}
        else:
            return None
        pairs = {(self.levels(name)[factor], size) for name, size in sizes.items()}
        # Where the number of sites is random, other factors change it too, but only a little.
        means = {level: np.mean([n for own, n in pairs if own == level]) for level, _ in pairs}
        steady = all(abs(size / means[level] - 1) < _MAX_SIZE_SCATTER for level, size in pairs)
        if not steady or max(means.values()) < _MIN_SIZE_RATIO * min(means.values()):
            return None
        return {name: round(float(means[self.levels(name)[factor]]), 1) for name in sizes}


def _level_of_intervals(scenario: Scenario) -> float | None:
    """Return the level of the scenario's intervals, or None if they have several.

    Unless the scenario sets a `level`, each regression has its own.
    """
    regressions = [method for method in scenario.estimators.values() if method.name == "regress"]
    if scenario.level or not regressions:
        return scenario.nominal_level
    levels = {method.options["level"] for method in regressions}
    return levels.pop() if len(levels) == 1 else None


def stored_metrics(results: Results, name: str) -> list[str]:
    """Return the stored names in the scenario's order, with a metric's parts by number or name."""
    scenario = results.scenario(name)

    def place(stored: str) -> tuple[int, float, str]:
        label = scenario.metric_of(stored)
        number = pd.to_numeric(stored[len(label) + 1 :], errors="coerce")
        return list(scenario.metrics).index(label), np.nan_to_num(number), stored

    return sorted(results.scores(name)["metric"].unique(), key=place)

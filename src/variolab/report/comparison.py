"""The summaries of one scenario or a sweep of them, with the words that tables give them."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from variolab.metrics.measures import MEASURES
from variolab.report import words
from variolab.report.content import Cell
from variolab.store.results import Results
from variolab.summaries.ranking import Rank, ranking_of
from variolab.summaries.scenarios import Summaries

# A factor sets the sample size if the sizes at each of its levels lie within this share of their
# mean, and the largest of these means is at least this multiple of the smallest.
_MAX_SIZE_SCATTER = 0.1
_MIN_SIZE_RATIO = 1.2
# A figure of more methods than this could not be read.
MAX_DRAWN = 40


class Comparison(Summaries):
    def __init__(self, results: Results) -> None:
        super().__init__(results)
        self.first = next(iter(self.scenarios.values()))
        # Each estimator has the label that tables give it.
        self.estimators = {
            e: words.estimator(s, e) for s in self.scenarios.values() for e in s.estimators
        }
        self.drawn = dict(islice(self.estimators.items(), MAX_DRAWN))
        self.factors = list(self.first.variant.levels) if self.first.variant else []
        self._ranks: dict[tuple[str, str], dict[str, Rank]] = {}

    def number(self, estimator: str) -> int:
        """Return the number that sets a method's colour and marker."""
        return self.results.looks.get(estimator, list(self.estimators).index(estimator))

    def ranks(self, name: str, quantity: str) -> dict[str, Rank]:
        """Return the methods from the best to the worst, or none unless two can be compared."""
        if (name, quantity) not in self._ranks:
            ranks = ranking_of(self, name, quantity)
            self._ranks[name, quantity] = ranks if len(ranks) > 1 else {}
        return self._ranks[name, quantity]

    def cell(self, name: str, quantity: str, estimator: str) -> Cell:
        """Return a metric's mean or a measure, marked with its rank."""
        rank = self.ranks(name, quantity).get(estimator)
        cell = Cell.of(self.value(name, quantity, estimator))
        return replace(cell, rank=rank.verdict) if rank else cell

    def from_best(self, name: str, quantity: str, estimator: str) -> Cell:
        """Return a method's paired difference from the best, marked with its rank."""
        rank = self.ranks(name, quantity).get(estimator)
        return replace(Cell.of(rank.difference), rank=rank.verdict) if rank else Cell(math.nan)

    def loss(self, name: str, quantity: str, estimator: str) -> float:
        """Return a value on a scale on which lower is better. One that is missing is the worst."""
        value = self.value(name, quantity, estimator)
        direction = self.direction(name, quantity)
        loss = direction.loss(value).value if direction else value.value
        return math.inf if math.isnan(loss) else loss

    def by_mean(self, quantity: str) -> list[str]:
        """Return the methods that have a quantity, in order of their mean over the scenarios."""
        names = [name for name in self.scenarios if self.valued(name, quantity)]
        having = [e for e in self.estimators if any(self.has(name, quantity, e) for name in names)]
        return sorted(having, key=lambda e: sum(self.loss(name, quantity, e) for name in names))

    @cached_property
    def seconds(self) -> pd.Series:
        """Each method's median CPU time for a fit, averaged over the scenarios."""
        timings = pd.concat(map(self.results.timings, self.scenarios))
        return timings.groupby("estimator")["median_seconds"].mean()

    def ranked(self, quantities: Iterable[str]) -> list[str]:
        """Return those of the `quantities` by which some scenario ranks its methods."""
        return [k for k in quantities if any(self.ranks(name, k) for name in self.scenarios)]

    def directed(self, quantities: Iterable[str]) -> list[str]:
        """Return those of the `quantities` of which less or more is better, in any scenario."""
        return [k for k in quantities if self.best(k) in ("lowest", "highest")]

    def with_values(self, quantities: Iterable[str]) -> list[str]:
        return [k for k in quantities if any(self.valued(name, k) for name in self.scenarios)]

    def drawn_measures(self, estimand: str) -> list[str]:
        """Return the quantities of an estimand that figures show: the listed or the chief ones."""
        measures = self.measures[estimand]
        are_listed = any(scenario.measures for scenario in self.scenarios.values())
        return [measures[name] for name in measures if are_listed or MEASURES[name].drawn]

    @cached_property
    def chief(self) -> list[str]:
        """The quantities that figures and conclusions speak of."""
        measures = [k for estimand in self.measures for k in self.drawn_measures(estimand)]
        return self.with_values([*self.listed_metrics, *measures])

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

    def named_levels(self, name: str) -> dict[str, Any]:
        """Return a scenario's levels, under the labels that the user gave them."""
        variant = self.scenarios[name].variant
        named = words.named_levels(variant) if variant else {}
        return {key: named[key] for key in self.factors}

    def listed_levels(self, name: str) -> str:
        """Give a scenario's levels without their keys."""
        return ", ".join(map(words.level, self.named_levels(name).values()))

    def where(self, name: str, but: Collection[str] = ()) -> str:
        """Tell a scenario from the others of its sweep."""
        return self.described(self.named_levels(name), but)

    @cached_property
    def level_names(self) -> dict[str, dict[str, str]]:
        """For the column of each factor, the name under which each of its levels is printed."""
        names: dict[str, dict[str, str]] = defaultdict(dict)
        for name in self.scenarios:
            named = self.named_levels(name)
            for key, level in self.levels(name).items():
                if named[key] != level:
                    names[self.key(key)][words.level(level)] = named[key]
        return dict(names)

    def title(self, quantity: str) -> str:
        if quantity not in self._metrics:
            return f"{self.measure_title(quantity)}: {self.estimand(self._measures[quantity][0])}"
        name, _ = self._metrics[quantity]
        return words.metric(self.scenarios[name], quantity, self.at_level(quantity))

    def estimand(self, name: str) -> str:
        return words.estimand(self.scenarios.values(), name)

    def measure_title(self, quantity: str) -> str:
        measure = self.measure(quantity)
        label = measure.label if measure else words.plain(self._measures[quantity][1])
        return label + self.at_level(quantity)

    def at_level(self, quantity: str) -> str:
        """Name the level of a quantity's intervals, or the size of its tests, if it has any."""
        levels = {x for e in self.estimators for x in self.levels_of(quantity, e)}
        measure = self.measure(quantity)
        if measure and measure.is_of_tests:
            levels = {1 - level for level in levels}
        return f" at {words.percentages(levels)}" if levels else ""

    def levels_of(self, quantity: str, estimator: str) -> set[float]:
        """Return the levels of a method's intervals in all the scenarios."""
        each = (self.interval_levels(name, quantity, estimator) for name in self.scenarios)
        return {level for levels in each for level in levels}

    @cached_property
    def listed_metrics(self) -> list[str]:
        """The metrics, except those of the curve's error by lag, which have their own table."""
        choices = {quantity: self.metric(quantity) for quantity in self.metrics}
        return [k for k, choice in choices.items() if choice and choice.name != "curve_error"]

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

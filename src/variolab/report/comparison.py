"""The scores of one scenario or a sweep of them, summarised for each metric and estimator."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from variolab.config.entries import Scenario
from variolab.report import words
from variolab.report.exhibits import BY_ERROR, Cell
from variolab.store.results import Results

NO_SCORE = Cell(math.nan)


@dataclass(frozen=True)
class Summary:
    """Over replicates. The `difference` is from the scenario's reference, paired by replicate."""

    mean: Cell
    deviation: Cell
    difference: Cell

    @classmethod
    def of(cls, values: pd.Series, reference: pd.Series | None) -> "Summary":
        difference = NO_SCORE
        if reference is not None:
            difference = Cell.mean(np.subtract(*values.align(reference, "inner")), style=BY_ERROR)
        return cls(Cell.mean(values, style=BY_ERROR), Cell.deviation(values), difference)


class Comparison:
    def __init__(self, results: Results) -> None:
        self.results = results
        self.scenarios = results.in_order()
        self.first = next(iter(self.scenarios.values()))
        self.estimators = list({e: 0 for s in self.scenarios.values() for e in s.estimators})
        self.factors = list(self.first.variant.levels) if self.first.variant else []
        self._summaries: dict[tuple[str, str, str], Summary] = {}
        # For each stored name of a metric, a scenario that has it.
        self._homes: dict[str, Scenario] = {}
        for name in self.scenarios:
            self._summarise(name)

    def _summarise(self, name: str) -> None:
        scenario, scores = self.scenarios[name], self.results.scores(name).set_index("replicate")
        groups: dict[Any, pd.Series] = dict(iter(scores.groupby(["metric", "estimator"])["value"]))
        for metric in stored_metrics(self.results, name):
            self._homes.setdefault(metric, scenario)
        for (metric, estimator), values in groups.items():
            other = None if estimator == scenario.reference else scenario.reference
            self._summaries[name, metric, estimator] = Summary.of(
                values, groups.get((metric, other))
            )

    def summary(self, name: str, metric: str, estimator: str) -> Summary:
        return self._summaries.get((name, metric, estimator), Summary(*[NO_SCORE] * 3))

    def levels(self, name: str) -> dict[str, Any]:
        variant = self.scenarios[name].variant
        return {key: variant.levels[key] for key in self.factors} if variant else {}

    def kind(self, metric: str) -> str:
        """The built-in name, or the user's function, behind a stored name."""
        home = self._homes[metric]
        return home.metrics[home.metric_of(metric)].name

    def title(self, metric: str) -> str:
        return words.metric(self._homes[metric], metric)

    @cached_property
    def metrics(self) -> list[str]:
        """The stored names, but for those of the curve by lag."""
        return [metric for metric in self._homes if self.kind(metric) != "curve_error"]

    def lags(self, name: str) -> Iterator[tuple[float, str]]:
        """Each lag at which the scenario scores the curve's error, and that score's name."""
        for label, metric in self.scenarios[name].metrics.items():
            if metric.name == "curve_error":
                yield from ((lag, f"{label}.{lag:g}") for lag in sorted(metric.options["lags"]))

    def sizes(self, factor: str) -> dict[str, float] | None:
        """The sample size of each scenario, if that is what the factor sets."""
        sizes: dict[str, float]
        if factor == "realizations":
            sizes = {name: s.world.realizations for name, s in self.scenarios.items()}
        elif factor.startswith("sites.") and not factor.endswith(".layout"):
            sizes = {name: self.results.site_count(name) for name in self.scenarios}
        else:
            return None
        pairs = {(self.levels(name)[factor], size) for name, size in sizes.items()}
        # Where the number of sites is random, other factors change it too, but only a little.
        means = {level: np.mean([n for own, n in pairs if own == level]) for level, _ in pairs}
        steady = all(abs(size / means[level] - 1) < 0.1 for level, size in pairs)
        if not steady or max(means.values()) < 1.2 * min(means.values()):
            return None
        return {name: round(float(means[self.levels(name)[factor]]), 1) for name in sizes}


def stored_metrics(results: Results, name: str) -> list[str]:
    """In the order of the scenario's metrics, and their parts by number or by name."""
    scenario = results.scenario(name)

    def place(stored: str) -> tuple[int, float, str]:
        label = scenario.metric_of(stored)
        number = pd.to_numeric(stored[len(label) + 1 :], errors="coerce")
        return list(scenario.metrics).index(label), np.nan_to_num(number), stored

    return sorted(results.scores(name)["metric"].unique(), key=place)

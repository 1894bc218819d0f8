"""Memory and run time to ask a cluster for. Both follow a job's size, and double on each retry."""

import math
from functools import cache
from pathlib import Path
from typing import Protocol

from variolab.config.entries import Scenario, replicates_of
from variolab.config.plan import Plan
from variolab.config.schema import MAX_SIMULATED_VALUES
from variolab.estimators.capabilities import Cost
from variolab.fields.simulation import MAX_DENSE_SITES
from variolab.prediction.kriging.engines import MAX_EXACT_SITES
from variolab.simulation.layouts import GridLayout
from variolab.simulation.process import DataGeneratingProcess

# An interpreter takes this much with the libraries and the compiler loaded.
_BASE_MB = 500
# Run times assume a slow core and have a margin, since an estimate that is too low costs a retry.
_FLOPS = 1e10
_MARGIN = 3
# Nothing is known of a user's training, so it gets about 4 GB and an hour at first.
_TRAINING_DOUBLES = 4e8
_TRAINING_MINUTES = 60


class Wildcards(Protocol):
    scenario: str
    estimator: str
    batch: str
    dataset: str


class Requirements:
    """The `mem_mb` and `runtime` of each rule, from rough counts of doubles and operations."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._cost = cache(self._method_cost)

    def simulate_mb(self, wildcards: Wildcards, attempt: int) -> int:
        scenario, _, values = self._size(wildcards)
        return _megabytes(3 * values + self._factor_size(scenario), attempt)

    def simulate_minutes(self, wildcards: Wildcards, attempt: int) -> int:
        scenario, replicates, values = self._size(wildcards)
        sites = scenario.point_count
        entries = self._factor_size(scenario)
        process = scenario.source if isinstance(scenario.source, DataGeneratingProcess) else None
        factors = 1 if process and process.shares_frame else replicates
        each = 100_000 if process and process.approximate else 2 * entries / sites
        factoring = factors * entries * (5000 + min(sites, MAX_DENSE_SITES))
        return _minutes(factoring + values * each, attempt)

    def training_mb(self, wildcards: Wildcards, attempt: int) -> int:
        scenario = self._plan.scenarios[wildcards.scenario]
        return _megabytes(_TRAINING_DOUBLES + self._factor_size(scenario), attempt)

    def training_minutes(self, wildcards: Wildcards, attempt: int) -> int:
        return _TRAINING_MINUTES * 2 ** (attempt - 1)

    def fit_mb(self, wildcards: Wildcards, attempt: int) -> int:
        scenario, _, values = self._size(wildcards)
        cost = self._cost(wildcards.scenario, wildcards.estimator)
        return _megabytes(3 * values + 250 * scenario.site_count + cost.doubles, attempt)

    def fit_minutes(self, wildcards: Wildcards, attempt: int) -> int:
        scenario, replicates, values = self._size(wildcards)
        cost = self._cost(wildcards.scenario, wildcards.estimator)
        is_grid = isinstance(getattr(scenario.source, "sites", None), GridLayout)
        each_value = 10 * scenario.site_count if cost.visits_pairs and not is_grid else 3000
        return _minutes(replicates * (2e8 + cost.flops) + values * each_value, attempt)

    def score_mb(self, wildcards: Wildcards, attempt: int) -> int:
        scenario, _, values = self._size(wildcards)
        drawn_again = 4 * self._factor_size(scenario) if scenario.hidden else 0
        return _megabytes(3 * values + 12 * self._kriged(scenario) ** 2 + drawn_again, attempt)

    def score_minutes(self, wildcards: Wildcards, attempt: int) -> int:
        scenario, replicates, _ = self._size(wildcards)
        sites = self._kriged(scenario)
        each = 2e7 + sites**3 + 3000 * sites**2
        drawn_again = 4 * self.simulate_minutes(wildcards, attempt) if scenario.hidden else 0
        kriged = len(scenario.estimators) + len(scenario.hidden)
        return _minutes(replicates * kriged * each, attempt) + drawn_again

    def dataset_mb(self, wildcards: Wildcards, attempt: int) -> int:
        entry = self._plan.datasets[wildcards.dataset].entry
        simulated = MAX_SIMULATED_VALUES if entry.simulations else 0
        return _megabytes(1e8 + 3 * self._bytes(wildcards) + 3 * simulated, attempt)

    def dataset_minutes(self, wildcards: Wildcards, attempt: int) -> int:
        entry = self._plan.datasets[wildcards.dataset].entry
        fits = 11 + entry.bootstrap + (entry.splits.repeats if entry.splits else 0)
        return _minutes(fits * (5e10 + 1e5 * self._bytes(wildcards)), attempt)

    def summary_mb(self, wildcards: Wildcards, attempt: int) -> int:
        return _megabytes(3e7 + 60 * max(self._rows(), default=0), attempt)

    def summary_minutes(self, wildcards: Wildcards, attempt: int) -> int:
        return _minutes(3e11 + 1e5 * sum(self._rows()), attempt)

    def _method_cost(self, scenario: str, estimator: str) -> Cost:
        """Return the cost of one fit. Nothing is known of a user's function."""
        entry = self._plan.scenarios[scenario]
        choice = entry.estimators[estimator]
        return choice.method().cost(entry.site_count) if choice.name in choice.built_in else Cost()

    def _size(self, wildcards: Wildcards) -> tuple[Scenario, int, int]:
        """Return the scenario, and the numbers of replicates and of values in the batch."""
        scenario = self._plan.scenarios[wildcards.scenario]
        count = len(replicates_of(wildcards.batch))
        return scenario, count, count * scenario.realizations * scenario.site_count

    def _factor_size(self, scenario: Scenario) -> int:
        sites = scenario.point_count
        return sites**2 if sites <= MAX_DENSE_SITES else MAX_DENSE_SITES**2

    def _kriged(self, scenario: Scenario) -> int:
        """Return the number of sites in the largest kriging system that the metrics solve."""
        if any(metric.name in ("ipe", "lvr") for metric in scenario.metrics.values()):
            return scenario.site_count
        return min(scenario.site_count, MAX_EXACT_SITES) if scenario.source.design.holdout else 0

    def _bytes(self, wildcards: Wildcards) -> int:
        return Path(self._plan.datasets[wildcards.dataset].entry.path).stat().st_size

    def _rows(self) -> list[int]:
        scenarios = self._plan.scenarios.values()
        return [s.replicates * len(s.estimators) * len(s.metrics) for s in scenarios]


def _megabytes(doubles: float, attempt: int) -> int:
    return math.ceil(_BASE_MB + 8 * doubles / 1e6) * 2 ** (attempt - 1)


def _minutes(flops: float, attempt: int) -> int:
    return (1 + math.ceil(_MARGIN * flops / _FLOPS / 60)) * 2 ** (attempt - 1)

"""`load_results`: a finished run, for a user's own tables and for a close look at one replicate."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from variolab.arrays import Array
from variolab.config.entries import Scenario
from variolab.errors import InputError
from variolab.fields.design import Design
from variolab.methods.answer import Answer
from variolab.models.base import Model
from variolab.stages.fit import Answerer
from variolab.store import parquet
from variolab.store.performance import PERFORMANCE, performance_table
from variolab.store.records import ESTIMATES, SCORES
from variolab.store.results import SUMMARY, Results, summary_of

_COLUMNS = {*SCORES.names, *SUMMARY}


class LoadedResults:
    """The scenarios of the latest run into a folder of results."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._results = Results.of(parquet.read_config(folder / "metrics.parquet"), folder)

    def __repr__(self) -> str:
        return f"<results of {len(self.scenarios)} scenarios in {self._folder}>"

    @property
    def scenarios(self) -> list[str]:
        return list(self._results.scenarios)

    @cached_property
    def _scores(self) -> pd.DataFrame:
        return parquet.read(self._folder / "metrics.parquet")[0].to_pandas()

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """A row for each replicate's score, and a column for each swept key."""
        return self._with_factors(self._scores)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The means over replicates, with their Monte Carlo errors, and the swept keys."""
        return self._with_factors(summary_of(self._scores))

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """A row for each replicate's estimate or p-value, and a column for each swept key."""
        return self._with_factors(self._estimates)

    @cached_property
    def performance(self) -> pd.DataFrame:
        """The rows of performance.csv, and a column for each swept key."""
        tables = [
            performance_table(name, rows, self._results.scenario(name).nominal_level)
            for name, rows in self._estimates.groupby("scenario", sort=True)
        ]
        table = (
            pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=PERFORMANCE)
        )
        return self._with_factors(table)

    @cached_property
    def _estimates(self) -> pd.DataFrame:
        """Formats 1 and 2 had no estimands."""
        if parquet.read_format(self._folder / "metrics.parquet") < 3:
            return ESTIMATES.empty_table().to_pandas()
        return parquet.read(self._folder / "estimates.parquet")[0].to_pandas()

    def truth(self, scenario: str, replicate: int = 0) -> Model:
        """Only a generator's truth may differ between replicates."""
        return self._beside(scenario).truth(scenario, replicate)

    def design(self, scenario: str, replicate: int) -> Design:
        """With its `coords`, `values` and any `holdout`, as a metric of one's own gets it."""
        return self._results.replicate(scenario, replicate).observed

    def field(self, scenario: str, replicate: int) -> tuple[Array, Array]:
        """The coordinates, and the (realizations, sites) values, with NaN for a missing one."""
        design = self._results.replicate(scenario, replicate)
        assert design.values is not None
        return design.coords, design.values

    def answer(self, scenario: str, estimator: str, replicate: int) -> Answer:
        """Return all that the method made of the replicate."""
        outcome = self._beside(scenario).outcome(scenario, estimator, replicate)
        if outcome.answer is None:
            raise InputError(f"{estimator} failed on replicate {replicate}: {outcome.error}")
        return outcome.answer

    def fit(self, scenario: str, estimator: str, replicate: int) -> Model | Answer:
        """Return the method's model, or its whole answer if it has predictions or no model."""
        return _model_or_answer(self.answer(scenario, estimator, replicate))

    def refit(self, scenario: str, estimator: str, replicate: int) -> Model | Answer:
        """Make the `fit` again as its job did, random numbers and all. A failure is raised."""
        self._results.check_estimator(scenario, estimator)
        moved = self._beside(scenario).scenario(scenario)
        settings = moved.settings_for(estimator)
        answerer = Answerer(moved.world, estimator, moved.estimators[estimator], settings)
        design = self._results.replicate(scenario, replicate)
        return _model_or_answer(answerer.answer(replicate, design))

    def _beside(self, name: str) -> Results:
        """The folders of the user's modules count from where the run was, not from here."""
        scenario = self._results.scenario(name)

        def moved(folder: str | None) -> str | None:
            return folder and str(self._folder.parent / folder)

        folders = {target: moved(folder) for target, folder in scenario.world.folders.items()}
        estimators = {
            label: method.model_copy(update={"folder": moved(method.folder)})
            for label, method in scenario.estimators.items()
        }
        world = scenario.world.model_copy(update={"folders": folders})
        scenario = scenario.model_copy(update={"world": world, "estimators": estimators})
        return replace(self._results, scenarios={name: scenario})

    def _with_factors(self, table: pd.DataFrame) -> pd.DataFrame:
        """A key such as `replicates`, which names another column, becomes ``sweep.replicates``."""
        rows = []
        for name, scenario in self._results.scenarios.items():
            shared = scenario.variant.levels if scenario.variant else _from_name(scenario)
            for label in scenario.estimators:
                variant = scenario.estimator_variants.get(label)
                own = variant.levels if variant else {}
                own = {f"estimator.{k}" if k in shared else k: x for k, x in own.items()}
                taken = {*_COLUMNS, *table.columns}
                levels = {f"sweep.{k}" if k in taken else k: x for k, x in (shared | own).items()}
                rows.append({"scenario": name, "estimator": label, **levels})
        if not rows:
            return table.copy()
        return table.merge(pd.DataFrame(rows), "left", ["scenario", "estimator"])


def _model_or_answer(answer: Answer) -> Model | Answer:
    return answer.fit if answer.fit and not answer.predictions else answer


def _from_name(scenario: Scenario) -> dict[str, Any]:
    """Format 1 kept no sweeps, but a name such as `sizes_range-2` tells a key and its value."""
    if scenario.estimator_order:
        return {}
    world = scenario.world
    return {
        key: value
        for key, value in _leaves(world.model_dump())
        if re.search(
            f"_{re.escape(key.rpartition('.')[2])}-{re.escape(str(value).removesuffix('.0'))}"
            r"(\.0)?(_|$)",
            world.name,
        )
    }


def _leaves(entry: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in entry.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def load_results(folder: Path | str = "results") -> LoadedResults:
    """The results that a run of any release left in `folder`."""
    path = Path(folder).expanduser().absolute()
    if not (path / "metrics.parquet").is_file():
        raise InputError(f"{folder} has no metrics.parquet; name the results of a finished run")
    return LoadedResults(path)

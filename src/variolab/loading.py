"""`load_results`: a finished run, for a user's own tables and for a close look at one replicate."""

import re
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from variolab.arrays import Array
from variolab.config.entries import Scenario
from variolab.errors import InputError
from variolab.metrics.base import Design
from variolab.models.base import Model
from variolab.stages.fit import Fitter
from variolab.store import parquet
from variolab.store.records import SCORES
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

    def truth(self, scenario: str) -> Model:
        return self._beside(scenario).world.model

    def design(self, scenario: str, replicate: int) -> Design:
        """With its `coords`, `values` and any `holdout`, as a metric of one's own gets it."""
        return self._results.replicate(scenario, replicate).observed

    def field(self, scenario: str, replicate: int) -> tuple[Array, Array]:
        """The coordinates, and the (realizations, sites) values, with NaN for a missing one."""
        design = self._results.replicate(scenario, replicate)
        assert design.values is not None
        return design.coords, design.values

    def fit(self, scenario: str, estimator: str, replicate: int) -> Model:
        outcome = self._results.outcome(scenario, estimator, replicate)
        if outcome.model is None:
            raise InputError(f"{estimator} failed on replicate {replicate}: {outcome.error}")
        return outcome.model

    def refit(self, scenario: str, estimator: str, replicate: int) -> Model:
        """Fit it again as its job did, random numbers and all. A failure is raised."""
        self._results.check_estimator(scenario, estimator)
        moved = self._beside(scenario)
        fitter = Fitter(moved.world, estimator, moved.estimators[estimator])
        return fitter.fit(replicate, self._results.replicate(scenario, replicate))

    def _beside(self, name: str) -> Scenario:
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
        return scenario.model_copy(update={"world": world, "estimators": estimators})

    def _with_factors(self, table: pd.DataFrame) -> pd.DataFrame:
        """A key such as `replicates`, which names another column, becomes ``sweep.replicates``."""
        rows = []
        for name, scenario in self._results.scenarios.items():
            shared = scenario.variant.levels if scenario.variant else _from_name(scenario)
            for label in scenario.estimators:
                variant = scenario.estimator_variants.get(label)
                own = variant.levels if variant else {}
                own = {f"estimator.{k}" if k in shared else k: x for k, x in own.items()}
                levels = {
                    f"sweep.{k}" if k in _COLUMNS else k: x for k, x in (shared | own).items()
                }
                rows.append({"scenario": name, "estimator": label, **levels})
        if not rows:
            return table.copy()
        return table.merge(pd.DataFrame(rows), "left", ["scenario", "estimator"])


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

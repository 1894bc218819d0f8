"""Resolve and check the entries of one file: a config, or a study."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

from variolab.config.choices import MethodChoice, MetricChoice
from variolab.config.entries import DEFAULT_ESTIMATORS, Dataset, Scenario
from variolab.config.names import Names, refuse_taken
from variolab.config.schema import Config, DatasetEntry, Definitions, Extension, ScenarioEntry
from variolab.config.scoring import compared, usual_metrics
from variolab.config.sweeps import Variant, expand
from variolab.datafiles.reader import read_data, read_test
from variolab.errors import InputError, collected_warnings, located, unknown
from variolab.options import Options
from variolab.own import folder_of
from variolab.simulation.layouts import FileLayout
from variolab.simulation.process import SHARED_PARTS, DataGeneratingProcess, own_functions
from variolab.simulation.vocabulary import ProcessKeys

_BATCH = 100
# Values in a batch: 160 MB, which leaves a job well within 2 GB.
_BATCH_VALUES = 20_000_000
# Every job on a cluster checks the config again, so only small files are read for that.
_READ_EARLY = 2_000_000

WithPath = TypeVar("WithPath", bound=Options)


class Scope:
    """Its paths and modules are looked for in `folders`, in order."""

    def __init__(self, config: Config, source: Definitions, study: str | None, folders: list[Path]):
        self._config, self._source, self._study = config, source, study
        self._folders = [_short(folder) for folder in folders]
        self._methods = Names(MethodChoice, "estimator", source.estimators, self._folders)
        self._metrics = Names(MetricChoice, "metric", source.metrics, self._folders)

    def scenarios(self) -> Iterator[tuple[str, Scenario]]:
        for parent, entry in self._source.scenarios.items():
            with located(f"scenarios.{parent}"):
                members = expand(parent, entry)
            scenarios = {}
            for name, (keys, variant) in members.items():
                with located(f"scenarios.{name}"):
                    scenarios[name] = self._scenario(name, ScenarioEntry.parse(keys), variant)
            yield from (compared(scenarios) if len(scenarios) > 1 else scenarios).items()

    def datasets(self, read_early: bool) -> Iterator[tuple[str, Dataset]]:
        for name, entry in self._source.datasets.items():
            with located(f"datasets.{name}"):
                dataset = self._dataset(DatasetEntry.parse(entry), read_early)
            yield name, dataset

    def extended(self, scenario: Scenario, extension: Extension) -> Scenario:
        """With more of this file's estimators and metrics."""
        estimators = _joined(scenario.estimators, self._methods.resolve(extension.estimators))
        metrics = _joined(scenario.metrics, self._metrics.resolve(extension.metrics))
        with located(scenario.world.name, path=False):
            return self._with(scenario, estimators, metrics)

    def _scenario(self, name: str, entry: ScenarioEntry, variant: Variant | None) -> Scenario:
        config, world = self._config, self._world(name, entry, variant)
        design, points = world.design, len(world.frame(0))
        estimators = self._methods.resolve(entry.estimators)
        if entry.reference is not None and entry.reference not in estimators:
            with located("reference"):
                raise unknown("estimator of this scenario", entry.reference, estimators)
        fitting = max(
            1, _BATCH_VALUES // ((len(design.sites) + entry.holdout) * entry.realizations)
        )
        bare = Scenario(
            study=self._study,
            world=world,
            site_count=len(design.sites),
            point_count=points,
            replicates=config.replicates or entry.replicates,
            batch_size=min(config.batch_size or entry.batch_size or _BATCH, fitting),
            estimators={},
            metrics={},
            reference=entry.reference,
            variant=variant,
        )
        metrics = self._metrics.resolve(entry.metrics or usual_metrics(world))
        return self._with(bare, estimators, metrics)

    def _world(
        self, name: str, entry: ScenarioEntry, variant: Variant | None
    ) -> DataGeneratingProcess:
        process = {key: getattr(entry, key) for key in ProcessKeys.model_fields}
        if isinstance(entry.sites, FileLayout):
            with located("sites"):
                process["sites"] = self._found(entry.sites, "path")
        folders = {target: folder_of(target, self._folders) for target in own_functions(entry)}
        if variant:
            process["shared"] = {part: variant.name_if_only_swept(part) for part in SHARED_PARTS}
        world = DataGeneratingProcess(name=name, seed=self._config.seed, folders=folders, **process)
        world.check()
        truth = world.model
        return world.model_copy(update={"truth": {"model": truth.name, **truth.params}})

    def _with(
        self,
        scenario: Scenario,
        estimators: dict[str, MethodChoice],
        metrics: dict[str, MetricChoice],
    ) -> Scenario:
        """The scenario with these, once they are known to suit it."""
        world = scenario.world
        truth, design, seen = world.model, world.design, world.observed_sites()
        for label, method in estimators.items():
            with located(f"estimators.{label}"):
                options = method.parsed()
                method.implementation().check(
                    seen.with_anisotropy(options.given_anisotropy), options
                )
                if getattr(options, "mean", None) is not None and not truth.bounded:
                    raise InputError(f"the {truth.name} truth is unbounded, and has no known mean")
        for label, metric in metrics.items():
            with located(f"metrics.{label}"):
                metric.implementation().check(truth, design, metric.parsed())
        own = {label: v for label, v in self._methods.variants.items() if label in estimators}
        update = {
            "estimators": estimators,
            "metrics": {label: metric.settled(design) for label, metric in metrics.items()},
            "estimator_order": list(estimators),
            "metric_order": list(metrics),
            "estimator_variants": own | scenario.estimator_variants,
        }
        return scenario.model_copy(update=update)

    def _dataset(self, entry: DatasetEntry, read_early: bool) -> Dataset:
        entry = self._found(entry, "path")
        entry = self._found(entry, "test") if entry.test else entry
        if read_early and Path(entry.path).stat().st_size < _READ_EARLY:
            with collected_warnings():  # the data set's report shows them
                data = read_data(entry)
                if entry.test:
                    read_test(entry, entry.test, data)
        if entry.kriging and entry.kriging.targets:
            with located("kriging"):
                entry = entry.model_copy(update={"kriging": self._found(entry.kriging, "targets")})
        if entry.estimators is None:
            estimators = {
                name: MethodChoice.from_entry(keys, []) for name, keys in DEFAULT_ESTIMATORS.items()
            }
        else:
            estimators = self._methods.resolve(entry.estimators)
        config = self._config
        return Dataset.of(entry, estimators, config.seed, self._study, config.replicates)

    def _found(self, entry: WithPath, key: str) -> WithPath:
        with located(key):
            path = found(getattr(entry, key), self._folders)
        return entry.model_copy(update={key: str(path)})


def found(name: str, folders: list[Path]) -> Path:
    given = Path(os.path.expanduser(name))  # noqa: PTH111 - Path's may raise
    for folder in folders:
        if os.path.isfile(folder / given):  # noqa: PTH113 - and so may this
            return folder / given
    raise InputError(f"there is no file {given} beside the config or in {Path.cwd()}")


def _joined(own: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    for label, choice in more.items():
        if own.get(label) != choice:
            with located(label):
                refuse_taken(label, own)
    return {**own, **more}


def _short(folder: Path) -> Path:
    """Relative if within the working folder, so that moving that folder reruns nothing."""
    absolute = Path(os.path.normpath(folder.absolute()))
    return absolute.relative_to(Path.cwd()) if absolute.is_relative_to(Path.cwd()) else absolute

"""From config to a checked plan: every scenario and data set, with its names resolved."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from variolab.config.choices import Choice, MethodChoice, MetricChoice
from variolab.config.entries import DEFAULT_ESTIMATORS, Dataset, Scenario
from variolab.config.files import merged, read_yaml
from variolab.config.layouts import FileLayout
from variolab.config.schema import Config, DatasetEntry, Definitions, ScenarioEntry, StudyFile
from variolab.config.scoring import compared, refuse_futile
from variolab.config.sweeps import expand
from variolab.config.vocabulary import Process, World
from variolab.datafiles.reader import read_data, read_test
from variolab.errors import InputError, collected_warnings, located, unknown
from variolab.fields.simulation import check_simulable
from variolab.metrics.prediction import MOST_SITES
from variolab.options import Options

_BATCH = 100
# Values in a batch: 160 MB, which leaves a job well within 2 GB.
_BATCH_VALUES = 20_000_000
# Every job on a cluster checks the config again, so only small files are read for that.
_READ_EARLY = 2_000_000

Chosen = TypeVar("Chosen", bound=Choice)
WithPath = TypeVar("WithPath", bound=Options)


@dataclass
class Plan:
    """`settings` is the merged config as it was written, which the report shows."""

    home: Path
    settings: dict[str, Any]
    config: Config
    studies: dict[str, StudyFile] = field(default_factory=dict)
    scenarios: dict[str, Scenario] = field(default_factory=dict)
    datasets: dict[str, Dataset] = field(default_factory=dict)

    def selection(self, targets: Collection[str]) -> "Plan":
        """The studies that `targets` name; if none, the config's studies and its own entries."""
        named = [name for name in self.studies if name in targets]
        wanted: list[str | None] = [*named] or [*dict.fromkeys(self.config.studies), None]
        return replace(
            self,
            studies={name: self.studies[name] for name in wanted if name},
            scenarios={name: s for name, s in self.scenarios.items() if s.study in wanted},
            datasets={name: d for name, d in self.datasets.items() if d.study in wanted},
        )


def study_names(home: Path) -> list[str]:
    return sorted(path.stem for path in (home / "config" / "studies").glob("*.yaml"))


def make_plan(
    home: Path,
    files: Sequence[Path] = (),
    overrides: Mapping[str, Any] | None = None,
) -> Plan:
    """Check the default config under `home`, updated by `files` and then by `overrides`.

    The plan holds every study, so that any can be named as a target.
    """
    paths = [home / "config" / "config.yaml", *files]
    settings: dict[str, Any] = {}
    for layer in [*map(read_yaml, paths), overrides or {}]:
        settings = merged(settings, layer)
    plan = Plan(home, settings, Config.parse(settings))
    available = study_names(home)
    for name in plan.config.studies:
        if name not in available:
            with located("studies"):
                raise unknown("study", name, available)
    for name in available:
        path = home / "config" / "studies" / f"{name}.yaml"
        content = read_yaml(path)
        with located(path.name, path=False):
            plan.studies[name] = StudyFile.parse(content)
            _Scope(plan, plan.studies[name], name, [home / "config"]).add_all()
    folders = [*(path.parent for path in reversed(files)), Path.cwd(), home / "config", home]
    _Scope(plan, plan.config, None, folders).add_all()
    return plan


class _Scope:
    """The entries of one file. Its paths and modules are looked for in `folders`, in order."""

    def __init__(self, plan: Plan, source: Definitions, study: str | None, folders: list[Path]):
        self._plan, self._source, self._study = plan, source, study
        self._folders = [_short(folder) for folder in folders]
        self._methods = _Names(MethodChoice, "estimator", source.estimators, self._folders)
        self._metrics = _Names(MetricChoice, "metric", source.metrics, self._folders)

    def add_all(self) -> None:
        studies = study_names(self._plan.home)
        for parent, entry in self._source.scenarios.items():
            with located(f"scenarios.{parent}"):
                expanded = expand(parent, entry)
            for name, keys in expanded.items():
                with located(f"scenarios.{name}"):
                    _refuse_taken(name, [*self._plan.scenarios, *studies])
                    self._plan.scenarios[name] = self._scenario(name, ScenarioEntry.parse(keys))
            if len(expanded) > 1:
                self._plan.scenarios |= compared({n: self._plan.scenarios[n] for n in expanded})
        refuse_futile({n: s for n, s in self._plan.scenarios.items() if s.study == self._study})
        for name, entry in self._source.datasets.items():
            with located(f"datasets.{name}"):
                _refuse_taken(name, self._plan.datasets)
                self._plan.datasets[name] = self._dataset(DatasetEntry.parse(entry))

    def _scenario(self, name: str, entry: ScenarioEntry) -> Scenario:
        config = self._plan.config
        process = {key: getattr(entry, key) for key in Process.model_fields}
        if isinstance(entry.sites, FileLayout):
            with located("sites"):
                process["sites"] = self._found(entry.sites, "path")
        world = World(name=name, seed=config.seed, **process)
        truth, design = world.model, world.design
        with located("truth"):
            design.sites.seen_by(truth).points  # noqa: B018 - checks the truth's geometry
        with located("sites"):
            check_simulable(truth, design.sites, world.approximate)
        usual = (
            ["ise", "ipe", "lvr"] if len(design.sites) <= MOST_SITES else ["ise", "nugget_error"]
        )
        estimators = self._methods.resolve(entry.estimators)
        metrics = self._metrics.resolve(entry.metrics or usual)
        for label, method in estimators.items():
            with located(f"estimators.{label}"):
                options = method.parsed()
                sites = design.sites.with_anisotropy(options.given_anisotropy)
                method.implementation().check(sites, options)
                if getattr(options, "mean", None) is not None and not truth.bounded:
                    raise InputError(f"the {truth.name} truth is unbounded, and has no known mean")
        for label, metric in metrics.items():
            with located(f"metrics.{label}"):
                metric.implementation().check(truth, design, metric.parsed())
        fitting = max(1, _BATCH_VALUES // (len(design.sites) * entry.realizations))
        return Scenario(
            study=self._study,
            world=world.model_copy(update={"truth": {"model": truth.name, **truth.params}}),
            site_count=len(design.sites),
            replicates=config.replicates or entry.replicates,
            batch_size=min(config.batch_size or entry.batch_size or _BATCH, fitting),
            estimators=estimators,
            metrics=metrics,
        )

    def _dataset(self, entry: DatasetEntry) -> Dataset:
        entry = self._found(entry, "path")
        entry = self._found(entry, "test") if entry.test else entry
        if not self._study and Path(entry.path).stat().st_size < _READ_EARLY:
            with collected_warnings():  # the data set's report shows them
                # The choice of a transform is a job's work.
                plain = {"transform": "none"} if entry.transform == "auto" else {}
                data = read_data(entry.model_copy(update=plain))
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
        config = self._plan.config
        return Dataset.of(entry, estimators, config.seed, self._study, config.replicates)

    def _found(self, entry: WithPath, key: str) -> WithPath:
        given = Path(os.path.expanduser(getattr(entry, key)))  # noqa: PTH111 - Path's may raise
        for folder in self._folders:
            if os.path.isfile(folder / given):  # noqa: PTH113 - and so may this
                return entry.model_copy(update={key: str(folder / given)})
        with located(key):
            raise InputError(f"there is no file {given} beside the config or in {Path.cwd()}")


class _Names(Generic[Chosen]):
    """A file's own names for estimators or metrics, on top of the built-in ones."""

    def __init__(
        self, cls: type[Chosen], kind: str, entries: Mapping[str, Any], folders: list[Path]
    ) -> None:
        self._cls, self._kind, self._folders = cls, kind, folders
        self._known: dict[str, Chosen] = {}
        for name, entry in entries.items():
            with located(f"{kind}s.{name}"):
                _refuse_taken(name, self._known)
                self._known[name] = cls.from_entry(entry, folders)

    def resolve(self, names: Sequence[str]) -> dict[str, Chosen]:
        chosen: dict[str, Chosen] = {}
        with located(f"{self._kind}s"):
            for name in names:
                if name not in self._known:
                    if name not in self._cls.built_in and ":" not in name:
                        raise unknown(self._kind, name, {*self._known, *self._cls.built_in})
                    self._known[name] = self._cls.from_entry({self._cls.key: name}, self._folders)
                label = name.rpartition(":")[2].lstrip("_")
                if label in chosen:
                    raise InputError(f'"{label}" is listed twice')
                chosen[label] = self._known[name]
        return chosen


def _refuse_taken(name: str, taken: Iterable[str]) -> None:
    # Names become folders, and many file systems ignore case.
    for other in taken:
        if other.casefold() == name.casefold():
            raise InputError(f'the name is taken by "{other}"; choose another')


def _short(folder: Path) -> Path:
    """Relative if within the working folder, so that moving that folder reruns nothing."""
    absolute = Path(os.path.normpath(folder.absolute()))
    return absolute.relative_to(Path.cwd()) if absolute.is_relative_to(Path.cwd()) else absolute

"""What Snakemake needs to know of each job: its files, and the config that it uses."""

import json
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Protocol

from variolab.config.entries import replicates_of
from variolab.config.plan import Plan
from variolab.datafiles.gis.formats import with_companions
from variolab.datafiles.keys import DataFile
from variolab.datafiles.text import decode
from variolab.estimators.registry import METHODS
from variolab.fingerprints import text_digest
from variolab.store import paths

# These are the names of the tables and of the figures that every scenario or sweep has.
SCENARIO_CONTENT = ["summary"], ["curves", "metrics"]
# Which others a scenario or a sweep has depends on its keys, so only its receipt lists those.
SWEEP_CONTENT: tuple[list[str], list[str]] = ["summary"], []
# Warming a method up costs a small fit, which pays off once this many jobs use it.
_MIN_JOBS_TO_WARM_UP = 5
_SUMMARIES = (
    "metrics.parquet summary.csv estimates.parquet performance.csv timings.csv problems.csv "
    "scorecard.csv scorecard.md report.html"
)


class Wildcards(Protocol):
    scenario: str
    estimator: str
    batch: str
    dataset: str
    sweep: str


class Jobs:
    """The inputs and parameters of the workflow's rules.

    Each `*_job` method returns JSON with sorted keys, which holds all the config that the job uses.
    """

    def __init__(self, plan: Plan, targets: Callable[[], Collection[str]]) -> None:
        self.plan = plan
        self._targets = targets
        self.sweeps = plan.sweeps
        # A dry run asks once for each of thousands of batches.
        self._source = cache(lambda name: plan.scenarios[name].source.model_dump(mode="json"))
        self._file_digest = cache(lambda name: plan.scenarios[name].source.file_digest)
        self._fit = cache(self._fit_job)
        self._score = cache(self._score_job)

    @cached_property
    def selected(self) -> Plan:
        """The part of the plan that the summaries, the scorecard and the report cover."""
        return self.plan.selection(self._targets())

    @property
    def frequent_methods(self) -> list[str]:
        """The built-in methods that so many jobs use that it pays to warm them up once."""
        counts: Counter[str] = Counter()
        for scenario in self.selected.scenarios.values():
            for method in scenario.estimators.values():
                counts[method.name] += len(scenario.batches)
        return [name for name in METHODS if counts[name] >= _MIN_JOBS_TO_WARM_UP]

    def site_files(self, job: Wildcards) -> list[str]:
        return with_companions(*self.plan.scenarios[job.scenario].source.files)

    def simulate_job(self, job: Wildcards) -> str:
        batch = replicates_of(job.batch)
        return _job(
            world=self._source(job.scenario),
            replicates=[batch.start, batch.stop],
            file_digest=self._file_digest(job.scenario),
        )

    def fit_job(self, job: Wildcards) -> str:
        return self._fit(job.scenario, job.estimator)

    def _fit_job(self, scenario: str, estimator: str) -> str:
        planned = self.plan.scenarios[scenario]
        return _job(
            world=self._source(scenario),
            label=estimator,
            estimator=planned.estimators[estimator].for_job(),
            settings=planned.settings_for(estimator),
        )

    def fits(self, job: Wildcards) -> list[str]:
        estimators = sorted(self.plan.scenarios[job.scenario].estimators)
        return [
            paths.FITS.format(scenario=job.scenario, estimator=e, batch=job.batch)
            for e in estimators
        ]

    def score_job(self, job: Wildcards) -> str:
        return self._score(job.scenario)

    def _score_job(self, name: str) -> str:
        scenario = self.plan.scenarios[name]
        metrics = {label: metric.for_job() for label, metric in scenario.metrics.items()}
        estimators = sorted(scenario.estimators)
        return _job(
            world=self._source(name),
            estimators=estimators,
            metrics=metrics,
            estimands=scenario.estimands,
            level=scenario.nominal_level,
        )

    def stored(self, scenarios: Iterable[str]) -> list[str]:
        """List the scores and fits of `scenarios`, and the first fields, which hold the design."""
        files = []
        for name in sorted(scenarios):
            scenario = self.plan.scenarios[name]
            files.append(paths.FIELDS.format(scenario=name, batch=scenario.batches[0]))
            for batch in scenario.batches:
                files.append(paths.SCORES.format(scenario=name, batch=batch))
                files.append(paths.ESTIMATES.format(scenario=name, batch=batch))
                files += [
                    paths.FITS.format(scenario=name, estimator=estimator, batch=batch)
                    for estimator in sorted(scenario.estimators)
                ]
        return files

    def summarise_job(self, job: Wildcards) -> str:
        return _job(**self._entries(self.selected.scenarios, []))

    def data_file(self, job: Wildcards) -> list[str]:
        return with_companions(*self.plan.datasets[job.dataset].entry.files)

    def transform_job(self, job: Wildcards) -> str:
        entry = self.plan.datasets[job.dataset].entry
        reading_keys = entry.model_dump(mode="json", include={*DataFile.model_fields, "bounds"})
        return _job(name=job.dataset, entry=reading_keys)

    def data_files(self, job: Wildcards) -> list[str]:
        entry = self.plan.datasets[job.dataset].entry
        transform = paths.DATASET_TRANSFORM.format(dataset=job.dataset)
        return [*with_companions(*entry.files, entry.test), transform]

    def analyse_job(self, job: Wildcards) -> str:
        """Leave out what only the map and the report use, so that editing it refits nothing."""
        dataset = self.plan.datasets[job.dataset]
        method = dataset.estimators[job.estimator]
        unused = {"estimators", "regression", "period", "stand_in_for"}
        unused |= {"kriging", "regions", "regions_sheet", "exceed", "simulations"}
        own = dataset.model_dump(mode="json", exclude={"entry": unused})
        if dataset.entry.neighbours:
            own["entry"]["kriging"] = {"neighbours": dataset.entry.neighbours}
        own["estimators"] = {job.estimator: method.for_job()}
        return _job(name=job.dataset, dataset=own)

    def analysed(self, name: str, kriged: bool = True) -> list[str]:
        dataset = self.plan.datasets[name]
        files = [
            pattern.format(dataset=name, estimator=estimator)
            for estimator in sorted(dataset.estimators)
            for pattern in (paths.DATASET_FITS, paths.DATASET_SCORES)
        ]
        if dataset.entry.map:
            files += with_companions(dataset.entry.map.targets, dataset.entry.regions)
            if kriged:
                files.append(paths.DATASET_KRIGING.format(dataset=name))
        transform = paths.DATASET_TRANSFORM.format(dataset=name)
        return [*with_companions(*dataset.entry.files), transform, *files]

    def dataset_job(self, job: Wildcards) -> str:
        dataset = self.plan.datasets[job.dataset].model_dump(mode="json")
        return _job(name=job.dataset, dataset=dataset)

    def members(self, study: str) -> tuple[list[str], list[str]]:
        """Return the scenarios and data sets of a study."""
        return (
            [name for name, entry in self.plan.scenarios.items() if entry.study == study],
            [name for name, entry in self.plan.datasets.items() if entry.study == study],
        )

    def study_inputs(self, study: str) -> list[str]:
        scenarios, datasets = self.members(study)
        analyses = [path for name in sorted(datasets) for path in self.analysed(name)]
        return self.stored(scenarios) + analyses

    def study_job(self, study: str) -> str:
        content = self.plan.papers[study]
        names = content.model_dump(include={"title", "tables", "figures"})
        module = f"report.{content.module or study}"
        entries = self._entries(*self.members(study))
        if content.recorded:
            entries["recorded"] = (self.plan.home / "config" / content.recorded).read_text("utf-8")
        return _job(study=study, module=module, **names, **entries)

    def scenario_job(self, job: Wildcards) -> str:
        return self._section_job(job.scenario, [job.scenario])

    def swept(self, job: Wildcards) -> list[str]:
        return self.stored(self.sweeps[job.sweep])

    def sweep_job(self, job: Wildcards) -> str:
        return self._section_job(job.sweep, self.sweeps[job.sweep])

    def _section_job(self, name: str, scenarios: list[str]) -> str:
        study = self.plan.scenarios[scenarios[0]].study
        title = study and self.plan.studies[study].content.title
        return _job(name=name, study_title=title, **self._entries(scenarios, []))

    def everything(self, job: Wildcards) -> list[str]:
        """List the default targets. Each table and figure is named, so a deleted one is remade."""
        plan = self.selected
        files = [f"results/{name}" for name in _SUMMARIES.split()]
        for name, study in plan.papers.items():
            files += section_files(name, study.tables, study.figures)
        files += [path for name in plan.sweeps for path in section_files(name, *SWEEP_CONTENT)]
        own = (name for name, scenario in plan.scenarios.items() if scenario.section)
        return files + [path for name in own for path in section_files(name, *SCENARIO_CONTENT)]

    def contents(self, job: Wildcards) -> dict[str, list[str]]:
        """List the index that each render job leaves, in the order of the report."""
        plan = self.selected
        own = sorted({scenario.section for scenario in plan.scenarios.values() if scenario.section})
        bare = [name for name, study in plan.papers.items() if not study.dataset_chapters]
        datasets = sorted(name for name, entry in plan.datasets.items() if entry.study not in bare)
        return {
            "studies": [_index_file(name) for name in plan.papers],
            "scenarios": [_index_file(name) for name in own],
            "datasets": [paths.DATASET_CONTENTS.format(dataset=n) for n in datasets],
        }

    def published(self, job: Wildcards) -> list[str]:
        folder = self.plan.home / "config" / "published"
        shipped = (name for name, study in self.selected.studies.items() if study.shipped)
        files = (folder / f"{name}.csv" for name in shipped)
        return [str(path) for path in files if path.is_file()]

    def indexes(self, job: Wildcards) -> list[str]:
        return [path for files in self.contents(job).values() for path in files]

    def batches(self, job: Wildcards) -> list[str]:
        """List every stored batch behind the report, which names the versions that made them."""
        plan = self.selected
        files = self.stored(plan.scenarios)
        for name, scenario in sorted(plan.scenarios.items()):
            files += [paths.FIELDS.format(scenario=name, batch=b) for b in scenario.batches[1:]]
        for name in sorted(plan.datasets):
            files += filter(paths.is_batch, self.analysed(name))
        return files

    def scorecard_job(self, job: Wildcards) -> str:
        return _job(own_published=self._own_published())

    def _own_published(self) -> list[dict[str, Any]]:
        """Return the rows of the users' `published` files, each with its scenario and its study."""
        return [
            {"study": scenario.study, "scenario": name, **one.model_dump()}
            | {"trials": scenario.replicates if scenario.may_be_proportion(one.metric) else None}
            for name, scenario in self.selected.scenarios.items()
            for one in scenario.published
        ]

    def report_job(self, job: Wildcards) -> str:
        template = (Path(__file__).parents[1] / "report" / "page.html").read_bytes()
        studies = self.selected.studies.values()
        return _job(
            settings=self.plan.settings,
            own_published=self._own_published(),
            study_files={study.path.name: decode(study.path.read_bytes()) for study in studies},
            template=text_digest(template),
        )

    def _entries(self, scenarios: Iterable[str], datasets: Iterable[str]) -> dict[str, Any]:
        return {
            "scenarios": {n: self.plan.scenarios[n].model_dump(mode="json") for n in scenarios},
            "datasets": {n: self.plan.datasets[n].model_dump(mode="json") for n in datasets},
        }


def section_files(name: str, tables: Iterable[str], figures: Iterable[str]) -> list[str]:
    """List the index of a study or scenario, and the files of the named tables and figures."""
    files = [_index_file(name)]
    for table in tables:
        files += [f"{paths.TABLES.format(name=name)}/{table}.{x}" for x in paths.TABLE_FORMATS]
    for figure in figures:
        files += [f"{paths.FIGURES.format(name=name)}/{figure}.{x}" for x in paths.FIGURE_FORMATS]
    return files


def _index_file(name: str) -> str:
    return f"{paths.TABLES.format(name=name)}/{paths.CONTENTS}"


def _job(**content: Any) -> str:
    return json.dumps(content, sort_keys=True, default=str)

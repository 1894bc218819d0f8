"""The jobs of a plan: the function that each calls, its files, and the config that it uses."""

import json
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from variolab.config.entries import replicates_of
from variolab.config.plan import Plan
from variolab.config.size import check_job_count
from variolab.datafiles.gis.formats import with_companions
from variolab.datafiles.keys import DataFile
from variolab.datafiles.text import decode
from variolab.fingerprints import text_digest
from variolab.runner import outputs
from variolab.store import paths

# Only the map and the report use these keys of a data set, so that editing them refits nothing.
_NOT_FOR_FITS = {"estimators", "regression", "period", "stand_in_for"}
_NOT_FOR_FITS |= {"kriging", "regions", "regions_sheet", "exceed", "simulations"}


@dataclass(frozen=True, eq=False)
class Job:
    """A call of `function` with its `config`, which is JSON with sorted keys, and its `arguments`.

    `names` has the values of its rule's wildcards, and `makers` the job behind each input that is
    a result.
    """

    rule: str
    names: tuple[str, ...]
    function: str
    config: str
    arguments: dict[str, Any]
    inputs: list[str]
    outputs: list[str]
    makers: dict[str, "Job"]


class Jobs:
    """The jobs of a plan. A method takes the wildcards of the rule that has its name.

    `targets` lists the studies that the run was asked for, which are known only once it begins.
    """

    def __init__(self, plan: Plan, targets: Callable[[], Collection[str]] = list) -> None:
        self.plan = plan
        self.sweeps = plan.sweeps
        self._targets = targets
        self._makers: dict[str, Job] = {}
        # A large study asks for these once for each of thousands of batches.
        self._source = cache(lambda name: plan.scenarios[name].source.model_dump(mode="json"))
        self._file_digest = cache(lambda name: plan.scenarios[name].source.file_digest)
        self._fit_config = cache(self._uncached_fit_config)
        self._score_config = cache(self._uncached_score_config)
        self._stored = cache(self._uncached_stored)
        self._numbers = {name: number for number, name in enumerate(plan.methods)}

    @cached_property
    def selected(self) -> Plan:
        """The part of the plan that the summaries, the scorecard and the report cover."""
        plan = self.plan.selection(self._targets())
        check_job_count(sum(scenario.job_count for scenario in plan.scenarios.values()))
        return plan

    def everything(self) -> list[Job]:
        """List the jobs that a whole run ends in. All others lead to one of them."""
        plan = self.selected
        alone = [name for name, scenario in plan.scenarios.items() if scenario.section]
        return [
            self.summarise(),
            self.scorecard(),
            self.report_page(),
            *map(self.render_study, plan.papers),
            *map(self.render_sweep, plan.sweeps),
            *map(self.render_scenario, alone),
        ]

    def simulate(self, scenario: str, batch: str) -> Job:
        replicates = replicates_of(batch)
        config = _json(
            world=self._source(scenario),
            replicates=[replicates.start, replicates.stop],
            file_digest=self._file_digest(scenario),
        )
        return self._job(
            ("simulate", scenario, batch),
            "stages.simulate:simulate_batch",
            config,
            inputs=with_companions(*self.plan.scenarios[scenario].source.files),
            outputs={"fields": paths.FIELDS.format(scenario=scenario, batch=batch)},
        )

    def fit(self, scenario: str, estimator: str, batch: str) -> Job:
        fields = self._fields(scenario, batch)
        fits = paths.FITS.format(scenario=scenario, estimator=estimator, batch=batch)
        return self._job(
            ("fit", scenario, estimator, batch),
            "stages.fit:fit_batch",
            self._fit_config(scenario, estimator),
            inputs=[fields],
            outputs={"fits": fits},
            fields=fields,
        )

    def _fields(self, scenario: str, batch: str) -> str:
        path = paths.FIELDS.format(scenario=scenario, batch=batch)
        return path if path in self._makers else self.simulate(scenario, batch).outputs[0]

    def _uncached_fit_config(self, scenario: str, estimator: str) -> str:
        planned = self.plan.scenarios[scenario]
        return _json(
            world=self._source(scenario),
            label=estimator,
            estimator=planned.estimators[estimator].for_job(),
            settings=planned.settings_for(estimator),
        )

    def score(self, scenario: str, batch: str) -> Job:
        estimators = sorted(self.plan.scenarios[scenario].estimators)
        fields = self._fields(scenario, batch)
        fits = [self.fit(scenario, estimator, batch).outputs[0] for estimator in estimators]
        return self._job(
            ("score", scenario, batch),
            "stages.score:score_batch",
            self._score_config(scenario),
            inputs=[fields, *fits],
            outputs={
                "scores": paths.SCORES.format(scenario=scenario, batch=batch),
                "estimates": paths.ESTIMATES.format(scenario=scenario, batch=batch),
            },
            fields=fields,
            fits=fits,
        )

    def _uncached_score_config(self, name: str) -> str:
        scenario = self.plan.scenarios[name]
        return _json(
            world=self._source(name),
            estimators=sorted(scenario.estimators),
            metrics={label: metric.for_job() for label, metric in scenario.metrics.items()},
            estimands=scenario.estimands,
            level=scenario.nominal_level,
            levels={label: scenario.level_of(label) for label in scenario.estimators},
            users=sorted(k for k, m in scenario.estimators.items() if m.is_users(m.name)),
        )

    def _uncached_stored(self, name: str) -> list[str]:
        """List a scenario's first fields, which hold its design, and all its scores and fits."""
        batches = self.plan.scenarios[name].batches
        files = [self._fields(name, batches[0])]
        for batch in batches:
            score = self.score(name, batch)
            files += [*score.outputs, *score.arguments["fits"]]
        return files

    def _all_stored(self, scenarios: Iterable[str]) -> list[str]:
        return [path for name in sorted(scenarios) for path in self._stored(name)]

    def summarise(self) -> Job:
        scenarios = self.selected.scenarios
        return self._job(
            ("summarise",),
            "stages.summarise:summarise",
            _json(**self._entries(scenarios)),
            inputs=self._all_stored(scenarios),
            outputs=outputs.SUMMARIES,
        )

    def transform_dataset(self, dataset: str) -> Job:
        entry = self.plan.datasets[dataset].entry
        reading_keys = entry.model_dump(mode="json", include={*DataFile.model_fields, "bounds"})
        return self._job(
            ("transform_dataset", dataset),
            "analysis.data:transform_job",
            _json(name=dataset, entry=reading_keys),
            inputs=with_companions(*entry.files),
            outputs=[paths.DATASET_TRANSFORM.format(dataset=dataset)],
        )

    def fit_dataset(self, dataset: str, estimator: str) -> Job:
        planned = self.plan.datasets[dataset]
        entry = planned.entry
        keys = planned.model_dump(mode="json", exclude={"entry": _NOT_FOR_FITS})
        if entry.neighbours:
            keys["entry"]["kriging"] = {"neighbours": entry.neighbours}
        keys["estimators"] = {estimator: planned.estimators[estimator].for_job()}
        patterns = paths.DATASET_FITS, paths.DATASET_SCORES
        transform = self.transform_dataset(dataset)
        return self._job(
            ("fit_dataset", dataset, estimator),
            "analysis.fits:analyse_job",
            _json(name=dataset, dataset=keys),
            inputs=[*with_companions(*entry.files, entry.test), *transform.outputs],
            outputs=[pattern.format(dataset=dataset, estimator=estimator) for pattern in patterns],
        )

    def _fitted(self, dataset: str) -> list[str]:
        """List a data set's files, its transform, and its fits with their scores."""
        planned = self.plan.datasets[dataset]
        entry = planned.entry
        files = [*with_companions(*entry.files), *self.transform_dataset(dataset).outputs]
        for estimator in sorted(planned.estimators):
            files += self.fit_dataset(dataset, estimator).outputs
        if entry.map:
            files += with_companions(entry.map.targets, entry.regions)
        return files

    def _analysed(self, dataset: str) -> list[str]:
        files = self._fitted(dataset)
        if self.plan.datasets[dataset].entry.map:
            files += self.krige_dataset(dataset).outputs
        return files

    def krige_dataset(self, dataset: str) -> Job:
        return self._job(
            ("krige_dataset", dataset),
            "analysis.maps:krige_job",
            self._dataset_config(dataset),
            inputs=self._fitted(dataset),
            outputs=[paths.DATASET_KRIGING.format(dataset=dataset)],
        )

    def finish_dataset(self, dataset: str) -> Job:
        return self._job(
            ("finish_dataset", dataset),
            "analysis.finish:finish_job",
            self._dataset_config(dataset),
            inputs=self._analysed(dataset),
            outputs=[paths.DATASET_CHECKS.format(dataset=dataset)],
        )

    def render_dataset(self, dataset: str) -> Job:
        finish = self.finish_dataset(dataset)
        return self._job(
            ("render_dataset", dataset),
            "report.dataset.section:render_dataset",
            _json(**json.loads(finish.config), looks=self._looks([], [dataset])),
            inputs=[*finish.inputs, *finish.outputs],
            outputs=[paths.DATASET_CONTENTS.format(dataset=dataset)],
        )

    def _dataset_config(self, dataset: str) -> str:
        return _json(name=dataset, dataset=self.plan.datasets[dataset].model_dump(mode="json"))

    def render_study(self, study: str) -> Job:
        plan = self.plan
        content = plan.papers[study]
        scenarios = [name for name, entry in plan.scenarios.items() if entry.study == study]
        datasets = sorted(name for name, entry in plan.datasets.items() if entry.study == study)
        config = content.model_dump(include={"title", "tables", "figures"})
        config |= self._entries(scenarios, datasets)
        config["looks"] = self._looks(scenarios, datasets)
        if content.recorded:
            config["recorded"] = (plan.home / "config" / content.recorded).read_text("utf-8")
        analyses = [path for name in datasets for path in self._analysed(name)]
        return self._job(
            ("render_study", study),
            "report.study:render_study",
            _json(study=study, module=f"report.{content.module or study}", **config),
            inputs=self._all_stored(scenarios) + analyses,
            outputs=outputs.of_section(study, content.tables, content.figures),
        )

    def render_scenario(self, scenario: str) -> Job:
        return self._job(
            ("render_scenario", scenario),
            "report.scenario:render_scenario",
            self._section_config(scenario, [scenario]),
            inputs=self._stored(scenario),
            outputs=outputs.of_scenario(scenario),
        )

    def render_sweep(self, sweep: str) -> Job:
        return self._job(
            ("render_sweep", sweep),
            "report.sweep:render_sweep",
            self._section_config(sweep, self.sweeps[sweep]),
            inputs=self._all_stored(self.sweeps[sweep]),
            outputs=outputs.of_sweep(sweep),
        )

    def _section_config(self, name: str, scenarios: list[str]) -> str:
        study = self.plan.scenarios[scenarios[0]].study
        title = study and self.plan.studies[study].content.title
        looks = self._looks(scenarios)
        return _json(name=name, study_title=title, looks=looks, **self._entries(scenarios))

    def _looks(self, scenarios: Iterable[str], datasets: Iterable[str] = ()) -> dict[str, int]:
        """Number the methods of these entries, so that each looks the same in every figure."""
        names = [name for one in scenarios for name in self.plan.scenarios[one].estimators]
        names += [name for one in datasets for name in self.plan.datasets[one].variograms]
        return {name: self._numbers[name] for name in names}

    def render_section(self, section: str) -> Job:
        """Return the job behind the tables and figures of a study, a sweep or a scenario."""
        if section in self.sweeps:
            return self.render_sweep(section)
        if section in self.plan.scenarios:
            return self.render_scenario(section)
        return self.render_study(section)

    def scorecard(self) -> Job:
        plan = self.selected
        published = self._published(plan)
        contents = [self.render_study(name).outputs[0] for name in plan.papers]
        scenarios = [name for name, scenario in plan.scenarios.items() if scenario.published]
        # Asking for the scorecard makes the summaries too, which are what it judges.
        summaries = self.summarise().outputs
        return self._job(
            ("scorecard",),
            "report.scorecard:write_scorecard",
            _json(order=scenarios, **self._entries(scenarios)),
            inputs=[*published, *contents, *summaries, *self._all_stored(scenarios)],
            outputs=outputs.SCORECARDS,
            published=published,
            contents=contents,
        )

    def report_study(self, study: str) -> Job:
        """Return the job behind the report of one study, or of the config's own entries."""
        owner = self.plan.reports[study]
        plan = self.plan.part([owner])
        file = plan.studies[owner].content if owner else plan.config
        paper = plan.papers.get(study) if owner else None
        claimed = [name for claim in plan.claims.values() for name in claim.scenario]
        config = _json(
            name=study,
            title=file.title or (f"The study {owner}" if owner else "Your study"),
            aim=file.aim or "",
            seed=plan.config.seed,
            module=paper and f"report.{paper.module or study}",
            order=sorted(plan.scenarios),
            claims=[[id, claim.model_dump(mode="json")] for id, claim in plan.claims.items()],
            **self._entries([*plan.scenarios, *claimed], plan.datasets),
            **self._page_config(plan),
        )
        contents = self._contents(plan)
        published = self._published(plan)
        batches = self._batches(plan)
        patterns = {"findings": paths.STUDY_FINDINGS, "report": paths.STUDY_REPORT}
        return self._job(
            ("report_study", study),
            "report.findings:write_study",
            config,
            inputs=[*contents, *published, *batches, *self._all_stored(claimed)],
            outputs={key: pattern.format(study=study) for key, pattern in patterns.items()},
            contents=contents,
            published=published,
            batches=batches,
        )

    def report_page(self) -> Job:
        plan = self.selected
        studies = [self.report_study(name) for name in plan.reports]
        findings = [job.arguments["findings"] for job in studies]
        contents = [path for job in studies for path in job.arguments["contents"]]
        batches = [path for job in studies for path in job.arguments["batches"]]
        # The page links to the scorecard and to the summaries.
        linked = [self.scorecard().arguments["data"], paths.PROBLEMS]
        return self._job(
            ("report_page",),
            "report.page:write_page",
            _json(**self._page_config(plan)),
            inputs=[*findings, *contents, *linked, *batches],
            outputs=outputs.OVERVIEWS,
            findings=findings,
            batches=batches,
        )

    def _page_config(self, plan: Plan) -> dict[str, Any]:
        templates = sorted((Path(__file__).parents[1] / "report" / "templates").iterdir())
        files = [study.path for study in plan.studies.values()]
        return {
            "settings": plan.settings,
            "study_files": {path.name: decode(path.read_bytes()) for path in files},
            "templates": [text_digest(path.read_bytes()) for path in templates],
        }

    def _contents(self, plan: Plan) -> list[str]:
        """List the index of each section of one study, in the order of the report."""
        own = {scenario.section for scenario in plan.scenarios.values() if scenario.section}
        jobs = list(map(self.render_section, [*plan.papers, *sorted(own)]))
        if all(study.content.dataset_chapters for study in plan.studies.values()):
            jobs += map(self.render_dataset, sorted(plan.datasets))
        return [job.outputs[0] for job in jobs]

    def _batches(self, plan: Plan) -> list[str]:
        """List every stored batch behind a report, which names the versions that made them."""
        files = self._all_stored(plan.scenarios)
        for name, scenario in sorted(plan.scenarios.items()):
            files += [self._fields(name, batch) for batch in scenario.batches[1:]]
        for name in sorted(plan.datasets):
            files += filter(paths.is_batch, self._analysed(name))
        return files

    def _published(self, plan: Plan) -> list[str]:
        folder = self.plan.home / "config" / "published"
        shipped = (name for name, study in plan.studies.items() if study.shipped)
        files = (folder / f"{name}.csv" for name in shipped)
        return [str(path) for path in files if path.is_file()]

    def _entries(self, scenarios: Iterable[str], datasets: Iterable[str] = ()) -> dict[str, Any]:
        return {
            "scenarios": {n: self.plan.scenarios[n].model_dump(mode="json") for n in scenarios},
            "datasets": {n: self.plan.datasets[n].model_dump(mode="json") for n in datasets},
        }

    def _job(
        self,
        key: tuple[str, ...],
        function: str,
        config: str,
        inputs: list[str],
        outputs: Sequence[str] | Mapping[str, str],
        **arguments: Any,
    ) -> Job:
        """Return the job whose `key` is its rule and its names. Named `outputs` are arguments."""
        if isinstance(outputs, Mapping):
            arguments |= outputs
            outputs = list(outputs.values())
        job = Job(
            rule=key[0],
            names=key[1:],
            function=f"variolab.{function}",
            config=config,
            arguments=arguments,
            inputs=inputs,
            outputs=list(outputs),
            makers={path: self._makers[path] for path in inputs if path in self._makers},
        )
        self._makers |= dict.fromkeys(outputs, job)
        return job


def _json(**content: Any) -> str:
    return json.dumps(content, sort_keys=True, default=str)

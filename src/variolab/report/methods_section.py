"""The design of a study in full, in the order of Morris, White & Crowther's (2019) ADEMP.

That order is aims, data-generating mechanisms, estimands, methods and performance measures.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from variolab.config.choices import Choice
from variolab.config.entries import Dataset, Scenario
from variolab.config.methods import MethodChoice
from variolab.estimators.base import EstimatorOptions
from variolab.metrics.measures import MEASURES
from variolab.reference import entry
from variolab.report import design, words
from variolab.report.formats import as_markdown
from variolab.simulation.process import DataGeneratingProcess
from variolab.store.results import Results

# Every method of a user's has these options, whether the config gives them or not.
_GEOMETRY = EstimatorOptions().model_dump()
_ESTIMANDS = {
    "regional_mean": "the mean of the field over the sites and the holdout",
    "holdout_mean": "the mean of the field over the holdout",
}
_PARAMETERS = (
    "The models have variolab's parameters. The sill leaves out the nugget, and distances are "
    "divided by the range, so that the exponential correlation is exp(−h/range)."
)
_COMPARISONS = (
    "All methods saw the same replicates, so their differences were paired. A replicate on which a "
    "method failed was left out of its summaries, and was not drawn again. Each summary has its "
    "Monte Carlo standard error. Methods were ranked by multiple comparisons with the best (Hsu "
    "1984) at the 5% level, with paired t tests that allow for skewness."
)
_CLAIMS = (
    "A claim was taken to hold if one-sided tests at the 5% level supported every one of its "
    "comparisons, and to fail if a test refuted one of them after Bonferroni's correction."
)


class Passage(NamedTuple):
    """The text under one `heading`, in which each of the `blocks` is a paragraph or a list."""

    heading: str
    blocks: list[str | list[str]]


def passages(
    results: Results, aim: str, claims: Sequence[str], seed: int, software: str
) -> list[Passage]:
    scenarios = list(results.in_order().values())
    families = defaultdict(list)
    for scenario in scenarios:
        families[scenario.family].append(scenario)
    data: list[str | list[str]] = []
    for family, members in families.items():
        opening = f"{'Sweep' if members[0].variant else 'Scenario'} {family}."
        data.append(f"{opening} {design.of_data(members)} {design.of_factors(members)}")
    if any(isinstance(scenario.source, DataGeneratingProcess) for scenario in scenarios):
        data.append(_PARAMETERS)
    data += [f"Data set {name}. {of_dataset(one)}" for name, one in results.datasets.items()]
    aims: list[str | list[str]] = [aim or usual_aim(results)]
    if claims:
        aims += ["It tested these claims:", list(claims)]
    reproducible = (
        f"The seed was {seed}. Each replicate had a random stream of its own, which followed from "
        "the seed, the scenario's name and the replicate's number."
    )
    if any(scenario.source.common for scenario in scenarios):
        reproducible += " Where scenarios shared their fields, their keys stood for the name."
    found = [
        Passage("Aims", aims),
        Passage("Data-generating mechanisms", data),
        Passage("Estimands", [_estimands(scenarios, bool(results.datasets))]),
        Passage("Methods", list(_methods(results, families))),
        Passage("Performance measures", list(_measures(results, bool(claims)))),
        Passage("Replicates, seed and software", [_replicates(scenarios) + reproducible, software]),
    ]
    return [Passage(heading, list(filter(None, blocks))) for heading, blocks in found]


def usual_aim(results: Results) -> str:
    """Say what a study does, for one that states no aim of its own."""
    scenarios = list(results.scenarios.values())
    if not scenarios:
        return f"The study analysed {words.counted(len(results.datasets), 'data set')}."
    methods = design.methods_of(scenarios)
    scores = [words.within(words.metric(one, label)) for one in scenarios for label in one.metrics]
    scores += [
        f"estimates of {words.estimand([one], k)}" for one in scenarios for k in one.estimands
    ]
    action = "compared" if len(methods) > 1 else "assessed"
    by = f", by {words.listed(scores, limit=4)}" if scores else ""
    return f"The study {action} {words.listed(methods, limit=6)}{by}."


def of_dataset(dataset: Dataset) -> str:
    keys = dataset.entry
    sentences = [f"The data were the column {words.listed(keys.value)} of {Path(keys.path).name}."]
    if keys.transform not in (None, "none"):
        sentences.append(f"They had the transform {keys.transform}.")
    if keys.censored:
        sentences.append(f"The column {keys.censored} marked the non-detects.")
    if keys.error_variance:
        sentences.append(f"The column {keys.error_variance} gave known error variances.")
    if terms := design.terms_of(keys):
        sentences.append(f"The mean had the terms {terms}.")
    if dataset.variograms:
        sentences.append(f"The variogram was fitted by {words.listed(dataset.variograms)}.")
        if keys.folds != 0:
            groups = f", which held out whole groups of {keys.fold_by}" if keys.fold_by else ""
            sentences.append(f"The fits were scored by cross-validation{groups}.")
    if keys.test:
        sentences.append(f"Predictions were scored at the sites of {Path(keys.test).name}.")
    if keys.splits:
        splits = words.counted(keys.splits.repeats, "random split")
        sentences.append(f"There were {splits}, with {keys.splits.train:,} sites for fitting.")
    return " ".join(sentences)


def _estimands(scenarios: Sequence[Scenario], has_datasets: bool) -> str:
    targets = []
    for scenario in scenarios:
        for name in scenario.estimands:
            label = words.estimand([scenario], name)
            own = scenario.own_estimands.get(name)
            meaning = f"the function {own.name}" if own else _ESTIMANDS.get(name)
            targets.append(f"{label} ({meaning})" if meaning else label)
        for metric in scenario.metrics.values():
            if metric.name in metric.built_in:
                targets.append(metric.facts.needs.target)
    if has_datasets:
        targets.append("the variogram of each data set")
    if not targets:
        return "The study named no estimand. Its metrics judged each answer as a whole."
    return f"The methods were judged on {words.listed(targets)}."


def _described(label: str, choice: Choice) -> str:
    """Describe a method or a metric, with those of its options that are not the defaults."""
    if choice.name in choice.built_in:
        summary = entry(choice.name)[0].strip().replace("`", "")
        text = f"{label}: variolab's {choice.name}. {' '.join(summary.split())}"
        options = choice.parsed().model_dump(mode="json", exclude_defaults=True)
    else:
        text = f"{label}: the function {choice.name}."
        options = {k: x for k, x in choice.options.items() if (k, x) not in _GEOMETRY.items()}
    if isinstance(choice, MethodChoice) and choice.transform:
        options["transform"] = choice.transform
    if isinstance(choice, MethodChoice) and choice.training:
        text += f" It was trained by {choice.training.name}, on independent simulations."
        options |= choice.training.options
    options |= choice.references
    return f"{text} Its options were {design.options_text(options)}." if options else text


def _methods(
    results: Results, families: Mapping[str, Sequence[Scenario]]
) -> Iterator[str | list[str]]:
    described = []
    for scenario in results.scenarios.values():
        for name, method in scenario.estimators.items():
            described.append((words.estimator(scenario, name), method))
    for dataset in results.datasets.values():
        described += dataset.estimators.items()
    distinct = {(label, method.model_dump_json()): (label, method) for label, method in described}
    yield list(dict.fromkeys(_described(label, method) for label, method in distinct.values()))

    users = defaultdict(list)
    for family, members in families.items():
        users[words.listed(design.methods_of(members))].append(family)
    if len(users) > 1:
        yield " ".join(
            f"In {words.listed(names)}, the methods were {labels}."
            for labels, names in users.items()
        )


def _measures(results: Results, has_claims: bool) -> Iterator[str | list[str]]:
    scenarios = results.scenarios.values()
    metrics = {
        (words.metric(one, label), metric.model_dump_json()): metric
        for one in scenarios
        for label, metric in one.metrics.items()
    }
    if metrics:
        yield "Each replicate was scored by these metrics, which were then averaged:"
        yield list(dict.fromkeys(_described(label, one) for (label, _), one in metrics.items()))
    estimating = [scenario for scenario in scenarios if scenario.estimands]
    if estimating:
        names = [choice.name for one in estimating for choice in one.chosen_measures.values()]
        asked = any(one.measures for one in estimating)
        labels = [
            words.within(MEASURES[name].label) if name in MEASURES else f"the function {name}"
            for name in names
            if asked or not MEASURES[name].is_of_tests
        ]
        levels = words.percentages({scenario.nominal_level for scenario in estimating})
        yield (
            f"Estimates were summarised by {words.listed(labels)} (Morris et al. 2019). "
            f"The nominal level of intervals was {levels}."
        )
    if scenarios:
        yield _COMPARISONS
    if has_claims:
        yield _CLAIMS
    if results.datasets:
        yield "Predictions of a data set were scored by their RMSE, CRPS and coverage at 95%."


def _replicates(scenarios: Sequence[Scenario]) -> str:
    if not scenarios:
        return ""
    total = words.counted(sum(scenario.replicates for scenario in scenarios), "replicate")
    return f"The study had {total} in {words.counted(len(scenarios), 'scenario')}. "


def in_markdown(studies: Mapping[str, Sequence[Passage]]) -> str:
    """Return the passages of each study under its title."""
    parts = []
    for title, own in studies.items():
        parts.append(f"# {as_markdown(title)}")
        for heading, blocks in own:
            parts.append(f"## {heading}")
            for block in blocks:
                if isinstance(block, str):
                    parts.append(as_markdown(block))
                else:
                    parts.append("\n".join(f"- {as_markdown(item)}" for item in block))
    return "\n\n".join(parts) + "\n"

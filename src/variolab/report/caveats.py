"""What a reader must know of a scenario's numbers: their limits, blind spots and failures."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cache
from statistics import mean
from typing import Any

from variolab.config.entries import Scenario
from variolab.metrics.base import Metric
from variolab.metrics.monte_carlo import Statistic
from variolab.report import words
from variolab.report.content import count_of, number
from variolab.simulation.process import DataGeneratingProcess
from variolab.simulation.splits import SplitData
from variolab.store.results import Results
from variolab.store.training import read_training

# A longer list of estimators would bury the warning, so it gives their number instead.
_MAX_NAMED = 4


def process_of(scenario: Scenario) -> DataGeneratingProcess | None:
    """Return the scenario's data-generating process, or None if its data have another source."""
    return scenario.source if isinstance(scenario.source, DataGeneratingProcess) else None


def _of_scenario(results: Results, name: str) -> str:
    """Return the words that name a scenario, which are needed only among several."""
    return f" of {words.scenario(results.scenario(name))}" if len(results.scenarios) > 1 else ""


def notes(results: Results) -> list[str]:
    """Return the notes at the head of a section.

    They cover approximate fields, the warnings from reading the data, one failure of each
    estimator, and the metrics and estimands that have no values.
    """
    failures: dict[str, str] = {}
    idle: dict[str, bool] = {}
    reading: dict[str, None] = {}
    for name, scenario in results.scenarios.items():
        scores = results.scores(name)
        where = _of_scenario(results, name)
        for rows in (scores, results.estimates(name)):
            if not rows["error"].count():
                continue
            for row in rows.dropna(subset="error").drop_duplicates("estimator").itertuples():
                label = words.estimator(scenario, row.estimator)
                text = f"{label} failed on replicate {row.replicate}{where}: {row.error}"
                failures.setdefault(row.estimator, text)
        if isinstance(scenario.source, SplitData):
            reading |= dict.fromkeys(results.data_config(name)["warnings"])
        scored = set(map(scenario.metric_of, scores["metric"].unique()))
        for label in scenario.metrics:
            idle[label] = idle.get(label, True) and label not in scored
    unused = (f"The metric {label} applies to none of these fits." for label in idle if idle[label])
    about_answers = [*failures.values(), *unused, *_unanswered(results)]
    return list(filter(None, [approximate(results), _unshared(results), *reading, *about_answers]))


def _unshared(results: Results) -> str:
    """Say so if a sweep asks for the same fields, and changes what they depend on."""
    names = [scenario.source.common for scenario in results.scenarios.values()]
    if len(names) < 2 or None in names or len(set(names)) < len(names):
        return ""
    return (
        "In spite of same_fields, no two of these scenarios saw the same fields, since they differ "
        "in their truth, sites or holdout. To compare samples of one population, sweep train."
    )


def _unanswered(results: Results) -> list[str]:
    asked = dict.fromkeys(k for s in results.scenarios.values() for k in s.estimands)
    found = {k for name in results.scenarios for k in results.estimates(name)["estimand"].unique()}
    return [f"No method gives an estimate named {k}." for k in asked if k not in found]


def training(results: Results) -> str:
    """Give the time that any training took, which the time of a fit leaves out."""
    seconds: dict[str, list[float]] = defaultdict(list)
    for name, scenario in results.scenarios.items():
        for estimator in scenario.estimators:
            if record := results.training(name, estimator):
                seconds[words.estimator(scenario, estimator)].append(read_training(record).seconds)
    times = [f"{number(mean(own), '.3g')} s for {label}" for label, own in seconds.items()]
    if not times:
        return ""
    return f"The time of a fit leaves out training. In a scenario that took {words.listed(times)}."


def approximate(results: Results) -> str:
    processes = map(process_of, results.scenarios.values())
    if not any(process and process.approximate for process in processes):
        return ""
    return "The fields are approximate: they come from GSTools' randomization method."


@cache  # It reads every fit, and several tables of a section ask for it.
def on_bounds(results: Results) -> str:
    """Count the fits that stopped at a limit of their search, which then sets their mean."""
    counts: Counter[tuple[str, str]] = Counter()
    fits: Counter[str] = Counter()
    for name, scenario in results.in_order().items():
        for estimator in scenario.estimators:
            label = words.estimator(scenario, estimator)
            counts.update({(label, k): n for k, n in results.on_bounds(name, estimator).items()})
            fits[label] += scenario.replicates
    if not counts:
        return ""
    listed = (f"{label}'s {k} in {n:,} of {fits[label]:,} fits" for (label, k), n in counts.items())
    return (
        f"These estimates reached a limit of the search: {'; '.join(listed)}. A mean of them "
        "depends on that limit, and a median seldom does."
    )


def unlike(metric: str, between: str) -> str:
    return (
        f"Warning: the limits of {metric} differ between {between}, so its values cannot be "
        "compared between them; set the limits in its options, where it has them."
    )


def incomparable(results: Results) -> str:
    labels = dict.fromkeys(label for s in results.scenarios.values() for label in s.incomparable)
    return " ".join(unlike(label, "the scenarios of this sweep") for label in labels)


def of_sweep(results: Results) -> list[str]:
    """Return the notes below a table of means across the scenarios."""
    spans = []
    for label in dict.fromkeys(label for s in results.scenarios.values() for label in s.metrics):
        names = [name for name, s in results.scenarios.items() if label in s.metrics]
        if span := limits_in(results, names, label):
            spans.append(f"{label} runs over {span}.")
    unseen = unseen_anisotropy(results, results.scenarios)
    doubts = [approximate(results), incomparable(results), inexact(results), on_bounds(results)]
    return list(filter(None, [" ".join(spans), *doubts, unseen]))


def inexact(results: Results, only: Collection[str] | None = None) -> str:
    """Name the built-in metrics whose assumptions these data do not meet.

    If `only` is given, no other metrics are considered.
    """
    causes: dict[str, dict[str, None]] = {}
    for scenario in results.scenarios.values():
        process = process_of(scenario)
        if process is None:
            continue
        for label, choice in scenario.metrics.items():
            if only is None or choice.name in only:
                for cause in _unmet(process, choice.facts, choice.options):
                    causes.setdefault(cause, {})[label] = None
    return " ".join(f"Not exact: {', '.join(labels)} {cause}." for cause, labels in causes.items())


def _unmet(
    source: DataGeneratingProcess, metric: Metric, options: Mapping[str, Any]
) -> Iterator[str]:
    if not metric.assumes:
        return
    if source.marginal.marginal != "gaussian" or source.t_degrees:
        yield "take the Gaussian field's variogram for the truth, which its marginal has changed"
    if source.sd_ratio != 1:
        yield "take one variogram for the truth, though the variance changes across the region"
    if source.outliers and source.outliers.share:
        yield "take the variogram without the outliers for the truth"
    if metric.assumes == "sampling" and source.preferential:
        yield "take the sites as chosen without regard to the field"
    if "targets" in options and source.missing and source.realizations > 1:
        yield "krige from every site that some realization has"


def limits_in(results: Results, names: Iterable[str], metric: str) -> str:
    """Describe a metric's limits for a caption. One that varies is given as its range."""
    found = [span for name in names for span in results.limits(name, metric).values()]

    def spread(values: list[float]) -> str:
        return "–".join(dict.fromkeys(f"{extreme(values):.4g}" for extreme in (min, max)))

    if not found:
        return ""
    lows, highs = [span.low for span in found], [span.high for span in found]
    return f"{found[0].of} {spread(lows)} to {spread(highs)}"


def unseen_anisotropy(results: Results, names: Iterable[str]) -> str:
    """Return a warning if a metric compares curves along different axes, or else nothing."""
    metrics: dict[str, None] = {}
    estimators: dict[str, None] = {}
    for name in names:
        scenario, truth = results.scenario(name), results.truth_if_any(name)
        if truth is None:
            continue
        true = truth.geometry
        blind = [
            label for label, choice in scenario.metrics.items() if choice.facts.along_major_axis
        ]
        if not blind:
            continue
        for estimator in scenario.estimators:
            fitted = (fit.geometry for fit in results.fits(name, estimator))
            if any((true.anisotropic or own.anisotropic) and own != true for own in fitted):
                metrics |= dict.fromkeys(blind)
                estimators[words.estimator(scenario, estimator)] = None
    if not estimators:
        return ""
    whose = ", ".join(estimators)
    if len(estimators) > _MAX_NAMED:
        whose = f"{len(estimators)} estimators"
    return (
        f"Warning: the anisotropy of {whose} differs from the truth's, which "
        f"{', '.join(metrics)} cannot see: curves are compared along each model's own major axis. "
        "ipe and lvr do see it."
    )


def over_all_fits(
    results: Results, name: str, estimator: str, label: str, always: bool = False
) -> str:
    """Return the label of a mean or band of the fits, with their number `always` or if not all."""
    outcomes = [(o.model is not None, o.answer is None) for o in results.outcomes(name, estimator)]
    used, failures = map(sum, zip(*outcomes, strict=True))
    counts = Statistic(math.nan, used=used, replicates=len(outcomes), failures=failures)
    return f"{label} ({count_of(counts)})" if always or counts.is_partial else label


def of_first_fit(results: Results, name: str, estimator: str, label: str) -> str:
    """Return the label of the first fit, which names its replicate if earlier ones failed."""
    first = next((o.replicate for o in results.outcomes(name, estimator) if o.model), 0)
    return f"{label} (replicate {first}; the earlier ones failed)" if first else label

"""The third stage: every metric of every fit of a batch."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from variolab.config.choices import MetricChoice
from variolab.errors import InputError
from variolab.metrics.base import Design
from variolab.models.base import Model
from variolab.simulation.process import DataGeneratingProcess
from variolab.stages.attempts import Trial, trial
from variolab.store.fields import read_design, read_replicates
from variolab.store.problems import Problem, problems_of
from variolab.store.records import Outcome, Score, read_fits, write_scores


class Scorer:
    """One metric of a scenario. A metric with parts is stored as ``<label>.<part>``."""

    def __init__(self, label: str, choice: MetricChoice, truth: Model, first: Design) -> None:
        self._metric, self._options = choice.implementation(), choice.parsed()
        self._label, self._truth = label, truth
        self._parts = self._metric.parts(first, self._options) if self._metric.parts else None

    def __call__(
        self, outcome: Outcome, design: Design, what: str
    ) -> tuple[dict[str, float], Trial]:
        """The value of each name, NaN after a failure; none if the metric does not apply."""
        values = self._named([math.nan] * len(self._parts) if self._parts else math.nan)
        if not outcome.model:
            return values, Trial()
        with trial(what) as record:
            result = self._metric.score(self._truth, outcome.model, design.observed, self._options)
            values = self._named(result)
        for value in values.values():
            if not math.isfinite(value):
                record.error = record.error or f"the metric is {value}"
        return values, record

    def _named(self, result: Any) -> dict[str, float]:
        if result is not None and self._parts:
            result = dict(zip(self._parts, result, strict=True))
        if hasattr(result, "items"):
            parts: Mapping[Any, Any] = result
            return {f"{self._label}.{k}": _number(x) for k, x in parts.items() if x is not None}
        return {} if result is None else {self._label: _number(result)}


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(
            f"a metric is a number, a mapping of them, or None, not {value!r}"
        ) from None


def score_batch(job: dict[str, Any], fields: str, fits: Sequence[str], scores: str) -> None:
    first, source = read_design(fields)
    world = DataGeneratingProcess.parse(source["world"])
    scorers = {
        label: Scorer(label, MetricChoice.parse(choice), world.model, first)
        for label, choice in job["metrics"].items()
    }
    rows: dict[str, list[Score]] = {estimator: [] for estimator in job["estimators"]}
    problems: list[Problem] = []
    # A replicate at a time, so that what the metrics work out of its sites serves all its fits.
    for (k, design), *outcomes in zip(read_replicates(fields), *map(read_fits, fits), strict=True):
        for estimator, outcome in zip(rows, outcomes, strict=True):
            for label, scorer in scorers.items():
                world.seed_globals("score", estimator, label, k)
                values, record = scorer(outcome, design, f"{label} of {estimator}, replicate {k}")
                problems += problems_of(estimator, f"metric {label}", k, record)
                for name, value in values.items():
                    error = None if math.isfinite(value) else outcome.error or record.error
                    row = world.name, estimator, k, name, None if error else value, error
                    rows[estimator].append(row)
    ordered = [row for own in rows.values() for row in own]
    write_scores(scores, ordered, source | job | {"problems": problems})

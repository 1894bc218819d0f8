"""The third stage: every metric of every fit of a batch."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from variolab.arrays import Array
from variolab.config.choices import MetricChoice
from variolab.metrics.base import Design
from variolab.models.base import Model
from variolab.models.catalogue import model
from variolab.seeds import seed_globals
from variolab.stages.attempts import Trial, trial
from variolab.store.problems import Problem, problems_of
from variolab.store.records import Outcome, Score, read_design, read_fields, read_fits, write_scores


class Scorer:
    """One metric of a scenario. A metric with parts is stored as ``<label>.<part>``."""

    def __init__(self, label: str, choice: MetricChoice, truth: Model, design: Design) -> None:
        self._metric, self._options = choice.implementation(), choice.parsed()
        self._truth, self._design = truth, design
        parts = self._metric.parts
        self.names = [f"{label}.{p}" for p in parts(design, self._options)] if parts else [label]

    def __call__(
        self, outcome: Outcome, data: Callable[[int], Array], what: str
    ) -> tuple[dict[str, float], Trial]:
        """The value of each name, NaN after a failure; none if the metric does not apply."""
        values = dict.fromkeys(self.names, math.nan)
        if not outcome.model:
            return values, Trial()
        with trial(what) as record:
            arguments = [self._truth, outcome.model, self._design, self._options]
            if self._metric.uses_values:
                arguments.append(data(outcome.replicate))
            result = self._metric.score(*arguments)
            if result is None:
                values = {}
            else:
                numbers = map(float, result if self._metric.parts else [result])
                values = dict(zip(self.names, numbers, strict=True))
        for value in values.values():
            if not math.isfinite(value):
                record.error = record.error or f"the metric is {value}"
        return values, record


def score_batch(job: dict[str, Any], fields: str, fits: Sequence[str], scores: str) -> None:
    design, source = read_design(fields)
    seed, scenario = source["world"]["seed"], source["world"]["name"]
    params = dict(source["world"]["truth"])
    truth = model(params.pop("model"), **params)
    scorers = {
        label: Scorer(label, MetricChoice.parse(choice), truth, design)
        for label, choice in job["metrics"].items()
    }
    batch = cache(lambda: read_fields(fields))

    def data(replicate: int) -> Array:
        return batch()[replicate - source["replicates"][0]]

    rows: list[Score] = []
    problems: list[Problem] = []
    for estimator, path in zip(job["estimators"], fits, strict=True):
        for outcome in read_fits(path):
            k = outcome.replicate
            for label, scorer in scorers.items():
                seed_globals(seed, scenario, "score", estimator, label, k)
                values, record = scorer(outcome, data, f"{label} of {estimator}, replicate {k}")
                problems += problems_of(estimator, f"metric {label}", k, record)
                for name, value in values.items():
                    error = None if math.isfinite(value) else outcome.error or record.error
                    rows.append((scenario, estimator, k, name, None if error else value, error))
    write_scores(scores, rows, source | job | {"problems": problems})

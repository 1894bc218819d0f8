"""The third stage: every metric of every fit of a batch."""

import math
import traceback
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

from variolab.arrays import Array
from variolab.config.choices import MetricChoice
from variolab.errors import InputError, describe
from variolab.metrics.base import Design
from variolab.models.base import Model
from variolab.models.catalogue import model
from variolab.store.records import Outcome, Score, read_design, read_fields, read_fits, write_scores


class Scorer:
    """One metric of a scenario. A metric with parts is stored as ``<label>.<part>``."""

    def __init__(self, label: str, choice: MetricChoice, truth: Model, design: Design) -> None:
        self._metric, self._options = choice.implementation(), choice.parsed()
        self._truth, self._design = truth, design
        parts = self._metric.parts
        self._names = [f"{label}.{p}" for p in parts(design, self._options)] if parts else [label]

    def __call__(
        self, outcome: Outcome, data: Callable[[int], Array]
    ) -> Iterator[tuple[str, float | None, str | None]]:
        """The name, value and error of each row; none if the metric does not apply to the fit."""
        values, error = [math.nan] * len(self._names), outcome.error
        if outcome.model:
            try:
                arguments = [self._truth, outcome.model, self._design, self._options]
                if self._metric.uses_values:
                    arguments.append(data(outcome.replicate))
                result = self._metric.score(*arguments)
                if result is None:
                    return
                values = list(map(float, result)) if self._metric.parts else [float(result)]
            except MemoryError:
                raise
            except (Exception, SystemExit) as raised:
                error = describe(raised)
                if not isinstance(raised, InputError):
                    traceback.print_exc()
        for name, value in zip(self._names, values, strict=True):
            if math.isfinite(value):
                yield name, value, None
            else:
                yield name, None, error or f"the metric is {value}"


def score_batch(job: dict[str, Any], fields: str, fits: Sequence[str], output: str) -> None:
    design, source = read_design(fields)
    params = dict(source["world"]["truth"])
    truth = model(params.pop("model"), **params)
    scorers = [
        Scorer(label, MetricChoice.parse(choice), truth, design)
        for label, choice in job["metrics"].items()
    ]
    batch = cache(lambda: read_fields(fields))
    scores: list[Score] = [
        (source["world"]["name"], estimator, outcome.replicate, *row)
        for estimator, path in zip(job["estimators"], fits, strict=True)
        for outcome in read_fits(path)
        for scorer in scorers
        for row in scorer(outcome, lambda k: batch()[k - source["replicates"][0]])
    ]
    write_scores(output, scores, source | job)

"""The second stage: one method on a batch of samples."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from variolab.config.choices import MethodChoice
from variolab.fields.design import Design
from variolab.methods.answer import Answer
from variolab.methods.sample import Sample
from variolab.simulation.source import Source
from variolab.simulation.sources import parse_source
from variolab.stages.attempts import attempt
from variolab.store import parquet
from variolab.store.answers import write_answers
from variolab.store.fields import read_replicates


class Answerer:
    """A method that gets each replicate's sample, with the `settings` of its scenario."""

    def __init__(
        self, source: Source, label: str, choice: MethodChoice, settings: Mapping[str, Any]
    ) -> None:
        self._source = source
        self._label = label
        self._settings = settings
        self._method = choice.method()
        self._is_oracle = choice.name == "truth"

    def answer(self, replicate: int, design: Design) -> Answer:
        assert design.values is not None
        targets = design.holdout.sites if design.holdout else None
        truth = self._source.truth_of(design) if self._is_oracle else None
        self._source.seed_globals("fit", self._label, replicate)
        sample = Sample(design.sites, design.values, targets, truth, **self._settings)
        return self._method.answer(sample)


def fit_batch(job: dict[str, Any], fields: str, fits: str) -> None:
    config = parquet.read_config(fields)
    label = job["label"]
    choice = MethodChoice.parse(job["estimator"])
    answerer = Answerer(parse_source(config["world"]), label, choice, job["settings"])
    outcomes = (
        attempt(k, f"{label}, replicate {k}", partial(answerer.answer, k, design))
        for k, design in read_replicates(fields)
    )
    write_answers(fits, outcomes, config | job)

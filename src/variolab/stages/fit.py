"""The second stage: one estimator on a batch of fields."""

from functools import cache
from typing import Any

from variolab.config.choices import MethodChoice
from variolab.stages.attempts import attempt
from variolab.store.records import read_design, read_fields, write_fits


def fit_batch(job: dict[str, Any], fields: str, output: str) -> None:
    design, source = read_design(fields)
    method = MethodChoice.parse(job["estimator"])
    cls, options = method.implementation(), method.parsed()
    estimator = cache(lambda: cls(design.sites, options))
    outcomes = (
        attempt(replicate, lambda: estimator().fit(values))  # noqa: B023 - called at once
        for replicate, values in zip(range(*source["replicates"]), read_fields(fields), strict=True)
    )
    write_fits(output, outcomes, source | job)

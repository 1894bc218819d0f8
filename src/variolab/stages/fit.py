"""The second stage: one estimator on a batch of fields."""

from functools import cache, partial
from typing import Any

from variolab.arrays import Array
from variolab.config.choices import MethodChoice
from variolab.models.base import Model
from variolab.seeds import seed_globals
from variolab.stages.attempts import attempt
from variolab.store.records import read_design, read_fields, write_fits


def fit_batch(job: dict[str, Any], fields: str, fits: str) -> None:
    design, source = read_design(fields)
    method = MethodChoice.parse(job["estimator"])
    world, label = source["world"], job.get("label", method.name)
    cls, options = method.implementation(), method.parsed()
    estimator = cache(lambda: cls(design.sites, options))

    def fit(replicate: int, values: Array) -> Model:
        seed_globals(world["seed"], world["name"], "fit", label, replicate)
        return estimator().fit(values)

    outcomes = (
        attempt(k, f"{label}, replicate {k}", partial(fit, k, values))
        for k, values in zip(range(*source["replicates"]), read_fields(fields), strict=True)
    )
    write_fits(fits, outcomes, source | job)

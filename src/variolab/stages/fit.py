"""The second stage: one estimator on a batch of fields."""

from functools import partial
from typing import Any

from variolab.config.choices import MethodChoice
from variolab.config.fitter import Fitter
from variolab.config.world import World
from variolab.stages.attempts import attempt
from variolab.store import parquet
from variolab.store.fields import read_replicates
from variolab.store.records import write_fits


def fit_batch(job: dict[str, Any], fields: str, fits: str) -> None:
    source, method = parquet.read_config(fields), MethodChoice.parse(job["estimator"])
    label = job.get("label", method.name)
    fitter = Fitter(World.parse(source["world"]), label, method)
    outcomes = (
        attempt(k, f"{label}, replicate {k}", partial(fitter.fit, k, design))
        for k, design in read_replicates(fields)
    )
    write_fits(fits, outcomes, source | job)

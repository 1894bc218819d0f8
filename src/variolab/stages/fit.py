"""The second stage: one estimator on a batch of fields."""

from functools import lru_cache, partial
from typing import Any

from variolab.arrays import observed_sites
from variolab.config.choices import MethodChoice
from variolab.estimators.registry import fit_observed
from variolab.metrics.base import Design
from variolab.models.base import Model
from variolab.simulation.process import DataGeneratingProcess
from variolab.stages.attempts import attempt
from variolab.store import parquet
from variolab.store.fields import read_replicates
from variolab.store.records import write_fits


class Fitter:
    """The estimator is prepared once for as long as the sites stay the same."""

    def __init__(self, world: DataGeneratingProcess, label: str, method: MethodChoice) -> None:
        self._world, self._label = world, label
        self._cls, self._options = method.implementation(), method.parsed()
        self._prepared = lru_cache(1)(lambda sites: self._cls(sites, self._options))

    def fit(self, replicate: int, design: Design) -> Model:
        assert design.values is not None
        self._world.seed_globals("fit", self._label, replicate)
        if observed_sites(design.values).all():
            return self._prepared(design.sites).fit(design.values)
        return fit_observed(self._cls, self._options, design.sites, design.values)


def fit_batch(job: dict[str, Any], fields: str, fits: str) -> None:
    source, method = parquet.read_config(fields), MethodChoice.parse(job["estimator"])
    label = job.get("label", method.name)
    fitter = Fitter(DataGeneratingProcess.parse(source["world"]), label, method)
    outcomes = (
        attempt(k, f"{label}, replicate {k}", partial(fitter.fit, k, design))
        for k, design in read_replicates(fields)
    )
    write_fits(fits, outcomes, source | job)

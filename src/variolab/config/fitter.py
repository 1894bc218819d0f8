"""A scenario's estimator, applied to one replicate after another."""

from functools import lru_cache

from variolab.arrays import observed_sites
from variolab.config.choices import MethodChoice
from variolab.config.world import World
from variolab.estimators.registry import fit_observed
from variolab.metrics.base import Design
from variolab.models.base import Model


class Fitter:
    """The estimator is prepared once for as long as the sites stay the same."""

    def __init__(self, world: World, label: str, method: MethodChoice) -> None:
        self._world, self._label = world, label
        self._cls, self._options = method.implementation(), method.parsed()
        self._prepared = lru_cache(1)(lambda sites: self._cls(sites, self._options))

    def fit(self, replicate: int, design: Design) -> Model:
        assert design.values is not None
        self._world.seed_globals("fit", self._label, replicate)
        if observed_sites(design.values).all():
            return self._prepared(design.sites).fit(design.values)
        return fit_observed(self._cls, self._options, design.sites, design.values)

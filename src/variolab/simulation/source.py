"""What every source of a scenario's data offers, whether it simulates them or reads them."""

from collections.abc import Iterator, Sequence

import numpy as np

from variolab.arrays import Array
from variolab.fields.design import Design, Replicate
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.options import Options, Whole
from variolab.seeds import seed_globals, stream


class Source(Options):
    """With its `name` and the `seed`, it holds all that a scenario's data depend on.

    `folders` says where each of the user's functions lies.
    """

    name: str
    seed: Whole
    folders: dict[str, str | None] = {}  # noqa: RUF012

    def stream(self, *purpose: str | int) -> np.random.Generator:
        return stream(self.seed, self.name, *purpose)

    def seed_globals(self, *purpose: str | int) -> None:
        """Fix all that a user's function draws next."""
        seed_globals(self.seed, self.name, *purpose)

    def replicates(self, numbers: Sequence[int]) -> Iterator[Replicate]:
        """Draw each of the replicates, in a way that depends on its number alone."""
        raise NotImplementedError

    @property
    def design(self) -> Design:
        """Return the design of the first replicate, against which the plan is checked."""
        raise NotImplementedError

    @property
    def realization_count(self) -> int:
        assert self.design.values is not None
        return len(self.design.values)

    def blank(self) -> Replicate:
        """Return what keeps the place of a replicate that failed: the `design`, with no value."""
        design = self.design
        sites = design.sites
        if design.holdout:
            sites = with_targets(sites, design.holdout.coords, design.holdout.sites.drift)
        values = np.full((self.realization_count, len(sites)), np.nan)
        held = len(sites) - len(design.sites)
        return Replicate(sites, values, held, design.coefficients, design.truth, design.estimands)

    @property
    def sites_vary(self) -> bool:
        """Return whether the replicates may differ in their sites or their holdout."""
        return True

    @property
    def files(self) -> list[str]:
        """Return the files that it reads."""
        return []

    @property
    def file_digest(self) -> str | None:
        """Return a digest of what was read from them.

        A receipt covers that, and so needs no reader.
        """
        return None

    @property
    def warnings(self) -> list[str]:
        """Return the warnings of reading its data."""
        return []

    def truth_of(self, design: Design) -> Model | None:
        """Return the true variogram of one of its replicates, if there is one."""
        return design.truth

    def without_outliers(self, design: Design, replicate: int) -> Design:
        """Return a replicate with the values that it had before any outliers were added."""
        return design


def with_targets(sites: Sites, coords: Array, drift: Array) -> Sites:
    """Return the `sites`, followed by targets with those `coords` and that `drift`."""
    all_coords = np.vstack([sites.coords, coords])
    all_drift = np.vstack([sites.drift, drift])
    return Sites(all_coords, sites.geometry, all_drift, sites.drift_names)

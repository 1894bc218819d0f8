"""What a method may see of a replicate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

from variolab.arrays import Array, observed_sites
from variolab.fields.sites import Sites
from variolab.models.base import Model

USUAL_LEVEL = 0.95


@dataclass(frozen=True, eq=False)
class Sample:
    """The `sites`, their (realizations, sites) `values`, and the `targets` without their values.

    `level` is that of intervals, if the scenario sets one. `standard_errors` says whether those of
    a model's parameters are wanted, and `means` names the means among the estimands. Only the
    method `truth` reads the `truth`. `signal` says whether a metric scores the signal, and
    `prepared` is the folder that the method's training filled.
    """

    sites: Sites
    values: Array
    targets: Sites | None = None
    truth: Model | None = None
    level: float | None = None
    standard_errors: bool = False
    means: Sequence[str] = ()
    signal: bool = False
    prepared: Path | None = None

    @cached_property
    def observed(self) -> Self:
        """The sample without the sites that have no value."""
        rows = observed_sites(self.values)
        if rows.all():
            return self
        return replace(self, sites=self.sites.subset(rows), values=self.values[:, rows])

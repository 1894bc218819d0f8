"""The words in which a scenario describes its sites."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from variolab.datafiles.places import SiteFile
from variolab.datafiles.reader import read_sites
from variolab.errors import InputError
from variolab.fields import layouts
from variolab.fields.sites import Sites
from variolab.options import Count, Number, Options, Positive

MOST_VALUES = 4_000_000
_Axes = Field(min_length=1, max_length=3)


class GridLayout(Options):
    layout: Literal["grid"]
    shape: Annotated[list[Count], _Axes]
    spacing: Positive = 1.0
    origin: Number = 0.0

    def build(self, rng: np.random.Generator) -> Sites:
        check_size(math.prod(self.shape))
        return Sites.of(layouts.grid(self.shape, self.spacing, self.origin))


class UniformLayout(Options):
    layout: Literal["uniform"]
    count: Count
    extent: Annotated[list[Positive], _Axes]

    def build(self, rng: np.random.Generator) -> Sites:
        check_size(self.count)
        return Sites.of(layouts.uniform(self.count, self.extent, rng))


class ClusteredLayout(Options):
    layout: Literal["clustered"]
    count: Count
    extent: Annotated[list[Positive], _Axes]
    clusters: Count
    spread: Positive

    def build(self, rng: np.random.Generator) -> Sites:
        check_size(max(self.count, self.clusters))
        return Sites.of(layouts.clustered(self.count, self.extent, self.clusters, self.spread, rng))


class FileLayout(SiteFile):
    layout: Literal["file"]

    def build(self, rng: np.random.Generator) -> Sites:
        return read_sites(self)


Layout = Annotated[
    GridLayout | UniformLayout | ClusteredLayout | FileLayout, Field(discriminator="layout")
]


def check_size(values: int) -> None:
    if values > MOST_VALUES:
        raise InputError(f"{values:,} values in a replicate are past the limit of {MOST_VALUES:,}")

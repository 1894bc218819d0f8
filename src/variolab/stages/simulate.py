"""The first stage: a batch of a scenario's fields."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from variolab.arrays import Array
from variolab.errors import InputError, located
from variolab.fields.simulation import Sampler
from variolab.fields.sites import Sites
from variolab.simulation.process import DataGeneratingProcess
from variolab.store.fields import Block, write_fields


def simulate_batch(job: dict[str, Any], fields: str) -> None:
    world, numbers = DataGeneratingProcess.parse(job["world"]), range(*job["replicates"])
    with located(f"scenarios.{world.name}"):
        if job["site_digest"] and job["site_digest"] != world.design.sites.digest:
            raise InputError("its file of sites was edited during the run; run again")
        groups = [numbers] if world.shares_frame else [[k] for k in numbers]
        sites, values, routes = zip(*(r for g in groups for r in _drawn(world, g)), strict=True)
    if world.sites.redraw:
        blocks = [Block(own, drawn[None]) for own, drawn in zip(sites, values, strict=True)]
    else:
        blocks, values = [Block(sites[0], np.array(values))], ()
    write_fields(fields, blocks, world.coefficients, world.holdout, job | {"route": routes[0]})


def _drawn(
    world: DataGeneratingProcess, numbers: Sequence[int]
) -> Iterator[tuple[Sites, Array, str]]:
    """The sites, values and route of each of some replicates that share a frame."""
    frame = world.frame(numbers[0])
    sampler = Sampler(world.simulated, frame, world.approximate)
    drawn = sampler.replicates(numbers, partial(world.stream, "field"), world.realizations)
    for number, field in zip(numbers, drawn, strict=True):
        yield *world.observe(frame, field, number), sampler.route

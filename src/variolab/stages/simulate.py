"""The first stage: a batch of a scenario's fields."""

from functools import partial
from typing import Any

import numpy as np

from variolab.config.vocabulary import World
from variolab.errors import located
from variolab.fields.simulation import Sampler
from variolab.seeds import stream
from variolab.store.records import write_fields


def simulate_batch(job: dict[str, Any], fields: str) -> None:
    world, replicates = World.parse(job["world"]), range(*job["replicates"])
    with located(f"scenarios.{world.name}"):
        sampler = Sampler(world.model, world.design.sites, world.approximate)
    streams = partial(stream, world.seed, world.name, "field")
    values = np.empty((len(replicates), world.realizations, len(world.design.sites)))
    for k, errors in enumerate(sampler.replicates(replicates, streams, world.realizations)):
        values[k] = world.observe(errors, replicates[k])
    write_fields(fields, world.design, values, job | {"route": sampler.route})

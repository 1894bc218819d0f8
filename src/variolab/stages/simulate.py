"""The first stage: a batch of a scenario's data."""

from typing import Any

from variolab.errors import InputError, located
from variolab.simulation.sources import parse_source
from variolab.store.fields import write_fields


def simulate_batch(job: dict[str, Any], fields: str) -> None:
    source = parse_source(job["world"])
    with located(f"scenarios.{source.name}"):
        if job["file_digest"] != source.file_digest:
            raise InputError("its file was edited during the run; run again")
        replicates = list(source.replicates(range(*job["replicates"])))
    config = job | {"route": replicates[0].route, "warnings": source.warnings}
    write_fields(fields, replicates, source.sites_vary, config)

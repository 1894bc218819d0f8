"""The layout of stored fields."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from variolab.arrays import Array
from variolab.fields.design import Design, Replicate
from variolab.fields.sites import Sites
from variolab.models.catalogue import as_model
from variolab.models.geometry import Geometry
from variolab.store import parquet

# A file is written in row groups of about this many values, which bounds the writer's memory.
_ROW_GROUP_VALUES = 2**20


def write_fields(
    path: Path | str, replicates: Sequence[Replicate], sites_vary: bool, config: dict[str, Any]
) -> None:
    """Write a row for each block, realization and site, with a list of its replicates' `values`.

    A block is all the replicates, or one each if their `sites_vary`.
    """
    first = replicates[0]
    start = config["replicates"][0]
    blocks = [[one] for one in replicates] if sites_vary else [replicates]
    tables = [_table(block, start + k) for k, block in enumerate(blocks)]
    table = pa.concat_tables(tables).combine_chunks()
    known = {
        "sites": len(first.sites) - first.held,
        "holdout": first.held,
        "realizations": len(first.values),
        "rows": list(map(len, tables)),
        "holdouts": [block[0].held for block in blocks],
        "lonlat": first.sites.geometry.lonlat,
        "drift_names": first.sites.drift_names,
        "coefficients": np.ma.masked_invalid(first.coefficients).tolist(),
    }
    if first.estimands:
        known["estimands"] = [block[0].estimands for block in blocks]
    if first.truth:
        truths = filter(None, (block[0].truth for block in blocks))
        known["truths"] = [{"model": truth.name, **truth.params} for truth in truths]
    rows = max(1, _ROW_GROUP_VALUES // len(blocks[0]))
    parts = (table.slice(offset, rows) for offset in range(0, len(table), rows))
    parquet.write(path, table.schema, parts, config | {"design": known})


def _table(block: Sequence[Replicate], first_replicate: int) -> pa.Table:
    sites, held = block[0].sites, block[0].held
    realizations, count = block[0].values.shape
    return pa.table(
        {
            "realization": np.repeat(np.arange(realizations), count),
            "coords": _lists(np.tile(sites.coords, (realizations, 1))),
            "drift": _lists(np.tile(sites.drift, (realizations, 1))),
            "values": _lists(np.column_stack([one.values.ravel() for one in block])),
            "first_replicate": np.full(realizations * count, first_replicate, np.int32),
            "held_out": np.tile(np.arange(count) >= count - held, realizations),
        }
    )


def read_design(path: Path | str) -> tuple[Design, dict[str, Any]]:
    """Return the first replicate's design, without values, and the config that made the file."""
    table, config = parquet.read(path, ["coords", "drift"])
    return next(_designs(table, config))[0], config


def read_replicates(path: Path | str) -> Iterator[tuple[int, Design]]:
    """Yield the number of each replicate, and its design with its values."""
    table, config = parquet.read(path, ["coords", "drift", "values"])
    numbers = itertools.count(config["replicates"][0])
    for design, rows in _designs(table, config):
        for values in _matrix(rows["values"]).T:
            yield next(numbers), design.with_values(values.reshape(realizations_in(config), -1))


def failures_in(config: dict[str, Any]) -> dict[int, str]:
    """Return the cause of each replicate that has no values, since a user's function failed."""
    return {int(number): cause for number, cause in config.get("failures", {}).items()}


def realizations_in(config: dict[str, Any]) -> int:
    """Return the number of realizations, which before format 3 only the scenario's keys had."""
    return config["design"].get("realizations") or config["world"]["realizations"]


def site_counts(config: dict[str, Any]) -> list[int]:
    """Return the number of sites in each block of a file, less those that are held out."""
    return [size // realizations_in(config) - held for size, held in _blocks(config)]


def _blocks(config: dict[str, Any]) -> list[tuple[int, int]]:
    """Return each block's rows and held-out sites. Format 1 has one block, and no holdout."""
    known = config["design"]
    rows = known.get("rows") or [known["sites"] * realizations_in(config)]
    holdouts = known.get("holdouts") or [known.get("holdout", 0)] * len(rows)
    return list(zip(rows, holdouts, strict=True))


def _designs(table: pa.Table, config: dict[str, Any]) -> Iterator[tuple[Design, pa.Table]]:
    """Yield the design of each block, and its rows."""
    known = config["design"]
    geometry = Geometry(known["lonlat"])
    names = tuple(known["drift_names"])
    start = 0
    for k, (size, held) in enumerate(_blocks(config)):
        rows = table.slice(start, size)
        start += size
        once = rows.slice(0, size // realizations_in(config))
        sites = Sites(_matrix(once["coords"]), geometry, _matrix(once["drift"]), names)
        estimands = known["estimands"][k] if "estimands" in known else {}
        pairs = zip(names, known["coefficients"], strict=True)
        coefficients = np.array([estimands.get(name, value) for name, value in pairs], float)
        truth = as_model(known["truths"][k], 0) if "truths" in known else None
        design = Design.split(sites, coefficients, held)
        yield replace(design, truth=truth, estimands=estimands), rows


def _lists(matrix: Array) -> pa.Array:
    return pa.FixedSizeListArray.from_arrays(matrix.ravel(), matrix.shape[1])


def _matrix(column: pa.ChunkedArray) -> Array:
    chunks = [np.from_dlpack(chunk.flatten()) for chunk in column.chunks]
    return np.concatenate(chunks).reshape(len(column), -1)

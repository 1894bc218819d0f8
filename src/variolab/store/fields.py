"""The layout of stored fields."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from variolab.arrays import Array
from variolab.fields.sites import Sites
from variolab.metrics.base import Design
from variolab.models.geometry import Geometry
from variolab.store import parquet


@dataclass(frozen=True, eq=False)
class Block:
    """Replicates that share their `sites`. `values` are (replicates, realizations, sites)."""

    sites: Sites
    values: Array


def write_fields(
    path: Path | str,
    blocks: Sequence[Block],
    coefficients: Array,
    holdout: int,
    config: dict[str, Any],
) -> None:
    """A row for each block, realization and site, with a list of its replicates' `values`.

    The last `holdout` sites of each block are held out.
    """
    first, size = blocks[0].sites, len(blocks[0].values)
    start = config["replicates"][0]
    tables = [_table(block, holdout, start + k * size) for k, block in enumerate(blocks)]
    table = pa.concat_tables(tables).combine_chunks()
    known = {
        "sites": len(first) - holdout,
        "holdout": holdout,
        "rows": list(map(len, tables)),
        "lonlat": first.geometry.lonlat,
        "drift_names": first.drift_names,
        "coefficients": coefficients.tolist(),
    }
    rows = max(1, 2**20 // size)
    parts = (table.slice(start, rows) for start in range(0, len(table), rows))
    parquet.write(path, table.schema, parts, config | {"design": known})


def _table(block: Block, holdout: int, first_replicate: int) -> pa.Table:
    replicates, realizations, count = block.values.shape
    return pa.table(
        {
            "realization": np.repeat(np.arange(realizations), count),
            "coords": _lists(np.tile(block.sites.coords, (realizations, 1))),
            "drift": _lists(np.tile(block.sites.drift, (realizations, 1))),
            "values": _lists(block.values.reshape(replicates, -1).T),
            "first_replicate": np.full(realizations * count, first_replicate, np.int32),
            "held_out": np.tile(np.arange(count) >= count - holdout, realizations),
        }
    )


def read_design(path: Path | str) -> tuple[Design, dict[str, Any]]:
    """The design of the first replicate, without its values, and the config that made the file."""
    table, config = parquet.read(path, ["coords", "drift"])
    return next(_designs(table, config))[0], config


def read_replicates(path: Path | str) -> Iterator[tuple[int, Design]]:
    """The number of each replicate, and its design with its values."""
    table, config = parquet.read(path, ["coords", "drift", "values"])
    numbers, realizations = (
        itertools.count(config["replicates"][0]),
        config["world"]["realizations"],
    )
    for design, rows in _designs(table, config):
        for values in _matrix(rows["values"]).T:
            yield next(numbers), design.with_values(values.reshape(realizations, -1))


def _designs(table: pa.Table, config: dict[str, Any]) -> Iterator[tuple[Design, pa.Table]]:
    """That of each block, and its rows. Format 1 has one block, and no holdout."""
    known, start = config["design"], 0
    for size in known.get("rows", [len(table)]):
        rows, start = table.slice(start, size), start + size
        once = rows.slice(0, size // config["world"]["realizations"])
        geometry, names = Geometry(known["lonlat"]), tuple(known["drift_names"])
        sites = Sites(_matrix(once["coords"]), geometry, _matrix(once["drift"]), names)
        yield Design.split(sites, np.array(known["coefficients"]), known.get("holdout", 0)), rows


def _lists(matrix: Array) -> pa.Array:
    return pa.FixedSizeListArray.from_arrays(matrix.ravel(), matrix.shape[1])


def _matrix(column: pa.ChunkedArray) -> Array:
    chunks = [np.from_dlpack(chunk.flatten()) for chunk in column.chunks]
    return np.concatenate(chunks).reshape(len(column), -1)

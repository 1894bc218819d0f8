"""The layout of stored fields."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from variolab.arrays import Array
from variolab.fields.design import Design
from variolab.fields.extras import is_text
from variolab.fields.held_out import Normal
from variolab.fields.sites import Sites
from variolab.models.catalogue import as_model
from variolab.models.geometry import Geometry
from variolab.store import parquet

# A file is written in row groups of about this many values, which bounds the writer's memory.
_ROW_GROUP_VALUES = 2**20
# The name of an extra's column starts with one of these.
_EXTRA, _TARGET_EXTRA = "extras.", "target_extras."
_FURTHER = (_EXTRA, _TARGET_EXTRA, "target_signal", "target_mean")
_SITES, _TARGETS = 0, 1


def write_fields(
    path: Path | str, designs: Sequence[Design], sites_vary: bool, config: dict[str, Any]
) -> None:
    """Write a row for each block, realization and site, with a list of its replicates' `values`.

    A block is all the replicates, or one each if their `sites_vary`.
    """
    first = designs[0]
    assert first.values is not None
    start = config["replicates"][0]
    blocks = [[one] for one in designs] if sites_vary else [designs]
    columns = [_columns(block, start + k) for k, block in enumerate(blocks)]
    joined = {name: np.concatenate([own[name] for own in columns]) for name in columns[0]}
    table = pa.table({name: _lists(x) if x.ndim > 1 else x for name, x in joined.items()})
    known = {
        "sites": len(first.sites),
        "holdout": len(first.targets or []),
        "realizations": len(first.values),
        "rows": [len(own["values"]) for own in columns],
        "holdouts": [len(block[0].targets or []) for block in blocks],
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


def _columns(block: Sequence[Design], first_replicate: int) -> dict[str, Array]:
    """Return the columns of a block. One that only the sites or the targets have is padded."""
    design, holdout = block[0], block[0].holdout
    sides = [design, holdout] if holdout else [design]
    values = np.column_stack([_all_values(one).ravel() for one in block])
    count = sum(len(side.sites) for side in sides)
    realizations = len(values) // count
    columns = {
        "realization": np.repeat(np.arange(realizations), count),
        "coords": np.tile(np.vstack([side.coords for side in sides]), (realizations, 1)),
        "drift": np.tile(np.vstack([side.sites.drift for side in sides]), (realizations, 1)),
        "values": values,
        "first_replicate": np.full(len(values), first_replicate, np.int32),
        "held_out": np.tile(np.arange(count) >= len(design.sites), realizations),
    }
    own = {_EXTRA + name: (column, _SITES) for name, column in design.extras.items()}
    if holdout:
        own |= {name: (column, _TARGETS) for name, column in _of_targets(holdout).items()}
    for name, (column, side) in own.items():
        padded = np.full((realizations, count), "" if is_text(column) else np.nan, column.dtype)
        np.hsplit(padded, [len(design.sites)])[side][:] = column
        columns[name] = padded.ravel()
    return columns


def _all_values(design: Design) -> Array:
    sides = [design, design.holdout] if design.holdout else [design]
    return np.hstack([side.values for side in sides if side.values is not None])


def _of_targets(holdout: Design) -> dict[str, Array]:
    """Return what is known at the targets alone. Only a generator gives more than their extras."""
    columns = {_TARGET_EXTRA + name: column for name, column in holdout.extras.items()}
    if holdout.signal is not None:
        columns["target_signal"] = holdout.signal
    if holdout.distribution:
        columns["target_mean"] = holdout.distribution.centre
        columns["target_sd"] = holdout.distribution.deviation
    return columns


def read_design(path: Path | str) -> tuple[Design, dict[str, Any]]:
    """Return the first replicate's design, without values, and the config that made the file."""
    names = [name for name in parquet.read_names(path) if name != "values"]
    table, config = parquet.read(path, names)
    return next(_designs(table, config))[0], config


def read_replicates(path: Path | str) -> Iterator[tuple[int, Design]]:
    """Yield the number of each replicate, and its design with its values."""
    table, config = parquet.read(path)
    numbers = itertools.count(config["replicates"][0])
    all_values = _matrix(table["values"])
    for design, rows in _designs(table, config):
        for values in all_values[rows].T:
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


def _designs(table: pa.Table, config: dict[str, Any]) -> Iterator[tuple[Design, slice]]:
    """Yield the design of each block, and its rows."""
    known = config["design"]
    geometry = Geometry(known["lonlat"])
    names = tuple(known["drift_names"])
    blocks = _blocks(config)
    # Arrow is slow to hand over a small block, so the columns are taken whole, up to the last
    # block's first realization.
    last_size, _ = blocks[-1]
    needed = table.slice(0, len(table) - last_size + last_size // realizations_in(config))
    coords, drift = _matrix(needed["coords"]), _matrix(needed["drift"])
    has_further_columns = any(name.startswith(_FURTHER) for name in table.column_names)
    start = 0
    for k, (size, held) in enumerate(blocks):
        rows = slice(start, start + size)
        once = slice(start, start + size // realizations_in(config))
        start += size
        sites = Sites(coords[once], geometry, drift[once], names)
        estimands = known["estimands"][k] if "estimands" in known else {}
        pairs = zip(names, known["coefficients"], strict=True)
        coefficients = np.array([estimands.get(name, value) for name, value in pairs], float)
        truth = as_model(known["truths"][k], 0) if "truths" in known else None
        design = Design.split(sites, coefficients, held)
        if has_further_columns:
            design = _with_further_columns(design, table[rows])
        yield replace(design, truth=truth, estimands=estimands), rows


def _with_further_columns(design: Design, rows: pa.Table) -> Design:
    """Return the design with its extras and its true distribution, which format 4 first had."""
    count = len(design.sites) + len(design.targets or [])

    def read(name: str, side: int) -> Array:
        column = rows[name].to_numpy()
        column = column.astype(str if column.dtype == object else float)
        return np.hsplit(column.reshape(-1, count), [len(design.sites)])[side]

    def extras(prefix: str, side: int) -> dict[str, Array]:
        names = [name for name in rows.column_names if name.startswith(prefix)]
        return {name.removeprefix(prefix): read(name, side)[0] for name in names}

    if own := extras(_EXTRA, _SITES):
        design = replace(design, sites=replace(design.sites, extras=own))
    if design.targets and (own := extras(_TARGET_EXTRA, _TARGETS)):
        design = design.with_holdout(sites=replace(design.targets, extras=own))
    if "target_signal" in rows.column_names:
        design = design.with_holdout(signal=read("target_signal", _TARGETS))
    if "target_mean" in rows.column_names:
        distribution = Normal(read("target_mean", _TARGETS), read("target_sd", _TARGETS))
        design = design.with_holdout(distribution=distribution)
    return design


def _lists(matrix: Array) -> pa.Array:
    return pa.FixedSizeListArray.from_arrays(matrix.ravel(), matrix.shape[1])


def _matrix(column: pa.ChunkedArray) -> Array:
    chunks = [np.from_dlpack(chunk.flatten()) for chunk in column.chunks]
    return np.concatenate(chunks).reshape(len(column), -1)

"""Krige a data set on a grid, or at the targets of a file."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from variolab.analysis.ranking import preferred, ranked
from variolab.arrays import patterns
from variolab.config.entries import Dataset
from variolab.config.schema import DatasetEntry
from variolab.datafiles.reader import Data, SiteFile, read_data, read_sites, trend_terms
from variolab.errors import InputError, collected_warnings
from variolab.fields import layouts
from variolab.fields.sites import Sites
from variolab.inference.kriging import MOST_GLOBAL_SITES, predict
from variolab.progress import Track, silently
from variolab.store import parquet, paths
from variolab.store.receipts import Receipt

MOST_PREDICTIONS = 2_000_000


def targets(entry: DatasetEntry, data: Data) -> Sites:
    kriging, sites = entry.kriging, data.sites
    assert kriging
    shape = (kriging.grid or [1]) * (len(entry.coords) // len(kriging.grid or [1]))
    _check_count(math.prod(shape) * len(data.values))
    if kriging.targets:
        keys = {key: getattr(entry, key) for key in SiteFile.model_fields}
        file = SiteFile.parse(keys | {"path": kriging.targets, "sheet": None})
        found = read_sites(file, entry.covariates)
        _check_count(len(found) * len(data.values))
    else:
        axes = zip(*sites.box, shape, strict=True)
        found = Sites.of(layouts.lattice([np.linspace(*axis) for axis in axes]), sites.geometry)
    terms = trend_terms(entry, sites, found.coords)
    return replace(found, drift=np.column_stack([found.drift, *terms.values()]))


def _check_count(count: int) -> None:
    if count > MOST_PREDICTIONS:
        raise InputError(f"{count:,} predictions are past the limit of {MOST_PREDICTIONS:,}")


def _too_many_for_one_system(data: Data) -> bool:
    places = data.sites.places
    return any(len(set(places[seen])) > MOST_GLOBAL_SITES for _, seen in patterns(data.values))


def krige_dataset(
    dataset: Dataset,
    data: Data,
    folder: Path,
    track: Track = silently,
    receipt: Receipt | None = None,
) -> None:
    """With the estimator that the config names, or else the one that validation prefers."""
    entry, kriging = dataset.entry, dataset.entry.kriging
    assert kriging
    analyses = ranked(dataset, folder)
    label = kriging.estimator or preferred(dataset, analyses)
    fit, where = analyses[label].outcome.model, targets(entry, data)
    if fit is None:
        raise InputError(f"cannot krige with {label}: {analyses[label].outcome.error}")
    joint = not kriging.neighbours and _too_many_for_one_system(data)
    with collected_warnings(Warning) as warnings:
        given = fit, data.sites, data.values, where.coords, where.drift
        kriged = predict(*given, neighbours=kriging.neighbours, joint=joint, track=track)
    prediction, variance = map(np.ravel, kriged)
    count = len(data.values)
    columns = [*np.tile(where.coords, (count, 1)).T, np.repeat(data.realizations, len(where))]
    own = ["realization", "prediction", "variance"]
    names = [f"{name}_coordinate" if name in own else name for name in entry.coords] + own
    table = pa.table([*columns, prediction, variance], names=names)
    config = {"dataset": entry.model_dump(), "estimator": label, "warnings": warnings}
    parquet.write(folder / "kriging.parquet", table.schema, [table], config | {"receipt": receipt})


def krige_job(job: dict[str, Any]) -> None:
    dataset = Dataset.parse(job["dataset"])
    folder = Path(paths.DATASET.format(dataset=job["name"]))
    krige_dataset(dataset, read_data(dataset.entry), folder, receipt=job["receipt"])

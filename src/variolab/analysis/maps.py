"""Krige a data set on a grid, or at the targets of a file."""

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from variolab.analysis.ranking import preferred, ranked
from variolab.analysis.targets import targets
from variolab.arrays import patterns
from variolab.config.entries import Dataset
from variolab.datafiles.reader import Data, read_data
from variolab.errors import InputError, collected_warnings
from variolab.inference.kriging import MOST_GLOBAL_SITES, predict
from variolab.inference.laws import Prediction
from variolab.progress import Track, silently
from variolab.store import parquet, paths
from variolab.store.receipts import Receipt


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
    law = Prediction(kriged[0], np.sqrt(kriged[1]), kriged[1], fit, data.transform)
    kept = {"prediction": law.centre, "variance": law.variance}
    kept |= {name: getattr(law, name) for name in ("mean", "sd", "median", "lower", "upper")}
    count = len(data.values)
    columns = [*np.tile(where.coords, (count, 1)).T, np.repeat(data.realizations, len(where))]
    own = ["realization", *kept]
    names = [f"{name}_coordinate" if name in own else name for name in entry.coords] + own
    table = pa.table([*columns, *map(np.ravel, kept.values())], names=names)
    config = {"dataset": entry.model_dump(), "estimator": label, "warnings": warnings}
    parquet.write(folder / "kriging.parquet", table.schema, [table], config | {"receipt": receipt})


def krige_job(job: dict[str, Any]) -> None:
    dataset = Dataset.parse(job["dataset"])
    folder = Path(paths.DATASET.format(dataset=job["name"]))
    krige_dataset(dataset, read_data(dataset.entry), folder, receipt=job["receipt"])

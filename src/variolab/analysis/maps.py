"""Krige a data set on a grid, or at the targets of a file."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from variolab.analysis.ranking import preferred, ranked
from variolab.analysis.targets import targets
from variolab.config.entries import Dataset
from variolab.datafiles.reader import Data, read_data
from variolab.errors import InputError, collected_warnings
from variolab.prediction.predictor import check_law, law_at, with_gaps
from variolab.progress import Track, silently
from variolab.store import parquet, paths

IN_UNITS = ("mean", "sd", "median", "lower", "upper")


def krige_dataset(
    dataset: Dataset,
    data: Data,
    folder: Path,
    track: Track = silently,
) -> None:
    """With the estimator that the config names, or else the one that validation prefers."""
    entry, kriging = dataset.entry, dataset.entry.kriging
    assert kriging
    analyses = ranked(dataset, folder)
    label = kriging.estimator or preferred(dataset, analyses)
    if (fit := analyses[label].outcome.model) is None:
        raise InputError(f"cannot krige with {label}: {analyses[label].outcome.error}")
    with collected_warnings(Warning) as warnings:
        where = targets(entry, data)
        given = data.sites, data.values, where.sites.coords, where.sites.drift
        error = entry.measurement_error
        law = law_at(fit, data.transform, *given, None, kriging.neighbours, error, track)
        if not entry.anomalies:
            check_law(law, data.values)
        laws = {"prediction": law.centre, "variance": law.variance}
        laws |= {name: getattr(law, name) for name in IN_UNITS}
    count = len(data.values)
    own = {"realization": np.repeat(data.realizations, len(where.coords))}
    own |= {name: with_gaps(rows, where.complete).ravel() for name, rows in laws.items()}
    config = {"dataset": entry.model_dump(), "estimator": label, "warnings": warnings}
    if where.image:
        config["raster"], own["raster_cell"] = (
            asdict(where.image[0]),
            np.tile(where.image[1], count),
        )
    names = [f"{name}_coordinate" if name in own else name for name in entry.coords]
    table = pa.table([*np.tile(where.coords, (count, 1)).T, *own.values()], names=[*names, *own])
    parquet.write(folder / "kriging.parquet", table.schema, [table], config)


def krige_job(job: dict[str, Any]) -> None:
    dataset = Dataset.parse(job["dataset"])
    folder = Path(paths.DATASET.format(dataset=job["name"]))
    krige_dataset(dataset, read_data(dataset.entry), folder)

"""Put one estimator to the test on a data set."""

from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from variolab.analysis.progress import Track, silently
from variolab.config.entries import Dataset
from variolab.datafiles.reader import Data, read_data
from variolab.errors import collected_warnings, describe
from variolab.estimators.registry import fit_observed
from variolab.fields.simulation import Sampler
from variolab.inference import validation
from variolab.models.base import Model
from variolab.seeds import stream
from variolab.stages.attempts import attempt
from variolab.store import paths
from variolab.store.records import Outcome, Score, write_fits, write_scores


def analyse(
    name: str, dataset: Dataset, data: Data, label: str, folder: Path, track: Track = silently
) -> Outcome:
    """Store the fit as replicate 0, any bootstrap refits after it, and the validation scores."""
    method, entry = dataset.estimators[label], dataset.entry
    cls, options = method.implementation(), method.parsed()
    fitter = partial(fit_observed, cls, options)
    [whole] = (attempt(0, lambda: fitter(data.sites, data.values)) for _ in track([0], "fit"))
    outcomes, scores = [whole], []
    if whole.model and label in dataset.variograms:
        if entry.bootstrap:
            estimator = cls(data.sites, options)
            draw = cache(partial(Sampler, whole.model, data.sites))

            def refit(k: int) -> Model:
                streams = partial(stream, dataset.seed, "bootstrap")
                values = next(draw().replicates([k], streams, len(data.values)))
                return estimator.fit(np.where(np.isnan(data.values), np.nan, values))

            steps = track(range(1, entry.bootstrap + 1), "bootstrap")
            outcomes += [attempt(k, partial(refit, k)) for k in steps]
        with collected_warnings():
            scores = _validate(dataset, data, fitter, track)
    config = {"dataset": entry.model_dump(), "estimator": method.model_dump(), "seed": dataset.seed}
    write_fits(folder / "fits" / f"{label}.parquet", outcomes, config)
    rows: list[Score] = [(name, label, *row) for row in scores]
    write_scores(folder / "scores" / f"{label}.parquet", rows, config)
    return whole


def _validate(
    dataset: Dataset, data: Data, fitter: validation.Fitter, track: Track
) -> list[tuple[int, str, float | None, str | None]]:
    """Rows of (split, metric, value, error): cross-validation, then a row for each test site."""
    entry = dataset.entry
    held_out = partial(validation.held_out, fitter, data.sites, data.values)
    rows: list[tuple[int, str, float | None, str | None]] = []

    def record(split: int, first: str, compute: Callable[[], dict[str, Any]]) -> None:
        try:
            scores = compute()
        except MemoryError:
            raise
        except Exception as error:
            rows.append((split, first, None, describe(error)))
        else:
            rows.extend((split, k, float(x), None) for k, v in scores.items() for x in np.ravel(v))

    if entry.folds != 0:
        tests = validation.folds(data.sites, entry.folds, stream(dataset.seed, "folds"))
        parts = map(held_out, track(tests, "cross-validation"))
        record(0, "rmse", lambda: validation.cross_validation(parts))
    if entry.splits:
        for split in track(range(entry.splits.repeats), "splits"):
            rng = stream(dataset.seed, "split", split)
            test = validation.random_split(data.sites, entry.splits.train, rng)
            record(split, "prediction_error", lambda: validation.by_site(*held_out(test)))  # noqa: B023
    return rows


def analyse_job(job: dict[str, Any], name: str, label: str) -> None:
    dataset, folder = Dataset.parse(job["dataset"]), Path(paths.DATASET.format(dataset=name))
    analyse(name, dataset, read_data(dataset.entry), label, folder)

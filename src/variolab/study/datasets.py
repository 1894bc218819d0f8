"""The stages of a data set: fit and validate each estimator, then krige with one."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from variolab.arrays import Array
from variolab.datafiles.reader import Data, read_data
from variolab.errors import InputError, collected_warnings
from variolab.estimators.registry import fit_observed
from variolab.fields.simulation import Sampler
from variolab.inference import validation
from variolab.models.base import Model
from variolab.study import paths, store
from variolab.study.entries import Dataset
from variolab.study.fit import attempt
from variolab.study.plugins import describe
from variolab.study.records import Outcome, Score, read_fits, write_fits, write_scores
from variolab.study.seeds import stream

Item = TypeVar("Item")
Track = Callable[[Sequence[Item], str], Iterable[Item]]
"""Goes through the steps of a named task, perhaps showing progress."""


def silently(steps: Sequence[Item], task: str) -> Iterable[Item]:
    return steps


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


@dataclass(frozen=True, eq=False)
class Analysis:
    """What `analyse` stored for one estimator."""

    outcome: Outcome
    refits: list[Outcome]
    scores: list[dict[str, Any]]

    @classmethod
    def read(cls, folder: Path, label: str) -> "Analysis":
        whole, *refits = read_fits(folder / "fits" / f"{label}.parquet")
        return cls(whole, refits, store.read(folder / "scores" / f"{label}.parquet")[0].to_pylist())

    def values(self, metric: str, split: int | None = None) -> Array:
        rows = (row for row in self.scores if row["metric"] == metric and not row["error"])
        return np.array([row["value"] for row in rows if split in (None, row["replicate"])])

    def score(self, metric: str) -> float:
        return next(iter(self.values(metric)), math.nan)

    @property
    def problems(self) -> list[str]:
        """Why the fit, its validation or some of its refits failed, and the fit's warnings."""
        failed = [refit.error for refit in self.refits if refit.error]
        return [
            *([f"failed: {self.outcome.error}"] if self.outcome.error else []),
            *self.outcome.warnings,
            *dict.fromkeys(f"validation failed: {r['error']}" for r in self.scores if r["error"]),
            *([f"{len(failed)} bootstrap refits failed: {failed[0]}"] if failed else []),
        ]


def ranked(dataset: Dataset, folder: Path) -> dict[str, Analysis]:
    """Every estimator's analysis, the lowest cross-validation error first, failures last."""
    analyses = {label: Analysis.read(folder, label) for label in dataset.estimators}
    if not any(analysis.outcome.model for analysis in analyses.values()):
        errors = {analysis.outcome.error: label for label, analysis in analyses.items()}
        causes = [
            f"{label}: {error}" if len(errors) > 1 else error for error, label in errors.items()
        ]
        raise InputError(f"{dataset.entry.path}: " + "; ".join(map(str, causes)))

    def rank(label: str) -> tuple[bool, float]:
        rmse = analyses[label].score("rmse")
        return analyses[label].outcome.model is None, math.inf if math.isnan(rmse) else rmse

    return {label: analyses[label] for label in sorted(analyses, key=rank)}

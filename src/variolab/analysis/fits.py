"""Put one estimator to the test on a data set."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from variolab.arrays import Array, Mask
from variolab.config.entries import Dataset
from variolab.datafiles.reader import Data, read_data, read_test
from variolab.fields.simulation import Sampler
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.prediction import validation
from variolab.prediction.predictor import fit_with_error, law_at
from variolab.progress import Track, silently
from variolab.seeds import seed_globals, stream
from variolab.stages.attempts import Trial, attempt, trial
from variolab.store import paths
from variolab.store.problems import Problem, problems_of
from variolab.store.records import Outcome, Score, write_fits, write_scores


def analyse(
    name: str,
    dataset: Dataset,
    data: Data,
    label: str,
    folder: Path,
    track: Track = silently,
) -> Outcome:
    """Store the fit as replicate 0, any bootstrap refits after it, and the validation scores."""
    method, entry = dataset.estimators[label], dataset.entry
    cls, options = method.implementation(), method.parsed()

    def fit(step: str, k: int, sites: Sites, values: Array) -> Model:
        seed_globals(dataset.seed, "data set", step, label, k)
        return fit_with_error(cls, options, entry.measurement_error, sites, values)

    on_all = partial(fit, "fit", 0, data.sites, data.values)
    [whole] = (attempt(0, label, on_all) for _ in track([0], "fit"))
    outcomes, validated = [whole], _Validation(dataset, data, label, fit)
    if whole.model and label in dataset.variograms:
        estimator = cache(lambda: cls(data.sites, options))
        draw = cache(partial(Sampler, whole.model, data.sites))

        def refit(k: int) -> Model:
            streams = partial(stream, dataset.seed, "bootstrap")
            values = next(draw().replicates([k], streams, len(data.values)))
            seed_globals(dataset.seed, "data set", "bootstrap", label, k)
            return estimator().fit(np.where(np.isnan(data.values), np.nan, values))

        if entry.bootstrap:
            for k in track(range(1, entry.bootstrap + 1), "bootstrap"):
                outcomes.append(attempt(k, f"{label}, bootstrap refit {k}", partial(refit, k)))
        if entry.folds != 0:
            validated.by_folds(track)
        if entry.test:
            validated.on_test(entry.test, whole.model, track)
        if entry.splits:
            validated.by_splits(entry.splits.train, entry.splits.repeats, track)
    config = {
        "dataset": entry.model_dump(),
        "estimator": method.model_dump(),
        "seed": dataset.seed,
        "transform": str(data.transform),
    }
    write_fits(folder / "fits" / f"{label}.parquet", outcomes, config)
    rows: list[Score] = [(name, label, *row) for row in validated.rows]
    config["problems"] = validated.problems
    write_scores(folder / "scores" / f"{label}.parquet", rows, config)
    return whole


@dataclass
class _Validation:
    """Gathers `rows` of (split, metric, value, error). `fit` is told its step and its number."""

    dataset: Dataset
    data: Data
    label: str
    fit: Callable[[str, int, Sites, Array], Model]
    rows: list[tuple[int, str, float | None, str | None]] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def by_folds(self, track: Track) -> None:
        """One row for each score, and for each held-out site. A fold that fails ends it."""
        rng, parts = stream(self.dataset.seed, "folds"), []
        tests = validation.folds(self.data.sites, self.dataset.entry.folds, rng)
        for k, test in enumerate(track(tests, "cross-validation")):
            with self._trial("cross-validation fold", k) as record:
                parts.append(self._held_out("fold", k, test))
                if len(parts) == len(tests):
                    self._add(0, validation.cross_validation(parts))
                    squares = np.hstack([part.errors for part in parts]) ** 2
                    self._add(0, {"squared_error": np.nanmean(squares, axis=0)})
                    for part in parts:
                        self._add(0, part.scores(), "folds.")
            if record.error:
                self.rows.append((0, "rmse", None, record.error))
                return

    def on_test(self, path: str, fit: Model, track: Track) -> None:
        """One row for each score and test site. Its values have their measurement error."""
        data = self.data
        with self._trial("test", 0) as record:
            sites, observed = read_test(self.dataset.entry, path, data)
            given = data.sites, data.values, sites.coords, sites.drift
            law = law_at(fit, data.transform, *given, track=track)
            self._add(0, validation.site_scores(law, observed), "test.")
        if record.error:
            self.rows.append((0, "test.crps", None, record.error))

    def by_splits(self, train: int, repeats: int, track: Track) -> None:
        """One row for each split, score and test site."""
        for k in track(range(repeats), "splits"):
            rng = stream(self.dataset.seed, "split", k)
            test = validation.random_split(self.data.sites, train, rng)
            with self._trial("split", k) as record:
                self._add(k, validation.by_site(self._held_out("split", k, test)))
            if record.error:
                self.rows.append((k, "prediction_error", None, record.error))

    def _held_out(self, step: str, k: int, test: Mask) -> validation.HeldOut:
        fitter, data = partial(self.fit, step, k), self.data
        return validation.held_out(fitter, data.transform, data.sites, data.values, test)

    @contextmanager
    def _trial(self, step: str, k: int) -> Iterator[Trial]:
        with trial(f"{self.label}, {step} {k}") as record:
            yield record
        self.problems += problems_of(self.label, step, k, record)

    def _add(self, split: int, scores: Mapping[str, Any], prefix: str = "") -> None:
        for name, values in scores.items():
            self.rows += [(split, prefix + name, float(x), None) for x in np.ravel(values)]


def analyse_job(job: dict[str, Any]) -> None:
    name, dataset = job["name"], Dataset.parse(job["dataset"])
    [label], folder = dataset.estimators, Path(paths.DATASET.format(dataset=name))
    analyse(name, dataset, read_data(dataset.entry), label, folder)

"""Read a run's results, a scenario at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import pandas as pd
import pyarrow as pa

from variolab.arrays import Array
from variolab.config.entries import Dataset, Scenario
from variolab.errors import InputError, unknown
from variolab.metrics.base import Design
from variolab.models.base import Model
from variolab.store import parquet, paths
from variolab.store.problems import Count, Tally
from variolab.store.records import Outcome, read_design, read_fields, read_fits

TIMINGS = ["scenario", "estimator", "mean_seconds", "median_seconds", "replicates"]


@dataclass(frozen=True, eq=False)
class Results:
    scenarios: Mapping[str, Scenario]
    datasets: Mapping[str, Dataset]

    @classmethod
    def of(cls, job: Mapping) -> "Results":
        return cls(
            {name: Scenario.parse(entry) for name, entry in job.get("scenarios", {}).items()},
            {name: Dataset.parse(entry) for name, entry in job.get("datasets", {}).items()},
        )

    def scenario(self, name: str) -> Scenario:
        if name not in self.scenarios:
            raise unknown("scenario", name, self.scenarios)
        return self.scenarios[name]

    def truth(self, name: str) -> Model:
        return self.scenario(name).world.model

    def design(self, name: str) -> Design:
        return read_design(self._first_fields(name))[0]

    def first_field(self, name: str) -> Array:
        """The (realizations, sites) values of the first replicate."""
        return read_fields(self._first_fields(name))[0]

    def _first_fields(self, name: str) -> str:
        return paths.FIELDS.format(scenario=name, batch=self.scenario(name).batches[0])

    def outcomes(self, name: str, estimator: str) -> Iterator[Outcome]:
        for path in self._fit_files(name, estimator):
            yield from read_fits(path)

    def fits(self, name: str, estimator: str) -> Iterator[Model]:
        """The fits that did not fail, in the order of their replicates."""
        return (outcome.model for outcome in self.outcomes(name, estimator) if outcome.model)

    def first_fit(self, name: str, estimator: str) -> Model:
        for fit in self.fits(name, estimator):
            return fit
        raise InputError(f"every fit of {estimator} failed in {name}; see metrics.parquet")

    def score_table(self, name: str) -> pa.Table:
        """In an order that does not depend on the batches."""
        files = (paths.SCORES.format(scenario=name, batch=b) for b in self.scenario(name).batches)
        table = pa.concat_tables(parquet.read(path)[0].replace_schema_metadata() for path in files)
        return table.sort_by([(key, "ascending") for key in ("estimator", "replicate", "metric")])

    @lru_cache(maxsize=16)  # noqa: B019 - one instance lives as long as the job
    def scores(self, name: str) -> pd.DataFrame:
        return self.score_table(name).to_pandas()

    def values(self, name: str, estimator: str, metric: str) -> pd.Series:
        """By replicate, with NaN where the fit or the metric failed."""
        scores = self.scores(name)
        rows = scores[(scores["estimator"] == estimator) & (scores["metric"] == metric)]
        return rows.set_index("replicate")["value"]

    def timings(self, name: str) -> pd.DataFrame:
        """CPU seconds for a fit. The mean includes each batch's set-up, and the median does not."""
        rows = []
        for estimator in sorted(self.scenario(name).estimators):
            files = self._fit_files(name, estimator)
            seconds = pd.concat(parquet.read(f, ["seconds"])[0].to_pandas() for f in files)[
                "seconds"
            ]
            rows.append((name, estimator, seconds.mean(), seconds.median(), len(seconds)))
        return pd.DataFrame(rows, columns=TIMINGS)

    def problems(self, name: str) -> list[Count]:
        scenario, tally = self.scenario(name), Tally()
        for estimator in scenario.estimators:
            for path in self._fit_files(name, estimator):
                tally.add_fits(name, estimator, path)
        for batch in scenario.batches:
            tally.add_scores(name, paths.SCORES.format(scenario=name, batch=batch))
        return tally.counts()

    def _fit_files(self, name: str, estimator: str) -> list[str]:
        scenario = self.scenario(name)
        if estimator not in scenario.estimators:
            raise unknown(f"estimator of {name}", estimator, scenario.estimators)
        return [
            paths.FITS.format(scenario=name, estimator=estimator, batch=b) for b in scenario.batches
        ]

"""The fourth stage: gather the scores of a run."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

from variolab.datafiles.atomic import write_text
from variolab.store import parquet
from variolab.store.performance import PERFORMANCE, performance_table
from variolab.store.problems import Count
from variolab.store.records import ESTIMATES, SCORES
from variolab.store.results import SUMMARY, TIMINGS, Results, summary_of


def summarise(
    job: dict[str, Any],
    metrics: str,
    summaries: str,
    timings: str,
    problems: str,
    estimates: str,
    performance: str,
) -> None:
    """Write the run's tables, holding one scenario's scores at a time, and no field or fit."""
    results = Results.of(job)
    names = sorted(results.scenarios)
    means, measures = [], []

    def score_tables() -> Iterator[pa.Table]:
        for name in names:
            table = results.score_table(name)
            if len(table):
                means.append(summary_of(table.to_pandas()))
            yield table

    def estimate_tables() -> Iterator[pa.Table]:
        for name in names:
            table = results.estimate_table(name)
            if len(table):
                level = results.scenario(name).nominal_level
                measures.append(performance_table(name, table.to_pandas(), level))
            yield table

    # Their receipt lies beside them, so that equal runs write equal files.
    parquet.write(metrics, SCORES, score_tables(), job)
    parquet.write(estimates, ESTIMATES, estimate_tables(), {})
    counts = [pd.DataFrame(rows) for rows in map(results.problems, names) if rows]
    for path, frames, columns in [
        (summaries, means, SUMMARY),
        (performance, measures, PERFORMANCE),
        (timings, [results.timings(name) for name in names], TIMINGS),
        (problems, counts, Count._fields),
    ]:
        frame = pd.concat(frames) if frames else pd.DataFrame(columns=columns)
        write_text(path, frame.to_csv(index=False, lineterminator="\n"))

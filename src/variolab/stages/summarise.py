"""The fourth stage: gather the scores of a run."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

from variolab.datafiles.atomic import write_text
from variolab.store import parquet
from variolab.store.problems import Count
from variolab.store.records import SCORES
from variolab.store.results import SUMMARY, TIMINGS, Results, summary_of


def summarise(
    job: dict[str, Any], metrics: str, summaries: str, timings: str, problems: str
) -> None:
    """Holds one scenario's scores in memory at a time, and no field or fit."""
    results = Results.of(job)
    names = sorted(results.scenarios)
    means = []

    def tables() -> Iterator[pa.Table]:
        for name in names:
            table = results.score_table(name)
            means.append(summary_of(table.to_pandas()))
            yield table

    # Its receipt lies beside it, so that equal runs write equal files.
    parquet.write(metrics, SCORES, tables(), job)
    counts = [pd.DataFrame(rows) for name in names if (rows := results.problems(name))]
    for path, frames, columns in [
        (summaries, means, SUMMARY),
        (timings, [results.timings(name) for name in names], TIMINGS),
        (problems, counts, Count._fields),
    ]:
        frame = pd.concat(frames) if frames else pd.DataFrame(columns=columns)
        write_text(path, frame.to_csv(index=False, lineterminator="\n"))

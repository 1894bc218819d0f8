"""The fourth stage: all scores in one file, and their means."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
import pyarrow as pa

from variolab.datafiles.atomic import write_text
from variolab.study import store
from variolab.study.records import SCORES
from variolab.study.results import SUMMARY, TIMINGS, Results, summary


def summarise(job: dict[str, Any], metrics: str, summaries: str, timings: str) -> None:
    """Holds one scenario's scores in memory at a time, and no field or fit."""
    results = Results.of(job)
    names = sorted(results.scenarios)
    means = []

    def tables() -> Iterator[pa.Table]:
        for name in names:
            table = results.score_table(name)
            means.append(summary(table.to_pandas()))
            yield table

    store.write(metrics, SCORES, tables(), job)
    for path, frames, columns in [
        (summaries, means, SUMMARY),
        (timings, [results.timings(name) for name in names], TIMINGS),
    ]:
        frame = pd.concat(frames) if frames else pd.DataFrame(columns=columns)
        write_text(path, frame.to_csv(index=False, lineterminator="\n"))

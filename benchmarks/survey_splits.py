"""The surveys on which the benchmarks score predictions."""

from pathlib import Path

import pandas as pd
import timing


def read_splits(folder):
    """Return each split's survey, training rows and test rows, or report that there are none."""
    path = Path(folder or ".", "surveys.csv.gz")
    if not path.is_file():
        timing.row("skipped: surveys.csv.gz is not in --data")
        return []
    splits = pd.read_csv(path).groupby(["source", "variable", "split"])
    return [
        (source, table[table["part"] == "train"], table[table["part"] == "test"])
        for (source, _, _), table in splits
    ]

"""The layouts of stored fits and scores."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from variolab.arrays import Array
from variolab.models.base import Details, Model
from variolab.models.catalogue import flat_params, model
from variolab.store import parquet

_NUMBERS = pa.map_(pa.string(), pa.float64())
_ARRAYS = pa.map_(pa.string(), pa.list_(pa.float64()))
FITS = pa.schema(
    {
        "replicate": pa.int64(),
        "model": pa.string(),
        "params": _NUMBERS,
        "param_arrays": _ARRAYS,
        "details": _NUMBERS,
        "detail_arrays": _ARRAYS,
        "warnings": pa.list_(pa.string()),
        "error": pa.string(),
        "seconds": pa.float64(),
        "detail_texts": pa.map_(pa.string(), pa.string()),
    }
)
SCORES = pa.schema(
    {
        "scenario": pa.string(),
        "estimator": pa.string(),
        "replicate": pa.int64(),
        "metric": pa.string(),
        "value": pa.float64(),
        "error": pa.string(),
    }
)
Score = tuple[str, str, int, str, float | None, str | None]


@dataclass(frozen=True)
class Outcome:
    """One attempt at a fit: its `model`, or else its `error`. `seconds` is CPU time."""

    replicate: int
    model: Model | None = None
    error: str | None = None
    warnings: Sequence[str] = ()
    seconds: float = 0.0


def write_fits(path: Path | str, outcomes: Iterable[Outcome], config: Mapping[str, Any]) -> None:
    rows = []
    for outcome in outcomes:
        row = {key: getattr(outcome, key) for key in ("replicate", "error", "warnings", "seconds")}
        if fit := outcome.model:
            row["model"] = fit.name
            row["params"], row["param_arrays"] = _by_kind(flat_params(fit))
            texts = {key: value for key, value in fit.details.items() if isinstance(value, str)}
            numbers = {key: value for key, value in fit.details.items() if key not in texts}
            row["details"], row["detail_arrays"] = _by_kind(numbers)
            row["detail_texts"] = list(texts.items())
        rows.append(row)
    parquet.write(path, FITS, [pa.Table.from_pylist(rows, FITS)], config)


def read_fits(path: Path | str) -> Iterator[Outcome]:
    for batch in parquet.read(path)[0].to_batches(100):
        for row in batch.to_pylist():
            fit = None
            if row["model"]:
                arrays = {key: np.array(value) for key, value in row["detail_arrays"]}
                fit = model(row["model"], **dict(row["params"] + row["param_arrays"]))
                texts = row.get("detail_texts", [])  # which format 1 lacks
                fit = replace(fit, details=dict(row["details"] + texts) | arrays)
            yield Outcome(row["replicate"], fit, row["error"], row["warnings"], row["seconds"])


def _by_kind(numbers: Details) -> tuple[list[tuple[str, float]], list[tuple[str, Array]]]:
    arrays = {key: np.asarray(value, float) for key, value in numbers.items()}
    return (
        [(key, float(value)) for key, value in arrays.items() if not value.ndim],
        [(key, value.ravel()) for key, value in arrays.items() if value.ndim],
    )


def write_scores(path: Path | str, scores: Sequence[Score], config: Mapping[str, Any]) -> None:
    columns = list(zip(*scores, strict=True)) or [()] * len(SCORES)
    parquet.write(path, SCORES, [pa.table(columns, schema=SCORES)], config)

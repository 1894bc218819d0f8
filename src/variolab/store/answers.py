"""The layout of stored answers, which lie in the folders called `fits`."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from variolab.arrays import Array, Mask
from variolab.errors import InputError
from variolab.methods.answer import Answer, Estimate, Predictions
from variolab.models.base import Details, Model
from variolab.models.catalogue import flat_params, model
from variolab.models.own_formula import OwnFormula
from variolab.models.sums import Sum
from variolab.prediction.distribution import Prediction
from variolab.prediction.quantiles import PointPrediction, QuantilePrediction
from variolab.prediction.transforms import Transform
from variolab.store import parquet

# In place of a model's name: the scenario's own truth, whose formula is a user's function.
_TRUTH = "truth"
# Stored answers are turned into Python objects this many at a time, which bounds their memory.
_ROWS_AT_ONCE = 100
_OF_THE_ATTEMPT = ("replicate", "error", "warnings", "seconds", "first_call")
_NUMBERS = pa.map_(pa.string(), pa.float64())
_ARRAYS = pa.map_(pa.string(), pa.list_(pa.float64()))
_ESTIMATE = pa.struct(dict.fromkeys(["estimate", "se", "lower", "upper"], pa.float64()))
ANSWERS = pa.schema(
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
        "predictions": pa.map_(pa.string(), pa.list_(pa.list_(pa.float64()))),
        "transform": _NUMBERS,
        "estimates": pa.map_(pa.string(), _ESTIMATE),
        "p_values": _NUMBERS,
        "diagnostics": _NUMBERS,
        "diagnostic_arrays": _ARRAYS,
        "first_call": pa.bool_(),
    }
)


@dataclass(frozen=True)
class Outcome:
    """One attempt of a method: its `answer`, or else its `error`.

    `seconds` is CPU time, which for the `first_call` in a process includes the method's set-up.
    """

    replicate: int
    answer: Answer | None = None
    error: str | None = None
    warnings: Sequence[str] = ()
    seconds: float = 0.0
    first_call: bool = False

    @property
    def model(self) -> Model | None:
        return self.answer.fit if self.answer else None


def check_storable(answer: Answer) -> None:
    """Refuse a model that could not be read back."""
    if answer.model and not _has_own_formula(answer.model):
        model(answer.model.name, **answer.model.params)


def write_answers(path: Path | str, outcomes: Iterable[Outcome], config: Mapping[str, Any]) -> None:
    rows = []
    for outcome in outcomes:
        row = {key: getattr(outcome, key) for key in _OF_THE_ATTEMPT}
        if outcome.answer:
            row |= _model_columns(outcome.answer.model) | _other_columns(outcome.answer)
        rows.append(row)
    parquet.write(path, ANSWERS, [pa.Table.from_pylist(rows, ANSWERS)], config)


def _model_columns(fit: Model | None) -> dict[str, Any]:
    if fit is None:
        return {}
    if _has_own_formula(fit):
        return {"model": _TRUTH}
    row: dict[str, Any] = {"model": fit.name}
    texts = {key: value for key, value in fit.details.items() if isinstance(value, str)}
    numbers = {key: value for key, value in fit.details.items() if key not in texts}
    row["params"], row["param_arrays"] = _by_kind(flat_params(fit))
    row["details"], row["detail_arrays"] = _by_kind(numbers)
    return row | {"detail_texts": list(texts.items())}


def _other_columns(answer: Answer) -> dict[str, Any]:
    row: dict[str, Any] = {
        "predictions": [(key, list(rows)) for key, rows in answer.prediction_arrays.items()],
        "estimates": [(name, asdict(one)) for name, one in answer.estimates.items()],
        "p_values": list(answer.p_values.items()),
    }
    row["diagnostics"], row["diagnostic_arrays"] = _by_kind(answer.diagnostics)
    if isinstance(answer.predictions, Prediction) and answer.predictions.transform != Transform():
        row["transform"] = list(asdict(answer.predictions.transform).items())
    return row


def read_answers(
    path: Path | str, truth: Callable[[], Model | None] | None = None
) -> Iterator[Outcome]:
    """Yield the stored outcomes. `truth` gives the true model, for an answer that is that model."""
    table, config = parquet.read(path)
    for batch in table.to_batches(_ROWS_AT_ONCE):
        for row in batch.to_pylist():
            answer = None
            if row["error"] is None:
                answer = _answer(row, truth)
                if "estimates" not in row:
                    answer = _from_details(answer, config)
            yield Outcome(row["replicate"], answer, row["error"], row["warnings"], row["seconds"])


def read_seconds(path: Path | str) -> tuple[Array, Mask]:
    """Return the CPU seconds of each attempt, and which were first calls.

    A file that does not say has one first call, in its first row.
    """
    table, _ = parquet.read(path, ["seconds", "first_call"])
    seconds = table["seconds"].to_numpy()
    if "first_call" in table.column_names:
        return seconds, table["first_call"].to_numpy()
    return seconds, np.arange(len(seconds)) == 0


def _answer(row: Mapping[str, Any], truth: Callable[[], Model | None] | None) -> Answer:
    """Return the answer in a stored row.

    Formats 1 and 2 have the columns of the model alone, and format 1 lacks `detail_texts`.
    """

    def entries(*columns: str) -> dict[str, Any]:
        pairs = (pair for column in columns for pair in row.get(column) or [])
        return {key: np.array(x) if isinstance(x, list) else x for key, x in pairs}

    fit = None
    if row["model"] == _TRUTH:
        if truth is None:
            raise InputError("this answer is its scenario's truth; open it with load_results")
        fit = truth()
    elif row["model"]:
        fit = model(row["model"], **entries("params", "param_arrays"))
        fit = replace(fit, details=entries("details", "detail_texts", "detail_arrays"))
    return Answer(
        fit,
        _predictions(entries("predictions"), entries("transform")),
        {name: Estimate(**numbers) for name, numbers in entries("estimates").items()},
        entries("p_values"),
        entries("diagnostics", "diagnostic_arrays"),
    )


def _predictions(arrays: dict[str, Array], transform: dict[str, float]) -> Predictions | None:
    if not arrays:
        return None
    if transform:
        normal = Prediction.normal(arrays["centre"], arrays["deviation"])
        return replace(normal, transform=Transform(**transform))
    if "sd" in arrays:
        return Prediction.normal(arrays["mean"], arrays["sd"])
    mean = arrays.pop("mean", None)
    if arrays or mean is None:
        return QuantilePrediction({float(key): rows for key, rows in arrays.items()}, mean)
    return PointPrediction(mean)


def _from_details(answer: Answer, config: Mapping[str, Any]) -> Answer:
    """Return an answer of format 1 or 2 with its estimates.

    Those formats kept a regression's coefficients, and a period, in the model's details.
    """
    details = answer.model.details if answer.model else {}
    method = config.get("estimator", {}).get("name")
    estimates = {}
    if method == "pseudo_period":
        estimates = {"period": Estimate(details["period"])}
    elif method == "regress" and "design" in config:
        coefficients = details["coefficients"]
        errors = np.sqrt(details["coefficient_covariance"][:: len(coefficients) + 1])
        half = details["critical_values"] * errors
        rows = np.column_stack([coefficients, errors, coefficients - half, coefficients + half])
        pairs = zip(config["design"]["drift_names"], rows.tolist(), strict=True)
        estimates = {name: Estimate(*numbers) for name, numbers in pairs}
    return replace(answer, estimates=estimates)


def _has_own_formula(fit: Model) -> bool:
    parts = fit.parts if isinstance(fit, Sum) else [fit]
    return any(isinstance(part, OwnFormula) for part in parts)


def _by_kind(numbers: Details) -> tuple[list[tuple[str, float]], list[tuple[str, Array]]]:
    arrays = {key: np.asarray(value, float) for key, value in numbers.items()}
    return (
        [(key, float(value)) for key, value in arrays.items() if not value.ndim],
        [(key, value.ravel()) for key, value in arrays.items() if value.ndim],
    )

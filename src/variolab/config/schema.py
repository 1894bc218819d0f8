"""The keys of a config file and of a study file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from variolab.datafiles.keys import DataFile, check_sheets
from variolab.errors import InputError
from variolab.options import (
    Count,
    NonNegative,
    Number,
    Options,
    Positive,
    Text,
    Texts,
    Whole,
    as_list,
    values_of,
)
from variolab.prediction.transforms import UNKNOWN_SCALE, Bounds
from variolab.simulation.sources import DataKeys
from variolab.simulation.vocabulary import ProcessKeys

NAME = r"[^\W_][\w.+-]{0,99}"
MAX_REPLICATES = 1_000_000
MAX_SIMULATED_VALUES = 50_000_000
# The cells along each side of the grid that regions get if there is no other.
_REGIONS_GRID = 100


def safe_name(name: str) -> str:
    """Names become folders and appear in job scripts."""
    if not re.fullmatch(NAME, name) or ".." in name or name.endswith("."):
        raise InputError(
            f"{name!r} cannot be a name: use up to 100 letters, digits and _ + - . "
            "and start with a letter or digit"
        )
    return name


def _none_as_empty(value: Any) -> Any:
    # A heading whose entries are all commented out.
    return {} if value is None else value


def _null(value: Any) -> Any:
    # `--config replicates=null` arrives as text.
    return None if value in ("null", "None") else value


Name = Annotated[Text, AfterValidator(safe_name)]
Entries = Annotated[dict[Name, dict[str, Any]], BeforeValidator(_none_as_empty)]
Replicates = Annotated[Count, Field(le=MAX_REPLICATES)]


class _StudyKeys(Options):
    """What is done with a scenario's data. `target_mcse` is for a metric or a measure, by name."""

    replicates: Replicates = 100
    batch_size: Count | None = None
    estimators: Annotated[Texts, Field(min_length=1)]
    metrics: Texts | None = None
    reference: Text | None = None
    estimands: Texts = []  # noqa: RUF012
    level: Annotated[Number, Field(gt=0, lt=1)] | None = None
    target_mcse: dict[Text, Positive] = {}  # noqa: RUF012


class ScenarioEntry(_StudyKeys, ProcessKeys):
    """A scenario whose fields variolab simulates."""


class DataScenarioEntry(_StudyKeys):
    data: DataKeys


def parse_scenario(keys: Mapping[str, Any]) -> ScenarioEntry | DataScenarioEntry:
    if keys.get("data") is None:
        return ScenarioEntry.parse({key: value for key, value in keys.items() if key != "data"})
    for key in sorted(ProcessKeys.model_fields.keys() & keys.keys()):
        raise InputError(f"`data` takes the place of truth and sites, so it cannot go with `{key}`")
    return DataScenarioEntry.parse(keys)


class Splits(Options):
    """`repeats` times, fit at `train` random sites and krige at all the others."""

    train: Annotated[Count, Field(ge=10)]
    repeats: Count = 10


class Kriging(Options):
    """Predict on a `grid` of that shape over the sites' bounding box, or at a file's `targets`.

    `neighbours` also holds for the validation, so it may stand alone.
    """

    grid: Annotated[list[Count], BeforeValidator(as_list)] | None = None
    targets: Text | None = None
    targets_sheet: Text | None = None
    estimator: Text | None = None
    neighbours: Count | None = None

    @model_validator(mode="before")
    @classmethod
    def _keys_of_the_data_set(cls, data: Any) -> Any:
        for key in data if isinstance(data, Mapping) else ():
            if key in DatasetEntry.model_fields:
                raise InputError(f"`{key}` is a key of the data set, so put it beside `kriging`")
        return data

    @model_validator(mode="after")
    def _one_kind(self) -> "Kriging":
        if self.grid and self.targets:
            raise InputError("give either grid or targets")
        check_sheets(self, "targets")
        return self


class DatasetEntry(DataFile):
    estimators: Texts | None = None
    test: Text | None = None
    test_sheet: Text | None = None
    bounds: Bounds | None = None
    local_variance: bool = True
    measurement_error: NonNegative = 0.0
    folds: Whole | None = None
    splits: Splits | None = None
    bootstrap: Annotated[Whole, Field(le=10_000)] = 0
    kriging: Kriging | None = None
    regions: Text | None = None
    regions_sheet: Text | None = None
    exceed: Annotated[list[Number], BeforeValidator(as_list)] = []  # noqa: RUF012
    simulations: Annotated[Whole, Field(le=10_000)] = 0
    regression: dict[str, Any] | None = None
    period: dict[str, Any] | None = None
    stand_in_for: Text | None = None

    @property
    def map(self) -> Kriging | None:
        """The keys of `kriging`, if they or `regions` ask for a map."""
        kriging = self.kriging
        if kriging and (kriging.grid or kriging.targets):
            return kriging
        if not self.regions:
            return None
        return Kriging.parse((kriging.model_dump() if kriging else {}) | {"grid": _REGIONS_GRID})

    @property
    def neighbours(self) -> int | None:
        return self.kriging.neighbours if self.kriging else None

    @model_validator(mode="after")
    def _consistent(self) -> "DatasetEntry":
        check_sheets(self, "test", "regions")
        if self.folds == 1:
            raise InputError("folds must be 2 or more, or 0 for no cross-validation")
        if self.kriging and not (self.map or self.neighbours):
            raise InputError("kriging: give either grid or targets")
        for key in ("exceed", "simulations"):
            if getattr(self, key) and not self.map:
                raise InputError(f"`{key}` needs a map; give a grid, targets or regions")
        if self.regions and len(self.coords) == 1:
            raise InputError("regions are polygons, so they need two coordinates or three")
        if self.bounds and self.anomalies:
            raise InputError("bounds limit the values, and cannot limit their anomalies")
        if self.test and self.anomalies:
            raise InputError("a test file cannot be scored with anomalies, which no map undoes")
        if self.measurement_error and self.transform == "auto":
            raise InputError(UNKNOWN_SCALE)
        if self.period is not None and len(self.coords) > 1:
            raise InputError("a period needs one coordinate, the time")
        return self


class Definitions(Options):
    """The names of estimators and metrics hold within the file that defines them."""

    estimators: Entries = {}  # noqa: RUF012
    metrics: Entries = {}  # noqa: RUF012
    scenarios: Entries = {}  # noqa: RUF012
    datasets: Entries = {}  # noqa: RUF012
    published: Text | None = None


class StudyFile(Definitions):
    """`tables` and `figures` name functions of `module`, by default its namesake, in `report`.

    A study with none gets the chapters that any scenario gets. `recorded` is a file of other
    packages' scores, for its tables.
    """

    title: Text | None = None
    module: Text | None = None
    tables: list[Name] = []  # noqa: RUF012
    figures: list[Name] = []  # noqa: RUF012
    shows_any_estimator: bool = False
    recorded: Text | None = None
    dataset_chapters: bool = True

    def check_exhibits(self, name: str) -> None:
        module = Path(__file__).parents[1].joinpath("report", *(self.module or name).split("."))
        if (self.tables or self.figures) and not module.with_suffix(".py").is_file():
            raise InputError(
                "`tables` and `figures` name code within variolab; leave them out, and every "
                "scenario and sweep gets its own"
            )


class Extension(Options):
    """What is added to the `scenarios` of a study, by default to all of them."""

    estimators: Texts = []  # noqa: RUF012
    metrics: Texts = []  # noqa: RUF012
    scenarios: Annotated[Texts, Field(min_length=1)] | None = None

    def model_post_init(self, context: object) -> None:
        if not self.estimators and not self.metrics:
            raise InputError("give the estimators or metrics to add")


class Config(Definitions):
    seed: Whole
    studies: Annotated[Texts, BeforeValidator(lambda value: value if values_of(value) else [])]
    extend: Annotated[dict[Name, Extension], BeforeValidator(_none_as_empty)] = {}  # noqa: RUF012
    replicates: Annotated[Replicates | None, BeforeValidator(_null)] = None
    batch_size: Annotated[Count | None, BeforeValidator(_null)] = None

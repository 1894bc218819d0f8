"""What an entry under `estimators` or `metrics` stands for, in the form that a job is given."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

from variolab.errors import InputError, located, unknown
from variolab.estimators import own as own_estimators
from variolab.estimators.base import Estimator
from variolab.estimators.registry import METHODS
from variolab.lazy import load
from variolab.metrics import own as own_metrics
from variolab.metrics.base import Design, Metric
from variolab.metrics.registry import METRICS
from variolab.options import Options
from variolab.own import OwnFunction, folder_of, is_own

# Procedures that rest on a variogram. Their results travel as the details of a fit.
PROCEDURES = {
    "pseudo_period": "variolab.exploratory.periods:PseudoPeriod",
    "regress": "variolab.regression.regress:Regress",
}


class Choice(Options):
    """A built-in name or a ``module:function`` in `folder`, with its checked options."""

    key: ClassVar[str]
    built_in: ClassVar[Mapping[str, str]]
    arguments: ClassVar[list[str]]

    name: str
    folder: str | None = None
    options: dict[str, Any] = {}  # noqa: RUF012

    @classmethod
    def from_entry(cls, entry: Mapping[str, Any], folders: Sequence[Path]) -> Self:
        options = dict(entry)
        if cls.key not in options:
            raise InputError(f'the key "{cls.key}" is required')
        name, folder = str(options.pop(cls.key)), None
        if is_own(name):
            folder, options = folder_of(name, folders), _numbers_in(options)
        elif name not in cls.built_in:
            with located(cls.key):
                raise unknown(cls.key, name, cls.built_in)
        choice = cls(name=name, folder=folder, options=options)
        parsed = choice.parsed()
        if ":" in name:
            choice.own_function().check(parsed.model_extra)
        return cls(name=name, folder=folder, options=parsed.model_dump(mode="json"))

    @classmethod
    def is_swept(cls, entry: Mapping[str, Any], folders: Sequence[Path]) -> bool:
        """Whether its key `sweep` is ours, and no option of a user's function."""
        if entry.get("sweep") is None or not is_own(name := str(entry.get(cls.key))):
            return entry.get("sweep") is not None
        function = cls(name=name, folder=folder_of(name, folders)).own_function()
        any_key = function.takes_any_key and not isinstance(entry["sweep"], Mapping)
        return "sweep" not in function.keys and not any_key

    @property
    def module(self) -> str:
        return self.built_in.get(self.name, self.name).partition(":")[0]

    def own_function(self) -> OwnFunction:
        return OwnFunction.named(self.name, self.folder, self.arguments)

    def implementation(self) -> Any:
        raise NotImplementedError

    def parsed(self) -> Any:
        return self.implementation().Options.parse(self.options)


class MethodChoice(Choice):
    key = "method"
    built_in = METHODS | PROCEDURES
    arguments: ClassVar[list[str]] = own_estimators.ARGUMENTS

    def implementation(self) -> type[Estimator]:
        if self.name in self.built_in:
            return load(self.built_in[self.name])
        return own_estimators.own_estimator(self.own_function())


class MetricChoice(Choice):
    key = "metric"
    built_in = METRICS
    arguments: ClassVar[list[str]] = own_metrics.ARGUMENTS

    def implementation(self) -> Metric:
        if self.name in self.built_in:
            return load(self.built_in[self.name])
        return own_metrics.own_metric(self.own_function())

    def settled(self, design: Design) -> Self:
        """With the same options for every replicate of the scenario that has this design."""
        if not (settle := self.implementation().settled):
            return self
        return self.model_copy(update={"options": self.options | settle(design, self.parsed())})


def _numbers_in(value: Any) -> Any:
    """YAML 1.1 reads `1e-3` as text, and a user's function has no schema to say otherwise."""
    if isinstance(value, dict):
        return {key: _numbers_in(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_numbers_in(item) for item in value]
    exponential = isinstance(value, str) and re.fullmatch(r"[+-]?\d+\.?\d*[eE][+-]?\d+", value)
    return float(value) if exponential else value

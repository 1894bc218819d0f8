"""What an entry under `estimators` or `metrics` stands for, in the form that a job is given."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, ClassVar, Self

from variolab.config import plugins
from variolab.errors import InputError, located, unknown
from variolab.estimators.base import Estimator
from variolab.estimators.registry import METHODS
from variolab.metrics.base import Metric
from variolab.metrics.registry import METRICS
from variolab.options import Options

# Procedures that rest on a variogram. Their results travel as the details of a fit.
PROCEDURES = {
    "pseudo_period": "variolab.inference.period:PseudoPeriod",
    "regress": "variolab.inference.regression:Regress",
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
        if re.fullmatch(r"[\w.]+:\w+", name):
            root = name.split(":")[0].split(".")[0]
            homes = (f for f in folders if (f / f"{root}.py").is_file() or (f / root).is_dir())
            folder = next(map(str, homes), None)
            options = _numbers_in(options)
        elif name not in cls.built_in:
            with located(cls.key):
                raise unknown(cls.key, name, cls.built_in)
        choice = cls(name=name, folder=folder, options=options)
        parsed = choice.parsed()
        if ":" in name:
            choice.own_function().check(parsed.model_extra)
        return cls(name=name, folder=folder, options=parsed.model_dump(mode="json"))

    @property
    def module(self) -> str:
        return self.built_in.get(self.name, self.name).partition(":")[0]

    def own_function(self) -> plugins.OwnFunction:
        return plugins.OwnFunction(self.name, self.folder, self.arguments)

    def implementation(self) -> Any:
        raise NotImplementedError

    def parsed(self) -> Any:
        return self.implementation().Options.parse(self.options)


class MethodChoice(Choice):
    key = "method"
    built_in = METHODS | PROCEDURES
    arguments: ClassVar[list[str]] = ["coords", "values"]

    def implementation(self) -> type[Estimator]:
        if self.name in self.built_in:
            return resolve_name(self.built_in[self.name])
        return plugins.own_estimator(self.own_function())


class MetricChoice(Choice):
    key = "metric"
    built_in = METRICS
    arguments: ClassVar[list[str]] = ["truth", "fit", "design"]

    def implementation(self) -> Metric:
        if self.name in self.built_in:
            return resolve_name(self.built_in[self.name])
        return plugins.own_metric(self.own_function())


def _numbers_in(value: Any) -> Any:
    """YAML 1.1 reads `1e-3` as text, and a user's function has no schema to say otherwise."""
    if isinstance(value, dict):
        return {key: _numbers_in(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_numbers_in(item) for item in value]
    exponential = isinstance(value, str) and re.fullmatch(r"[+-]?\d+\.?\d*[eE][+-]?\d+", value)
    return float(value) if exponential else value

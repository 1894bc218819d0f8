"""A user's own estimator or metric, named ``module:function``."""

import copy
import importlib
import inspect
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

from pydantic import ConfigDict

from variolab.arrays import Array
from variolab.errors import InputError, describe, unknown
from variolab.estimators.base import Estimator, EstimatorOptions
from variolab.metrics.base import Metric
from variolab.models.base import Model
from variolab.models.catalogue import model_class
from variolab.models.geometry import Geometry
from variolab.options import Options
from variolab.seeds import GENERATORS, reseed, seed_from_globals, seed_globals, stream


class OwnFunction:
    """A user's function, called so that `seed_globals` fixes all that it draws."""

    def __init__(self, target: str, folder: str | None, leading: list[str]) -> None:
        module_name, _, name = target.partition(":")
        module = _imported(module_name, folder)
        functions = {key: value for key, value in vars(module).items() if callable(value)}
        if name not in functions:
            raise unknown(f"function of {module_name}", name, functions)
        self._function, self._leading = functions[name], leading
        self._signature = inspect.signature(self._function)
        self._modules = _modules_beside(module, folder)
        parameters = list(self._signature.parameters.values())
        self.takes_any_key = any(p.kind is p.VAR_KEYWORD for p in parameters)
        self.keys = [
            p.name
            for position, p in enumerate(parameters)
            if p.kind is p.KEYWORD_ONLY
            or (p.kind is p.POSITIONAL_OR_KEYWORD and position >= len(leading))
        ]

    def check(self, options: Mapping[str, Any]) -> None:
        """Refuse options with which the call would fail."""
        for key in options:
            if key not in self.keys and not self.takes_any_key:
                raise unknown("key", key, self.keys)
        try:
            self._signature.bind(*self._leading, **self._keywords(options, seed=0))
        except TypeError as error:
            call = f"({', '.join(self._leading)}, **options)"
            raise InputError(f"it is called with {call}: {error}") from None

    def __call__(self, *leading: Any, options: Mapping[str, Any]) -> Any:
        seed = seed_from_globals()
        # `rng = default_rng(42)` at the top of a module would start afresh in every batch.
        for module in self._modules:
            for name, value in vars(module).items():
                if isinstance(value, GENERATORS):
                    reseed(value, seed, module.__name__, name)
        return self._function(*leading, **self._keywords(options, seed))

    def _keywords(self, options: Mapping[str, Any], seed: int) -> dict[str, Any]:
        offered = {"rng": stream(seed, "rng")} if "rng" in self.keys else {}
        # A copy, so that what one replicate does to a list, the next does not see.
        return offered | copy.deepcopy(dict(options))


def _imported(name: str, folder: str | None) -> ModuleType:
    """The module in `folder`, or else an installed one."""
    if folder and str(Path(folder).resolve()) not in sys.path:
        sys.path.insert(0, str(Path(folder).resolve()))
    if name not in sys.modules:
        seed_globals(0, "import")  # what it draws as it loads is the same in every job
    # Bytecode is trusted by its source's size and second, which a quick edit may not change.
    previous, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        module = importlib.import_module(name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and name.startswith(error.name or ""):
            raise InputError(f"there is no {name}.py beside the config") from None
        raise InputError(f"importing {name} raised {describe(error)}") from None
    finally:
        sys.dont_write_bytecode = previous
    if folder and not Path(module.__file__ or "/").is_relative_to(Path(folder).resolve()):
        raise InputError(f"{name} is also the name of an installed module; rename yours")
    return module


@cache
def _modules_beside(module: ModuleType, folder: str | None) -> list[ModuleType]:
    """`module`, and the other loaded modules that come from its `folder`."""
    home = Path(folder).resolve() if folder else None
    return [
        other
        for name, other in sorted(sys.modules.items())
        if other is module
        or (home and str(getattr(other, "__file__", "")).startswith(str(home / name.split(".")[0])))
    ]


class _OwnOptions(Options):
    """The function's keys are the `model_extra`. To variolab, none of them means anything."""

    model_config = ConfigDict(extra="allow", ser_json_inf_nan="constants")

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name)


def _estimator_options(function: OwnFunction) -> type[Options]:
    """Every method's options, but those that go to `function` stay at their defaults here."""
    defaults = {
        key: field.default
        for key, field in EstimatorOptions.model_fields.items()
        if key in function.keys or (function.takes_any_key and key not in ("angle", "ratio"))
    }
    constants = {"__annotations__": dict.fromkeys(defaults, ClassVar[Any]), **defaults}
    bases = EstimatorOptions, _OwnOptions  # the last one's config counts
    return type("OwnEstimatorOptions", bases, {"__module__": __name__, **constants})


def own_estimator(function: OwnFunction) -> type[Estimator]:
    """`function(points, values, **options)` returns a model of (realizations, sites) values."""

    class Own(Estimator[Any]):
        Options = _estimator_options(function)

        def estimate(self, values: Array) -> Model:
            if self.sites.drift_varies:
                values = self.sites.residuals(values)
            points = self.sites.points.copy()
            fitted = function(points, values.copy(), options=self.options.model_extra)
            if not isinstance(fitted, Model) or type(fitted) is not model_class(fitted.name):
                raise InputError(
                    f"expected a model from variolab.model or variolab.fit, not {fitted!r}"
                )
            if fitted.geometry.anisotropic and self.sites.geometry != Geometry():
                raise InputError(
                    "its points were transformed, so it must return an isotropic model"
                )
            return fitted

    return Own


def own_metric(function: OwnFunction) -> Metric:
    """`function(truth, fit, design, **options)` returns a number, or None."""
    return Metric(
        lambda truth, fit, design, given: function(truth, fit, design, options=given.model_extra),
        _OwnOptions,
    )

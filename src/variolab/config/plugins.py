"""A user's own estimator or metric, named ``module:function``."""

import importlib
import inspect
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from variolab.arrays import Array
from variolab.errors import InputError, describe, unknown
from variolab.estimators.base import Estimator, EstimatorOptions
from variolab.metrics.base import Metric
from variolab.models.base import Model
from variolab.models.catalogue import model_class
from variolab.models.geometry import Geometry
from variolab.options import Options


def load(target: str, folder: str | None) -> Callable[..., Any]:
    """The function, from a module in `folder` or else an installed one."""
    module_name, _, name = target.partition(":")
    if folder and str(Path(folder).resolve()) not in sys.path:
        sys.path.insert(0, str(Path(folder).resolve()))
    # Bytecode is trusted by its source's size and second, which a quick edit may not change.
    previous, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and module_name.startswith(error.name or ""):
            raise InputError(f"there is no {module_name}.py beside the config") from None
        raise InputError(f"importing {module_name} raised {describe(error)}") from None
    finally:
        sys.dont_write_bytecode = previous
    if folder and not Path(module.__file__ or "/").is_relative_to(Path(folder).resolve()):
        raise InputError(f"{module_name} is also the name of an installed module; rename yours")
    functions = {key: value for key, value in vars(module).items() if callable(value)}
    if name not in functions:
        raise unknown(f"function of {module_name}", name, functions)
    return functions[name]


def check_call(function: Callable[..., Any], leading: list[str], given: Mapping[str, Any]) -> None:
    signature = inspect.signature(function)
    try:
        signature.bind(*leading, **given)
    except TypeError as error:
        accepted = list(signature.parameters)[len(leading) :]
        for key in given.keys() - set(signature.parameters):
            raise unknown("key", key, accepted) from None
        raise InputError(f"it is called with ({', '.join(leading)}, **options): {error}") from None


class _OwnEstimatorOptions(EstimatorOptions):
    model_config = ConfigDict(extra="allow")


class _OwnMetricOptions(Options):
    model_config = ConfigDict(extra="allow")


def own_estimator(function: Callable[..., Any]) -> type[Estimator]:
    """`function(points, values, **options)` returns a model of (realizations, sites) values."""

    class Own(Estimator[_OwnEstimatorOptions]):
        Options = _OwnEstimatorOptions

        def estimate(self, values: Array) -> Model:
            options = self.options.model_extra or {}
            if self.sites.drift_varies:
                values = self.sites.residuals(values)
            fitted = function(self.sites.points.copy(), values.copy(), **options)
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


def own_metric(function: Callable[..., Any]) -> Metric:
    """`function(truth, fit, design, **options)` returns a number, or None."""
    return Metric(
        lambda truth, fit, design, options: function(truth, fit, design, **options.model_extra),
        _OwnMetricOptions,
    )

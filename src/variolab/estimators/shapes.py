"""The parameters of a parametric model that a fit has to search for."""

from collections.abc import Mapping

import numpy as np

from variolab.arrays import Array
from variolab.errors import InputError, located, unknown
from variolab.estimators.base import EstimatorOptions
from variolab.fields.sites import Sites
from variolab.models.catalogue import model_class
from variolab.models.parametric import Axis, Parametric
from variolab.options import Number, Positive


class ShapeOptions(EstimatorOptions):
    """`fixed` holds parameters at a value, and `bounds` replaces their [low, high] limits."""

    model: str = "matern"
    nugget: bool = True
    fixed: dict[str, Number] = {}  # noqa: RUF012 - pydantic copies defaults
    bounds: dict[str, tuple[Positive, Positive]] = {}  # noqa: RUF012

    @property
    def family(self) -> type[Parametric]:
        with located("model"):
            family = model_class(self.model)
            if not issubclass(family, Parametric):
                raise InputError(f"{self.model} is not a parametric model")
        return family

    def model_post_init(self, context: object) -> None:
        super().model_post_init(context)
        axes = self.family.axes(1, 10)
        for key, names in (("fixed", self.fixed), ("bounds", self.bounds)):
            for name in sorted(names.keys() - axes.keys()):
                with located(key):
                    if name == "nugget":
                        raise InputError("the nugget is free, or 0 with `nugget: false`")
                    raise unknown("parameter", name, axes)


class Shapes:
    """A family of models of amplitude 1 with no nugget, indexed by the logs of `axes`."""

    def __init__(self, options: ShapeOptions, sites: Sites, shortest: float, longest: float):
        self.family = family = options.family
        self.fixed = dict(options.fixed)
        axes = family.axes(shortest, longest)
        if "dimension" in family.__dataclass_fields__:
            self.fixed["dimension"] = sites.dimension
        self.axes = {
            name: _within(axis, options.bounds.get(name), name)
            for name, axis in axes.items()
            if name not in self.fixed
        }
        self.low = np.log([axis.low for axis in self.axes.values()])
        self.high = np.log([axis.high for axis in self.axes.values()])
        sites.seen_by(self.model(self.low))
        self.model(self.high)

    def model(self, logs: Array, amplitude: float = 1.0, nugget: float = 0.0) -> Parametric:
        # exp(log(x)) can overshoot a bound that is also the limit of the model's validity.
        free = {
            name: min(max(float(value), axis.low), axis.high)
            for (name, axis), value in zip(self.axes.items(), np.exp(logs), strict=True)
        }
        params: Mapping = self.fixed | free | {self.family.amplitude: float(amplitude)}
        return self.family(nugget=float(nugget), **params)

    def starts(self) -> Array:
        """The logs of every combination of the axes' starting values, in the last dimension."""
        if not self.axes:
            return np.zeros((1, 0))
        logs = [np.log(axis.starts) for axis in self.axes.values()]
        return np.stack(np.meshgrid(*logs, indexing="ij"), axis=-1)


def _within(axis: Axis, bounds: tuple[float, float] | None, name: str) -> Axis:
    if bounds is None:
        return axis
    low, high = bounds
    if low >= high:
        raise InputError(f"the bounds of {name} must be [low, high], not {list(bounds)}")
    inside = axis.starts[(axis.starts > low) & (axis.starts < high)]
    if len(inside) < 5:
        return Axis.geometric(low, high, 9, axis.rugged)
    return Axis(low, high, np.concatenate([[low], inside, [high]]), axis.rugged)

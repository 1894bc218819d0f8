"""GSTools' covariance models as variolab models, named ``gstools:<ClassName>``."""

import inspect
import math
import warnings
from dataclasses import dataclass, field, make_dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, ClassVar

import gstools
import numpy as np

from variolab.arrays import Array
from variolab.errors import InputError, unknown
from variolab.models import gstools_formulas
from variolab.models.parametric import Axis, Stationary


@dataclass(frozen=True, kw_only=True)
class GstoolsWrapper(Stationary):
    """A model of GSTools, whose `var` is the `sill` and whose `len_scale` is the `range`.

    Further arguments keep their names. The formula of a few classes depends on the `dimension` for
    which they are built.
    """

    source: ClassVar[Any]
    extra: ClassVar[dict[str, tuple[float, float]]]

    dimension: int = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        self._built  # noqa: B018 - GSTools checks the arguments

    @property
    def _arguments(self) -> dict[str, float]:
        """The arguments for a `len_scale` of 1, which frees GSTools' tolerances of the unit."""
        arguments = {key: getattr(self, key) for key in self.extra}
        if "len_low" in arguments:
            arguments["len_low"] /= self.range
        return arguments

    def native(self, dimension: int) -> Any:
        """Return the GSTools model itself, for a `len_scale` of 1 and without the nugget."""
        try:
            built = _quietly_built(self.source, dimension, **self._arguments)
        except ValueError as error:
            raise InputError(f"{self.name}: {error}") from None
        if not built.check_dim(dimension):
            raise InputError(f"the {self.name} model is not valid in dimension {dimension}")
        return built

    @cached_property
    def _built(self) -> Any:
        return self.native(self.dimension)

    def correlation(self, u: Array) -> Array:
        name = self.source.__name__
        theirs = self._built.correlation
        flat = gstools_formulas.correlation(name, self._arguments, theirs, u.ravel())
        return np.where(np.isnan(u), np.nan, flat.reshape(u.shape))

    def density(self, k: Array, dimension: int) -> Array:
        if dimension > self.max_dimension:
            raise InputError(f"this {self.name} model was built for dimension {self.dimension}")
        name = self.source.__name__
        return gstools_formulas.density(name, self._arguments, self.correlation, k, dimension)

    def _same_in(self, dimension: int) -> bool:
        lags = np.array([0.1, 0.5, 2])
        try:
            return np.array_equal(
                self.native(dimension).correlation(lags), self._built.correlation(lags)
            )
        except InputError:
            return False

    @cached_property
    def max_dimension(self) -> int:
        return next(d for d in (3, 2, 1) if d == self.dimension or self._same_in(d))

    @classmethod
    def axes(cls, shortest: float, longest: float) -> dict[str, Axis]:
        # A fit moves positive, dimensionless arguments; those that can be 0 keep their default.
        free = {key: span for key, span in cls.extra.items() if getattr(cls, key) > 0}
        return super().axes(shortest, longest) | {
            key: Axis.geometric(max(low * 1.001, 0.05), min(high * 0.999, 20), 6)
            for key, (low, high) in free.items()
        }


@lru_cache(32)
def _quietly_built(source: Any, dimension: int, **arguments: float) -> Any:
    """Build a model once. That is slow, and a fit tries many ranges with the same arguments."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return source(dim=dimension, **arguments)


@cache
def wrapper_class(name: str) -> type[GstoolsWrapper]:
    sources: dict[str, Any] = {
        key: value
        for key, value in vars(gstools).items()
        if inspect.isclass(value)
        and issubclass(value, gstools.CovModel)
        and key not in ("CovModel", "SumModel", "Nugget")
    }
    if name not in sources:
        raise unknown("GSTools model", name, sources)
    planar, solid = (_quietly_built(sources[name], dimension) for dimension in (2, 3))
    arguments = [(key, float, field(default=float(getattr(planar, key)))) for key in planar.opt_arg]
    # The bounds of three dimensions hold in fewer.
    bounds = {key: solid.opt_arg_bounds.get(key, (0, math.inf))[:2] for key in planar.opt_arg}
    dimension = ("dimension", int, field(default=2 if planar.check_dim(2) else 1))
    return make_dataclass(
        name,
        [*arguments, dimension],
        bases=(GstoolsWrapper,),
        namespace={"name": f"gstools:{name}", "source": sources[name], "extra": bounds},
        frozen=True,
        kw_only=True,
    )

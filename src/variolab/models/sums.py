"""Nested models: a sum of structures, with one nugget and one geometry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.models.base import Model
from variolab.models.geometry import Geometry


@dataclass(frozen=True, kw_only=True)
class Sum(Model):
    """A nested model, γ = nugget + the sum of the structures of its `parts`.

    The parts have no nugget or geometry of their own. Build a sum with `of`, which ensures that.
    """

    name = "sum"

    parts: tuple[Model, ...]

    @classmethod
    def of(
        cls, models: Sequence[Model], nugget: float = 0.0, geometry: Geometry | None = None
    ) -> "Sum":
        """Add `models`, moving their nuggets and geometry to the sum and flattening any sums."""
        if not models:
            raise InputError("a sum needs at least one part")
        stated = [model.geometry for model in models]
        if geometry and geometry.params:
            stated = [geometry, *(own for own in stated if own.params)]
        for other in stated:
            if other.params != stated[0].params:
                raise InputError(
                    "the parts of a sum share one geometry, but these differ: "
                    f"{stated[0].params or 'isotropic'} and {other.params or 'isotropic'}"
                )
        parts: list[Model] = []
        for model in models:
            parts += model.parts if isinstance(model, Sum) else [model]
        return cls(
            parts=tuple(replace(p, nugget=0.0, geometry=Geometry(), details={}) for p in parts),
            nugget=nugget + sum(model.nugget for model in models),
            geometry=stated[0],
        )

    def structure(self, h: Array) -> Array:
        return np.sum([part.structure(h) for part in self.parts], axis=0)

    def spectral_density(self, frequency: ArrayLike, dimension: int = 2) -> Array:
        return np.sum([part.spectral_density(frequency, dimension) for part in self.parts], axis=0)

    @property
    def variance(self) -> float:
        return self.nugget + sum(part.variance for part in self.parts)

    @property
    def length_scale(self) -> float:
        """The length scale of the part with the largest sill."""
        return max(self.parts, key=lambda part: part.variance).length_scale

    @property
    def max_dimension(self) -> int:
        return min(part.max_dimension for part in self.parts)

    def _own_params(self) -> dict[str, Any]:
        return {"parts": [{"model": part.name, **part._own_params()} for part in self.parts]}

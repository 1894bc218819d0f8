"""Power transforms of the values."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from variolab.arrays import Array
from variolab.errors import InputError

TransformName = Literal["none", "log", "log10", "sqrt", "auto"]
UNKNOWN_SCALE = (
    "measurement_error is a variance of the transformed values, so it needs a transform that you "
    "name, not `auto`"
)


@dataclass(frozen=True)
class Transform:
    """(x + `shift`)^`power`, or for a power of 0 the logarithm to the `base`.

    No value comes back from it below the `floor`.
    """

    power: float = 1.0
    shift: float = 0.0
    floor: float = -math.inf
    base: float = math.e

    def __call__(self, values: ArrayLike) -> Array:
        shifted = np.asarray(values, float) + self.shift
        if self.power:
            return shifted**self.power
        return np.log10(shifted) if self.base == 10 else np.log(shifted)

    def check(self, values: Array) -> None:
        """Refuse `values` that it cannot take."""
        with np.errstate(all="ignore"):
            invalid = (values < self.floor) | (np.isfinite(values) & ~np.isfinite(self(values)))
        if invalid.any():
            raise InputError(f"the transform {self} cannot take the value {values[invalid][0]:g}")

    def inverse(self, transformed: ArrayLike) -> Array:
        above = np.maximum(transformed, self.lowest)
        shifted = above ** (1 / self.power) if self.power else self.base**above
        return np.where(above == self.lowest, self.floor, shifted - self.shift).clip(self.floor)

    @property
    def lowest(self) -> float:
        """The transform of the floor."""
        with np.errstate(divide="ignore"):
            return float(self(self.floor))

    def label(self, name: str) -> str:
        inner = name
        if self.shift:
            inner = f"{name} {'+' if self.shift > 0 else '−'} {abs(self.shift):.3g}"
        named = {1: "{}", 0.5: "sqrt({})", 0: "log10({})" if self.base == 10 else "log({})"}
        return named.get(self.power, f"({{}})^{self.power:g}").format(inner)

    def __str__(self) -> str:
        return self.label("x")


_FIXED = {
    "log": Transform(0, floor=0),
    "log10": Transform(0, floor=0, base=10),
    "sqrt": Transform(0.5, floor=0),
}


def fixed(name: TransformName | None) -> Transform:
    """The transform of that name; none for `auto`, which needs the data."""
    return _FIXED.get(name or "none", Transform())


def first_invalid(name: TransformName | None, values: Array) -> tuple[int, str] | None:
    """Return the first of the flattened `values` that the transform cannot take, and advice."""
    outside = values.ravel() < 0 if name == "sqrt" else values.ravel() <= 0
    if name not in _FIXED or not outside.any():
        return None
    value = values.ravel()[outside][0]
    advice = "use the transform `auto`, which shifts the values"
    if np.nanmin(values) == 0:
        advice += ", or `sqrt`"
    return int(outside.argmax()), f"cannot take the {name} of {value:g}; {advice}"


def check_domain(name: TransformName | None, values: Array) -> None:
    """Refuse (realizations, sites) values that the transform cannot take."""
    invalid = first_invalid(name, values)
    if invalid:
        position, advice = invalid
        raise InputError(f"the value in row {position % values.shape[1]}: {advice}")

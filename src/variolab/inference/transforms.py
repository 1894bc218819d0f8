"""Power transforms of the values, and the choice of one by evidence."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from variolab.arrays import Array, observed_sites
from variolab.errors import InputError, collected_warnings, warn
from variolab.estimators.methods.auto import Auto, AutoOptions
from variolab.fields.neighbours import random_order
from variolab.fields.sites import Sites

TransformName = Literal["none", "log", "log10", "sqrt", "auto"]
UNKNOWN_SCALE = (
    "measurement_error is a variance of the transformed values, so it needs a transform that you "
    "name, not `auto`"
)

_POWERS = (1, 0.5, 0.25, 0)
_MOST_SITES, _MOST_REALIZATIONS = 400, 20
_SKEWED = 1.0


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

    def inverse(self, transformed: ArrayLike) -> Array:
        above = np.maximum(transformed, self.lowest)
        shifted = above ** (1 / self.power) if self.power else self.base**above
        return np.where(
            above == self.lowest, self.floor, np.maximum(shifted - self.shift, self.floor)
        )

    @property
    def lowest(self) -> float:
        """The transform of the floor."""
        with np.errstate(divide="ignore"):
            return float(self(self.floor))

    def label(self, name: str) -> str:
        inner = name + f" {'+' if self.shift > 0 else '−'} {abs(self.shift):.3g}" * bool(self.shift)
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


def refusal(name: TransformName | None, values: Array) -> tuple[int, str] | None:
    """The first of the flattened `values` that the transform cannot take, and what to do."""
    outside = values.ravel() < 0 if name == "sqrt" else values.ravel() <= 0
    if name not in _FIXED or not outside.any():
        return None
    value = values.ravel()[outside][0]
    ways = "`auto`, which shifts the values" + ", or `sqrt`" * bool(np.nanmin(values) == 0)
    return int(outside.argmax()), f"cannot take the {name} of {value:g}; use the transform {ways}"


def chosen(name: TransformName | None, sites: Sites, values: Array) -> Transform:
    """For (realizations, sites) values. If none is asked for, skewed ones draw a hint."""
    if fault := refusal(name, values):
        raise InputError(f"the value in row {fault[0] % len(sites)}: {fault[1]}")
    if name is None:
        _hint_at_skew(sites.residuals(values))
    return _by_evidence(sites, values) if name == "auto" else fixed(name)


def _hint_at_skew(residuals: Array) -> None:
    seen = residuals[~np.isnan(residuals)]
    if not seen.any():
        return
    seen = seen / abs(seen).max()
    # Three standard errors of a normal sample's skewness keep small samples quiet.
    if (skew := np.mean(seen**3) / np.mean(seen**2) ** 1.5) > max(
        _SKEWED, 3 * (6 / len(seen)) ** 0.5
    ):
        warn(
            f"the values are skewed (skewness {skew:.1f}), so intervals will be too wide among low "
            "values and too narrow among high ones; consider `transform: auto`"
        )


def _by_evidence(sites: Sites, values: Array) -> Transform:
    """The Box-Cox power under which `auto` finds a random part of the data most probable."""
    rows = np.zeros(len(sites), bool)
    rows[random_order(sites.points)[:_MOST_SITES]] = True
    realizations = np.argsort(np.isnan(values).sum(axis=1), kind="stable")[:_MOST_REALIZATIONS]
    rows &= observed_sites(values[realizations])
    part = values[realizations][:, rows]
    # A class that is rare may be absent from the part.
    drift = np.linalg.svd(sites.drift_basis[rows], full_matrices=False)
    basis = drift.U[:, 1e-8 * drift.S[0] < drift.S]
    where = Sites.of(sites.coords[rows], sites.geometry).with_drift(
        basis, ["drift"] * basis.shape[1]
    )
    estimator = Auto(where, AutoOptions(anisotropy=False))
    estimator.check_values(values if rows.all() else part)

    def evidence(transform: Transform) -> float:
        """Divided by the geometric mean of its slope, a transform has a Jacobian of 1."""
        typical = math.exp(np.nanmean(np.log(part + shift)))
        slope = (transform.power or 1) * typical ** (transform.power - 1)
        with collected_warnings():
            return estimator.estimate(transform(part) / slope).details["log_evidence"]

    shift, least = _shift(values[~np.isnan(values)]), float(np.nanmin(values))
    floor = 0.0 if least >= 0 else -shift
    plain = Transform(floor=0.0 if least >= 0 else -math.inf)
    return max([plain, *(Transform(power, shift, floor) for power in _POWERS[1:])], key=evidence)


def _shift(values: Array) -> float:
    """What makes all values positive.

    The least value goes to a quantile of the others' heights above it. With many ties there, as of
    dry days, that is a high one: a steep transform would take the ties for a high density.
    """
    if (least := values.min()) > 0:
        return 0.0
    heights = values[values > least] - least
    return float(np.quantile(heights, max(0.1, np.mean(values == least) / 2)) - least)

"""The contract of a metric: a function of the truth, the fit and the design."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, Self, TypeVar

import numpy as np

from variolab.arrays import Array, observed_sites
from variolab.fields.sites import Sites
from variolab.metrics.forecasts import Forecast
from variolab.models.base import Model
from variolab.options import Options

Kept = TypeVar("Kept")


@dataclass(frozen=True, eq=False)
class Design:
    """The sites of a replicate, its (realizations, sites) `values`, and what was held out of it.

    `coefficients` are those of the true mean. Replicates at these sites share its memory.
    """

    sites: Sites
    coefficients: Array
    values: Array | None = None
    holdout: "Design | None" = None
    _kept: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def split(cls, sites: Sites, coefficients: Array, held: int) -> Self:
        """The last `held` of the `sites` are the holdout."""
        if not held:
            return cls(sites, coefficients)
        seen, hidden = (
            replace(sites, coords=sites.coords[rows], drift=sites.drift[rows])
            for rows in (slice(-held), slice(-held, None))
        )
        return cls(seen, coefficients, holdout=cls(hidden, coefficients))

    def with_values(self, values: Array) -> Self:
        """From those at the sites and then at the holdout."""
        seen, hidden = map(np.ascontiguousarray, np.hsplit(values, [len(self.sites)]))
        holdout = self.holdout and replace(self.holdout, values=hidden)
        return replace(self, values=seen, holdout=holdout)

    @cached_property
    def observed(self) -> Self:
        """Without the sites that have no value."""
        if self.values is None or (rows := observed_sites(self.values)).all():
            return self
        return replace(self, sites=self.sites.subset(rows), values=self.values[:, rows], _kept={})

    @property
    def coords(self) -> Array:
        return self.sites.coords

    def once(self, key: Hashable, compute: Callable[[], Kept]) -> Kept:
        """`compute()`, called the first time that `key` is asked for."""
        if key not in self._kept:
            self._kept[key] = compute()
        return self._kept[key]

    def latest(self, key: Hashable, version: Hashable, compute: Callable[[], Kept]) -> Kept:
        """As `once`, for what may differ from fit to fit: only the last `version` is kept."""
        if key not in self._kept or self._kept[key][0] != version:
            self._kept[key] = version, compute()
        return self._kept[key][1]


@dataclass(frozen=True)
class Limits:
    """The lags, or frequencies, over which a metric runs."""

    low: float
    high: float
    of: str = "lags"

    def __str__(self) -> str:
        return f"{self.of} {self.low:.4g} to {self.high:.4g}"


@dataclass(frozen=True)
class Need:
    """`what` a metric needs of a fit, and whether a method's forecast `allows` it."""

    what: str
    allows: Callable[[Forecast, Any], bool]


BOUNDED = Need("a bounded model", lambda fits, _: fits.may_be_bounded)


def _no_objection(truth: Model, design: Design, options: Any) -> None:
    pass


@dataclass(frozen=True)
class Metric:
    """`score(truth, fit, design, options)` is a number, or None where it does not apply.

    With `parts`, it is a number for each name that `parts(design, options)` gives. `check` refuses,
    before any job runs, a scenario that could never be scored. `settled(design, options)` gives the
    options that would otherwise follow a replicate's sites.

    Tables state its `limits(design, options, fit)`, where the fit is None before any job. A metric
    `along_major_axis` takes each model's curve along that model's own axis, so it cannot see
    anisotropy. It `assumes` that the values have the truth's variogram, or also that the sites were
    chosen without a look at them.
    """

    score: Callable[..., Any]
    Options: type[Any] = Options
    parts: Callable[[Design, Any], Sequence[str]] | None = None
    check: Callable[[Model, Design, Any], None] = _no_objection
    settled: Callable[[Design, Any], dict[str, Any]] | None = None
    needs: Need | None = None
    limits: Callable[[Design, Any, Model | None], Limits] | None = None
    along_major_axis: bool = False
    assumes: Literal["variogram", "sampling"] | None = None

"""The contract of a metric: a function of the truth, the fit and the design."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

from variolab.arrays import Array
from variolab.fields.sites import Sites
from variolab.metrics.forecasts import Forecast
from variolab.models.base import Model
from variolab.options import Options

Kept = TypeVar("Kept")


@dataclass(frozen=True, eq=False)
class Design:
    """What the replicates of a scenario share. `coefficients` are those of the true mean."""

    sites: Sites
    coefficients: Array
    _kept: dict[Hashable, Any] = field(default_factory=dict, repr=False)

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
    before any job runs, a scenario that could never be scored. If the metric `uses_values`, the
    replicate's values are a fifth argument.

    Tables state its `limits(design, options, fit)`, where the fit is None before any job. A metric
    `along_major_axis` takes each model's curve along that model's own axis, so it cannot see
    anisotropy.
    """

    score: Callable[..., Any]
    Options: type[Any] = Options
    parts: Callable[[Design, Any], Sequence[str]] | None = None
    check: Callable[[Model, Design, Any], None] = _no_objection
    uses_values: bool = False
    needs: Need | None = None
    limits: Callable[[Design, Any, Model | None], Limits] | None = None
    along_major_axis: bool = False

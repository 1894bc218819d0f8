"""What is known of a method's fits before there is one, so that a futile metric can be refused."""

from dataclasses import dataclass, fields, replace
from typing import Any

from variolab.models.base import Model
from variolab.models.catalogue import model_class
from variolab.models.geometry import Geometry
from variolab.models.sums import Sum

_COMMON = "dimension diameter longest_lag missing"
# For each method its model, unless an option names that, and the details that it adds.
_FITS = {
    "auto": (
        "band_spectrum",
        "correction_size effective_parameters evidence_for_anisotropy evidence_for_correction "
        "log_evidence matern_range matern_smoothness neighbours",
    ),
    "fourier_bessel": ("bessel_sum", "added_nugget linear"),
    "kernel": ("bessel_sum", "added_nugget"),
    "ml": (None, "log_likelihood neighbours"),
    "monotone": ("bessel_sum", "added_nugget lag empirical bias_reduced monotone"),
    "pseudo_period": ("bessel_sum", "added_nugget period depth stability max_lag lag empirical"),
    "reml": (None, "log_likelihood neighbours"),
    "shapiro_botha": ("bessel_sum", "added_nugget"),
    "spline_spectrum": ("spline_spectrum", "added_nugget smoothing"),
    "spline_tail": ("spline_tail", "knots log_likelihood"),
    "wls": (None, "criterion"),
    # These two estimate the errors of a regression only.
    "independent": ("nugget", ""),
    "weave": ("nugget", ""),
}


@dataclass(frozen=True)
class Forecast:
    """The `family` of the fits, and the `names` that their parameters and details may have.

    Both are None for a method that chooses among models, and leave a metric the benefit of doubt.
    """

    method: str
    family: type[Model] | None = None
    names: frozenset[str] | None = None

    def may_have(self, name: str) -> bool:
        return self.names is None or name in self.names

    @property
    def may_be_bounded(self) -> bool:
        return self.family is None or self.family.name != "power"


def forecast(method: str, options: Any) -> Forecast:
    """For a built-in `method`, with its checked `options`."""
    if method == "regress":
        errors = forecast(*options.chosen())
        return replace(errors, method=method, names=errors.names and errors.names | {"level"})
    if method not in _FITS:
        return Forecast(method)
    model, details = _FITS[method]
    family, *others = [model_class(model)] if model else options.families
    family = Sum if others else family
    names = {item.name for item in (*fields(family), *fields(Geometry))}
    if others:
        parts = enumerate(options.families, 1)
        names |= {f"{k}.{part.name}.{item.name}" for k, part in parts for item in fields(part)}
    if getattr(options, "keep_path", False):
        names.add("path_heights")
    return Forecast(method, family, frozenset({*names, *f"{_COMMON} {details}".split()}))

"""Estimators by name, and `fit`, which applies one to one data set."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from variolab.arrays import Array, observed_sites
from variolab.errors import unknown
from variolab.estimators.base import Estimator
from variolab.estimators.own import as_function, method_folder, own_estimator, own_function
from variolab.fields.observations import Observations
from variolab.fields.sites import Sites
from variolab.lazy import load
from variolab.models.base import Model
from variolab.own import folder_of, function_named, is_own, is_r

Method = str | Callable[..., Any]

# Paths, not imports: a job loads one method, and an edit to that method reruns its fits alone.
METHODS = {
    "auto": "variolab.estimators.methods.auto:Auto",
    "fourier_bessel": "variolab.estimators.methods.fourier_bessel:FourierBessel",
    "gstools": "variolab.estimators.methods.gstools_fit:GstoolsFit",
    "kernel": "variolab.estimators.methods.kernel:Kernel",
    "ml": "variolab.estimators.methods.maximum_likelihood:Ml",
    "monotone": "variolab.estimators.methods.monotone:Monotone",
    "reml": "variolab.estimators.methods.maximum_likelihood:Reml",
    "shapiro_botha": "variolab.estimators.methods.shapiro_botha:ShapiroBotha",
    "spline_spectrum": "variolab.estimators.methods.spline_spectrum:SplineSpectrumEstimator",
    "spline_tail": "variolab.estimators.methods.spline_tail:SplineTailEstimator",
    "wls": "variolab.estimators.methods.wls:Wls",
}


def estimator_class(method: str) -> type[Estimator]:
    if not isinstance(method, str) or method not in METHODS:
        raise unknown("method", method, METHODS)
    return load(METHODS[method])


def any_estimator(method: Method) -> type[Estimator]:
    """A built-in one, or a user's function: itself, or named as in a config."""
    if isinstance(method, str) and is_r(method):
        return own_estimator(own_function(method, method_folder(method, [Path()])))
    if isinstance(method, str) and is_own(method):
        method = function_named(method, folder_of(method, [Path()]))
    return own_estimator(as_function(method)) if callable(method) else estimator_class(method)


def fit_observed(cls: type[Estimator], options: Any, sites: Sites, values: Array) -> Model:
    """Fit as if the sites that have no value at all were absent, but count them as missing."""
    observed = observed_sites(values)
    if observed.all():
        return cls(sites, options).fit(values)
    fitted = cls(sites.subset(observed), options).fit(values[:, observed])
    return fitted.with_details(missing=int(np.isnan(values).sum()))


def fit(
    coords: ArrayLike,
    values: ArrayLike,
    method: Method = "spline_spectrum",
    *,
    covariates: ArrayLike | None = None,
    lonlat: bool = False,
    **options: Any,
) -> Model:
    """Estimate the variogram of `values`, (n,) or (realizations, n), with NaN for a missing one.

    The mean is an intercept and the (n, p) `covariates`. With `lonlat`, `coords` are degrees of
    longitude and latitude, and the fit's distances are chordal kilometres. `options` are those of
    the method, which may also be a function of one's own.
    """
    cls = any_estimator(method)
    parsed = cls.Options.parse(options)
    data = Observations.of(coords, values, lonlat, covariates)
    return fit_observed(cls, parsed, data.sites, data.values)

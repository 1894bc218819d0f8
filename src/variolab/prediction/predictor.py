"""From data to a predictive law at each target: transform, fit, krige, and allow for the fit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from variolab.arrays import Array, Mask, patterns
from variolab.errors import InputError, warn
from variolab.estimators.base import Estimator, NuggetOptions
from variolab.estimators.registry import Method, any_estimator, fit_observed
from variolab.fields.observations import Observations
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.options import Count, NonNegative, Number, Options
from variolab.prediction import transforms
from variolab.prediction.distribution import Prediction
from variolab.prediction.kriging import engines as kriging
from variolab.prediction.transforms import Transform, TransformName
from variolab.progress import Track, silently

# Those of a Matérn model, for a fit that does not count its own.
_USUAL_PARAMETERS = 4


class _PredictOptions(Options):
    transform: TransformName | None = None
    level: Annotated[Number, Field(gt=0, lt=1)] = 0.95
    neighbours: Count | None = None
    measurement_error: NonNegative = 0.0


def predict(
    coords: ArrayLike,
    values: ArrayLike,
    targets: ArrayLike,
    method: Method = "auto",
    *,
    transform: TransformName | None = None,
    level: float = 0.95,
    covariates: ArrayLike | None = None,
    target_covariates: ArrayLike | None = None,
    lonlat: bool = False,
    neighbours: int | None = None,
    measurement_error: float = 0.0,
    **options: Any,
) -> Prediction:
    """Fit a variogram by `method`, with its `options`, and give the law of the value at `targets`.

    The result has `mean`, `sd`, `median`, `lower`, `upper` and `quantile(p)` in the data's units,
    with a row for each realization if there are several. They are NaN at a target that lacks a
    coordinate or covariate. `transform` is "log", "log10", "sqrt" or "auto"; "none" also silences
    the hint about skewed values. `neighbours` kriges from that many nearest sites.
    `measurement_error` is a variance within the nugget, which the prediction leaves out.
    """
    own = {"transform": transform, "level": level, "neighbours": neighbours}
    asked = _PredictOptions.parse(own | {"measurement_error": measurement_error})
    if (error := asked.measurement_error) and asked.transform == "auto":
        raise InputError(transforms.UNKNOWN_SCALE)
    cls = any_estimator(method)
    parsed = cls.Options.parse(options)
    data = Observations.of(coords, values, lonlat, covariates)
    where, drift = data.targets(targets, target_covariates, gaps=True)
    complete = ~np.isnan(np.hstack([where, drift])).any(axis=1)
    if len(complete) and not complete.any():
        raise InputError("no target has all of its coordinates and covariates")
    where, drift = where[complete], drift[complete]
    chosen = transforms.chosen(asked.transform, data.sites, data.values)
    given = data.sites, chosen(data.values)
    fit, mean = fit_with_error(cls, parsed, error, *given), getattr(parsed, "mean", None)
    law = law_at(fit, chosen, *given, where, drift, mean, asked.neighbours, error)
    law = replace(law, level=asked.level)
    check_law(law, given[1])
    return _reshaped(law, lambda rows: with_gaps(rows, complete)[0 if data.single else ...])


def fit_with_error(
    cls: type[Estimator], options: Any, error: float, sites: Sites, values: Array
) -> Model:
    """A fit whose nugget holds the measurement `error`. If it would not, that is its nugget."""
    fit = fit_observed(cls, options, sites, values)
    if fit.nugget >= error:
        return fit
    if error >= (variance := np.nanmean(sites.residuals(values) ** 2)):
        raise InputError(
            f"measurement_error is {error:g}, but the whole variance is {variance:.3g}; it is a "
            "variance, and with a transform that of the transformed values"
        )
    if not isinstance(options, NuggetOptions):
        return replace(fit, nugget=error)
    if not options.free_nugget:
        raise InputError(f"measurement_error is part of the nugget, but that is {fit.nugget:g}")
    held = fit_observed(cls, options.model_copy(update={"nugget": error}), sites, values)
    return replace(held, nugget=error)


def law_at(
    fit: Model,
    transform: Transform,
    sites: Sites,
    values: Array,
    targets: Array,
    drift: Array,
    mean: float | None = None,
    neighbours: int | None = None,
    error: float = 0.0,
    track: Track = silently,
) -> Prediction:
    """From a `fit` to the (realizations, sites) `values`, which are transformed already."""
    joint = not neighbours and _too_many_for_one_system(sites, values)
    given = fit, sites, values, targets, drift, mean, neighbours, joint, track
    centre, variance = kriging.predict(*given, measurement_error=error)
    widened = variance + _optimism(fit, sites, values) * (variance + error)
    return Prediction(centre, np.sqrt(widened), variance, fit, transform)


def _optimism(fit: Model, sites: Sites, values: Array) -> float:
    """The share by which squared errors at new sites exceed the variance that a fit claims.

    Fitted to n contrasts, p parameters raise their log-likelihood by p above that of new ones
    (Akaike 1974). That is 2p/n in each standardised squared error.
    """
    counts = (~np.isnan(values)).sum(axis=1)
    contrasts = max(np.maximum(counts - sites.drift.shape[1], 0).sum(), 1)
    return 2 * fit.details.get("effective_parameters", _USUAL_PARAMETERS) / contrasts


def _too_many_for_one_system(sites: Sites, values: Array) -> bool:
    counts = (len(np.unique(sites.places[seen])) for _, seen in patterns(values))
    return max(counts) > kriging.MAX_GLOBAL_SITES


def check_law(law: Prediction, values: Array) -> None:
    """Warn of means far above the transformed `values`, and of negative ones if they never are."""
    low, high = law.transform.inverse([np.nanmin(values), np.nanmax(values)])
    if law.transform.power != 1 and (count := np.sum(law.mean > 2 * high - low)):
        warn(
            f"{count:,} of the means lie far above every value: away from the sites, undoing "
            f"{law.transform} makes them grow with the variance; do not trust them there"
        )
    if law.transform != Transform() or np.nanmin(values) < 0:
        return
    for name, predicted in (("predictions", law.mean), ("intervals' lower limits", law.lower)):
        if count := np.sum(predicted < -1e-9 * np.nanmax(values)):
            warn(
                f"no value is negative, but {count:,} of the {predicted.size:,} {name} are; "
                "`transform: auto` keeps them at 0 or above"
            )
            return


def with_gaps(rows: Array, complete: Mask) -> Array:
    """The `rows` of the complete targets, with NaN at the others."""
    whole = np.full((len(rows), len(complete)), np.nan)
    whole[:, complete] = rows
    return whole


def _reshaped(law: Prediction, change: Callable[[Array], Array]) -> Prediction:
    centre, deviation, variance = map(change, (law.centre, law.deviation, law.variance))
    return replace(law, centre=centre, deviation=deviation, variance=variance)

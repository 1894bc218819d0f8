"""`predict` and `krige`: a predictor that is used once."""

from typing import Any

from numpy.typing import ArrayLike

from variolab.arrays import Array
from variolab.errors import InputError, collected_warnings
from variolab.estimators.registry import Method
from variolab.fields.observations import Observations
from variolab.models.base import Model
from variolab.prediction.distribution import Prediction
from variolab.prediction.predictor import Predictor, plug_in_predictor


def predict(
    coords: ArrayLike,
    values: ArrayLike,
    targets: ArrayLike,
    method: Method | Model = "auto",
    *,
    covariates: ArrayLike | None = None,
    target_covariates: ArrayLike | None = None,
    lonlat: bool = False,
    **options: Any,
) -> Prediction:
    """Fit a variogram by `method`, and return the predictive distribution at each of the `targets`.

    The `options` are those of `Predictor`, such as `transform`, `bounds`, `level` and
    `measurement_error`, and those of the method. The result has `mean`, `sd`, `median`, `lower`,
    `upper`, `quantile(p)` and `cdf(x)` in the data's units, with a row for each realization if
    there are several. They are NaN at a target that lacks a coordinate or a covariate.
    """
    with collected_warnings():  # bad targets are refused before the fit, which may be long
        data = Observations.of(coords, values, lonlat, covariates)
        data.complete_targets(targets, target_covariates)
    predictor = Predictor(coords, values, method, covariates=covariates, lonlat=lonlat, **options)
    return predictor.predict(targets, target_covariates)


def krige(
    model: Model,
    coords: ArrayLike,
    values: ArrayLike,
    targets: ArrayLike,
    *,
    mean: float | None = None,
    covariates: ArrayLike | None = None,
    target_covariates: ArrayLike | None = None,
    neighbours: int | None = None,
    joint: bool = False,
    lonlat: bool = False,
) -> tuple[Array, Array]:
    """Return the prediction and its variance at `targets`, with the `model` treated as known.

    Kriging is ordinary, or simple about a known `mean`, or universal with `covariates` as drift.
    It uses the `neighbours` nearest sites: by default all of up to 6,000, and 64 of more. A model
    fitted to longitudes and latitudes needs no `lonlat`. With (realizations, n) values, each
    realization gets a row.

    With `joint`, the targets are kriged together, each from `neighbours` (60) of the sites and
    earlier targets. On large data that comes closer to kriging from all sites, above all in wide
    gaps. A prediction then depends a little on which other targets there are.
    """
    if not isinstance(model, Model):
        raise InputError(f"expected a model from variolab.model or variolab.fit, not {model!r}")
    data = Observations.of(coords, values, lonlat or model.geometry.lonlat, covariates)
    target_coords, drift = data.targets(targets, target_covariates)
    predictor = plug_in_predictor(model, data.sites, data.values, mean, neighbours, joint)
    prediction = predictor.at(target_coords, drift).prediction
    if data.single:
        return prediction.centre[0], prediction.variance[0]
    return prediction.centre, prediction.variance

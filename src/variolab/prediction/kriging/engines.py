"""Simple, ordinary and universal kriging, from all sites, from the nearest, or jointly."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from variolab.arrays import Array, Indices, patterns
from variolab.errors import InputError, warn
from variolab.fields.distances import pairwise, semivariances
from variolab.fields.observations import Observations
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.options import Count, Number, Options
from variolab.prediction.kriging.distinct import Distinct
from variolab.prediction.kriging.extrapolation import Trend, check_predictions
from variolab.prediction.kriging.joint import JointKriging
from variolab.prediction.kriging.local import LocalKriging
from variolab.prediction.kriging.lookup import Lookup
from variolab.prediction.kriging.system import Kriged, KrigingSystem
from variolab.progress import Track, silently
from variolab.threads import threads

MAX_GLOBAL_SITES = 6000
DEFAULT_NEIGHBOURS = 64
_BLOCK = 2**20
JOINT_NEIGHBOURS = 60
# Joint prediction holds every target's neighbours at once.
_MAX_LINKS = 2_000_000 * JOINT_NEIGHBOURS


class _KrigingOptions(Options):
    mean: Number | None = None
    neighbours: Count | None = None
    joint: bool = False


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
    """The prediction and its variance at `targets`; for (realizations, n) values, a row each.

    Kriging is ordinary, or simple about a known `mean`, or universal with `covariates` as drift.
    It uses the `neighbours` nearest sites: by default all of up to 6,000, and 64 of more. A model
    fitted to longitudes and latitudes needs no `lonlat`.

    With `joint`, the targets are kriged together, each from `neighbours` (60) of the sites and
    earlier targets. On large data that comes closer to kriging from all sites, above all in wide
    gaps. A prediction then depends a little on which other targets there are.
    """
    if not isinstance(model, Model):
        raise InputError(f"expected a model from variolab.model or variolab.fit, not {model!r}")
    options = _KrigingOptions.parse({"mean": mean, "neighbours": neighbours, "joint": joint})
    data = Observations.of(coords, values, lonlat or model.geometry.lonlat, covariates)
    where, drift = data.targets(targets, target_covariates)
    prediction, variance = predict(model, data.sites, data.values, where, drift, **dict(options))
    return (prediction[0], variance[0]) if data.single else (prediction, variance)


def predict(
    model: Model,
    sites: Sites,
    values: Array,
    targets: Array,
    drift: Array,
    mean: float | None = None,
    neighbours: int | None = None,
    joint: bool = False,
    track: Track = silently,
    measurement_error: float = 0.0,
) -> tuple[Array, Array]:
    """`krige` for checked input; both results are (realizations, targets).

    What is predicted lacks the `measurement_error`, which is a part of the nugget.
    """
    if mean is not None and not model.bounded:
        raise InputError(f"simple kriging needs a covariance, which the {model.name} model lacks")
    if mean is not None and sites.drift.shape[1] > 1:
        raise InputError("give a known mean or covariates, but not both")
    if neighbours and min(neighbours, len(sites)) > MAX_GLOBAL_SITES:
        raise InputError(f"the limit is {MAX_GLOBAL_SITES:,} neighbours, not {neighbours:,}")
    count = neighbours or JOINT_NEIGHBOURS
    if joint and len(targets) * min(count, len(sites) + len(targets)) > _MAX_LINKS:
        raise InputError(
            f"joint prediction from {count:,} neighbours is limited to {_MAX_LINKS // count:,} "
            f"targets, not {len(targets):,}; krige the region in parts"
        )
    sites = sites.seen_by(model)
    points = sites.geometry.embed(targets)
    prediction, variance = np.full((2, len(values), len(targets)), np.nan)
    kriging, groups = (
        _Kriging(model, sites, mean, neighbours, joint, measurement_error),
        patterns(values),
    )
    outer, inner = (track, silently) if len(groups) > 1 else (silently, track)
    jitter = 0.0
    for rows, observed in outer(groups, "kriging"):
        data = Distinct.merged(sites.subset(observed), values[rows][:, observed], model.nugget)
        kriged = kriging.at(data, points, drift, inner)
        prediction[rows], variance[rows] = kriged.prediction, kriged.variance
        jitter = max(jitter, kriged.jitter)
    if jitter:
        warn(
            f"the kriging equations are nearly singular, and were regularised by adding {jitter:g} "
            "of the variance as a nugget; a very smooth model needs a nugget of its own"
        )
    check_predictions(prediction, values, mean)
    return prediction, variance


@dataclass(frozen=True, eq=False)
class _Kriging:
    model: Model
    sites: Sites
    mean: float | None
    neighbours: int | None
    joint: bool
    error: float

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self.model, self.sites.points)

    def at(self, data: Distinct, points: Array, drift: Array, track: Track) -> Kriged:
        trend = Trend(self.model, data.points, data.drift, self.sites.drift_names)
        trend.check_constants(drift)
        # The trend comes out first. That keeps a huge mean from costing digits, and serves where a
        # neighbourhood does not determine its own.
        if self.mean is None:
            scale = np.abs(data.drift).max(axis=0)
            slopes = np.linalg.lstsq(data.drift / scale, data.values.T, rcond=1e-15)[0].T / scale
        else:
            slopes = np.full((len(data.values), 1), self.mean)
        method = self._method(data, trend if self.mean is None else None)
        kriged = method.at(data.values - slopes @ data.drift.T, points, drift, track)
        kriged.prediction += slopes @ drift.T
        reach = np.inf if drift.shape[1] > 1 else 1e-150
        distance, site = data.tree.query(points, distance_upper_bound=reach, workers=threads())
        trend.check_determined(drift, distance, kriged.variance)
        hit = np.flatnonzero(distance == 0)
        hit = hit[np.isclose(drift[hit], data.drift[site[hit]], rtol=1e-12, atol=0).all(axis=1)]
        at_sites = self._at_sites(data, site[hit], kriged.prediction[:, hit], kriged.variance[hit])
        kriged.variance = np.maximum(kriged.variance - self.error, 0)
        kriged.prediction[:, hit], kriged.variance[hit] = at_sites
        return kriged

    def _at_sites(
        self, data: Distinct, rows: Indices, beside: Array, variance: Array
    ) -> tuple[Array, Array]:
        """From the prediction just `beside` these sites, and its `variance`.

        The error explains its share of the nugget in what each value differs from that by.
        """
        nugget, observed = self.model.nugget, data.values[:, rows]
        if not self.error:
            return observed, np.zeros(len(rows))
        share, noise = self.error / nugget, nugget - data.averaged[rows]
        left = share**2 * np.maximum(variance - nugget, 0) + share * (1 - share) * noise
        return observed + share * (beside - observed), left

    def _method(
        self, data: Distinct, trend: Trend | None
    ) -> "_GlobalKriging | LocalKriging | JointKriging":
        if self.joint:
            return JointKriging(self._lookup, data, trend, self.neighbours or JOINT_NEIGHBOURS)
        default = len(data) if len(data) <= MAX_GLOBAL_SITES else DEFAULT_NEIGHBOURS
        if (count := self.neighbours or default) < len(data):
            return LocalKriging(self._lookup, data, trend, count)
        return _GlobalKriging(self.model, data, simple=trend is None)


class _GlobalKriging:
    def __init__(self, model: Model, data: Distinct, simple: bool) -> None:
        self._model, self._points = model, data.points
        gamma = semivariances(model, data.points)
        np.fill_diagonal(gamma, data.averaged)
        self._system = KrigingSystem(gamma, None if simple else data.drift, model.variance)

    def _beyond_zero(self, lags: Array) -> Array:
        return self._model.structure(lags) + self._model.nugget

    def at(self, values: Array, points: Array, drift: Array, track: Track) -> Kriged:
        kriged, system = Kriged.blank(len(values), len(points)), self._system
        size = max(256, _BLOCK // len(self._points))
        for start in track(range(0, len(points), size), "kriging"):
            block = slice(start, start + size)
            cross = pairwise(self._beyond_zero, points[block], self._points)
            kriged.put(block, *system.predict(values, cross, drift[block]), system.jitter)
        return kriged

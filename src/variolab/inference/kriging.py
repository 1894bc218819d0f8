"""Simple, ordinary and universal kriging, from all sites or from the nearest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from variolab.arrays import Array, Indices, patterns
from variolab.errors import InputError, warn
from variolab.fields.distances import pairwise, semivariances
from variolab.fields.observations import Observations
from variolab.fields.sites import Sites
from variolab.inference.extrapolation import Trend, check_predictions
from variolab.inference.system import KrigingSystem
from variolab.models.base import Model
from variolab.options import Count, Number, Options

MOST_GLOBAL_SITES = 6000
DEFAULT_NEIGHBOURS = 64
_BLOCK = 2**20
# Neighbours do not determine the trend at a target whose drift lies this many of their standard
# deviations from theirs, if refitting it also multiplies the kriging variance by this much.
_FAR_OFFSET, _INFLATION = 12, 1.25


class _KrigingOptions(Options):
    mean: Number | None = None
    neighbours: Count | None = None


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
    lonlat: bool = False,
) -> tuple[Array, Array]:
    """The prediction and its variance at `targets`; for (realizations, n) values, a row each.

    Kriging is ordinary, or simple about a known `mean`, or universal with `covariates` as drift.
    It uses the `neighbours` nearest sites: by default all of up to 6,000, and 64 of more. A model
    fitted to longitudes and latitudes needs no `lonlat`.
    """
    if not isinstance(model, Model):
        raise InputError(f"expected a model from variolab.model or variolab.fit, not {model!r}")
    options = _KrigingOptions.parse({"mean": mean, "neighbours": neighbours})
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
) -> tuple[Array, Array]:
    """`krige` for checked input; both results are (realizations, targets)."""
    if mean is not None and not model.bounded:
        raise InputError(f"simple kriging needs a covariance, which the {model.name} model lacks")
    if mean is not None and sites.drift.shape[1] > 1:
        raise InputError("give a known mean or covariates, but not both")
    if neighbours and min(neighbours, len(sites)) > MOST_GLOBAL_SITES:
        raise InputError(f"the limit is {MOST_GLOBAL_SITES:,} neighbours, not {neighbours:,}")
    sites = sites.seen_by(model)
    points = sites.geometry.embed(targets)
    prediction, variance = np.full((2, len(values), len(targets)), np.nan)
    jitter = 0.0
    for rows, observed in patterns(values):
        data = _Distinct.merged(sites.subset(observed), values[rows][:, observed])
        count = neighbours or (len(data) if len(data) <= MOST_GLOBAL_SITES else DEFAULT_NEIGHBOURS)
        kriging = _Kriging(model, data, mean, sites.drift_names)
        prediction[rows], variance[rows] = kriging.at(points, drift, count)
        jitter = max(jitter, kriging.jitter)
    if jitter:
        warn(
            f"the kriging equations are nearly singular, and were regularised by adding {jitter:g} "
            "of the variance as a nugget; a very smooth model needs a nugget of its own"
        )
    check_predictions(prediction, values, mean)
    return prediction, variance


@dataclass(frozen=True, eq=False)
class _Distinct:
    """Distinct points, with the means of the `repeats` observations at each."""

    points: Array
    drift: Array
    values: Array
    repeats: Indices

    @classmethod
    def merged(cls, sites: Sites, values: Array) -> Self:
        points, index, repeats = np.unique(
            sites.points, axis=0, return_inverse=True, return_counts=True
        )

        def means(rows: Array) -> Array:
            return np.array([np.bincount(index.ravel(), row) / repeats for row in rows])

        return cls(points, means(sites.drift.T).T, means(values), repeats)

    def __len__(self) -> int:
        return len(self.points)


class _Kriging:
    def __init__(
        self, model: Model, data: _Distinct, mean: float | None, names: Sequence[str]
    ) -> None:
        self._model, self._data, self._mean = model, data, mean
        self._trend = Trend(model, data.points, data.drift, names)
        # Averaging repeats removes that much of the nugget.
        self._averaged = model.nugget * (1 - 1 / data.repeats)
        self._tree = scipy.spatial.KDTree(data.points)
        self._spread = np.ptp(data.drift, axis=0)
        self.jitter = 0.0

    def at(self, points: Array, drift: Array, neighbours: int) -> tuple[Array, Array]:
        data = self._data
        self._trend.check_constants(drift)
        # The trend comes out first. That keeps a huge mean from costing digits, and serves where a
        # neighbourhood does not determine its own.
        if self._mean is None:
            scale = np.abs(data.drift).max(axis=0)
            trend = np.linalg.lstsq(data.drift / scale, data.values.T, rcond=1e-15)[0].T / scale
        else:
            trend = np.full((len(data.values), 1), self._mean)
        residuals = data.values - trend @ data.drift.T
        prediction, variance = trend @ drift.T, np.empty(len(points))
        if neighbours >= len(data):
            blocks = self._from_all(residuals, points, drift)
        else:
            blocks = self._from_nearest(residuals, points, drift, neighbours)
        for block, (kriged, spread) in blocks:
            prediction[:, block] += kriged
            variance[block] = spread
        reach = np.inf if drift.shape[1] > 1 else 1e-150
        distance, site = self._tree.query(points, distance_upper_bound=reach)
        self._trend.check_determined(drift, distance, variance)
        hit = np.flatnonzero(distance == 0)
        hit = hit[np.isclose(drift[hit], data.drift[site[hit]], rtol=1e-12, atol=0).all(axis=1)]
        prediction[:, hit], variance[hit] = data.values[:, site[hit]], 0
        return prediction, variance

    def _system(self, gamma: Array, rows: Indices | slice, drift: Array) -> KrigingSystem:
        np.fill_diagonal(gamma, self._averaged[rows])
        system = KrigingSystem(gamma, drift if self._mean is None else None, self._model.variance)
        self.jitter = max(self.jitter, system.jitter)
        return system

    def _beyond_zero(self, lags: Array) -> Array:
        return self._model.structure(lags) + self._model.nugget

    def _from_all(
        self, values: Array, points: Array, drift: Array
    ) -> Iterator[tuple[slice, tuple[Array, Array]]]:
        data = self._data
        system = self._system(semivariances(self._model, data.points), slice(None), data.drift)
        size = max(256, _BLOCK // len(data))
        for start in range(0, len(points), size):
            block = slice(start, start + size)
            cross = pairwise(self._beyond_zero, points[block], data.points)
            yield block, system.predict(values, cross, drift[block])

    def _from_nearest(
        self, values: Array, points: Array, drift: Array, count: int
    ) -> Iterator[tuple[slice, tuple[Array, Array]]]:
        i, j = np.triu_indices(count, 1)
        size = max(1, _BLOCK // count**2)
        for start in range(0, len(points), size):
            lags, nearest = self._tree.query(points[start : start + size], range(1, count + 1))
            near = self._data.points[nearest]
            within = self._beyond_zero(np.linalg.norm(near[:, i] - near[:, j], axis=-1))
            cross = self._beyond_zero(lags)
            for k, rows in enumerate(nearest):
                gamma = np.zeros((count, count))
                gamma[i, j] = gamma[j, i] = within[k]
                block = slice(start + k, start + k + 1)
                yield block, self._from_these(rows, gamma, cross[k : k + 1], values, drift[block])

    def _from_these(
        self, rows: Indices, gamma: Array, cross: Array, values: Array, target: Array
    ) -> tuple[Array, Array]:
        """At one target: with the trend refitted to the sites `rows`, if they determine it."""
        drift = np.vstack([self._data.drift[rows], target])

        def solved(local: Array) -> tuple[Array, Array]:
            system = self._system(gamma.copy(), rows, local[:-1])
            return system.weights(cross.copy(), local[-1:])

        local = _local_drift(drift, self._spread)
        weights, variance = solved(local)
        if np.linalg.norm(local[-1, 1:]) > _FAR_OFFSET:
            ordinary = solved(local[:, :1])
            if variance > _INFLATION * ordinary[1]:
                local, (weights, variance) = local[:, :1], ordinary
        if local.shape[1] < drift.shape[1]:
            # The trend of all sites carries the prediction over what the weights leave unmet.
            variance = variance + self._trend.variance(target - weights.T @ drift[:-1])
        return values[:, rows] @ weights, variance


def _local_drift(drift: Array, spread: Array) -> Array:
    """The constant, and the rest as far as the neighbours vary, in their standard deviations.

    The last row is the target.
    """
    ones = np.ones((len(drift), 1))
    if not spread.any() or len(drift) <= 2 * len(spread):
        return ones
    centred = (drift - drift[:-1].mean(axis=0))[:, spread > 0] / spread[spread > 0]
    _, singular, directions = np.linalg.svd(centred[:-1], full_matrices=False)
    varying = singular > 1e-6
    deviations = singular[varying] / np.sqrt(len(drift) - 1)
    return np.hstack([ones, centred @ directions[varying].T / deviations])

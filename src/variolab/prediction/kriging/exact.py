"""Krige each target from all the sites."""

import numpy as np

from variolab.arrays import Array
from variolab.fields.distances import pairwise, semivariances
from variolab.models.base import Model
from variolab.prediction.kriging.distinct import Distinct
from variolab.prediction.kriging.system import Kriged, KrigingSystem
from variolab.progress import Track

# Targets are taken in blocks of about this many semivariances.
_BLOCK = 2**20


class ExactKriging:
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

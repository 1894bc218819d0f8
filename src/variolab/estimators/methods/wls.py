"""Weighted least squares: a parametric model fitted to the empirical semivariogram."""

from typing import Literal

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.empirical.variogram import EmpiricalVariogram
from variolab.errors import InputError
from variolab.estimators.binned import BinnedEstimator, BinnedOptions, lag_weights
from variolab.estimators.shapes import ShapeOptions, Shapes
from variolab.fields.sites import Sites
from variolab.models.base import Model

# The nugget's share of the model's mean over the lags, at which the scan looks.
_SHARES = np.concatenate([[0], np.geomspace(1e-4, 0.1, 10), np.linspace(0.15, 0.95, 17), [0.99]])
_POLISHED = 3
_TINY = 1e-12


class WlsOptions(ShapeOptions, BinnedOptions):
    """With N pairs at lag h, `weights` is `cressie` N/γ(h)², `lag` N/h², `pairs` N or `equal`."""

    weights: Literal["cressie", "lag", "pairs", "equal"] = "cressie"


class Wls(BinnedEstimator[WlsOptions]):
    """Minimises Σw(γ̂ − γ)² directly, also where w depends on γ (Cressie 1985)."""

    Options = WlsOptions

    @classmethod
    def check(cls, sites: Sites, options: WlsOptions) -> None:
        super().check(sites, options)
        Shapes(options, sites, sites.diameter / 100, sites.diameter)

    def fit_table(self, table: EmpiricalVariogram) -> Model:
        if not self.options.nugget:
            # Every such curve is 0 at lag 0, where Cressie's weight would be infinite.
            table = table.rows(table.lag > 0)
            if not table.gamma.any():
                raise InputError("values differ only within sites; allow a nugget")
        search = self.prepared(table, lambda: Search(self.options, self.sites, table))
        return search.fit(table.gamma)


class Search:
    """A global search on given lags: scan a grid of curves, then polish its best local minima.

    A curve is amplitude·[share + (1 − share)·shape(h)]. The best amplitude has a closed form, so
    the scan is two products of a matrix with a vector.
    """

    def __init__(self, options: WlsOptions, sites: Sites, table: EmpiricalVariogram) -> None:
        self._lag, self._nugget = table.lag, options.nugget
        positive = table.lag[table.lag > 0]
        self._shapes = Shapes(options, sites, positive[0], positive[-1])
        self._relative = options.weights == "cressie"
        weights = lag_weights(table, options.weights)
        self._total = float(weights.sum())
        self._weights = weights / self._total
        self._shares = _SHARES if options.nugget else _SHARES[:1]
        self._starts = self._shapes.starts()
        flat = self._starts.reshape(int(np.prod(self._starts.shape[:-1])), -1)
        shapes = np.array([self._shape(logs)[0] for logs in flat])
        curves = _with_nugget(shapes[:, None], self._shares[:, None]).reshape(-1, len(table.lag))
        self._scan = 1 / curves if self._relative else curves
        self._scan_squared = self._scan**2

    def fit(self, gamma: Array) -> Model:
        unit = float(self._weights @ gamma)
        gamma = gamma / unit
        loss, best = min((self._polish(gamma, x) for x in self._minima(gamma)), key=lambda r: r[0])
        share, logs = self._split(best)
        shape, mean = self._shape(logs)
        amplitude = unit * self._amplitude(gamma, _with_nugget(shape, share))
        model = self._shapes.model(logs, amplitude * (1 - share) / mean, amplitude * share)
        return model.with_details(criterion=loss * self._total * (1 if self._relative else unit**2))

    def _minima(self, gamma: Array) -> list[Array]:
        """The scan's local minima that could still win, as starting points."""
        w = self._weights
        if self._relative:
            loss = 1 - (self._scan @ (w * gamma)) ** 2 / (self._scan_squared @ (w * gamma**2))
        else:
            loss = w @ gamma**2 - (self._scan @ (w * gamma)) ** 2 / (self._scan_squared @ w)
        loss = loss.reshape(*self._starts.shape[:-1], -1)
        profile = loss.min(axis=-1)
        local = np.ones(profile.shape, bool)
        for axis in range(profile.ndim):
            rise = np.diff(profile, axis=axis, prepend=np.inf, append=np.inf)
            local &= (np.delete(rise, -1, axis) < 0) & (np.delete(rise, 0, axis) >= 0)
        local.flat[profile.argmin()] = True
        ranked = sorted(map(tuple, np.argwhere(local)), key=profile.__getitem__)[:_POLISHED]
        return [
            np.append(self._starts[at], [self._shares[loss[at].argmin()]] * self._nugget)
            for at in ranked
            if profile[at] <= 1.5 * abs(profile.min()) + _TINY
        ]

    def _polish(self, gamma: Array, start: Array) -> tuple[float, Array]:
        root = np.sqrt(self._weights)

        def residuals(x: Array) -> Array:
            share, logs = self._split(x)
            curve = _with_nugget(self._shape(logs)[0], share)
            curve *= self._amplitude(gamma, curve)
            return root * (gamma / curve - 1 if self._relative else gamma - curve)

        if not start.size:
            return float(np.sum(residuals(start) ** 2)), start
        low = np.append(self._shapes.low, [0] * self._nugget)
        high = np.append(self._shapes.high, [1] * self._nugget)
        # Measured from the lower bounds, the steps are the same in any unit of distance.
        result = scipy.optimize.least_squares(
            lambda y: residuals(low + y),
            np.clip(start, low, high) - low,
            bounds=(0, high - low),
            xtol=1e-10,
            ftol=1e-12,
            gtol=1e-13,
            max_nfev=200,
        )
        best = np.where(result.x < 1e-9, 0, result.x) + low
        return float(np.sum(residuals(best) ** 2)), best

    def _split(self, x: Array) -> tuple[float, Array]:
        return (x[-1], x[:-1]) if self._nugget else (0.0, x)

    def _shape(self, logs: Array) -> tuple[Array, float]:
        """The structure at the lags over its mean, and that mean."""
        structure = self._shapes.model(logs).structure(self._lag)
        mean = max(float(structure.sum()) / len(structure), 1e-300)
        return structure / mean, mean

    def _amplitude(self, gamma: Array, curve: Array) -> float:
        if self._relative:
            ratio = gamma / curve
            return float((self._weights @ ratio**2) / (self._weights @ ratio))
        return float((self._weights @ (gamma * curve)) / (self._weights @ curve**2))


def _with_nugget(shape: Array, share: Array | float) -> Array:
    return np.maximum(share + (1 - share) * shape, _TINY)

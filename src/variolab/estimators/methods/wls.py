"""Weighted least squares: a parametric model fitted to the empirical semivariogram."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.empirical.variogram import EmpiricalVariogram
from variolab.errors import InputError
from variolab.estimators.binned import BinnedEstimator, BinnedOptions, lag_weights
from variolab.estimators.shapes import ShapeOptions, Shapes, check_shapes
from variolab.fields.sites import Sites
from variolab.models.base import Model

# The scan tries these shares of the model's mean over the lags as the nugget.
_SHARES = np.concatenate([[0], np.geomspace(1e-4, 0.1, 10), np.linspace(0.15, 0.95, 17), [0.99]])
# At most this many minima of the scan are polished. Unless the model is a sum, their loss must be
# within this multiple of the lowest.
_POLISHED = 3
_MAX_LOSS_RATIO = 1.5
# Each start gets this many evaluations. In a flat valley, the best one gets the further ones too.
_EVALUATIONS = 200
_FURTHER_EVALUATIONS = 1000
_MAX_NESTED_STARTS = 1000
# With a known nugget, the structure's mean is at most this multiple of the empirical variogram's.
_MAX_LEVEL = 10
_TINY = 1e-12


class WlsOptions(ShapeOptions, BinnedOptions):
    """A parametric model, fitted to the empirical variogram by weighted least squares."""

    weights: Literal["cressie", "lag", "pairs", "equal"] = "cressie"
    """The weight of a bin with N pairs at lag h: `cressie` is N/γ(h)², `lag` is N/h² (gstat's
    default), `pairs` is N, and `equal` is 1. Cressie's criterion is minimised directly.
    """


class Wls(BinnedEstimator[WlsOptions]):
    """The fit minimises Σw(γ̂ − γ)² directly, also where w depends on γ (Cressie 1985)."""

    Options = WlsOptions
    details = ("criterion",)

    @classmethod
    def check(cls, sites: Sites, options: WlsOptions) -> None:
        super().check(sites, options)
        check_shapes(options, sites)

    def fit_table(self, table: EmpiricalVariogram) -> Model:
        if not self.options.nugget:
            # Every such curve is 0 at lag 0, where Cressie's weight would be infinite.
            table = table.rows(table.lag > 0)
            if not table.gamma.any():
                raise InputError("values differ only within sites; allow a nugget")
        search = self.prepared(table, lambda: CurveSearch(self.options, self.sites, table))
        return search.fit(table.gamma)


@dataclass(frozen=True, eq=False)
class _Curve:
    logs: Array
    share: float
    amplitude: float
    loss: float
    converged: bool = True


class CurveSearch:
    """A global search on given lags: scan a grid of curves, then polish its best local minima.

    A curve is amplitude·[share + (1 − share)·shape(h)]. The best amplitude has a closed form, so
    the scan is two products of a matrix with a vector. A known nugget fixes amplitude·share.
    """

    def __init__(self, options: WlsOptions, sites: Sites, table: EmpiricalVariogram) -> None:
        self._lag = table.lag
        self._free = options.free_nugget
        self._known = options.known_nugget
        positive = table.lag[table.lag > 0]
        self._shapes = Shapes(options, sites, positive[0], positive[-1])
        self._relative = options.weights == "cressie"
        weights = lag_weights(table, options.weights)
        self._total = float(weights.sum())
        self._weights = weights / self._total
        self._shares = _SHARES if self._free else _SHARES[:1]
        self._starts = self._shapes.starts(_MAX_NESTED_STARTS)
        flat = self._starts.reshape(int(np.prod(self._starts.shape[:-1])), -1)
        self._structures = np.array([self._shape(logs)[0] for logs in flat])
        curves = _with_nugget(self._structures[:, None], self._shares[:, None])
        curves = curves.reshape(-1, len(table.lag))
        self._scan = 1 / curves if self._relative else curves
        self._scan_squared = self._scan**2
        self._parts = [
            CurveSearch(own, sites, table) for own in options.parts() if self._shapes.nested
        ]

    def fit(self, gamma: Array) -> Model:
        unit = float(self._weights @ gamma)
        best = self._best(gamma / unit, self._known / unit)
        amplitude = unit * best.amplitude
        sill = amplitude * (1 - best.share) / self._shape(best.logs)[1]
        model = self._shapes.model(best.logs, sill, self._known or amplitude * best.share)
        criterion = best.loss * self._total * (1 if self._relative else unit**2)
        return model.with_details(criterion=criterion, **self._shapes.on_bounds(best.logs))

    def _best(self, gamma: Array, known: float) -> "_Curve":
        starts = self._minima(gamma, known)
        if alone := [part._best(gamma, known) for part in self._parts]:
            joined = self._shapes.joined([curve.logs for curve in alone])
            starts += zip(joined, [curve.share for curve in [*alone, alone[0]]], strict=True)
        polished = [self._polish(gamma, known, *start, _EVALUATIONS) for start in starts]
        best = min(polished, key=lambda curve: curve.loss)
        if best.converged:
            return best
        return self._polish(gamma, known, best.logs, best.share, _FURTHER_EVALUATIONS)

    def _minima(self, gamma: Array, known: float) -> list[tuple[Array, float]]:
        """Return the logs and the share at each local minimum of the scan that could still win."""
        w = self._weights
        shares = self._shares
        if known:
            # The curve's mean is then about that of γ, which is 1.
            shares = np.clip(known * np.geomspace(0.5, 2, 9), None, 0.99)
            curves = (
                known / shares[:, None] * _with_nugget(self._structures[:, None], shares[:, None])
            )
            loss = (gamma / curves - 1 if self._relative else gamma - curves) ** 2 @ w
        elif self._relative:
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
            (self._starts[at], shares[loss[at].argmin()])
            for at in ranked
            if profile[at] <= _MAX_LOSS_RATIO * abs(profile.min()) + _TINY or self._shapes.nested
        ]

    def _polish(
        self, gamma: Array, known: float, logs: Array, share: float, evaluations: int
    ) -> "_Curve":
        """Return the best curve near a start.

        The solver moves the logs and, unless the nugget is 0, one more number. That is the share,
        or with a `known` nugget the structure's mean divided by `_MAX_LEVEL`.
        """
        root = np.sqrt(self._weights)
        count = len(logs)

        # The difference quotient in the last number needs no new shape.
        @lru_cache(count + 1)
        def shape_at(*logs: float) -> Array:
            return self._shape(np.array(logs))[0]

        def curve_at(x: Array) -> tuple[Array, _Curve]:
            shape = shape_at(*x[:count])
            more = x[count:].sum()
            total = known + _MAX_LEVEL * more
            share = known / total if known else more
            curve = _with_nugget(shape, share)
            amplitude = total if known else self._amplitude(gamma, curve)
            curve *= amplitude
            residuals = root * (gamma / curve - 1 if self._relative else gamma - curve)
            return residuals, _Curve(x[:count], share, amplitude, float(np.sum(residuals**2)))

        start, low, high = logs, self._shapes.low, self._shapes.high
        if self._free or known > 0:
            more = known * (1 / share - 1) / _MAX_LEVEL if known else share
            start = np.append(start, more)
            low = np.append(low, 0)
            high = np.append(high, 1)
        if not start.size:
            return curve_at(start)[1]
        # Measured from the lower bounds, the steps are the same in any unit of distance.
        result = scipy.optimize.least_squares(
            lambda y: curve_at(low + y)[0],
            np.clip(start, low, high) - low,
            bounds=(0, high - low),
            xtol=1e-10,
            ftol=1e-12,
            gtol=1e-13,
            max_nfev=evaluations,
        )
        _, found = curve_at(np.where(result.x < 1e-9, 0, result.x) + low)
        return replace(found, converged=result.success)

    def _shape(self, logs: Array) -> tuple[Array, float]:
        """Return the structure at the lags divided by its mean, and that mean."""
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

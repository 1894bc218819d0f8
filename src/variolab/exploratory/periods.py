"""The pseudo-period of a series: the first clear dip of its variogram (Genton & Gorsich 2002)."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
import scipy
from numpy.typing import ArrayLike
from pydantic import Field

from variolab.arrays import Array
from variolab.empirical.bins import default_max_lag
from variolab.empirical.variogram import EmpiricalVariogram, Kind
from variolab.errors import InputError, warn
from variolab.estimators.basis import Basis
from variolab.estimators.binned import BinnedEstimator, BinnedOptions
from variolab.estimators.capabilities import Capabilities
from variolab.estimators.registry import fit_observed
from variolab.fields.observations import Observations
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.models.fourier_bessel import bessel_zeros
from variolab.options import Count, Number, Positive, Whole

_BINS = 30
# A clear dip is this many standard errors deep. Without resamples, this is the only check.
_CLEAR_DEPTH = 4
# An estimate is stable if this share of the resampled ones lie within this much of it.
STABLE_SHARE = 0.8
AGREEMENT = 0.15


class PeriodOptions(BinnedOptions):
    """The pseudo-period of a series: the lag of the first clear dip in its variogram."""

    max_lag: Positive | None = None
    """The longest lag, which should span two to four periods. By default it is a third of the
    series, but at most 60 mean time steps.
    """
    bins: Count | Literal["distinct"] | None = None
    """The number of bins, by default 30."""
    estimator: Kind = "qn"
    """The estimator of the empirical variogram. The default is the paper's, and `cressie` does
    better if the times come in tight clusters.
    """
    min_pairs: Count = 10
    """Bins with fewer pairs than this are left out."""
    prominence: Annotated[Number, Field(ge=0, le=1)] = 0.25
    """A dip counts if its depth is at least this fraction of the curve's range."""
    resamples: Annotated[Whole, Field(le=10_000)] = 0
    """How many resamples check the estimate. Each drops a random fifth of the observations, and
    changes `max_lag` and the number of bins by up to a quarter.
    """
    seed: Whole = 0
    """The seed of the resamples."""


class PseudoPeriod(BinnedEstimator[PeriodOptions]):
    """A Fourier-Bessel fit in one dimension, with a node for each bin; `period` is a detail."""

    Options = PeriodOptions
    family = "bessel_sum"
    details = ("added_nugget", "period", "depth", "stability", "max_lag", "lag", "empirical")

    @classmethod
    def check(cls, sites: Sites, options: PeriodOptions) -> None:
        if sites.coords.shape[1] != 1:
            raise InputError(
                f"a period needs one coordinate, the time, not {sites.coords.shape[1]}"
            )
        super().check(sites, options)

    @classmethod
    def capabilities(cls, options: PeriodOptions) -> Capabilities:
        return replace(super().capabilities(options), estimates=frozenset({"period"}))

    def default_max_lag(self) -> float:
        longest = 2 * _BINS * self.sites.diameter / (len(self.sites) - 1)
        return min(default_max_lag(self.sites), longest)

    def default_bins(self) -> int:
        return _BINS

    def fit_table(self, table: EmpiricalVariogram) -> Model:
        basis = Basis(bessel_zeros(int(np.count_nonzero(table.lag)), 1) / self.max_lag, 1)
        fit = basis.fit(table, np.ones(len(table.lag)))
        lags = np.linspace(0, table.upper[-1], 3001)
        curve = fit.structure(lags)
        depth = max(self.options.prominence * np.ptp(curve), 1e-9 * fit.variance)
        dips, found = scipy.signal.find_peaks(-curve, prominence=depth)
        # This is the standard error of Qn in a typical bin, if its pairs were independent.
        noise = np.median(table.gamma * np.sqrt(2.4 / table.pairs)) or fit.variance
        period = lags[dips[0]] if len(dips) else math.nan
        return fit.with_details(
            period=period,
            depth=found["prominences"][0] / noise if len(dips) else math.nan,
            lag=table.lag,
            empirical=table.gamma,
            max_lag=lags[-1],
        )

    def estimate(self, values: Array) -> Model:
        fit = super().estimate(values)
        if not self.options.resamples:
            if fit.details["depth"] < _CLEAR_DEPTH:
                warn(
                    f"do not trust the period {fit.details['period']:.4g}: noise could make so "
                    "shallow a dip"
                )
            return fit
        period = fit.details["period"]
        others = self._resampled(values)
        stability = float(np.mean(abs(others / period - 1) <= AGREEMENT))
        if math.isnan(period):
            warn(f"no period: the variogram has no clear dip up to lag {self.max_lag:g}")
        elif stability < STABLE_SHARE:
            warn(
                f"do not trust the period {period:.4g}: only {stability:.0%} of the estimates from "
                f"other bins and epochs lie within {AGREEMENT:.0%} of it"
            )
        elif period < 3 * self.max_lag / len(fit.details["lag"]):
            warn(f"do not trust the period {period:.4g}: it spans under three bins; lower max_lag")
        return fit.with_details(stability=stability, resampled_periods=others)

    def _resampled(self, values: Array) -> Array:
        options = self.options
        rng = np.random.default_rng(options.seed)
        bins = len(self.bins) - 1
        periods = np.full(options.resamples, np.nan)
        order = np.argsort(self.sites.coords[:, 0], kind="stable")
        for k in range(options.resamples):
            kept = rng.permutation(order)[: max(10, round(0.8 * len(order)))]
            longer, finer = rng.uniform(0.75, 1.25, 2)
            changes = {"max_lag": longer * self.max_lag, "bins": max(3, round(finer * bins))}
            varied = options.model_copy(update=changes | {"edges": None, "resamples": 0})
            try:
                again = PseudoPeriod(self.sites.subset(kept), varied)
                fit = again.fit_table(again.table(values[:, kept]))
            except InputError:  # too few pairs in this resample, which so fails to agree
                continue
            periods[k] = fit.details["period"]
        return periods


def pseudo_period(
    times: ArrayLike, values: ArrayLike, max_lag: float | None = None, **options: Any
) -> float | None:
    """Estimate the pseudo-period of a series: the lag of the first clear dip in its variogram.

    Parameters
    ----------
    times
        The (n,) times, which need not be evenly spaced.
    values
        The (n,) values.
    max_lag
        The longest lag, which should span two to four periods.
    **options
        Those that ``variolab.describe("pseudo_period")`` lists. With ``resamples=40``, an estimate
        that does not survive changes to the bins and the observations comes with a warning.

    Returns
    -------
    float or None
        The period, or None if the variogram has no clear dip.

    Examples
    --------
    >>> times = np.random.default_rng(1).uniform(0, 1200, 110)
    >>> round(vl.pseudo_period(times, np.sin(2 * np.pi * times / 90), max_lag=300), -1)
    90.0
    """
    parsed = PeriodOptions.parse({"max_lag": max_lag, **options})
    data = Observations.of(times, values)
    fit = fit_observed(PseudoPeriod, parsed, data.sites, data.values)
    period = fit.details["period"]
    return None if math.isnan(period) else float(period)

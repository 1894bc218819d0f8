"""Estimate the period of a series, or check an estimate of it, by the likelihood of its visits."""

import math
from dataclasses import replace

import numpy as np

from variolab.arrays import Array
from variolab.empirical.variogram import empirical_variogram
from variolab.errors import InputError
from variolab.exploratory.period_posterior import Cycle, PeriodPosterior
from variolab.exploratory.visits import MIN_VISITS, Visits
from variolab.models.base import Model
from variolab.models.spectral import BesselSum

# Values are clipped this many robust standard deviations from their median. That tames outliers,
# and leaves a sinusoid whole, since it reaches only 0.95 of one.
_CLIP = 1.5
_SD_PER_MAD = 1.4826
# Readings are merged over this share of the span at most. A longer visit, such as a season, counts
# as several, and so can show a period within it.
_LONGEST_MERGED = 1 / 250
# The search goes down to this share of a lag or a period that is known to be of interest.
_BELOW = 1 / 8
# A period that is less probable than this is not reported.
_NEGLIGIBLE = 0.05
# A check sees about this many visits at most, which bounds its time.
_MOST_CHECKED = 1000
# The variogram that goes with an estimate spans this many periods, in this many bins.
_PERIODS_SHOWN = 3
_BINS_SHOWN = 24
# Its model has this many frequencies up to the cycle's own, and this many in all.
_NODES_TO_CYCLE = 48
_NODES = 400


def likelihood_fit(
    times: Array, values: Array, duration: float, longest: float, tolerance: float
) -> Model:
    """Return the variogram of the visits at the most probable period up to the `longest`.

    Its details have the `period`, and the `probability` of one within the relative `tolerance`.
    """
    duration = min(duration, _LONGEST_MERGED * np.ptp(times))
    series = _series(times, values, duration)
    if not series:
        raise InputError(
            f"the likelihood needs at least {MIN_VISITS} visits whose values differ, where a visit "
            f"lasts up to {duration:.3g}; lower max_lag to look for a period within the visits"
        )
    posterior = PeriodPosterior.of(series, _BELOW * longest)
    period = posterior.most_probable(longest)
    probability = posterior.probability_near(period, tolerance)
    visits = max(series, key=len)
    shown = min(_PERIODS_SHOWN * max(period, visits.median_gap), visits.span)
    table = empirical_variogram(visits.times, visits.values, max_lag=shown, bins=_BINS_SHOWN)
    model = cycle_model(period, posterior.cycle_at(period), float(visits.values.var(ddof=1)))
    return model.with_details(
        period=period if probability >= _NEGLIGIBLE else math.nan,
        probability=probability,
        visits=len(visits),
        candidate_periods=posterior.periods,
        candidate_probabilities=posterior.probabilities,
        lag=table.lag,
        empirical=table.gamma,
        max_lag=shown,
    )


def period_probability(
    times: Array, values: Array, duration: float, period: float, tolerance: float
) -> float:
    """Return the probability of a cycle within the relative `tolerance` of a given `period`.

    A long series is thinned as far as the period allows, and then only its start is used.
    """
    if len(times) > _MOST_CHECKED:
        duration = max(duration, min(np.ptp(times) / _MOST_CHECKED, _BELOW * period))
    series = []
    room = _MOST_CHECKED
    for visits in _series(times, values, duration):
        start = Visits(visits.times[:room], visits.values[:room])
        if _is_usable(start):
            series.append(start)
            room -= len(start)
    if not series:
        return 0.0
    return PeriodPosterior.of(series, _BELOW * period).probability_near(period, tolerance)


def cycle_model(period: float, cycle: Cycle, variance: float) -> BesselSum:
    """Return the variogram of a cycle and its noise as a sum of cosines, good for a few periods.

    The correlation exp(−ah)·cos(ωh) has the share [arctan((k − ω)/a) + arctan((k + ω)/a)]/π of its
    spectrum below the frequency k. What lies above the last frequency joins the nugget.
    """
    frequency = 2 * np.pi / period
    step = frequency / _NODES_TO_CYCLE
    nodes = step * np.arange(_NODES)
    edges = nodes + step / 2
    damping = 1 / (cycle.coherence * period)
    angles = np.arctan((edges - frequency) / damping) + np.arctan((edges + frequency) / damping)
    below = (cycle.cyclic * angles + cycle.red * 2 * np.arctan(edges * cycle.red_range)) / np.pi
    return BesselSum(
        frequencies=tuple(nodes.tolist()),
        masses=tuple((variance * np.diff(below, prepend=0)).tolist()),
        nugget=variance * float(1 - below[-1]),
        dimension=1,
    )


def _series(times: Array, values: Array, duration: float) -> list[Visits]:
    """Return the clipped visits of each realization that could show a period."""
    series = []
    for realization in values:
        visits = Visits.of(times, realization, duration)
        if _is_usable(visits):
            series.append(replace(visits, values=_clipped(visits.values)))
    return series


def _is_usable(visits: Visits) -> bool:
    return len(visits) >= MIN_VISITS and bool(np.ptp(visits.values) > 0)


def _clipped(values: Array) -> Array:
    centre = np.median(values)
    reach = _CLIP * _SD_PER_MAD * np.median(abs(values - centre))
    # If most values are tied, the others are all that varies.
    return np.clip(values, centre - reach, centre + reach) if reach else values

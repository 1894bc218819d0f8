"""Checks on what every estimator assumes: no trend left in the mean, and isotropy."""

from dataclasses import dataclass

import numpy as np

from variolab.arrays import Array
from variolab.empirical.classes import default_max_lag
from variolab.empirical.directional import ANGLES, Directions
from variolab.errors import warn
from variolab.fields.simulation import Sampler
from variolab.fields.sites import Sites
from variolab.models.base import Model

_MOST_SITES, _MOST_REALIZATIONS = 1000, 10
_TREND_SHARE = 1 / 3
_SIMULATIONS = 49
_LEAST_CONTRAST = 1.25
_FEWEST_PAIRS = 10


@dataclass(frozen=True, eq=False)
class Directional:
    """A row for each of `ANGLES`, and NaN where a class has too few pairs."""

    lag: Array
    gamma: Array


def check_trend(sites: Sites, values: Array) -> None:
    """Warn if a plane explains over a third of the variance that the drift leaves."""
    residuals = np.nan_to_num(sites.residuals(values))
    slopes = sites.residuals(sites.local[:, : sites.coords.shape[1]].T).T
    basis, singular, _ = np.linalg.svd(slopes, full_matrices=False)
    basis = basis[:, singular > 1e-6 * sites.diameter]
    share = np.sum((residuals @ basis) ** 2) / np.sum(residuals**2)
    if share > _TREND_SHARE:
        warn(
            f"the data look trending: a linear trend in the coordinates explains {share:.0%} of "
            "the variance; consider `trend: 1`"
        )


def check_isotropy(
    sites: Sites, values: Array, fit: Model, rng: np.random.Generator
) -> Directional | None:
    """Directional semivariograms of planar data, after any anisotropy that `fit` has.

    Warns if the directions differ by over a quarter, and by more than in any of 49 isotropic
    fields simulated from `fit`. A large data set is represented by a random part.
    """
    if sites.coords.shape[1] != 2 or sites.spanned_dimension < 2:
        return None
    chosen = np.sort(rng.permutation(len(sites))[:_MOST_SITES])
    residuals = sites.residuals(values[:_MOST_REALIZATIONS])[:, chosen]
    part = Sites.of(sites.coords[chosen], sites.geometry)
    directions = Directions(part.seen_by(fit), default_max_lag(part.seen_by(fit)))
    gamma = np.where(directions.pairs < _FEWEST_PAIRS, np.nan, directions.semivariograms(residuals))
    shared = (gamma > 0).all(axis=0)

    def levels(semivariograms: Array) -> Array:
        # The shorter lags, which say most about kriging and fluctuate least.
        return np.log(semivariograms[:, shared][:, :3]).mean(axis=1)

    if shared.sum() >= 2 and (contrast := np.ptp(levels(gamma))) > np.log(_LEAST_CONTRAST):
        fields = Sampler(fit, part).replicates(range(_SIMULATIONS), lambda _: rng, len(residuals))
        if all(np.ptp(levels(directions.semivariograms(field))) < contrast for field in fields):
            advice = "" if fit.geometry.anisotropic else _advice(sites, levels(gamma))
            warn(
                f"the data look anisotropic: semivariances differ {np.exp(contrast):.1f}-fold "
                f"between directions{advice}"
            )
    return Directional(directions.lag, gamma)


def _advice(sites: Sites, levels: Array) -> str:
    # The levels vary as −cos 2(θ − angle) about their mean.
    angle = np.degrees(np.angle(-levels @ np.exp(2j * np.radians(ANGLES)))) / 2 % 180
    project = "project the coordinates, then " if sites.geometry.lonlat else ""
    return f", and are lowest along {angle:.0f}°; {project}try `angle: {angle:.0f}` with a `ratio`"

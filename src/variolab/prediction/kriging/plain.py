"""A short cut for the kriging of most simulations: few distinct sites, and a constant mean.

A predictor's checks for all that real data may hold take twice as long as such kriging itself.
"""

from functools import lru_cache

import numpy as np

from variolab.arrays import Array
from variolab.fields.distances import distances
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.prediction.kriging.extrapolation import overshoots
from variolab.prediction.kriging.system import Kriged, KrigingSystem

# With more distances than this, the checks are a small part of the work.
_MAX_DISTANCES = 250_000


def krige_plainly(model: Model, sites: Sites, values: Array, targets: Sites) -> Kriged | None:
    """Return ordinary kriging from all the sites, or None if it needs a predictor's care.

    That is so for covariates, missing values, points that coincide, and any cause for a warning.
    """
    if len(sites) * (len(sites) + len(targets)) > _MAX_DISTANCES or np.isnan(values).any():
        return None
    lags = _lags(sites.seen_by(model), targets)
    if lags is None:
        return None
    gamma, cross = np.split(model.structure(lags) + model.nugget, [len(sites)])
    np.fill_diagonal(gamma, 0)
    system = KrigingSystem(gamma, sites.drift, model.variance)
    means = values.mean(axis=1, keepdims=True)  # a huge mean would cost digits
    prediction, variance = system.predict(values - means, cross, targets.drift)
    prediction += means
    if system.jitter or overshoots(prediction, values, None):
        return None
    return Kriged(prediction, variance)


@lru_cache(1)  # All the fits to one sample ask in turn.
def _lags(sites: Sites, targets: Sites) -> Array | None:
    """Return the distances to the sites, from the sites and then from the targets."""
    if sites.drift.shape[1] > 1 or (sites.drift != 1).any() or (targets.drift != 1).any():
        return None
    points = np.vstack([sites.points, sites.geometry.embed(targets.coords)])
    lags = distances(points, sites.points)
    return lags if np.count_nonzero(lags == 0) == len(sites) else None

"""Best linear estimates of a mean over targets, and of the trend's coefficients."""

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.fields.distances import distances, semivariances
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.prediction.kriging.engines import MAX_EXACT_SITES
from variolab.prediction.kriging.system import KrigingSystem

# Points are taken in blocks of about this many pairs.
_BLOCK = 2**18


def block_kriging(model: Model, sites: Sites, values: Array, targets: Sites) -> tuple[float, float]:
    """Predict the mean of new observations at the `targets`, and give the variance of its error.

    The weights are those of a point whose γ is the mean γ̄ to the targets. The variance is that
    point's, less the mean γ̄ among the targets.
    """
    check_size(sites)
    sites = sites.seen_by(model)
    points = sites.geometry.embed(targets.coords)
    system = KrigingSystem(semivariances(model, sites.points), sites.drift, model.variance)
    cross = _mean_structure(model, sites.points, points) + model.nugget
    drift = targets.drift.mean(axis=0, keepdims=True)
    level = values.mean()  # taking it out keeps a huge mean from costing digits
    prediction, variance = system.predict(values[None] - level, cross[None], drift)
    within = _mean_structure(model, points, points).mean() + model.nugget * (1 - 1 / len(points))
    return float(prediction[0, 0] + level), max(float(variance[0] - within), 0.0)


def generalised_least_squares(model: Model, sites: Sites, values: Array) -> tuple[Array, Array]:
    """Return β = (XᵀC⁻¹X)⁻¹XᵀC⁻¹z and its covariance (XᵀC⁻¹X)⁻¹.

    For an unbounded model, C is the covariance about the sites' mean. That is right for all but the
    constant term.
    """
    check_size(sites)
    gamma = semivariances(model, sites.seen_by(model).points)
    lower = KrigingSystem(gamma, None if model.bounded else sites.drift, model.variance).lower
    columns = np.column_stack([sites.drift, values])
    whitened = scipy.linalg.solve_triangular(lower, columns, lower=True)
    basis, triangle = np.linalg.qr(whitened[:, :-1])
    inverse = np.linalg.inv(triangle)
    return inverse @ (basis.T @ whitened[:, -1]), inverse @ inverse.T


def check_size(sites: Sites) -> None:
    if len(sites) > MAX_EXACT_SITES:
        raise InputError(
            "a variogram estimates coefficients and regional means from all sites at once, and "
            f"the limit is {MAX_EXACT_SITES:,}, not {len(sites):,}"
        )


def _mean_structure(model: Model, points: Array, others: Array) -> Array:
    """Return, for each of the `points`, the mean of γ less the nugget to all the `others`."""
    blocks = np.array_split(points, min(len(points), 1 + len(points) * len(others) // _BLOCK))
    return np.concatenate([model.structure(distances(b, others)).mean(axis=1) for b in blocks])

"""Estimate the coefficients of a trend by generalised least squares."""

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.fields.distances import semivariances
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.prediction.kriging.engines import MAX_EXACT_SITES
from variolab.prediction.kriging.system import KrigingSystem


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
            "a variogram estimates coefficients from all sites at once, and "
            f"the limit is {MAX_EXACT_SITES:,}, not {len(sites):,}"
        )

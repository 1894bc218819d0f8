"""The values as every likelihood takes them: detrended, scaled, and grouped by missing values."""

import math
from dataclasses import dataclass

import numpy as np

from variolab.arrays import Array, Mask, patterns
from variolab.errors import InputError
from variolab.fields.copies import without_copies
from variolab.fields.sites import Sites


@dataclass(frozen=True, eq=False)
class Pattern:
    """A group of `count` realizations with the same `observed` sites, each a row of the matrices.

    `basis` is orthonormal, and spans the drift. `data` has a column for each realization, or fewer
    if those give the same cross products.
    """

    count: int
    observed: Mask
    basis: Array
    data: Array


class Residuals:
    """The residuals of (realizations, sites) values from a known `mean`, or from their drift.

    Each realization has its own drift. A `restricted` likelihood (REML) integrates it out, and the
    other maximises over it. `contrasts` says whether a constant is among what is integrated out.
    `constant` is the part of the log-likelihood that no covariance changes.
    """

    def __init__(self, sites: Sites, values: Array, mean: float | None, restricted: bool) -> None:
        values = without_copies(sites, values)
        residuals = sites.residuals(values) if mean is None else values - mean
        self.scale = float(np.sqrt(np.nanmean(residuals**2)))
        self.restricted = restricted
        self.contrasts = restricted and mean is None and sites.has_intercept
        self.patterns: list[Pattern] = []
        self.freedom = 0
        self.constant = 0.0
        terms = sites.drift.shape[1] if mean is None else 0
        for rows, observed in patterns(values):
            drift = sites.drift[observed][:, :terms]
            basis, log_volume = _orthonormal(drift)
            if len(basis) <= basis.shape[1]:
                continue
            data = np.where(observed, residuals[rows], 0) / self.scale
            if len(data) > len(sites):
                data = np.linalg.qr(data).R
            self.patterns.append(Pattern(len(rows), observed, basis, data.T[observed]))
            self.freedom += len(rows) * len(basis)
            if restricted:
                self.freedom -= len(rows) * basis.shape[1]
                self.constant -= len(rows) * log_volume
        if not self.patterns:
            raise InputError("no realization has more values than its mean has coefficients")
        self.constant -= self.freedom * math.log(math.sqrt(2 * math.pi) * self.scale)


def _orthonormal(drift: Array) -> tuple[Array, float]:
    """Return orthonormal columns that span `drift`, and ½·log det(XᵀX)."""
    norms = np.linalg.norm(drift, axis=0)
    if not norms.any():
        return drift[:, :0], 0.0
    basis, singular, _ = np.linalg.svd(drift[:, norms > 0] / norms[norms > 0], full_matrices=False)
    kept = singular > 1e-12
    return basis[:, kept], float(np.log(singular[kept]).sum() + np.log(norms[norms > 0]).sum())

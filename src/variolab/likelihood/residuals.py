"""The values as every likelihood takes them: less their drift, scaled, and grouped by gaps."""

import math
from dataclasses import dataclass

import numpy as np

from variolab.arrays import Array, Mask, patterns
from variolab.errors import InputError
from variolab.fields.copies import without_copies
from variolab.fields.sites import Sites


@dataclass(frozen=True, eq=False)
class Pattern:
    """`count` realizations with the same `observed` sites, which are the rows of the matrices.

    `basis` is orthonormal, and spans the drift. `data` has a column for each realization, or fewer
    if those give the same cross products.
    """

    count: int
    observed: Mask
    basis: Array
    data: Array


class Residuals:
    """Of (realizations, sites) values: about a known `mean`, or else each one's own drift.

    A `restricted` likelihood (REML) integrates the drift out, and the other maximises over it.
    It is one of `contrasts` if a constant is among what it integrates out.
    `constant` is the part of the log-likelihood that no covariance changes.
    """

    def __init__(self, sites: Sites, values: Array, mean: float | None, restricted: bool) -> None:
        values = without_copies(sites, values)
        residuals = sites.residuals(values) if mean is None else values - mean
        self.scale, self.restricted = float(np.sqrt(np.nanmean(residuals**2))), restricted
        self.contrasts = restricted and mean is None and sites.has_intercept
        self.patterns: list[Pattern] = []
        self.freedom, self.constant = 0, 0.0
        for rows, observed in patterns(values):
            drift = sites.drift[observed][:, : sites.drift.shape[1] * (mean is None)]
            basis, log_volume = _orthonormal(drift)
            if len(basis) <= basis.shape[1]:
                continue
            data = np.where(observed, residuals[rows], 0) / self.scale
            if len(data) > len(sites):
                data = np.linalg.qr(data).R
            self.patterns.append(Pattern(len(rows), observed, basis, data.T[observed]))
            self.freedom += len(rows) * (len(basis) - basis.shape[1] * restricted)
            self.constant -= len(rows) * log_volume * restricted
        if not self.patterns:
            raise InputError("no realization has more values than its mean has coefficients")
        self.constant -= self.freedom * math.log(math.sqrt(2 * math.pi) * self.scale)


def _orthonormal(drift: Array) -> tuple[Array, float]:
    """Orthonormal columns that span `drift`, and ½·log det(XᵀX)."""
    norms = np.linalg.norm(drift, axis=0)
    if not norms.any():
        return drift[:, :0], 0.0
    basis, singular, _ = np.linalg.svd(drift[:, norms > 0] / norms[norms > 0], full_matrices=False)
    kept = singular > 1e-12
    return basis[:, kept], float(np.log(singular[kept]).sum() + np.log(norms[norms > 0]).sum())

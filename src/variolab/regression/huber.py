"""Huber's proposal 2: a robust regression and its scale, solved together."""

import math

import numpy as np

from variolab.arrays import Array
from variolab.errors import InputError

# The iteration ends once its step is below this share of the scale.
_TOLERANCE = 1e-9
_MAX_ITERATIONS = 2000


def huber_fit(basis: Array, values: Array, k: float) -> tuple[Array, Array]:
    """Return the coefficients on the orthonormal `basis`, and the pseudo-residuals D·ψ(e/σ).

    The sandwich of the pseudo-residuals is the coefficients' covariance, with D = σ/mean(ψ′). Kim &
    Boos print D where the variance needs D².
    """
    inside = math.erf(k / math.sqrt(2))
    normal = inside + k * k * (1 - inside) - k * math.sqrt(2 / math.pi) * math.exp(-k * k / 2)
    total = normal * (len(values) - basis.shape[1])
    start = basis.T @ values
    initial = values - basis @ start
    shift = np.zeros(len(start))
    residuals = initial
    scale = first_scale = math.sqrt(initial @ initial / len(initial))
    for _ in range(_MAX_ITERATIONS):
        clipped = np.minimum(np.maximum(residuals, -k * scale), k * scale)
        step = basis.T @ clipped
        previous = scale
        scale = math.sqrt(clipped @ clipped / total)
        shift += step
        residuals = initial - basis @ shift
        if scale <= 1e-9 * first_scale:
            break
        if abs(scale - previous) + math.sqrt(step @ step / len(values)) < _TOLERANCE * scale:
            return start + shift, clipped / np.mean(abs(residuals) <= k * scale)
    raise InputError("Huber's scale does not converge: most values lie exactly on the regression")

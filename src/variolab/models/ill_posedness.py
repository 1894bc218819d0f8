"""How ill-posed it is to recover a spectrum from a variogram (Huang et al. 2011, section 2.3)."""

import numpy as np

from variolab.arrays import Array
from variolab.models.bessel import omega


def operator_eigenvalues(max_frequency: float, max_lag: float, count: int) -> Array:
    """Return the eigenvalues of Q = H·R₁·Hᵀ on `count` lags and frequencies, in falling order.

    H(h, ω) = [1 − J₀(hω)]·r(ω), and R₁ is the reproducing kernel of the cubic splines. They are
    found as squared singular values, since those computed from Q itself soon drown in round-off.
    """
    steps = np.arange(1, count + 1) / count
    lags, frequencies = max_lag * steps, max_frequency * steps
    kernel = (1 - omega(np.outer(lags, frequencies), 2)) * (1 + frequencies**-2) * frequencies[0]
    low = np.minimum.outer(frequencies, frequencies)
    high = np.maximum.outer(frequencies, frequencies)
    root = np.linalg.cholesky(low**2 * (3 * high - low) / 6)
    return np.linalg.svd(kernel @ root, compute_uv=False) ** 2

"""The likelihood of a series by Kalman's filter, in time proportional to its length.

The series is a constant, plus white noise, red noise and an oscillator. Red noise has the
correlation exp(−h/range). An oscillator is the first of two uncorrelated states of equal variance,
which a 2 × 2 matrix carries across each gap between the times.
"""

import math

import numpy as np

from variolab.arrays import Array
from variolab.compiled import compiled

# A product of variances goes into the sum of logarithms before it can underflow.
_TINY = 1e-200


def cycle_transitions(gaps: Array, periods: Array, coherence: float) -> Array:
    """Return the (periods, gaps, 4) matrices of the correlation exp(−h/(QP))·cos(2πh/P).

    P is the period, and the `coherence` Q is the number of cycles over which the phase is kept.
    """
    cycles = gaps / periods[:, None]
    damping = np.exp(-cycles / coherence)
    cosine = damping * np.cos(2 * np.pi * cycles)
    sine = damping * np.sin(2 * np.pi * cycles)
    return np.stack([cosine, sine, -sine, cosine], axis=-1)


def smooth_transitions(gaps: Array, ranges: Array) -> Array:
    """Return the (ranges, gaps, 4) matrices of the correlation exp(−u)·(cos u + sin u).

    Here u is h/range. This is the flattest spectrum that an oscillator can have without a peak.
    """
    u = gaps / ranges[:, None]
    cosine = np.exp(-u) * np.cos(u)
    sine = np.exp(-u) * np.sin(u)
    return np.stack([cosine + sine, math.sqrt(2) * sine, -math.sqrt(2) * sine, cosine - sine], -1)


@compiled(reorder=True)
def restricted_likelihoods(
    values: Array, transitions: Array, decays: Array, shares: Array
) -> Array:
    """Return the log-likelihood for each oscillator and each row of `shares`, up to a constant.

    A row of `shares` has the variances of the white noise, the red noise and the oscillator. The
    same row of `decays` has the red noise's correlation across the gap before each value. The mean
    and the scale are integrated out. With the covariance matrix K and the n values z, that leaves

        −½[log|K| + log(1ᵀK⁻¹1) + (n − 1)·log(zᵀK⁻¹z − (1ᵀK⁻¹z)²/1ᵀK⁻¹1)].
    """
    result = np.empty((len(transitions), len(shares)))
    for i in range(len(transitions)):
        for j in range(len(shares)):
            white, red, oscillating = shares[j, 0], shares[j, 1], shares[j, 2]
            # State 0 is the red noise. The z are the states' means given the earlier values, the u
            # are the same for a series of ones, and the d are the covariances that those explain.
            z0 = z1 = z2 = u0 = u1 = u2 = 0.0
            d00 = d01 = d02 = d11 = d12 = d22 = 0.0
            zz = zu = uu = log_determinant = 0.0
            determinant = 1.0
            for k in range(len(values)):
                # Carry the states across the gap.
                r = decays[j, k]
                a, b = transitions[i, k, 0], transitions[i, k, 1]
                c, e = transitions[i, k, 2], transitions[i, k, 3]
                z0, z1, z2 = r * z0, a * z1 + b * z2, c * z1 + e * z2
                u0, u1, u2 = r * u0, a * u1 + b * u2, c * u1 + e * u2
                d00, d01, d02 = r * r * d00, r * (a * d01 + b * d02), r * (c * d01 + e * d02)
                d11, d12, d22 = (
                    a * a * d11 + 2 * a * b * d12 + b * b * d22,
                    a * c * d11 + (a * e + b * c) * d12 + b * e * d22,
                    c * c * d11 + 2 * c * e * d12 + e * e * d22,
                )
                # The g are the covariances of the states with the error of predicting the value.
                g0, g1, g2 = red - d00 - d01, oscillating - d01 - d11, -d02 - d12
                variance = g0 + g1 + white
                z_error, u_error = values[k] - z0 - z1, 1 - u0 - u1
                z_step, u_step = z_error / variance, u_error / variance
                zz, zu, uu = zz + z_error * z_step, zu + z_error * u_step, uu + u_error * u_step
                determinant *= variance
                if determinant < _TINY:
                    log_determinant += math.log(determinant)
                    determinant = 1.0
                # Learn from the value.
                z0, z1, z2 = z0 + g0 * z_step, z1 + g1 * z_step, z2 + g2 * z_step
                u0, u1, u2 = u0 + g0 * u_step, u1 + g1 * u_step, u2 + g2 * u_step
                h0, h1, h2 = g0 / variance, g1 / variance, g2 / variance
                d00, d01, d02 = d00 + h0 * g0, d01 + h0 * g1, d02 + h0 * g2
                d11, d12, d22 = d11 + h1 * g1, d12 + h1 * g2, d22 + h2 * g2
            log_determinant += math.log(determinant * uu)
            squares = zz - zu * zu / uu
            result[i, j] = -(log_determinant + (len(values) - 1) * math.log(squares)) / 2
    return result

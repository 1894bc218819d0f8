"""Scores of normal predictive laws, as in Heaton et al. (2019)."""

import numpy as np
from scipy import stats


def normal_scores(mean, variance, observed):
    """The last two are the interval score and the coverage of 95% intervals."""
    error, deviation = np.asarray(observed - mean), np.sqrt(np.asarray(variance))
    z, half = error / deviation, 1.96 * deviation
    crps = deviation * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5)
    outside = np.maximum(abs(error) - half, 0)
    return {
        "mae": abs(error).mean(),
        "rmse": np.mean(error**2) ** 0.5,
        "crps": crps.mean(),
        "int": np.mean(2 * half + 40 * outside),
        "cvg": np.mean(outside == 0),
    }

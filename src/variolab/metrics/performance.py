"""The performance measures of Morris, White & Crowther (2019), with their Monte Carlo errors.

Each takes one value for each of n replicates. The errors are estimate less truth, so the truth may
differ between replicates, as a regional mean does.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from variolab.arrays import Array

MEASURES = ("bias", "median_error", "empirical_se", "model_se", "rmse", "coverage")
REJECTION_RATE = "rejection_rate"


class Measured(NamedTuple):
    """A `value` with its Monte Carlo standard error, from that many `replicates`."""

    value: float
    mcse: float
    replicates: int


def of_estimates(
    truth: Array, estimate: Array, se: Array, lower: Array, upper: Array
) -> dict[str, Measured]:
    """Return the measures that the estimates allow. NaN marks what a replicate did not give."""
    errors = (estimate - truth)[~np.isnan(estimate)]
    measures = {
        "bias": bias(errors),
        "median_error": median(errors),
        "empirical_se": empirical_se(errors),
    }
    if not np.isnan(se).all():
        measures["model_se"] = root_mean_square(se[~np.isnan(se)])
    measures["rmse"] = root_mean_square(errors)
    if not np.isnan(lower).all():
        covered = (lower <= truth) & (truth <= upper)
        measures["coverage"] = proportion(covered[~np.isnan(lower)])
    return measures


def bias(errors: Array) -> Measured:
    """Return the mean error, with the standard error s/√n."""
    count = len(errors)
    return Measured(_mean(errors), _sd(errors) / math.sqrt(max(count, 1)), count)


def empirical_se(errors: Array) -> Measured:
    """Return the errors' standard deviation s, with the normal standard error s/√(2(n − 1))."""
    count = len(errors)
    sd = _sd(errors)
    return Measured(sd, sd / math.sqrt(2 * max(count - 1, 1)), count)


def root_mean_square(values: Array) -> Measured:
    """Return r = √mean(x²), which is the RMSE of errors or the model SE of standard errors.

    By the delta method its standard error is sd(x²)/(2r√n).
    """
    squares = bias(values**2)
    root = math.sqrt(squares.value)
    return Measured(root, squares.mcse / (2 * root) if root else squares.mcse, len(values))


def proportion(successes: Array) -> Measured:
    """Return a coverage or a rejection rate p, with the standard error √(p(1 − p)/n)."""
    count = len(successes)
    share = _mean(successes)
    return Measured(share, math.sqrt(share * (1 - share) / max(count, 1)), count)


def rejection_rate(p_values: Array, level: float) -> Measured:
    """Return the share of the tests whose p-value is at most 1 − `level`."""
    return proportion(p_values[~np.isnan(p_values)] <= round(1 - level, 12))


def median(values: Array) -> Measured:
    """Return the median, with the order statistics' standard error (Maritz & Jarrett 1978)."""
    count = len(values)
    ordered = np.sort(values)
    if count < 2:
        return Measured(_mean(values), math.nan, count)
    middle = (count + 1) / 2
    weights = np.diff(scipy.special.betainc(middle, middle, np.linspace(0, 1, count + 1)))
    se = math.sqrt(weights @ (ordered - weights @ ordered) ** 2)
    return Measured(float(np.median(ordered)), se, count)


def _mean(values: Array) -> float:
    return float(values.mean()) if len(values) else math.nan


def _sd(values: Array) -> float:
    return float(values.std(ddof=1)) if len(values) > 1 else math.nan

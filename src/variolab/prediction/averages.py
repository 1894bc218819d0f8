"""The predictive distribution of the mean over a group of targets."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.prediction.distribution import Prediction
from variolab.prediction.kriging.errors import StandardisedErrors
from variolab.prediction.transforms import Transform

# Under a transform, the part of an average that is not linear comes from simulations. There are
# as many as make this many values, within these bounds.
_VALUES = 40_000_000
_MIN_DRAWS = 400
_MAX_DRAWS = 2000
# Simulations are made in batches of about this many values.
_BATCH = 2**22


@dataclass(frozen=True, eq=False)
class Average:
    """The predicted mean of the values over each group of targets, in the data's units.

    Each array has an entry for each group, and a row for each realization if there are several.

    Attributes
    ----------
    groups
        The labels of the groups, in sorted order.
    mean
        The predicted mean of each group.
    sd
        The standard deviation of that prediction's error.
    lower
        The lower limit of its interval.
    upper
        The upper limit of its interval.
    level
        The probability between `lower` and `upper`.

    Examples
    --------
    >>> coords = np.random.default_rng(0).uniform(0, 10, (100, 2))
    >>> truth = vl.model("exponential", range=2, nugget=0.1)
    >>> [values] = vl.simulate(truth, coords, seed=1)
    >>> cells = np.mgrid[0:10, 0:10].reshape(2, -1).T
    >>> sides = np.where(cells[:, 0] < 5, "west", "east")
    >>> halves = vl.Predictor(coords, values, truth).average(cells, groups=sides)
    >>> halves.groups.tolist(), halves.sd.round(2)
    (['east', 'west'], array([0.1 , 0.11]))
    """

    groups: Array
    mean: Array
    sd: Array
    lower: Array
    upper: Array
    level: float

    def __repr__(self) -> str:
        with np.printoptions(precision=4, threshold=6, edgeitems=2, linewidth=1000):
            return f"<Average of {len(self.groups):,} groups: mean={self.mean}, sd={self.sd}>"


def draws(errors: StandardisedErrors, rng: np.random.Generator, size: int) -> Iterator[Array]:
    """Yield `size` draws of the `errors`, in batches of rows."""
    batch = max(1, _BATCH // max(len(errors.index), 1))
    for start in range(0, size, batch):
        yield errors.draw(rng, min(batch, size - start))


def averaged(
    prediction: Prediction, errors: StandardisedErrors, weights: Any, rng: np.random.Generator
) -> Array:
    """Return the mean, sd and limits of the average that each row of sparse `weights` takes.

    A value is μ + az + r, for its standardised error z and a remainder r that is uncorrelated with
    every z. The average's mean is exact, and so is the variance of its linear part L = Σwaz.
    Without a transform that is all. Otherwise simulations add the remainder, with L and the exact
    variances of the single r as control variates.
    """
    slopes = prediction.linear_part
    mean = weights @ prediction.mean
    linear = scipy.sparse.csr_array(weights * slopes)
    variance = errors.variances(linear)
    z = scipy.special.ndtri((1 + prediction.level) / 2)
    limits = np.outer([-z, z], np.sqrt(variance))
    if prediction.is_normal:
        return np.array([mean, np.sqrt(variance), *(mean + limits)])

    linear_parts, remainders = [], []
    squares = np.zeros(len(slopes))
    size = min(max(_VALUES // len(slopes), _MIN_DRAWS), _MAX_DRAWS)
    for standardised in draws(errors, rng, size):
        remainder = prediction.value_at(standardised) - prediction.mean - slopes * standardised
        linear_parts.append(linear @ standardised.T)
        remainders.append(weights @ remainder.T)
        squares += (remainder**2).sum(axis=0)
    linear_part, remainder = np.hstack(linear_parts), np.hstack(remainders)
    exact = weights**2 @ np.maximum(prediction.sd**2 - slopes**2, 0)
    simulated = np.maximum(weights**2 @ squares, np.finfo(float).tiny)
    variance += exact * ((remainder**2).sum(axis=1) / simulated)
    # A quantile of the average has the rank that the exact quantile of L has among the draws of L.
    totals = mean[:, None] + np.sort(linear_part + remainder)
    transform = prediction.transform
    for k, ordered in enumerate(np.sort(linear_part)):
        limits[:, k] = _same_rank(limits[:, k], ordered, totals[k], transform)
    return np.array([mean, np.sqrt(variance), *limits.clip(transform.floor, transform.ceiling)])


def _same_rank(quantiles: Array, linear: Array, totals: Array, transform: Transform) -> Array:
    """Return the values among the sorted `totals` whose ranks the `quantiles` have among `linear`.

    They are interpolated on the transformed scale. Past the last draw, they go on along the chord
    of the outer tenth of the draws.
    """
    with np.errstate(divide="ignore"):
        scaled = transform(totals.clip(transform.floor, transform.ceiling))
    if linear[0] == linear[-1] or not np.isfinite(scaled).all():
        return np.interp(quantiles, linear, totals)
    tenth = len(linear) // 10
    inner, outer = [tenth, -1 - tenth], [0, -1]
    slopes = (scaled[outer] - scaled[inner]) / (linear[outer] - linear[inner])
    beyond = quantiles - quantiles.clip(linear[0], linear[-1])
    extension = beyond * np.where(beyond < 0, *slopes)
    return transform.inverse(np.interp(quantiles, linear, scaled) + extension)

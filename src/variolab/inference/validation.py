"""Judge an estimator on real data, by kriging values that it has not seen."""

from collections.abc import Callable, Iterable

import numpy as np

from variolab.arrays import Array, Mask
from variolab.errors import InputError
from variolab.fields.sites import Sites
from variolab.inference.kriging import predict
from variolab.models.base import Model

Fitter = Callable[[Sites, Array], Model]

# More held-out sites would add time, and little precision.
_MOST_HELD_OUT = 500
_MANY_SITES = 5000
# Past this many sites refits are what costs, and one fold of 5,000 leaves out under 5% of them.
_ONE_FOLD_ABOVE, _ONE_FOLD = 120_000, 5000
# Past this many sites a fold is kriged from neighbourhoods, which is as good and much quicker.
_GLOBAL_UP_TO, _NEIGHBOURS = 2000, 64


def _shuffled_places(sites: Sites, rng: np.random.Generator) -> np.ndarray:
    """A random rank for each site. Observations at one place share it, and so stay together."""
    place = np.unique(sites.coords, axis=0, return_inverse=True)[1].ravel()
    return rng.permutation(place.max() + 1)[place]


def folds(sites: Sites, count: int | None, rng: np.random.Generator) -> list[Mask]:
    """The held-out sites of each fold: by default 10 folds, 3 of a large data set, 1 of a huge."""
    rank = _shuffled_places(sites, rng)
    if not count and len(sites) > _ONE_FOLD_ABOVE:
        # A third at most, for many observations at few places.
        return [rank < min(_ONE_FOLD, max((rank.max() + 1) // 3, 1))]
    count = min(count or (10 if len(sites) <= _MANY_SITES else 3), rank.max() + 1)
    return [(rank % count == k) & (rank < count * _MOST_HELD_OUT) for k in range(count)]


def random_split(sites: Sites, train: int, rng: np.random.Generator) -> Mask:
    """The sites that are left to test on."""
    rank = _shuffled_places(sites, rng)
    if train > rank.max():
        raise InputError(f"{train} training sites leave none of the {rank.max() + 1} to test on")
    return rank >= train


def held_out(fitter: Fitter, sites: Sites, values: Array, test: Mask) -> tuple[Array, Array]:
    """Refit without the `test` sites, and krige there: errors and variances, NaN where missing."""
    training = sites.subset(~test)
    fit = fitter(training, values[:, ~test])
    neighbours = _NEIGHBOURS if len(training) > _GLOBAL_UP_TO else None
    prediction, variance = predict(
        fit, training, values[:, ~test], sites.coords[test], sites.drift[test], None, neighbours
    )
    errors = prediction - values[:, test]
    return errors, np.where(np.isnan(errors), np.nan, variance)


def cross_validation(parts: Iterable[tuple[Array, Array]]) -> dict[str, float]:
    """Scores of the folds' errors and variances. `calibration` is the mean of error²/variance."""
    errors, variances = (np.hstack(arrays).ravel() for arrays in zip(*parts, strict=True))
    errors, variances = errors[~np.isnan(errors)], variances[~np.isnan(errors)]
    rmse = np.sqrt(np.mean(errors**2))
    standardised = errors**2 / np.maximum(variances, 1e-12 * rmse**2)
    return {
        "rmse": rmse,
        "rmse_se": np.std(errors**2, ddof=1) / np.sqrt(len(errors)) / (2 * rmse),
        "bias": errors.mean(),
        "calibration": standardised.mean(),
        "coverage": np.mean(standardised <= 1.96**2),
    }


def by_site(errors: Array, variances: Array) -> dict[str, Array]:
    """Each test site's prediction error and empirical LVR, as in Im et al. (2007, section 5)."""
    seen = ~np.isnan(errors).all(axis=0)
    square, claimed = (
        np.nanmean(errors[:, seen] ** 2, axis=0),
        np.nanmean(variances[:, seen], axis=0),
    )
    return {"prediction_error": np.sqrt(square), "lvr": abs(np.log(square / claimed))}

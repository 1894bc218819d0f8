"""Judge an estimator on real data, by kriging values that it has not seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from variolab.arrays import Array, Mask
from variolab.errors import InputError
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.prediction.distribution import Prediction
from variolab.prediction.predictor import law_at
from variolab.prediction.transforms import Transform

Fitter = Callable[[Sites, Array], Model]

# More held-out sites would add time, and little precision.
_MAX_HELD_OUT = 500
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
        return [_spared(sites, rank < min(_ONE_FOLD, max((rank.max() + 1) // 3, 1)))]
    count = min(count or (10 if len(sites) <= _MANY_SITES else 3), rank.max() + 1)
    used = rank < count * _MAX_HELD_OUT
    tests = (_spared(sites, used & (rank % count == k)) for k in range(count))
    return [test for test in tests if test.any()]


def random_split(sites: Sites, train: int, rng: np.random.Generator) -> Mask:
    """The sites that are left to test on."""
    rank = _shuffled_places(sites, rng)
    if train > rank.max():
        raise InputError(f"{train} training sites leave none of the {rank.max() + 1} to test on")
    return _spared(sites, rank >= train)


def _spared(sites: Sites, test: Mask) -> Mask:
    """Less the sites without which the drift is undetermined, such as all those of a rare class."""
    training = sites.drift_basis[~test]
    squares, directions = np.linalg.eigh(training.T @ training)
    return test & (
        np.linalg.norm(sites.drift_basis @ directions[:, squares < 1e-12], axis=1) < 1e-6
    )


@dataclass(frozen=True, eq=False)
class HeldOut:
    """The `law` of some `values` that it has not seen. Those are transformed; NaN is a gap."""

    law: Prediction
    values: Array

    @property
    def errors(self) -> Array:
        return self.law.centre - self.values

    @property
    def variances(self) -> Array:
        return np.where(np.isnan(self.errors), np.nan, self.law.variance)

    def scores(self) -> dict[str, Array]:
        return site_scores(self.law, self.law.transform.inverse(self.values))


def affordable_neighbours(sites: Sites) -> int | None:
    """For kriging that is done again and again; None for all the sites."""
    return _NEIGHBOURS if len(sites) > _GLOBAL_UP_TO else None


def held_out(
    fitter: Fitter, transform: Transform, sites: Sites, values: Array, test: Mask
) -> HeldOut:
    """Refit without the `test` sites, and predict there."""
    given = sites.subset(~test), values[:, ~test]
    neighbours = affordable_neighbours(given[0])
    targets = sites.coords[test], sites.drift[test]
    law = law_at(fitter(*given), transform, *given, *targets, neighbours=neighbours)
    return HeldOut(law, values[:, test])


def site_scores(law: Prediction, observed: Array) -> dict[str, Array]:
    """In the data's units: each site's mean over the realizations that have a value there."""
    squares, slack = (law.mean - observed) ** 2, 1e-12 * abs(observed)
    covered = (law.lower <= observed + slack) & (observed - slack <= law.upper)
    scores = {"square": squares, "crps": law.crps(observed), "covered": covered}
    seen = ~np.isnan(squares)
    sites = seen.any(axis=0)
    return {k: np.mean(x[:, sites], axis=0, where=seen[:, sites]) for k, x in scores.items()}


def cross_validation(parts: Sequence[HeldOut]) -> dict[str, float]:
    """Scores of the folds' errors and variances. `calibration` is the mean of error²/variance."""
    errors = np.hstack([part.errors for part in parts]).ravel()
    variances = np.hstack([part.variances for part in parts]).ravel()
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


def by_site(part: HeldOut) -> dict[str, Array]:
    """Each test site's prediction error and empirical LVR, as in Im et al. (2007, section 5)."""
    errors, variances = part.errors, part.variances
    seen = ~np.isnan(errors).all(axis=0)
    square, claimed = (
        np.nanmean(errors[:, seen] ** 2, axis=0),
        np.nanmean(variances[:, seen], axis=0),
    )
    return {"prediction_error": np.sqrt(square), "lvr": abs(np.log(square / claimed))}

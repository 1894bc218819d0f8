"""Simple, ordinary and universal kriging, and the one rule that chooses how to compute it."""

import math
from dataclasses import dataclass
from enum import Enum
from functools import cached_property

import numpy as np

from variolab.arrays import Array, Indices, Mask
from variolab.errors import InputError
from variolab.fields.sites import Sites
from variolab.models.base import Model
from variolab.prediction.kriging.distinct import Distinct
from variolab.prediction.kriging.exact import ExactKriging
from variolab.prediction.kriging.extrapolation import Trend
from variolab.prediction.kriging.joint import JointKriging
from variolab.prediction.kriging.local import LocalKriging
from variolab.prediction.kriging.lookup import Lookup
from variolab.prediction.kriging.system import Kriged
from variolab.progress import Track
from variolab.threads import threads

MAX_EXACT_SITES = 6000
LOCAL_NEIGHBOURS, VECCHIA_NEIGHBOURS = 64, 60
# A site has several rows if its covariates vary. The work grows as the cube of their number.
_MAX_ROWS_OF_NEIGHBOURS = 240
# Vecchia's approximation holds every target's neighbours at once.
_MAX_LINKS = 2_000_000 * VECCHIA_NEIGHBOURS


class Engine(Enum):
    EXACT = "from all sites"
    LOCAL = "from the nearest sites"
    VECCHIA = "jointly, under Vecchia's approximation"


def choose_engine(
    rows: int, sites: int, neighbours: int | None, joint: bool | None
) -> tuple[Engine, int]:
    """Return how to krige from that many `rows` at distinct `sites`, and from how many rows.

    Unless the caller asks for `neighbours` or for `joint` prediction, kriging is exact up to 6,000
    rows. More take Vecchia's approximation, or their nearest sites if `joint` is false.
    """
    too_many = rows > MAX_EXACT_SITES

    def rows_of(count: int) -> int:
        """Return the rows that `count` sites have on average, if those are not too many."""
        return min(math.ceil(count * rows / sites), max(count, _MAX_ROWS_OF_NEIGHBOURS))

    if joint or (joint is None and too_many and not neighbours):
        return Engine.VECCHIA, rows_of(neighbours or VECCHIA_NEIGHBOURS)
    count = neighbours or (LOCAL_NEIGHBOURS if too_many else sites)
    if count >= sites and not too_many:
        return Engine.EXACT, rows
    return Engine.LOCAL, rows_of(count)


@dataclass(frozen=True, eq=False)
class Kriging:
    """Kriging with a `model` at `sites` that have its anisotropy. With a `mean` it is simple.

    What is predicted lacks the `measurement_error`, which is a part of the nugget.
    """

    model: Model
    sites: Sites
    mean: float | None
    neighbours: int | None
    joint: bool | None
    measurement_error: float

    def __post_init__(self) -> None:
        model, neighbours = self.model, self.neighbours
        if self.mean is not None and not model.bounded:
            raise InputError(
                f"simple kriging needs a covariance, which the {model.name} model lacks"
            )
        if self.mean is not None and self.sites.drift.shape[1] > 1:
            raise InputError("give a known mean or covariates, but not both")
        if neighbours and min(neighbours, len(self.sites)) > MAX_EXACT_SITES:
            raise InputError(f"the limit is {MAX_EXACT_SITES:,} neighbours, not {neighbours:,}")

    def at(
        self, observed: Mask, values: Array, points: Array, drift: Array, track: Track
    ) -> Kriged:
        """Krige realizations that have `values` at the `observed` sites to the target `points`."""
        data = Distinct.merged(self.sites.subset(observed), values[:, observed], self.model.nugget)
        trend = Trend(self.model, data.points, data.drift, self.sites.drift_names)
        trend.check_constants(drift)
        # The trend comes out first. That keeps a huge mean from costing digits, and serves where a
        # neighbourhood does not determine its own.
        if self.mean is None:
            scale = np.abs(data.drift).max(axis=0)
            solution = np.linalg.lstsq(data.drift / scale, data.values.T, rcond=1e-15)[0]
            coefficients = solution.T / scale
        else:
            coefficients = np.full((len(data.values), 1), self.mean)
        engine = self._engine(data, trend if self.mean is None else None, len(points))
        kriged = engine.at(data.values - coefficients @ data.drift.T, points, drift, track)
        kriged.prediction += coefficients @ drift.T

        reach = np.inf if drift.shape[1] > 1 else 1e-150
        distance, site = data.tree.query(points, distance_upper_bound=reach, workers=threads())
        trend.check_determined(drift, distance, kriged.variance)
        on_site = np.flatnonzero(distance == 0)
        found, rows = data.matches(site[on_site], drift[on_site])
        hit = on_site[found]
        at_sites = self._at_sites(data, rows, kriged.prediction[:, hit], kriged.variance[hit])
        kriged.variance = np.maximum(kriged.variance - self.measurement_error, 0)
        kriged.prediction[:, hit], kriged.variance[hit] = at_sites
        return kriged

    @cached_property
    def _lookup(self) -> Lookup:
        return Lookup(self.model, self.sites.points)

    def _engine(
        self, data: Distinct, trend: Trend | None, targets: int
    ) -> ExactKriging | LocalKriging | JointKriging:
        engine, count = choose_engine(len(data), len(data.starts), self.neighbours, self.joint)
        if engine is Engine.EXACT:
            return ExactKriging(self.model, data, simple=trend is None)
        if engine is Engine.LOCAL:
            return LocalKriging(self._lookup, data, trend, count)
        if targets * min(count, len(data) + targets) > _MAX_LINKS:
            raise InputError(
                f"joint prediction from {count:,} neighbours is limited to {_MAX_LINKS // count:,} "
                f"targets, not {targets:,}; krige the region in parts"
            )
        return JointKriging(self._lookup, data, trend, count)

    def _at_sites(
        self, data: Distinct, rows: Indices, beside: Array, variance: Array
    ) -> tuple[Array, Array]:
        """Predict at observed sites, from the prediction just `beside` them and its `variance`.

        Of each value's difference from that prediction, measurement error explains a part equal to
        its share of the nugget.
        """
        nugget, observed = self.model.nugget, data.values[:, rows]
        if not self.measurement_error:
            return observed, np.zeros(len(rows))
        share, noise = self.measurement_error / nugget, nugget - data.averaged[rows]
        left = share**2 * np.maximum(variance - nugget, 0) + share * (1 - share) * noise
        return observed + share * (beside - observed), left

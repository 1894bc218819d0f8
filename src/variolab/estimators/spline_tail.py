"""Likelihood fits of the splines + tail model of Im, Stein & Zhu (2007), JASA 102, 726-735."""

import math
from functools import lru_cache, partial
from typing import Annotated, Literal

import numpy as np
import scipy
from pydantic import BeforeValidator, Field

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.estimators.annealing import anneal
from variolab.estimators.base import Estimator, EstimatorOptions
from variolab.estimators.likelihood import Likelihood, Point, check_design
from variolab.estimators.scoring import Box, Score, maximise
from variolab.fields.distances import DistinctDistances
from variolab.fields.sites import NEARLY_FLAT_KM, Sites
from variolab.models.base import Model
from variolab.models.hankel import TailTransform, spline_transforms
from variolab.models.interpolation import Nodes
from variolab.models.spline_tail import SplineTail, completion
from variolab.options import Count, Number, Whole, as_list

MOST_SITES = 2000
_POWERS = (2.1, 12.0)
_SCANNED = 16
# The cutoff times the largest distance. The transforms' tables grow with its square.
_WIDEST = 1000
# Log-likelihood by which a candidate may trail, and still be pursued.
_MARGIN = 2.0

Climb = tuple[Array, float]
"""Parameters, and their log-likelihood."""


class SplineTailOptions(EstimatorOptions):
    """`knots` lists the candidates for l, the number of intervals below the cutoff.

    `steps`, for each l, and `seed` concern annealing only.
    """

    mean: Number | None = None
    likelihood: Literal["reml", "ml"] = "reml"
    nugget: bool = True
    knots: Annotated[
        list[Annotated[Count, Field(le=30)]], BeforeValidator(as_list), Field(min_length=1)
    ] = list(range(2, 9))  # noqa: RUF012
    criterion: Literal["aic", "bic"] = "aic"
    optimiser: Literal["scoring", "annealing"] = "scoring"
    steps: Count = 20_000
    seed: Whole = 0


class SplineTailEstimator(Estimator[SplineTailOptions]):
    """For each l, maximise over x = (b₀..b_l, the tail's power, log cutoff, the nugget if any).

    The b absorb the sill, and distances are in units of the largest.
    """

    Options = SplineTailOptions

    def __init__(self, sites: Sites, options: SplineTailOptions) -> None:
        super().__init__(sites, options)
        self._lags = DistinctDistances(self.sites.points, self.sites.points)
        self._unit = self._lags.values.max()
        self._distances = self._lags.values / self._unit
        nearest = self._distances[self._distances > 0].min()
        # The likelihood has many maxima in the cutoff. The scan runs from a few cycles over the
        # whole region up to what neighbouring sites can resolve.
        top = min(4 * np.pi * self._unit / self.sites.cell_diagonal, np.pi / nearest)
        top = float(np.clip(top, 16, _WIDEST / 1.5))
        self._scan = np.linspace(math.log(top), math.log(min(8, top / 8)), _SCANNED)
        self._cutoffs = (0.0, math.log(1.5 * top))
        nodes = Nodes(nearest, 1.5 * top)
        self._splines = {
            knots: np.column_stack([spline_transforms(nodes.x, knots), nodes.x])
            for knots in options.knots
        }
        self._tail = lru_cache(2)(TailTransform(nodes.x))
        # The scan's weights serve every l and every replicate, if there is room to keep them.
        kept = 2 * _SCANNED if len(self._distances) < 200_000 else 1
        self._weights = lru_cache(kept)(lambda log: nodes.weights(self._distances * math.exp(log)))
        self._slope_weights = lambda log: nodes.weights(self._distances * math.exp(log), slope=True)

    @classmethod
    def check(cls, sites: Sites, options: SplineTailOptions) -> None:
        super().check(sites, options)
        check_design(sites, MOST_SITES, options.mean, options.nugget)
        if not sites.admit(2):
            raise InputError(
                "spline_tail is a planar model: it takes one or two coordinates, or longitudes and "
                f"latitudes within {NEARLY_FLAT_KM:,} km; use reml or spline_spectrum here"
            )

    def estimate(self, values: Array) -> Model:
        options = self.options
        restricted = options.likelihood == "reml"
        likelihood = Likelihood(self.sites, self._lags, values, options.mean, restricted)
        price = 1 if options.criterion == "aic" else math.log(likelihood.freedom) / 2
        if options.optimiser == "scoring":
            found = self._by_scoring(likelihood, price)
        else:
            found = {knots: self._by_annealing(likelihood, knots) for knots in self._splines}
        knots = max(found, key=lambda k: found[k][1] - price * k)
        x, value = found[knots]
        if not math.isfinite(value):
            raise InputError("the covariance matrix is singular at these sites; allow a nugget")
        heights, variance = x[: knots + 1], likelihood.scale**2
        return SplineTail(
            sill=float(variance * self._basis(x, knots)[0] @ heights),
            cutoff=math.exp(x[knots + 2]) / float(self._unit),
            smoothness=float(x[knots + 1]) / 2 - 1,
            coefficients=tuple(
                (heights / heights.max() if heights.any() else heights + 1).tolist()
            ),
            nugget=float(variance * x[-1]) if options.nugget else 0.0,
            details={"knots": knots, "log_likelihood": value},
        )

    def _basis(self, x: Array, knots: int) -> Array:
        """The covariance of each of b₀..b_l at the nodes."""
        return self._transforms(knots, x[knots + 1]) @ completion(knots, x[knots + 1])[0]

    def _transforms(self, knots: int, power: float) -> Array:
        """Those of the splines, and in a last column that of the tail."""
        table = self._splines[knots]
        table[:, -1] = self._tail(power)[0]
        return table

    def _point(self, likelihood: Likelihood, knots: int, x: Array) -> tuple[Point, Array]:
        basis = self._basis(x, knots)
        covariance = self._weights(x[knots + 2]) @ (basis @ x[: knots + 1])
        return likelihood.at(covariance, x[-1] * self.options.nugget), basis

    def _objective(
        self, likelihood: Likelihood, knots: int, free_cutoff: bool, x: Array
    ) -> tuple[float, Score]:
        point, basis = self._point(likelihood, knots, x)

        def score() -> tuple[Array, Array]:
            heights, power, cutoff = x[: knots + 1], x[knots + 1], x[knots + 2]
            matrix, slope = completion(knots, power)
            by_power = self._transforms(knots, power) @ (slope @ heights)
            by_power += self._tail(power)[1] * (matrix[-1] @ heights)
            slopes = np.zeros((knots + 3, len(self._distances)))
            slopes[:-1] = (self._weights(cutoff) @ np.column_stack([basis, by_power])).T
            if free_cutoff:
                slopes[-1] = self._slope_weights(cutoff) @ (basis @ heights)
            return point.score(slopes, self.options.nugget)

        return point.value, score

    def _box(self, knots: int) -> Box:
        def each(heights: float, power: float, cutoff: float, nugget: float) -> Array:
            return np.array(
                [*[heights] * (knots + 1), power, cutoff, *[nugget] * self.options.nugget]
            )

        return Box(
            low=each(0, _POWERS[0], self._cutoffs[0], 0),
            high=each(np.inf, _POWERS[1], self._cutoffs[1], np.inf),
            stride=each(np.inf, 2, 0.15, np.inf),
        )

    def _flat_start(self, likelihood: Likelihood, knots: int, cutoff: float) -> Climb:
        x = np.array([*[1.0] * (knots + 1), 5, cutoff, *[0.1] * self.options.nugget])
        return self._rescaled(likelihood, knots, x)

    def _rescaled(self, likelihood: Likelihood, knots: int, x: Array) -> Climb:
        """x with the variance that suits its shape best, and the log-likelihood there."""
        point = self._point(likelihood, knots, x)[0]
        multiples = np.full(len(x), point.best_multiple)
        multiples[knots + 1 : knots + 3] = 1
        return x * multiples, point.best_value

    def _by_scoring(self, likelihood: Likelihood, price: float) -> dict[int, Climb]:
        """The best fit for each l that could win, when each knot costs `price`.

        The largest l goes first and the smallest second. A cutoff is then skipped wherever the
        larger l, which are more flexible, did too badly to leave a smaller one a chance.
        """
        *others, largest = sorted(self._splines)
        scans: dict[int, Array] = {}
        found: dict[int, Climb] = {}
        for knots in [largest, *others[:1], *others[:0:-1]]:
            leader = max((fit[1] - price * k for k, fit in found.items()), default=-math.inf)
            rival = leader + price * knots
            larger = [scan for k, scan in scans.items() if k > knots]
            hopeful = (
                np.max(larger, axis=0) + _MARGIN > rival if larger else np.ones(_SCANNED, bool)
            )
            hopeful = scipy.ndimage.binary_dilation(hopeful)
            scans[knots] = np.full(_SCANNED, -math.inf)
            if hopeful.any():
                scans[knots][hopeful], found[knots] = self._search(
                    likelihood, knots, self._scan[hopeful], rival
                )
        return found

    def _search(
        self, likelihood: Likelihood, knots: int, cutoffs: Array, rival: float
    ) -> tuple[list[float], Climb]:
        """Scan the `cutoffs` downwards, each from the last one's fit; then free the best two."""
        box, scanned = self._box(knots), []
        objective = partial(self._objective, likelihood, knots)
        x, value, best = np.zeros(0), math.inf, rival
        for cutoff in cutoffs:
            start = self._rescaled(likelihood, knots, _moved(x, knots, cutoff)) if x.size else None
            # The last fit can be a poor start, above all one that has lost its nugget.
            if start is None or start[1] <= value - 10 * _MARGIN:
                flat = self._flat_start(likelihood, knots, cutoff)
                start = flat if start is None or flat[1] >= start[1] else start
            x = start[0]
            x, value = maximise(partial(objective, False), x, box, 0.2, best - _MARGIN, 20)
            scanned.append((x, value))
            best = max(best, value)
        freed = []
        for x, _ in sorted(scanned, key=lambda climb: -climb[1])[:2]:
            freed.append(maximise(partial(objective, True), x, box, 0.001, rival - _MARGIN, 60))
            rival = max(rival, freed[-1][1])
        return [value for _, value in scanned], max(freed, key=lambda climb: climb[1])

    def _by_annealing(self, likelihood: Likelihood, knots: int) -> Climb:
        start = self._flat_start(likelihood, knots, self._scan.mean())[0]
        logarithmic = np.ones(len(start), bool)
        logarithmic[knots + 1 : knots + 3] = False
        x = anneal(
            lambda x: self._point(likelihood, knots, x)[0].best_value,
            start,
            self._box(knots),
            logarithmic,
            self.options.steps,
            np.random.default_rng([self.options.seed, knots]),
        )
        return self._rescaled(likelihood, knots, x)


def _moved(x: Array, knots: int, cutoff: float) -> Array:
    """About the same spectrum, below a lower `cutoff`."""
    ratio, places = math.exp(cutoff - x[knots + 2]), np.arange(knots + 1)
    moved = x.copy()
    moved[: knots + 1] = ratio**2 * np.interp(ratio * places, places, x[: knots + 1])
    moved[knots + 2] = cutoff
    return moved

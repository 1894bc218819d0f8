"""Likelihood fits of the splines + tail model of Im, Stein & Zhu (2007), JASA 102, 726-735."""

import math
from functools import lru_cache, partial
from typing import Annotated, Literal

import numpy as np
import scipy
from pydantic import BeforeValidator, Field

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.estimators.base import Estimator, NuggetOptions
from variolab.estimators.capabilities import Cost
from variolab.fields.sites import NEARLY_FLAT_KM, Sites
from variolab.likelihood.annealing import anneal
from variolab.likelihood.base import Likelihood, Point, Score
from variolab.likelihood.forms import Form, check_design, check_exact
from variolab.likelihood.parameters import Limits, Parameters, Reached
from variolab.likelihood.scoring import Evaluation, maximise
from variolab.models.base import Model
from variolab.models.hankel import TailTransform, spline_transforms
from variolab.models.interpolation import Nodes
from variolab.models.spline_tail import SplineTail, completion
from variolab.options import Count, Number, Whole, as_list

MAX_SITES = 2000
_POWERS = (2.1, 12.0)
_SCANNED = 16
# The cutoff times the largest distance. The transforms' tables grow with its square.
_WIDEST = 1000
# Log-likelihood by which a candidate may trail, and still be pursued.
_MARGIN = 2.0
# The parameters that are proportional to the variance.
_VARIANCES = ("heights", "nugget")


class SplineTailOptions(NuggetOptions):
    """`knots` lists the candidates for l, the number of intervals below the cutoff.

    `steps`, for each l, and `seed` concern annealing only.
    """

    mean: Number | None = None
    likelihood: Literal["reml", "ml"] = "reml"
    knots: Annotated[
        list[Annotated[Count, Field(le=30)]], BeforeValidator(as_list), Field(min_length=1)
    ] = list(range(2, 9))  # noqa: RUF012
    criterion: Literal["aic", "bic"] = "aic"
    optimiser: Literal["scoring", "annealing"] = "scoring"
    steps: Count = 20_000
    seed: Whole = 0


class SplineTailEstimator(Estimator[SplineTailOptions]):
    """For each l, maximise over `heights` b₀..b_l, the tail's `power`, `log_cutoff` and `nugget`.

    The heights absorb the sill, and distances are in units of the largest.
    """

    Options = SplineTailOptions
    family = "spline_tail"
    details = ("knots", "log_likelihood")
    cost = Cost(matrices=12, factorisations=4000)

    def __init__(self, sites: Sites, options: SplineTailOptions) -> None:
        super().__init__(sites, options)
        self._form = Form(self.sites)
        self._unit = self._form.lags.max()
        self._distances = self._form.lags / self._unit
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
        check_exact(sites, MAX_SITES)
        check_design(sites, options.mean, options.nugget)
        if not sites.admit(2):
            raise InputError(
                "spline_tail is a planar model: it takes one or two coordinates, or longitudes and "
                f"latitudes within {NEARLY_FLAT_KM:,} km; use reml or spline_spectrum here"
            )

    def estimate(self, values: Array) -> Model:
        options = self.options
        restricted = options.likelihood == "reml"
        likelihood = self._form.of(values, options.mean, restricted)
        price = 1 if options.criterion == "aic" else math.log(likelihood.freedom) / 2
        if options.optimiser == "scoring":
            found = self._by_scoring(likelihood, price)
        else:
            found = {knots: self._by_annealing(likelihood, knots) for knots in self._splines}
        knots = max(found, key=lambda k: found[k].value - price * k)
        best, value = found[knots].parameters, found[knots].value
        if not math.isfinite(value):
            raise InputError("the covariance matrix is singular at these sites; allow a nugget")
        heights, variance = best["heights"], likelihood.scale**2
        return SplineTail(
            sill=float(variance * self._basis(knots, best["power"])[0] @ heights),
            cutoff=math.exp(best["log_cutoff"]) / float(self._unit),
            smoothness=float(best["power"]) / 2 - 1,
            coefficients=tuple(
                (heights / heights.max() if heights.any() else heights + 1).tolist()
            ),
            nugget=float(variance * best["nugget"])
            if options.free_nugget
            else options.known_nugget,
            details={"knots": knots, "log_likelihood": value},
        )

    def _basis(self, knots: int, power: float) -> Array:
        """The covariance of each of b₀..b_l at the nodes."""
        return self._transforms(knots, power) @ completion(knots, power)[0]

    def _transforms(self, knots: int, power: float) -> Array:
        """Those of the splines, and in a last column that of the tail."""
        table = self._splines[knots]
        table[:, -1] = self._tail(power)[0]
        return table

    def _point(self, likelihood: Likelihood, at: Parameters) -> tuple[Point, Array]:
        basis = self._basis(len(at["heights"]) - 1, at["power"])
        covariance = self._weights(at["log_cutoff"]) @ (basis @ at["heights"])
        return likelihood.at(covariance, at["nugget"]), basis

    def _objective(self, likelihood: Likelihood, free_cutoff: bool, at: Parameters) -> Evaluation:
        point, basis = self._point(likelihood, at)

        def score() -> Score:
            heights, power, log_cutoff = at["heights"], at["power"], at["log_cutoff"]
            knots = len(heights) - 1
            matrix, slope = completion(knots, power)
            by_power = self._transforms(knots, power) @ (slope @ heights)
            by_power += self._tail(power)[1] * (matrix[-1] @ heights)
            weights = self._weights(log_cutoff)
            slopes = {"heights": (weights @ basis).T, "power": weights @ by_power}
            slopes["log_cutoff"] = (
                self._slope_weights(log_cutoff) @ (basis @ heights)
                if free_cutoff
                else np.zeros(len(self._distances))
            )
            return point.score(slopes, self.options.free_nugget)

        return point.value, score

    @property
    def _limits(self) -> dict[str, Limits]:
        limits = {"heights": Limits(0), "power": Limits(*_POWERS, stride=2)}
        limits |= {"log_cutoff": Limits(*self._cutoffs, stride=0.15)}
        return limits | ({"nugget": Limits(0)} if self.options.free_nugget else {})

    def _flat_start(self, likelihood: Likelihood, knots: int, log_cutoff: float) -> Reached:
        flat = {
            "heights": np.ones(knots + 1),
            "power": 5.0,
            "nugget": 0.1 * bool(self.options.nugget),
        }
        return self._rescaled(likelihood, flat | {"log_cutoff": log_cutoff})

    def _rescaled(self, likelihood: Likelihood, at: Parameters) -> Reached:
        """With the variance that suits this shape best."""
        point = self._point(likelihood, at)[0]
        scaled = {name: at[name] * point.best_multiple for name in _VARIANCES}
        if known := self.options.known_nugget:
            held = {**at, **scaled, "nugget": known / likelihood.scale**2}
            return Reached(held, self._point(likelihood, held)[0].value)
        return Reached({**at, **scaled}, point.best_value)

    def _by_scoring(self, likelihood: Likelihood, price: float) -> dict[int, Reached]:
        """The best fit for each l that could win, when each knot costs `price`.

        The largest l goes first and the smallest second. A cutoff is then skipped wherever the
        larger l, which are more flexible, did too badly to leave a smaller one a chance.
        """
        *others, largest = sorted(self._splines)
        scans: dict[int, Array] = {}
        found: dict[int, Reached] = {}
        for knots in [largest, *others[:1], *others[:0:-1]]:
            leader = max((fit.value - price * k for k, fit in found.items()), default=-math.inf)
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
    ) -> tuple[list[float], Reached]:
        """Scan the `cutoffs` downwards, each from the last one's fit; then free the best two."""
        held, free = (
            partial(maximise, partial(self._objective, likelihood, f), limits=self._limits)
            for f in (False, True)
        )
        scanned: list[Reached] = []
        for log_cutoff in cutoffs:
            start = self._next_start(likelihood, knots, log_cutoff, scanned)
            best = max([rival, *(fit.value for fit in scanned)])
            scanned.append(held(start, tolerance=0.2, rival=best - _MARGIN, most_steps=20))
        freed = []
        for fit in sorted(scanned, key=lambda fit: -fit.value)[:2]:
            freed.append(
                free(fit.parameters, tolerance=0.001, rival=rival - _MARGIN, most_steps=60)
            )
            rival = max(rival, freed[-1].value)
        return [fit.value for fit in scanned], max(freed, key=lambda fit: fit.value)

    def _next_start(
        self, likelihood: Likelihood, knots: int, log_cutoff: float, scanned: list[Reached]
    ) -> Parameters:
        starts = [
            self._rescaled(likelihood, _moved(f.parameters, log_cutoff)) for f in scanned[-1:]
        ]
        # The last fit can be a poor start, above all one that has lost its nugget.
        if not scanned or starts[0].value <= scanned[-1].value - 10 * _MARGIN:
            starts.insert(0, self._flat_start(likelihood, knots, log_cutoff))
        return max(starts, key=lambda start: start.value).parameters

    def _by_annealing(self, likelihood: Likelihood, knots: int) -> Reached:
        best = anneal(
            lambda at: self._rescaled(likelihood, at).value,
            self._flat_start(likelihood, knots, self._scan.mean()).parameters,
            self._limits,
            _VARIANCES,
            self.options.steps,
            np.random.default_rng([self.options.seed, knots]),
        )
        return self._rescaled(likelihood, best)


def _moved(at: Parameters, log_cutoff: float) -> Parameters:
    """About the same spectrum, below a lower cutoff."""
    ratio, places = math.exp(log_cutoff - at["log_cutoff"]), np.arange(len(at["heights"]))
    heights = ratio**2 * np.interp(ratio * places, places, at["heights"])
    return {**at, "heights": heights, "log_cutoff": log_cutoff}

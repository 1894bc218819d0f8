"""The candidates that `auto` weighs: their priors, and the search for each one's best fit."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from variolab.arrays import Array
from variolab.empirical.bins import default_max_lag
from variolab.estimators.anisotropy import AnisotropyTransforms
from variolab.estimators.corrected_matern import NO_CORRECTION, CorrectedMatern
from variolab.fields.sites import Sites
from variolab.likelihood.base import Likelihood
from variolab.likelihood.parameters import ParameterBounds, Parameters
from variolab.likelihood.priors import Posterior, Prior, laplace
from variolab.likelihood.scoring import ValueAndScore
from variolab.likelihood.table import LagTable

# The sizes τ of the correction.
SIZES = (0.4, 1.2, 3.6)
# The rest are in units of log evidence. A candidate this far behind is not pursued.
_HOPELESS = 3.0
# The other geometry may do this much worse with a Matérn spectrum, and still win with a correction.
_OPEN = 8.0
_TOLERANCE = 0.02
_LEAST_NUGGET = 1e-7
_SMOOTHNESS = ParameterBounds(math.log(0.05), math.log(12), stride=1)
# A correction can make the spectrum rough where the data see it. A flat tail past there would only
# take the nugget's place, so the prior on the smoothness narrows.
_CORRECTED = {
    "weights": Prior(0, 1, ParameterBounds()),
    "log_smoothness": Prior(math.log(1.6), 0.5, _SMOOTHNESS),
}


@dataclass(frozen=True, eq=False)
class Candidate:
    """A spectrum with a correction of some `size` τ, and a stretch or none, at its posterior mode.

    `masses` and `nugget` are in units of the variance of the values. The correction reaches the
    first `corrected` bands.
    """

    size: float
    posterior: Posterior
    masses: Array
    nugget: float
    corrected: int

    @property
    def evidence(self) -> float:
        return self.posterior.evidence

    @property
    def parameters(self) -> Parameters:
        return self.posterior.parameters

    @property
    def stretched(self) -> bool:
        return len(self.parameters["stretch"]) > 0


class SearchSettings:
    """What the search needs that depends on the sites alone."""

    def __init__(self, sites: Sites, table: LagTable, stretches: AnisotropyTransforms) -> None:
        self.sites, self.stretches = sites, stretches
        # The diagonal, or that of one cluster if there are distant ones.
        self.extent = 3 * default_max_lag(sites)
        self.family = CorrectedMatern(table, 2 * sites.spacing, sites.dimension)
        self.priors = {
            "level": Prior(0, 5, ParameterBounds(stride=2)),
            # Its heavy tail lets a smooth series with no noise have no nugget.
            "log_nugget": Prior(
                math.log(0.08), 2, ParameterBounds(math.log(_LEAST_NUGGET), 3, 2), degrees=2
            ),
            "log_range": Prior(math.log(self.extent / 8), 1.5, ParameterBounds(stride=1)),
            "log_smoothness": Prior(math.log(1.1), 0.9, _SMOOTHNESS),
        }
        # Layered ground makes the vertical range tens of times shorter than the horizontal.
        deviations = np.array([0.6] * 4 + [1.5])[: stretches.count]
        self.stretch_prior = Prior(0, deviations, stretches.limits, degrees=4)
        self._isotropic = self.family.correction(self.extent, sites.near_distance)

    def correction(self, parameters: Array) -> Array:
        """Over the frequencies that the sites resolve, once they are stretched."""
        stretch = self.stretches.at(parameters)
        if stretch is None:
            return self._isotropic
        moved = Sites.of(self.sites.local @ stretch.matrix)
        extent = self.extent * moved.diameter / self.sites.diameter
        return self.family.correction(extent, moved.near_distance)


class CandidateSearch:
    """The candidates for one set of values. `nugget` is None if it is free."""

    def __init__(
        self, settings: SearchSettings, likelihood: Likelihood, nugget: float | None
    ) -> None:
        self._settings, self._likelihood = settings, likelihood
        self._nugget = None if nugget is None else nugget / likelihood.scale**2

    def candidates(self) -> list[Candidate]:
        """A Matérn spectrum in each geometry, and from each a ladder of ever larger corrections."""
        materns = self._materns()
        best = max(matern.evidence for _, matern in materns)
        ladders = []
        for search, matern in materns:
            correction = self._settings.correction(matern.parameters["stretch"])
            steps = search._ladder(matern, correction) if matern.evidence > best - _OPEN else []
            ladders += [(search, correction, candidate) for candidate in [matern, *steps]]
        best = max(candidate.evidence for *_, candidate in ladders)
        found = []
        for search, correction, candidate in ladders:
            close = candidate.evidence > best - _HOPELESS
            found += search._slices(candidate, correction) if close else [candidate]
        return found

    def _materns(self) -> list[tuple["CandidateSearch", Candidate]]:
        """The isotropic and any stretched fit, each with the search whose likelihood suits it.

        Large data start from the fits to a part of them.
        """
        if coarser := self._likelihood.coarser():
            rough = [fit for _, fit in self._with(coarser)._materns()]
            isotropic = self._fit(rough[0].parameters)
        else:
            isotropic = self._fit(self._start(np.zeros(0)))
            rough = [isotropic, *self._first_stretched(isotropic)]
        materns = [(self, isotropic)]
        for stretched in rough[1:]:
            search, stretch = self, self._settings.stretches.at(stretched.parameters["stretch"])
            # Other neighbours alone change Vecchia's likelihood by more than a doubtful anisotropy
            # does, so they are found only for one that is beyond doubt.
            if stretch and stretched.evidence > rough[0].evidence + _OPEN:
                search = self._with(self._likelihood.suited_to(stretch))
            materns.append((search, search._fit(stretched.parameters)))
        return materns

    def _first_stretched(self, isotropic: Candidate) -> list[Candidate]:
        if not self._settings.stretches.count:
            return []
        none, *others = self._settings.stretches.starts()
        starts = [{**isotropic.parameters, "stretch": none}, *map(self._start, others)]
        return [max(map(self._fit, starts), key=lambda candidate: candidate.evidence)]

    def _with(self, likelihood: Likelihood) -> "CandidateSearch":
        other = copy.copy(self)
        other._likelihood = likelihood
        return other

    def _start(self, stretch: Array) -> Parameters:
        """The best of a few ranges, at its best level."""
        family, sites = self._settings.family, self._settings.sites
        rough = {"level": 0.0, "log_smoothness": 0.0, "weights": np.zeros(0), "stretch": stretch}
        transform = self._settings.stretches.at(stretch)
        rows, starts = self._likelihood.rows(transform), []
        for length in np.geomspace(sites.spacing / 2, self._settings.extent / 4, 3):
            at = rough | {"log_range": math.log(length)}
            covariance = family.covariance(family.masses(at, NO_CORRECTION), rows)
            point = self._likelihood.at(covariance, 0.2, transform)
            level = math.log(point.best_multiple)
            starts.append((point.best_value, at | {"level": level, "log_nugget": level - 1.6}))
        return max(starts, key=lambda start: start[0])[1]

    def _ladder(self, matern: Candidate, correction: Array) -> Iterator[Candidate]:
        """Each size starts from the last one's spectrum, until the evidence has clearly peaked."""
        last, best = matern, matern.evidence
        curve = np.zeros(correction.shape[1])
        for size in SIZES:
            last = self._fit({**last.parameters, "weights": curve / size}, size, correction)
            yield last
            curve, best = size * last.parameters["weights"], max(best, last.evidence)
            if last.evidence < best - _HOPELESS:
                return

    def _slices(self, candidate: Candidate, correction: Array) -> list[Candidate]:
        """The candidate at a row of fixed nuggets, which share its evidence by the trapezoid rule.

        Where the data cannot tell a nugget from a rough field, the posterior is a long, bent ridge,
        and its mode says little of its mean.
        """
        if self._nugget is not None or candidate.posterior.deviation("log_nugget") < 0.25:
            return [candidate]
        width = min(1.2 * candidate.posterior.deviation("log_nugget"), 1.25)

        def beside(neighbour: Candidate, move: float) -> Candidate:
            at = {**neighbour.parameters, "log_nugget": neighbour.parameters["log_nugget"] + move}
            held = self._fit(at, candidate.size, correction, slice_width=width)
            freedom = candidate.posterior.freedom
            return replace(held, posterior=replace(held.posterior, freedom=freedom))

        slices = [middle := beside(candidate, 0)]
        for move in (-width, width):
            last = middle
            for _ in range(6):
                slices.append(last := beside(last, move))
                if last.evidence < max(each.evidence for each in slices) - 2:
                    break
        return slices

    def _fit(
        self,
        start: Parameters,
        size: float = 0.0,
        correction: Array | None = None,
        slice_width: float = 0.0,
    ) -> Candidate:
        settings, family = self._settings, self._settings.family
        priors = dict(settings.priors)
        if len(start["stretch"]):
            priors["stretch"] = settings.stretch_prior
        if size:
            priors |= _CORRECTED
        shape = "anisotropic " * bool(len(start["stretch"])) + "Matérn"
        self._likelihood.announce(f"{shape}, corrected by τ = {size:g}" if size else shape)
        share = 0.0
        if slice_width:
            density = priors.pop("log_nugget").log_density(start["log_nugget"])
            share = density + math.log(slice_width / math.sqrt(2 * math.pi))
        elif self._nugget is not None:
            del priors["log_nugget"]
        scaled = size * correction if size and correction is not None else NO_CORRECTION
        objective = partial(self._objective, scaled)
        posterior = laplace(objective, start, priors, self._likelihood.tolerance(_TOLERANCE))
        posterior = replace(posterior, evidence=posterior.evidence + share)
        found = posterior.parameters
        masses = family.masses(found, scaled)
        return Candidate(size, posterior, masses, self._nugget_at(found), len(scaled))

    def _nugget_at(self, at: Parameters) -> float:
        return math.exp(at["log_nugget"]) if self._nugget is None else self._nugget

    def _objective(self, correction: Array, at: Parameters) -> ValueAndScore:
        family, stretch = self._settings.family, self._settings.stretches.at(at["stretch"])
        return family.evaluation(self._likelihood, correction, self._nugget, stretch, at)

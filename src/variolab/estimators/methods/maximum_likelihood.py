"""Maximum likelihood and REML for the parametric models."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import ClassVar

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.errors import InputError
from variolab.estimators.anisotropy import AnisotropyOptions, AnisotropyTransforms, obstacle
from variolab.estimators.base import Estimator
from variolab.estimators.capabilities import Capabilities, Cost
from variolab.estimators.shapes import ShapeOptions, Shapes, in_units
from variolab.estimators.standard_errors import delta_method
from variolab.fields.sites import Sites
from variolab.likelihood.anisotropy_transform import AnisotropyTransform
from variolab.likelihood.backends import (
    DEFAULT_NEIGHBOURS,
    Backend,
    check_design,
    checked_neighbours,
    default_neighbours,
)
from variolab.likelihood.base import Likelihood, Score, in_use
from variolab.likelihood.parameters import Packing, ParameterBounds, Parameters, SearchResult
from variolab.likelihood.residuals import Residuals
from variolab.likelihood.scoring import ValueAndScore, maximise
from variolab.models.base import Model
from variolab.models.parametric import Stationary
from variolab.options import Number
from variolab.threads import algebra_for

_STEP = 1e-4
_TOLERANCE = 1e-9
# Two likelihoods that differ by less than this have one maximum, since an error costs its square.
_AGREEMENT = 1e-5
# With more distances than this a search starts on a table, and with more sites on Vecchia's form.
_MANY_LAGS, _MANY_SITES = 1000, 1000
# With more sites, a scan tries fewer shapes and more nuggets.
_FEW_SITES = 500
# One step takes at most this share off the amplitude. At 0 the shape has no gradient to go by.
_FALL = 0.65
# A fit that beats white noise by less log-likelihood than this may have rivals at other ranges.
_WEAK = 3.0
# The multiples of the amplitude that a scan tries as the nugget, at a rugged axis or a weak fit.
_RUGGED_SHARES, _WEAK_SHARES = (0.1, 1, 10), (0, 3, 30)
# REML sees increments only, so any constant that keeps the matrix positive definite can stand for
# the variance of an unbounded model.
_STAND_IN_VARIANCE = 200


class MlOptions(ShapeOptions, AnisotropyOptions):
    """A parametric model, fitted by maximum likelihood."""

    restricted: ClassVar[bool] = False

    mean: Number | None = None
    """A known constant mean. By default the mean is estimated, for each realization."""

    def neighbours_at(self, site_count: int) -> int:
        return default_neighbours(site_count) if self.neighbours is None else self.neighbours

    def model_post_init(self, context: object) -> None:
        super().model_post_init(context)
        for family in self.families:
            if not issubclass(family, Stationary) and (
                self.mean is not None or not self.restricted
            ):
                raise InputError(
                    f"the {family.name} model has no covariance, and so no likelihood but that of "
                    "its increments; use reml with an unknown mean"
                )
        if self.anisotropy and any("range" in part.fixed for part in self.parts()):
            raise InputError("a range cannot be fixed while the anisotropy is estimated")


class RemlOptions(MlOptions):
    """A parametric model, fitted by restricted maximum likelihood."""

    restricted = True


class Ml(Estimator[MlOptions]):
    """A scan of the shape parameters, then Fisher scoring from the best of its points.

    The parameters are `shape`, the logs of the family's axes; `amplitude`; `nugget`; and `stretch`.
    """

    Options = MlOptions
    details = ("log_likelihood", "neighbours")

    def __init__(self, sites: Sites, options: MlOptions) -> None:
        super().__init__(sites, options)
        self._stretches = AnisotropyTransforms(self.sites, options.anisotropy)
        self._search = _LikelihoodSearch(options, self.sites, self._stretches)
        self._forms = self._quickest_first()

    def _quickest_first(self) -> list[Backend]:
        """Return the likelihood's form, after any quicker ones whose maxima lead to its own.

        Neither a table nor neighbours can be trusted to find the right peak along a rugged axis.
        """
        sites, options = self.sites, self.options
        margin = self._stretches.margin if options.anisotropy else None
        neighbours = checked_neighbours(sites, options.neighbours_at(len(sites)))
        forms = [Backend(sites, neighbours, margin)]
        if forms[0].neighbours or any(axis.rugged for _, axis in self._search.shapes.axes):
            return forms
        if margin is None and len(forms[0].lags) > _MANY_LAGS:
            forms.insert(0, forms[0].tabulated())
        if len(sites) > _MANY_SITES:
            forms.insert(0, Backend(sites, DEFAULT_NEIGHBOURS, margin))
        return forms

    @classmethod
    def check(cls, sites: Sites, options: MlOptions) -> None:
        super().check(sites, options)
        checked_neighbours(sites, options.neighbours_at(len(sites)))
        check_design(sites, options.mean, options.nugget)
        if options.anisotropy and (cause := obstacle(sites)):
            raise InputError(f"anisotropy cannot be estimated here: {cause}")
        Shapes(options, sites, sites.diameter / 100, sites.diameter)

    @classmethod
    def capabilities(cls, options: MlOptions) -> Capabilities:
        return replace(super().capabilities(options), estimates=frozenset({"parameters"}))

    @classmethod
    def cost(cls, site_count: int, options: MlOptions) -> Cost:
        neighbours = options.neighbours_at(site_count)
        return Cost.of_likelihood(site_count, neighbours, matrices=8, evaluations=300)

    def estimate(self, values: Array) -> Model:
        return self._fit_at(*self._maximum(values))

    def fit_with_standard_errors(self, values: Array) -> tuple[Model, dict[str, float]]:
        """The inverse of the information gives them, by the delta method."""
        self.check_values(values)
        with algebra_for(len(self.sites)):
            likelihood, best = self._maximum(values)
            packing, information = self._search.information(likelihood, best.parameters)
        errors = delta_method(
            lambda at: self._model(likelihood, at), best.parameters, packing, information
        )
        return self.finished(self._fit_at(likelihood, best), values), errors

    def _maximum(self, values: Array) -> tuple[Likelihood, SearchResult]:
        residuals = Residuals(self.sites, values, self.options.mean, self.options.restricted)
        likelihood = self._forms[0].of_residuals(residuals)
        best = self._search.best(likelihood)
        for form in self._forms[1:]:
            likelihood = form.of_residuals(residuals)
            best = self._search.refined(likelihood, best)
        if not np.isfinite(best.value):
            raise InputError("the covariance matrix is singular at these sites; allow a nugget")
        return likelihood, best

    def _model(self, likelihood: Likelihood, at: Parameters) -> Model:
        geometry, lag = self._stretches.geometry(at["stretch"])
        fit = in_units(self._search.model(at, likelihood.scale**2), lag)
        if not self.options.free_nugget:
            fit = replace(fit, nugget=self.options.known_nugget)
        return replace(fit, geometry=geometry)

    def _fit_at(self, likelihood: Likelihood, best: SearchResult) -> Model:
        return self._model(likelihood, best.parameters).with_details(
            log_likelihood=best.value,
            neighbours=likelihood.neighbours,
            **self._search.shapes.on_bounds(best.parameters["shape"]),
        )


class Reml(Ml):
    """The likelihood of the contrasts that do not depend on the drift."""

    Options = RemlOptions


class _LikelihoodSearch:
    def __init__(self, options: MlOptions, sites: Sites, stretches: AnisotropyTransforms) -> None:
        self._options, self._sites, self._stretches = options, sites, stretches
        spacing = sites.cell_diagonal / 2
        shortest = float(np.clip(sites.smallest_distance, spacing / 3, spacing))
        self.shapes = Shapes(options, sites, shortest, sites.diameter)
        # The data fix γ near this lag well, whatever the range. Taking γ there as the amplitude
        # straightens the ridge along which sill and range trade off.
        self._anchor = np.array([2 * spacing])

    def model(self, at: Parameters, variance: float) -> Model:
        amplitude = at["amplitude"] / self.shapes.model(at["shape"]).structure(self._anchor)[0]
        return self.shapes.model(at["shape"], variance * amplitude, variance * at["nugget"])

    def best(self, likelihood: Likelihood) -> SearchResult:
        """Large data are searched on a part of them, and only the last steps see them all."""
        if coarser := likelihood.coarser():
            found = self.best(coarser)
        else:
            found = self._isotropic_best(likelihood)
            if self._stretches.count:
                found = self._best_of(likelihood, self._stretched_starts(likelihood, found))
        if stretch := self._stretches.at(found.parameters["stretch"]):
            likelihood = likelihood.suited_to(stretch)
        if coarser or (stretch and likelihood.neighbours):
            return self._best_of(likelihood, [found.parameters])
        return found

    def _isotropic_best(self, likelihood: Likelihood) -> SearchResult:
        """Climb from the scan. If that finds little dependence, look for it under more noise."""
        no_stretch = np.zeros(0)
        found = self._best_of(likelihood, self._starts(likelihood, no_stretch))
        if not self._options.free_nugget or self._is_rugged:
            return found
        if found.value > likelihood.white_noise_value() + _WEAK:
            return found
        starts = self._peaks(likelihood, no_stretch, self._fine_scan, _WEAK_SHARES, most=2)
        return max(found, self._best_of(likelihood, starts), key=lambda fit: fit.value)

    def refined(self, likelihood: Likelihood, rough: SearchResult) -> SearchResult:
        """Return the maximum, from that of another likelihood which approximates this one."""
        there = self._objective(likelihood, rough.parameters)
        if not math.isfinite(there[0] + rough.value):
            return self.best(likelihood)
        if abs(there[0] - rough.value) < _AGREEMENT:
            return SearchResult(rough.parameters, there[0])
        objective, limits = partial(self._objective, likelihood), self._limits(rough.parameters)
        return maximise(objective, rough.parameters, limits, _TOLERANCE, at_start=there)

    def _stretched_starts(
        self, likelihood: Likelihood, isotropic: SearchResult
    ) -> list[Parameters]:
        """The isotropic fit, and the scan under any other stretch that is worth a try."""
        none, *others = self._stretches.starts()
        scanned = [start for other in others for start in self._starts(likelihood, other)]
        return [{**isotropic.parameters, "stretch": none}, *scanned]

    def information(self, likelihood: Likelihood, at: Parameters) -> tuple[Packing, Array]:
        """Return the free parameters, and their information matrix there."""
        packing = Packing(at, self._limits(at))
        _, score = self._objective(likelihood, at)
        return packing, score().of(packing.names).information

    def _limits(self, at: Parameters) -> dict[str, ParameterBounds]:
        limits = {"shape": ParameterBounds(self.shapes.low, self.shapes.high, 1)}
        limits["amplitude"] = ParameterBounds(0, fall=_FALL)
        limits |= {"nugget": ParameterBounds(0)} if self._options.free_nugget else {}
        return limits | ({"stretch": self._stretches.limits} if len(at["stretch"]) else {})

    def _best_of(self, likelihood: Likelihood, starts: list[Parameters]) -> SearchResult:
        limits = self._limits(starts[0])
        objective, tolerance = (
            partial(self._objective, likelihood),
            likelihood.tolerance(_TOLERANCE),
        )
        best = SearchResult(starts[0], -np.inf)
        for start in starts:
            likelihood.announce("Fisher scoring")
            reached = maximise(objective, start, limits, tolerance, rival=best.value - 3)
            if reached.value > best.value:
                best = reached
        return best

    def _lags(self, likelihood: Likelihood, stretch: AnisotropyTransform | None) -> Array:
        """Return the lags that the likelihood uses, and last the anchor."""
        return np.concatenate([in_use(likelihood.lags, likelihood.rows(stretch)), self._anchor])

    def _covariance(self, logs: Array, lags: Array) -> Array:
        """Return it at all `lags` but the last, at which γ is then 1."""
        model = self.shapes.model(logs)
        structure = model.structure(lags)
        variance = model.variance if model.bounded else _STAND_IN_VARIANCE * structure[:-1].max()
        return (variance - structure[:-1]) / max(structure[-1], 1e-14)

    def _objective(self, likelihood: Likelihood, at: Parameters) -> ValueAndScore:
        logs, amplitude = at["shape"], at["amplitude"]
        stretch = self._stretches.at(at["stretch"])
        lags = self._lags(likelihood, stretch)
        shape = self._covariance(logs, lags)
        point = likelihood.at(amplitude * shape, at["nugget"], stretch)

        def score() -> Score:
            by_shape = np.empty((len(logs), len(shape)))
            for k, step in enumerate(_STEP * np.eye(len(logs))):
                above = np.minimum(logs + step, self.shapes.high)
                below = np.maximum(logs - step, self.shapes.low)
                rise = self._covariance(above, lags) - self._covariance(below, lags)
                by_shape[k] = rise * (amplitude / (above[k] - below[k]))
            return point.score({"shape": by_shape, "amplitude": shape}, self._options.free_nugget)

        return point.value, score

    @cached_property
    def _scan(self) -> list[Array]:
        """Starting values for each axis: fewer for large designs, whose optimum is sharper."""
        spacing, sites = self._anchor[0] / 2, self._sites
        starts = []
        for name, axis in self.shapes.axes:
            values, rugged = axis.starts, axis.rugged and not self.shapes.nested
            if name == "range":
                lowest = 0 if rugged else spacing / 2
                usual = values[(values >= lowest) & (values <= 2 * sites.diameter)]
                values = usual if len(usual) > 2 else values
            elif name != "weight" and not rugged:
                values = values[len(values) // 4 : -1]
            most = (4 if name == "range" else 2) + (len(sites) <= _FEW_SITES)
            if rugged:
                most = int(np.clip(1e10 / len(sites) ** 3, 20, 120))
            if self.shapes.nested and name != "range":
                values, most = values[len(values) // 2 :], 1
            chosen = np.unique(np.linspace(0, len(values) - 1, most).round().astype(int))
            starts.append(np.log(values[chosen]))
        return starts

    @cached_property
    def _fine_scan(self) -> list[Array]:
        """The `_scan` with more ranges, from well below the spacing of the sites."""
        ranges = np.linspace(np.log(self._anchor[0] / 30), np.log(self._sites.diameter), 9)
        return [
            np.unique(ranges.clip(*np.log([axis.low, axis.high]))) if name == "range" else starts
            for (name, axis), starts in zip(self.shapes.axes, self._scan, strict=True)
        ]

    @cached_property
    def _is_rugged(self) -> bool:
        return self.shapes.nested or any(axis.rugged for _, axis in self.shapes.axes)

    def _starts(self, likelihood: Likelihood, stretch: Array) -> list[Parameters]:
        """Return the scan's best local maxima, and for a sum its parts' own fits too."""
        shares: Sequence[float] = (0.3,) if len(self._sites) <= _FEW_SITES else (0.3, 3)
        if not self._options.nugget:
            shares = (0.0,)
        elif self._is_rugged:
            shares = _RUGGED_SHARES
        most = 5 if self._is_rugged else 1
        starts = self._peaks(likelihood, stretch, self._scan, shares, most)
        isotropic_sum = self.shapes.nested and not len(stretch)
        return starts + (self._from_parts(likelihood) if isotropic_sum else [])

    def _peaks(
        self,
        likelihood: Likelihood,
        stretch: Array,
        scan: list[Array],
        shares: Sequence[float],
        most: int,
    ) -> list[Parameters]:
        """Return at `most` that many local maxima among all combinations of the `scan`."""
        scanned = [
            self._scaled(likelihood, np.array(logs), stretch, shares)
            for logs in itertools.product(*scan)
        ]
        heights = [point.value for point in scanned]
        if most == 1:
            return [scanned[np.argmax(heights)].parameters]
        surface = np.reshape(heights, [len(axis) for axis in scan] or [1])
        peaks = np.flatnonzero(surface == scipy.ndimage.maximum_filter(surface, 3))
        best = sorted(peaks, key=lambda k: -heights[k])[:most]
        return [scanned[k].parameters for k in best]

    def _from_parts(self, likelihood: Likelihood) -> list[Parameters]:
        isotropic = AnisotropyTransforms(self._sites, wanted=False)
        alone = [
            _LikelihoodSearch(part, self._sites, isotropic).best(likelihood).parameters
            for part in self._options.parts()
        ]
        shapes = self.shapes.joined([fit["shape"] for fit in alone])
        return [{**fit, "shape": s} for fit, s in zip([*alone, alone[0]], shapes, strict=True)]

    def _scaled(
        self, likelihood: Likelihood, logs: Array, stretch: Array, shares: Sequence[float]
    ) -> SearchResult:
        """This shape at its best amplitude, and the best of the `shares` of that as the nugget."""
        transform = self._stretches.at(stretch)
        shape = self._covariance(logs, self._lags(likelihood, transform))
        points = {share: likelihood.at(shape, share, transform) for share in shares}
        share = max(points, key=lambda key: points[key].best_value)
        multiple, known = points[share].best_multiple, self._options.known_nugget
        nugget = known / likelihood.scale**2 if known else multiple * share
        at = {"shape": logs, "amplitude": multiple, "nugget": nugget, "stretch": stretch}
        return SearchResult(at, points[share].best_value)

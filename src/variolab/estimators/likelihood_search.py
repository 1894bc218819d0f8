"""The search for the parametric model of highest likelihood, which `ml` and `reml` share."""

import itertools
import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.estimators.anisotropy import AnisotropyTransforms
from variolab.estimators.parametric_family import ParametricFamily
from variolab.estimators.shapes import ShapeOptions, Shapes
from variolab.estimators.wide_scan import WideScan
from variolab.fields.sites import Sites
from variolab.likelihood.base import Likelihood
from variolab.likelihood.parameters import Packing, ParameterBounds, Parameters, SearchResult
from variolab.likelihood.scoring import maximise

# A climb stops when a step promises less log-likelihood than this.
_TOLERANCE = 1e-9
# A climb is given up once it plainly cannot come within this much of the best one so far.
_MARGIN = 3
# Two likelihoods that differ by less than this have one maximum, since an error costs its square.
_AGREEMENT = 1e-5
# With more sites, a scan tries fewer shapes and more nuggets.
_FEW_SITES = 500
# One step takes at most this share off the amplitude. At 0 the shape has no gradient to go by.
_FALL = 0.65
# Along a rugged axis, the scan tries these multiples of the amplitude as the nugget, and this
# many of its peaks are climbed.
_RUGGED_SHARES = (0.1, 1, 10, 100)
_RUGGED_PEAKS = 10
# The second scan of such an axis has up to this many times the values of the first.
_FINER = 3
# Where the wide scan comes within this much of the maximum, it tries other amplitudes.
_CONTENDING = 4
# It skips a shape whose imitation of the fit has more than this deviance, over all the values.
_UNLIKE = 10
# At most this many of its peaks are climbed. Each climb is first to this rough tolerance, and is
# given up once it plainly cannot come within this much of the maximum.
_RIVALS = 3
_ROUGH_TOLERANCE = 1e-3
_RIVAL_MARGIN = 0.5


class LikelihoodSearch:
    """The search scans the shape parameters, and climbs from the best by Fisher scoring.

    A likelihood can have several maxima, so a wider scan then looks for a higher one.
    """

    def __init__(
        self, options: ShapeOptions, sites: Sites, transforms: AnisotropyTransforms
    ) -> None:
        self._options = options
        self._sites = sites
        self._transforms = transforms
        spacing = sites.cell_diagonal / 2
        shortest = float(np.clip(sites.smallest_distance, spacing / 3, spacing))
        self.shapes = Shapes(options, sites, shortest, sites.diameter)
        self.family = ParametricFamily(options, self.shapes, transforms, spacing)

    def best(self, likelihood: Likelihood) -> SearchResult:
        """Return the maximum. With large data, only the last steps see all the sites."""
        if coarser := likelihood.coarser():
            found = self.best(coarser)
        else:
            maxima = self._isotropic_maxima(likelihood)
            found = maxima[0]
            if self._transforms.count:
                found = self._best_of(likelihood, self._anisotropic_starts(likelihood, maxima))
            found = self._along_rugged_axes(likelihood, found)
        if transform := self._transforms.at(found.parameters["anisotropy"]):
            likelihood = likelihood.suited_to(transform)
        if coarser or (transform and likelihood.neighbours):
            return self._best_of(likelihood, [found.parameters])
        return found

    def _isotropic_maxima(self, likelihood: Likelihood) -> list[SearchResult]:
        """Return the maxima that the scan and the wide scan lead to, the highest first.

        A rugged scan is wide enough by itself.
        """
        best = self._best_of(likelihood, self._starts(likelihood, np.zeros(0)))
        if self._is_rugged or not self.shapes.axes or not math.isfinite(best.value):
            return [best]
        objective = partial(self.family.objective, likelihood)
        bounds = self._bounds(best.parameters)
        tolerance = max(_ROUGH_TOLERANCE, likelihood.tolerance(_TOLERANCE))
        lower = []
        for start in self._rivals(likelihood, best)[:_RIVALS]:
            likelihood.announce("Fisher scoring from another start")
            rival = best.value - _RIVAL_MARGIN
            is_known = partial(self._is_on_slope_of, best)
            other = maximise(objective, start, bounds, tolerance, rival, until=is_known)
            if other.value > best.value + _AGREEMENT:
                best, other = self._best_of(likelihood, [other.parameters]), best
            if not self._wide_scan.are_near(other.parameters["shape"], best.parameters["shape"]):
                lower.append(other)
        return [best, *lower]

    def _along_rugged_axes(self, likelihood: Likelihood, best: SearchResult) -> SearchResult:
        """Scan each rugged axis again, more finely, with the `best` nugget and anisotropy."""
        for k, (_, axis) in enumerate(self.shapes.axes):
            if not axis.rugged or not math.isfinite(best.value):
                continue
            at = best.parameters
            share = at["nugget"] / max(at["amplitude"], at["nugget"] / max(_RUGGED_SHARES))
            values = _thinned(axis.starts, _FINER * self._rugged_count)
            rows = np.tile(at["shape"], (len(values), 1))
            rows[:, k] = np.log(values)
            scanned = [
                self.family.scaled(likelihood, logs, at["anisotropy"], [share]) for logs in rows
            ]
            starts = _highest_peaks(scanned, [len(values)], best.value - _MARGIN)
            best = self._best_of(likelihood, starts, best)
        return best

    def _is_on_slope_of(self, maximum: SearchResult, point: SearchResult) -> bool:
        shapes = point.parameters["shape"], maximum.parameters["shape"]
        return point.value < maximum.value and self._wide_scan.are_near(*shapes)

    def _rivals(self, likelihood: Likelihood, found: SearchResult) -> list[Parameters]:
        """Return the wide scan's peaks that may lead higher than what was `found`, best first."""
        scan, at = self._wide_scan, found.parameters
        amplitudes, nuggets, deviances = scan.imitations(at["shape"], at["amplitude"], at["nugget"])
        if not self._options.free_nugget:
            nuggets[:] = at["nugget"]
        least = found.value - _CONTENDING
        scanned = {}
        heights = np.full(len(scan.logs), -np.inf)
        for k in np.flatnonzero(likelihood.freedom * deviances < _UNLIKE):
            scanned[k] = self.family.adjusted(
                likelihood, scan.logs[k], amplitudes[k], nuggets[k], least
            )
            heights[k] = scanned[k].value - found.value
        return [
            scanned[k].parameters
            for k in scan.peaks(heights)
            if heights[k] > (0 if scan.are_near(scan.logs[k], at["shape"]) else -_MARGIN)
        ]

    def refined(self, likelihood: Likelihood, rough: SearchResult) -> SearchResult:
        """Return the maximum, from that of another likelihood which approximates this one."""
        at_start = self.family.objective(likelihood, rough.parameters)
        value, _ = at_start
        if not math.isfinite(value + rough.value):
            return self.best(likelihood)
        if abs(value - rough.value) < _AGREEMENT:
            return SearchResult(rough.parameters, value)
        objective = partial(self.family.objective, likelihood)
        bounds = self._bounds(rough.parameters)
        return maximise(objective, rough.parameters, bounds, _TOLERANCE, at_start=at_start)

    def _anisotropic_starts(
        self, likelihood: Likelihood, isotropic: list[SearchResult]
    ) -> list[Parameters]:
        """Return the isotropic fits, and the scan's peaks under any other transform to try."""
        none, *others = self._transforms.starts()
        scanned = [start for other in others for start in self._starts(likelihood, other)]
        return [{**fit.parameters, "anisotropy": none} for fit in isotropic] + scanned

    def information(self, likelihood: Likelihood, at: Parameters) -> tuple[Packing, Array]:
        """Return the free parameters, and their information matrix there."""
        packing = Packing(at, self._bounds(at))
        _, score = self.family.objective(likelihood, at)
        return packing, score().of(packing.names).information

    def _bounds(self, at: Parameters) -> dict[str, ParameterBounds]:
        bounds = {
            "shape": ParameterBounds(self.shapes.low, self.shapes.high, stride=1),
            "amplitude": ParameterBounds(0, fall=_FALL),
        }
        if self._options.free_nugget:
            bounds["nugget"] = ParameterBounds(0)
        if len(at["anisotropy"]):
            bounds["anisotropy"] = self._transforms.bounds
        return bounds

    def _best_of(
        self, likelihood: Likelihood, starts: list[Parameters], best: SearchResult | None = None
    ) -> SearchResult:
        """Return the highest end of a climb from each start, unless a known `best` is higher."""
        best = best or SearchResult(starts[0], -np.inf)
        bounds = self._bounds(best.parameters)
        objective = partial(self.family.objective, likelihood)
        tolerance = likelihood.tolerance(_TOLERANCE)
        for start in starts:
            likelihood.announce("Fisher scoring")
            result = maximise(objective, start, bounds, tolerance, rival=best.value - _MARGIN)
            if result.value > best.value:
                best = result
        return best

    @cached_property
    def _scan(self) -> list[Array]:
        """The starting values of each axis. Large designs, whose optimum is sharper, get fewer."""
        spacing = self.family.anchor[0] / 2
        sites = self._sites
        starts = []
        for name, axis in self.shapes.axes:
            values = axis.starts
            rugged = axis.rugged and not self.shapes.nested
            if name == "range":
                lowest = 0 if rugged else spacing / 2
                usual = values[(values >= lowest) & (values <= 2 * sites.diameter)]
                values = usual if len(usual) > 2 else values
            elif name != "weight" and not rugged:
                values = values[len(values) // 4 : -1]
            most = 4 if name == "range" else 2
            if len(sites) <= _FEW_SITES:
                most += 1
            if rugged:
                most = self._rugged_count
            if self.shapes.nested and name != "range":
                values = values[len(values) // 2 :]
                most = 1
            starts.append(np.log(_thinned(values, most)))
        return starts

    @property
    def _rugged_count(self) -> int:
        """How many values of a rugged axis the scan can afford, since each costs n³."""
        return int(np.clip(1e10 / len(self._sites) ** 3, 20, 120))

    @cached_property
    def _wide_scan(self) -> WideScan:
        return WideScan(self.shapes, self._sites, self.family.anchor[0])

    @cached_property
    def _is_rugged(self) -> bool:
        return self.shapes.nested or any(axis.rugged for _, axis in self.shapes.axes)

    def _starts(self, likelihood: Likelihood, anisotropy: Array) -> list[Parameters]:
        """Return the scan's best local maxima, and for a sum its parts' own fits too."""
        shares: Sequence[float] = (0.3,) if len(self._sites) <= _FEW_SITES else (0.3, 3)
        if not self._options.nugget:
            shares = (0.0,)
        elif self._is_rugged:
            shares = _RUGGED_SHARES
        starts = self._peaks(likelihood, anisotropy, shares)
        if self.shapes.nested and not len(anisotropy):
            starts += self._from_parts(likelihood)
        return starts

    def _peaks(
        self, likelihood: Likelihood, anisotropy: Array, shares: Sequence[float]
    ) -> list[Parameters]:
        """Return the best of all combinations of the scan, or if it is rugged its best peaks."""
        scanned = [
            self.family.scaled(likelihood, np.array(logs), anisotropy, shares)
            for logs in itertools.product(*self._scan)
        ]
        if not self._is_rugged:
            return [max(scanned, key=lambda result: result.value).parameters]
        return _highest_peaks(scanned, [len(axis) for axis in self._scan] or [1])

    def _from_parts(self, likelihood: Likelihood) -> list[Parameters]:
        isotropic = AnisotropyTransforms(self._sites, wanted=False)
        alone = [
            LikelihoodSearch(part, self._sites, isotropic).best(likelihood).parameters
            for part in self._options.parts()
        ]
        shapes = self.shapes.joined([fit["shape"] for fit in alone])
        return [{**fit, "shape": s} for fit, s in zip([*alone, alone[0]], shapes, strict=True)]


def _thinned(values: Array, most: int) -> Array:
    """Return at `most` that many of the `values`, evenly spread."""
    return values[np.unique(np.linspace(0, len(values) - 1, most).round().astype(int))]


def _highest_peaks(
    scanned: list[SearchResult], shape: list[int], least: float = -math.inf
) -> list[Parameters]:
    """Return the best local maxima of a grid of that `shape`, if they reach the `least` value."""
    surface = np.reshape([result.value for result in scanned], shape)
    is_peak = (surface == scipy.ndimage.maximum_filter(surface, 3)) & (surface >= least)
    peaks = sorted(np.flatnonzero(is_peak), key=lambda k: -scanned[k].value)
    return [scanned[k].parameters for k in peaks[:_RUGGED_PEAKS]]

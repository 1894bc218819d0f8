"""Draw a scenario's sites and values."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from variolab.arrays import Array, Indices
from variolab.errors import InputError, describe, located
from variolab.fields.simulation import check_simulable
from variolab.fields.sites import MIN_SITES, Sites
from variolab.metrics.base import Design
from variolab.models.base import Model
from variolab.options import Whole
from variolab.own import OwnFunction, is_own
from variolab.seeds import seed_globals, stream
from variolab.simulation.layouts import OwnLayout, PreferentialLayout, check_size
from variolab.simulation.truths import check_valid, own_formulas, truth_of
from variolab.simulation.vocabulary import Marginal, ProcessKeys, Term

_MAX_LOG_VARIANCE = 100
# What the cells of a sweep share. Random covariates go with the sites.
SHARED_PARTS = ("sites", "holdout")


def own_functions(process: ProcessKeys) -> Iterator[str]:
    """Each ``module:function`` that its data come from."""
    yield from own_formulas(process.truth)
    yield from filter(is_own, [process.sites.layout, process.marginal.marginal])


class DataGeneratingProcess(ProcessKeys):
    """A process with its name and the seed: all that its fields depend on.

    `folders` says where each of the user's functions lies. In a sweep, `shared` names the random
    streams of the parts that are drawn once, so that other swept keys leave those parts the same.
    """

    name: str
    seed: Whole
    folders: dict[str, str | None] = {}  # noqa: RUF012
    shared: dict[str, str] = {}  # noqa: RUF012

    def stream(self, *purpose: str | int) -> np.random.Generator:
        return stream(self.seed, self.name, *purpose)

    def seed_globals(self, *purpose: str | int) -> None:
        """Fix all that a user's function draws next."""
        seed_globals(self.seed, self.name, *purpose)

    @cached_property
    def model(self) -> Model:
        with located("truth"):
            truth = truth_of(self.truth, self.folders)
            if truth.variance == 0:
                raise InputError("the sill and the nugget are both 0, so every field would be 0")
            lognormal = self.marginal.marginal == "lognormal"
            if (self.t_degrees or lognormal) and not truth.bounded:
                what = "a lognormal marginal" if lognormal else "t_degrees"
                raise InputError(f"{what} needs a variance, which the {truth.name} model lacks")
            if lognormal and truth.variance > _MAX_LOG_VARIANCE:
                raise InputError(
                    "a lognormal marginal takes exp of a field whose variance is "
                    f"{truth.variance:g}; the limit is {_MAX_LOG_VARIANCE}"
                )
            if self.preferential and truth.variance == truth.nugget:
                raise InputError("preferential sites need a field that is more than a nugget")
            return truth

    @property
    def preferential(self) -> bool:
        return isinstance(self.sites, PreferentialLayout)

    @property
    def simulated(self) -> Model:
        """Preferential sites follow the field without its nugget, which is added to them later."""
        return replace(self.model, nugget=0.0) if self.preferential else self.model

    @property
    def shares_frame(self) -> bool:
        """Whether every replicate is simulated at the same points."""
        return self.preferential or not self.sites.redraw

    def frame(self, replicate: int) -> Sites:
        """Where a field is simulated: the sites, or their candidates, and then the holdout."""
        return self._first_frame if self.shares_frame or not replicate else self._frame(replicate)

    @cached_property
    def _first_frame(self) -> Sites:
        return self._frame() if self.shares_frame else self._frame(0)

    def _frame(self, *replicate: int) -> Sites:
        """Draw the sites of one `replicate`, or with none those of all replicates."""
        names = {} if replicate else self.shared
        of_sites, of_holdout = (names.get(part, self.name) for part in SHARED_PARTS)
        with located("sites"):
            if isinstance(self.sites, OwnLayout):
                seed_globals(self.seed, of_sites, "sites", *replicate)
                sites = self.sites.drawn(self.folders.get(self.sites.layout))
            else:
                sites = self.sites.build(stream(self.seed, of_sites, "sites", *replicate))
            check_size((len(sites) + self.holdout) * self.realizations)
        if self.holdout:
            with located("holdout"):
                rng = stream(self.seed, of_holdout, "holdout", *replicate)
                more = self.sites.further(sites, self.holdout, rng)
            sites = Sites.of(np.vstack([sites.coords, more]), sites.geometry)
        columns = {}
        with located("trend"):
            for name, term in (self.trend | self._known_terms).items():
                with located(name):
                    rng = stream(self.seed, of_sites, "covariate", name, *replicate)
                    columns[name] = term.column(sites.coords, rng)
            known = list(self._known_terms)
            return sites.with_drift(np.column_stack([columns[name] for name in known]), known)

    @cached_property
    def _known_terms(self) -> dict[str, Term]:
        """By name, with the constant first, so that the order of keys is immaterial."""
        known = {name: term for name, term in sorted(self.trend.items()) if not term.hidden}
        if not any(term.term == "constant" for term in known.values()):
            known = {"intercept": Term(term="constant")} | known
        return dict(sorted(known.items(), key=lambda entry: entry[1].term != "constant"))

    @property
    def coefficients(self) -> Array:
        return np.array([term.coefficient for term in self._known_terms.values()])

    @cached_property
    def design(self) -> Design:
        """That of the first replicate, before any field: what the plan is checked against."""
        frame = self.frame(0)
        if isinstance(self.sites, PreferentialLayout):
            frame = frame.subset(self._with_holdout(frame, np.arange(self.sites.count)))
        return Design.split(frame, self.coefficients, self.holdout)

    def check(self) -> None:
        """Refuse a process that cannot be simulated, without simulating a field."""
        truth, frame = self.model, self.frame(0)
        with located("truth"):
            frame.seen_by(truth).points  # noqa: B018 - checks the truth's geometry
            if any(own_formulas(self.truth)):
                check_valid(truth, frame)
        with located("sites"):
            check_simulable(self.simulated, frame, self.approximate)
        if is_own(self.marginal.marginal):
            noise = self.stream("trial").normal(size=(self.realizations, len(frame)))
            self.observe(frame, noise, 0)

    def observed_sites(self) -> Sites:
        """Return sites like those that a realization has once its missing values are gone."""
        sites = self.design.sites
        kept = len(sites) - round(self.missing * len(sites))
        with located("missing"):
            if self.realizations > 1 and kept < min(MIN_SITES, len(sites)):
                raise InputError(
                    f"it leaves {kept} values in a realization; a fit needs {MIN_SITES}"
                )
            if kept == len(sites) or self.realizations > 1:
                return sites
            return sites.subset(np.sort(self.stream("trial").permutation(len(sites))[:kept]))

    def _with_holdout(self, frame: Sites, rows: Indices) -> Indices:
        return np.r_[rows, np.arange(len(frame) - self.holdout, len(frame))]

    def observe(self, frame: Sites, field: Array, replicate: int) -> tuple[Sites, Array]:
        """A replicate's sites with its holdout, and their values, from its Gaussian `field`."""
        if isinstance(self.sites, PreferentialLayout):
            rng = self.stream("preference", replicate)
            chosen = self.sites.chosen(field[0, : len(frame) - self.holdout], rng)
            rows = self._with_holdout(frame, chosen)
            frame, field = frame.subset(rows), field[:, rows]
            field = field + rng.normal(0, math.sqrt(self.model.nugget), field.shape)
        values = self._errors(frame, field, replicate) + frame.drift @ self.coefficients
        for name, term in sorted(self.trend.items()):
            if term.hidden:
                rng = self.stream("hidden", name, replicate)
                values += [term.coefficient * term.column(frame.coords, rng) for _ in values]
        self._add_outliers_and_gaps(values[:, : len(frame) - self.holdout], replicate)
        return frame, values

    def _errors(self, frame: Sites, field: Array, replicate: int) -> Array:
        if self.t_degrees:
            sd, degrees = math.sqrt(self.model.variance), self.t_degrees
            tail = scipy.special.stdtrit(degrees, scipy.special.ndtr(-abs(field) / sd))
            return np.copysign(tail, field) * sd * math.sqrt(1 - 2 / degrees)
        if not is_own(self.marginal.marginal):
            return np.exp(field) if self.marginal.marginal == "lognormal" else field
        with located("marginal"):
            self.seed_globals("marginal", replicate)
            return _distorted(self._distortion, self.marginal, frame.coords, field)

    @cached_property
    def _distortion(self) -> OwnFunction:
        target = self.marginal.marginal
        function = OwnFunction.named(target, self.folders.get(target), ["coords", "values"])
        function.check(self.marginal.model_extra or {})
        return function

    def _add_outliers_and_gaps(self, values: Array, replicate: int) -> None:
        """Change the `values` in place. The holdout has neither outliers nor missing values."""

        def some(share: float, rng: np.random.Generator) -> Indices:
            return rng.choice(values.shape[1], round(share * values.shape[1]), replace=False)

        if self.outliers:
            rng = self.stream("outliers", replicate)
            for row in values:
                hit = some(self.outliers.share, rng)
                row[hit] += rng.normal(0, self.outliers.sd, len(hit))
        if self.missing:
            rng = self.stream("missing", replicate)
            for row in values:
                row[some(self.missing, rng)] = np.nan


def _distorted(function: OwnFunction, marginal: Marginal, coords: Array, field: Array) -> Array:
    options: dict[str, Any] = marginal.model_extra or {}
    try:
        values = np.asarray(function(coords.copy(), field.copy(), options=options), float)
    except Exception as error:
        raise InputError(f"{marginal.marginal} raised {describe(error)}") from None
    if np.atleast_2d(values).shape != field.shape:
        raise InputError(f"it must return values of shape {field.shape}, not {values.shape}")
    if np.isinf(values).any() or np.isnan(values).all():
        raise InputError("it returned an infinite value, or none at all; NaN marks a missing one")
    return np.atleast_2d(values)

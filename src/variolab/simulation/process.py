"""Draw a scenario's sites and values."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import scipy

from variolab.arrays import Array, Indices, as_floats
from variolab.errors import InputError, collected_warnings, located
from variolab.fields.design import Design, Replicate
from variolab.fields.neighbours import quick_tree
from variolab.fields.simulation import Sampler, check_simulable
from variolab.fields.sites import MIN_SITES, Sites
from variolab.models.base import Model
from variolab.plugins.failures import raised_by
from variolab.plugins.function import MARGINAL, Function
from variolab.plugins.loader import function_named
from variolab.plugins.names import is_own
from variolab.prediction.folds import random_split
from variolab.seeds import seed_globals, stream
from variolab.simulation.layouts import (
    FileLayout,
    Layout,
    OwnLayout,
    PreferentialLayout,
    check_size,
)
from variolab.simulation.source import Source
from variolab.simulation.truths import check_valid, own_formulas, truth_of
from variolab.simulation.vocabulary import Marginal, ProcessKeys, Term

_MAX_LOG_VARIANCE = 100
# A point of the holdout is on a site if it lies within this share of the sites' diameter of it.
_COINCIDENT = 1e-9
# What the cells of a sweep share. Random covariates go with the sites.
SHARED_PARTS = ("sites", "holdout")


class Frame(NamedTuple):
    """Where a field is simulated: the sites or their candidates, and last the `held` ones."""

    sites: Sites
    held: int

    def with_holdout(self, rows: Indices) -> Indices:
        return np.r_[rows, np.arange(len(self.sites) - self.held, len(self.sites))]


def own_functions(process: ProcessKeys) -> Iterator[str]:
    """Yield each ``module:function`` that the data come from."""
    yield from own_formulas(process.truth)
    names = process.sites.layout, getattr(process.holdout, "layout", ""), process.marginal.marginal
    yield from filter(is_own, names)


class DataGeneratingProcess(ProcessKeys, Source):
    """Gaussian fields, as the scenario's keys describe them.

    In a sweep, `shared` names the random streams of the parts that are drawn once, so that other
    swept keys leave those parts the same.
    """

    shared: dict[str, str] = {}  # noqa: RUF012

    def replicates(self, numbers: Sequence[int]) -> Iterator[Replicate]:
        groups = [numbers] if self.shares_frame else [[number] for number in numbers]
        for group in groups:
            frame = self.frame(group[0])
            sampler = Sampler(self.simulated, frame.sites, self.approximate)
            fields = sampler.replicates(group, partial(self.stream, "field"), self.realizations)
            for number, field in zip(group, fields, strict=True):
                sites, values, hidden = self.observe(frame, field, number)
                yield Replicate(sites, values, hidden, self.coefficients, route=sampler.route)

    @property
    def realization_count(self) -> int:
        return self.realizations

    def truth_of(self, design: Design) -> Model:
        return self.model

    @property
    def sites_vary(self) -> bool:
        return self.sites.redraw or not self.shares_frame or bool(self.train)

    @property
    def _file_layouts(self) -> list[FileLayout]:
        return [part for part in (self.sites, self.holdout) if isinstance(part, FileLayout)]

    @property
    def files(self) -> list[str]:
        return [layout.path for layout in self._file_layouts]

    @property
    def file_digest(self) -> str | None:
        """Return a digest of the sites that come from files.

        Random sites are left out, since another processor may round them differently.
        """
        with collected_warnings():  # the plan has shown them
            digests = [layout.build(self.stream()).digest for layout in self._file_layouts]
        return "".join(digests) or None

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
        """Return the model of the simulated field.

        Preferential sites follow the field without its nugget, which is added to them later.
        """
        return replace(self.model, nugget=0.0) if self.preferential else self.model

    @property
    def shares_frame(self) -> bool:
        """Return whether every replicate is simulated at the same points."""
        redrawn = self.sites.redraw or getattr(self.holdout, "redraw", False)
        return self.preferential or not redrawn

    def frame(self, replicate: int) -> Frame:
        return self._first_frame if self.shares_frame or not replicate else self._frame(replicate)

    @cached_property
    def _first_frame(self) -> Frame:
        return self._frame(0)

    def _purpose(self, part: str, redrawn: bool, replicate: int, *what: str) -> tuple[Any, ...]:
        """Name the random stream of something that goes with the sites, or with the holdout."""
        if redrawn:
            return self.seed, self.name, *what, replicate
        return self.seed, self.shared.get(part, self.name), *what

    def _build(self, layout: Layout, purpose: tuple[Any, ...]) -> Sites:
        if isinstance(layout, OwnLayout):
            seed_globals(*purpose)
            return layout.drawn(self.folders.get(layout.layout))
        return layout.build(stream(*purpose))

    def _holdout_coords(self, sites: Sites, redrawn: bool, replicate: int) -> Array:
        """Return the coordinates of the holdout.

        A number of sites is drawn with the others. A layout's points on a site are left out.
        """
        holdout = self.holdout
        if isinstance(holdout, int):
            rng = stream(*self._purpose("holdout", redrawn, replicate, "holdout"))
            return self.sites.further(sites, holdout, rng)
        purpose = self._purpose("holdout", holdout.redraw, replicate, "holdout")
        coords = self._build(holdout, purpose).coords
        if coords.shape[1] != sites.coords.shape[1]:
            raise InputError(
                f"it has {coords.shape[1]} coordinates, and the sites have {sites.coords.shape[1]}"
            )
        check_size((len(sites) + len(coords)) * self.realizations)
        nearest, _ = quick_tree(sites.points).query(sites.geometry.embed(coords))
        unobserved = nearest > _COINCIDENT * sites.diameter
        if not unobserved.any():
            raise InputError("each of its points is one of the sites, so nothing is held out")
        return coords[unobserved]

    def _frame(self, replicate: int) -> Frame:
        redrawn = self.sites.redraw and not self.preferential
        with located("sites"):
            sites = self._build(self.sites, self._purpose("sites", redrawn, replicate, "sites"))
            count = self.holdout if isinstance(self.holdout, int) else 0
            check_size((len(sites) + count) * self.realizations)
        observed = len(sites)
        if self.holdout:
            with located("holdout"):
                more = self._holdout_coords(sites, redrawn, replicate)
            sites = Sites.of(np.vstack([sites.coords, more]), sites.geometry)
        columns = {}
        with located("trend"):
            for name, term in (self.trend | self._known_terms).items():
                with located(name):
                    rng = stream(*self._purpose("sites", redrawn, replicate, "covariate", name))
                    columns[name] = term.column(sites.coords, rng)
                    if term.term == "random" and not redrawn and not self.shares_frame:
                        rng = self.stream("holdout covariate", name, replicate)
                        columns[name][observed:] = term.column(sites.coords[observed:], rng)
            known = list(self._known_terms)
            sites = sites.with_drift(np.column_stack([columns[name] for name in known]), known)
        return Frame(sites, len(sites) - observed)

    @cached_property
    def _known_terms(self) -> dict[str, Term]:
        """Return the terms that the methods are told, with the constant first.

        The others are sorted by name, so that the order of the config's keys is immaterial.
        """
        known = {name: term for name, term in sorted(self.trend.items()) if not term.hidden}
        if not any(term.term == "constant" for term in known.values()):
            known = {"intercept": Term(term="constant")} | known
        return dict(sorted(known.items(), key=lambda entry: entry[1].term != "constant"))

    @property
    def coefficients(self) -> Array:
        return np.array([term.coefficient for term in self._known_terms.values()])

    @cached_property
    def design(self) -> Design:
        """Return the first replicate's design, without a field, for checking the plan."""
        frame = self.frame(0)
        sites, held = frame
        if isinstance(self.sites, PreferentialLayout):
            sites = sites.subset(frame.with_holdout(np.arange(self.sites.count)))
        if self.train:
            rows, held = self._sample(frame, self.train, 0)
            sites = sites.subset(rows)
        return Design.split(sites, self.coefficients, held)

    def _sample(self, frame: Frame, count: int, replicate: int) -> tuple[Indices, int]:
        """Return the rows with a simple random sample first, and the number of the others."""
        population = frame.sites.subset(np.arange(len(frame.sites) - frame.held))
        with located("train"):
            unseen = random_split(population, count, self.stream("sample", replicate))
        rows = frame.with_holdout(np.argsort(unseen, kind="stable"))
        return rows, frame.held + int(unseen.sum())

    def check(self) -> None:
        """Refuse a process that cannot be simulated, without simulating a field."""
        truth = self.model
        frame = self.frame(0)
        with located("truth"):
            frame.sites.seen_by(truth).points  # noqa: B018 - checks the truth's geometry
            if any(own_formulas(self.truth)):
                check_valid(truth, frame.sites)
        with located("sites"):
            check_simulable(self.simulated, frame.sites, self.approximate)
        if is_own(self.marginal.marginal):
            noise = self.stream("trial").normal(size=(self.realizations, len(frame.sites)))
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

    def observe(self, frame: Frame, field: Array, replicate: int) -> tuple[Sites, Array, int]:
        """Return a replicate's sites and holdout, their values, and the size of the holdout."""
        sites, held = frame
        if isinstance(self.sites, PreferentialLayout):
            rng = self.stream("preference", replicate)
            rows = frame.with_holdout(self.sites.chosen(field[0, : len(sites) - frame.held], rng))
            sites, field = sites.subset(rows), field[:, rows]
            field = field + rng.normal(0, math.sqrt(self.model.nugget), field.shape)
        if self.train:
            rows, held = self._sample(frame, self.train, replicate)
            sites, field = sites.subset(rows), field[:, rows]
        errors = self._errors(sites, field, replicate) * self._sd_factors(sites, frame.sites)
        values = errors + sites.drift @ self.coefficients
        for name, term in sorted(self.trend.items()):
            if term.hidden:
                rng = self.stream("hidden", name, replicate)
                values += [term.coefficient * term.column(sites.coords, rng) for _ in values]
        sampled = values[:, : len(sites) - held]  # the holdout has no outliers, and misses nothing
        if self.outliers:
            sampled += self._outlier_noise(sampled.shape, replicate)
        if self.missing:
            rng = self.stream("missing", replicate)
            for row in sampled:
                row[_some(row, self.missing, rng)] = np.nan
        return sites, values, held

    def _sd_factors(self, sites: Sites, region: Sites) -> Array | float:
        """Return sd_ratio^(t − ½), where t runs from 0 to 1 along the region's first axis."""
        if self.sd_ratio == 1:
            return 1.0
        along = region.coords[:, 0]
        share = (sites.coords[:, 0] - along.min()) / (np.ptp(along) or 1)
        return self.sd_ratio ** (share - 0.5)

    def _errors(self, sites: Sites, field: Array, replicate: int) -> Array:
        if self.t_degrees:
            sd = math.sqrt(self.model.variance)
            degrees = self.t_degrees
            tail = scipy.special.stdtrit(degrees, scipy.special.ndtr(-abs(field) / sd))
            return np.copysign(tail, field) * sd * math.sqrt(1 - 2 / degrees)
        if not is_own(self.marginal.marginal):
            return np.exp(field) if self.marginal.marginal == "lognormal" else field
        with located("marginal"):
            self.seed_globals("marginal", replicate)
            return _distorted(self._distortion, self.marginal, sites.coords, field)

    @cached_property
    def _distortion(self) -> Function:
        target = self.marginal.marginal
        function = function_named(target, self.folders.get(target), MARGINAL)
        function.check(self.marginal.model_extra or {})
        return function

    def without_outliers(self, design: Design, replicate: int) -> Design:
        if not self.outliers or design.values is None:
            return design
        noise = self._outlier_noise(design.values.shape, replicate)
        return replace(design, values=design.values - noise)

    def _outlier_noise(self, shape: tuple[int, ...], replicate: int) -> Array:
        assert self.outliers
        rng = self.stream("outliers", replicate)
        noise = np.zeros(shape)
        for row in noise:
            hit = _some(row, self.outliers.share, rng)
            row[hit] = rng.normal(0, self.outliers.sd, len(hit))
        return noise


def _some(row: Array, share: float, rng: np.random.Generator) -> Indices:
    return rng.choice(len(row), round(share * len(row)), replace=False)


def _distorted(function: Function, marginal: Marginal, coords: Array, field: Array) -> Array:
    options: dict[str, Any] = marginal.model_extra or {}
    with raised_by(marginal.marginal):
        convert = partial(as_floats, name="its values")
        values = function(coords.copy(), field.copy(), options=options, convert=convert)
    if np.atleast_2d(values).shape != field.shape:
        raise InputError(f"it must return values of shape {field.shape}, not {values.shape}")
    if np.isinf(values).any() or np.isnan(values).all():
        raise InputError("it returned an infinite value, or none at all; NaN marks a missing one")
    return np.atleast_2d(values)

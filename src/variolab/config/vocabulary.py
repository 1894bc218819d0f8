"""The words in which a scenario describes its data."""

import math
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
import scipy
from pydantic import Field

from variolab.arrays import Array
from variolab.config.layouts import Layout, check_size
from variolab.errors import InputError, located
from variolab.metrics.base import Design
from variolab.models.base import Model
from variolab.models.catalogue import model
from variolab.options import Count, Number, Options, Positive, Text, Whole
from variolab.seeds import stream


class Term(Options):
    """A column of the mean: 1, x − origin, cos(2π(x − origin)/period), or standard normal numbers.

    x is the coordinate that `axis` counts from 1. Estimators are not told of a `hidden` term, and
    a hidden cosine takes a new phase in each realization.
    """

    term: Literal["constant", "linear", "cosine", "random"]
    coefficient: Number = 0.0
    axis: Count = 1
    origin: Number = 0.0
    period: Positive | None = None
    hidden: bool = False

    def model_post_init(self, context: object) -> None:
        if (self.term == "cosine") != (self.period is not None):
            raise InputError("a cosine term needs a period, and no other term takes one")

    def column(self, coords: Array, rng: np.random.Generator) -> Array:
        if self.axis > coords.shape[1]:
            raise InputError(f"axis {self.axis} is past the sites' {coords.shape[1]} coordinates")
        x = coords[:, self.axis - 1] - self.origin
        if self.period:
            return np.cos(2 * np.pi * (x / self.period + (rng.random() if self.hidden else 0)))
        if self.term == "random":
            return rng.standard_normal(len(x))
        return x if self.term == "linear" else np.ones(len(x))


class Outliers(Options):
    """Normal noise with deviation `sd`, added to a random `share` of each realization's values."""

    share: Annotated[Number, Field(ge=0, le=1)]
    sd: Positive


class Process(Options):
    """What a scenario simulates. With `t_degrees`, errors have Student's t as their marginal."""

    truth: dict[str, Any]
    sites: Layout
    realizations: Count = 1
    trend: dict[Text, Term] = {}  # noqa: RUF012
    t_degrees: Annotated[Number, Field(gt=2)] | None = None
    outliers: Outliers | None = None
    approximate: bool = False


class World(Process):
    """A process with its name and the seed: all that its fields depend on."""

    name: str
    seed: Whole

    @cached_property
    def model(self) -> Model:
        with located("truth"):
            params = {str(key): value for key, value in self.truth.items()}
            if "model" not in params:
                raise InputError('the key "model" is required')
            truth = model(params.pop("model"), **params)
            if truth.variance == 0:
                raise InputError("the sill and the nugget are both 0, so every field would be 0")
            if self.t_degrees and not truth.bounded:
                raise InputError(f"t_degrees needs a variance, which the {truth.name} model lacks")
            return truth

    @cached_property
    def design(self) -> Design:
        """The sites and the covariates, which are drawn once for all replicates."""
        with located("sites"):
            sites = self.sites.build(stream(self.seed, self.name, "sites"))
            check_size(len(sites) * self.realizations)
        # By name, with the constant first, so that the order of keys in the config is immaterial.
        known = {name: term for name, term in sorted(self.trend.items()) if not term.hidden}
        if not any(term.term == "constant" for term in known.values()):
            known = {"intercept": Term(term="constant")} | known
        known = dict(sorted(known.items(), key=lambda entry: entry[1].term != "constant"))
        columns = {}
        with located("trend"):
            for name, term in (self.trend | known).items():
                with located(name):
                    rng = stream(self.seed, self.name, "covariate", name)
                    columns[name] = term.column(sites.coords, rng)
            sites = sites.with_drift(
                np.column_stack([columns[name] for name in known]), list(known)
            )
        return Design(sites, np.array([term.coefficient for term in known.values()]))

    def observe(self, errors: Array, replicate: int) -> Array:
        """The values of a replicate whose Gaussian field is `errors`."""
        design = self.design
        if self.t_degrees:
            deviation, degrees = math.sqrt(self.model.variance), self.t_degrees
            tail = scipy.special.stdtrit(degrees, scipy.special.ndtr(-abs(errors) / deviation))
            errors = np.copysign(tail, errors) * deviation * math.sqrt(1 - 2 / degrees)
        values = errors + design.sites.drift @ design.coefficients
        for name, term in sorted(self.trend.items()):
            if term.hidden:
                rng = stream(self.seed, self.name, "hidden", name, replicate)
                values += [term.coefficient * term.column(design.coords, rng) for _ in values]
        if self.outliers:
            rng = stream(self.seed, self.name, "outliers", replicate)
            for row in values:
                hit = rng.choice(len(row), round(self.outliers.share * len(row)), replace=False)
                row[hit] += rng.normal(0, self.outliers.sd, len(hit))
        return values

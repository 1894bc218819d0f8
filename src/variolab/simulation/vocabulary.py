"""The keys with which a scenario describes its data."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from variolab.arrays import Array
from variolab.errors import InputError, unknown
from variolab.options import Count, Number, Options, Positive, Text, Whole
from variolab.own import OwnOptions, is_own
from variolab.simulation.layouts import Layout, PreferentialLayout, parse_layout

_MARGINALS = ("gaussian", "lognormal")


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
    """Normal noise of size `sd`, added to a random `share` of each realization's values."""

    share: Annotated[Number, Field(ge=0, le=1)]
    sd: Positive


class Marginal(OwnOptions):
    """What is done to the Gaussian field. A user's function gets the other keys."""

    marginal: str

    def model_post_init(self, context: object) -> None:
        if is_own(self.marginal):
            return
        if self.marginal not in _MARGINALS:
            raise unknown("marginal", self.marginal, _MARGINALS)
        for key in self.model_extra or {}:
            raise InputError(f'{self.marginal} takes no key "{key}"')


def _as_entry(value: Any) -> Any:
    """A name stands for the entry with no further keys."""
    if isinstance(value, Mapping | Marginal):
        return value
    return {"marginal": "gaussian" if value is None else str(value)}


class _Count(Options):
    holdout: Whole


def _count_or_layout(value: Any) -> Any:
    if isinstance(value, Mapping | Options):
        return parse_layout(value)
    try:
        return _Count.parse({"holdout": value}).holdout
    except InputError:
        raise InputError(f"expected a number of sites, or a layout, not {value!r}") from None


class ProcessKeys(Options):
    """What a scenario simulates. With `t_degrees`, errors have Student's t as their marginal.

    With `train`, the `sites` are a population: that many are sampled, and the rest are held out.
    The errors' standard deviation grows by the factor `sd_ratio` along the first axis.
    """

    truth: dict[str, Any]
    sites: Layout
    train: Count | None = None
    realizations: Count = 1
    trend: dict[Text, Term] = {}  # noqa: RUF012
    marginal: Annotated[Marginal, BeforeValidator(_as_entry)] = Marginal(marginal="gaussian")
    t_degrees: Annotated[Number, Field(gt=2)] | None = None
    sd_ratio: Positive = 1.0
    outliers: Outliers | None = None
    missing: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    holdout: Annotated[int | Layout, BeforeValidator(_count_or_layout)] = 0
    approximate: bool = False

    def model_post_init(self, context: object) -> None:
        if "intercept" in self.trend and self.trend["intercept"].term != "constant":
            raise InputError("trend: only a constant term may be called intercept")
        if isinstance(self.holdout, PreferentialLayout):
            raise InputError("holdout: it is drawn before the field, so it cannot be preferential")
        if isinstance(self.sites, PreferentialLayout) and getattr(self.holdout, "redraw", False):
            raise InputError("holdout: it cannot be redrawn while the sites are preferential")
        if isinstance(self.sites, PreferentialLayout) and self.train:
            raise InputError("train: preferential sites are a sample already")
        if self.t_degrees and self.marginal.marginal != "gaussian":
            raise InputError(
                "t_degrees and marginal both set the distribution of the values; give one"
            )

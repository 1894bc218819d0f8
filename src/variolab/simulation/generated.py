"""A scenario whose data come from a user's own generator."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from variolab.arrays import Array, as_floats
from variolab.errors import InputError, located, unknown
from variolab.fields.design import Design, Replicate
from variolab.fields.observations import Observations
from variolab.models.catalogue import as_model
from variolab.plugins.failures import FunctionError
from variolab.plugins.function import GENERATOR
from variolab.plugins.loader import function_named
from variolab.plugins.names import OwnOptions, is_own
from variolab.simulation.layouts import check_size
from variolab.simulation.source import Source, with_targets

_KEYS = (
    "coords",
    "values",
    "covariates",
    "targets",
    "target_values",
    "target_covariates",
    "truth",
    "estimands",
)
# A generator that fails in this many replicates from the start is taken to be broken.
_FIRST_TRIES = 5


class GeneratorKeys(OwnOptions):
    """`generator` names a function, which gets the other keys."""

    generator: str
    lonlat: bool = False

    def model_post_init(self, context: object) -> None:
        if not is_own(self.generator):
            raise InputError(
                "generator must name a function as module:function or file.R:function, not "
                f"{self.generator!r}"
            )


class GeneratedData(Source):
    data: GeneratorKeys

    def replicates(self, numbers: Sequence[int]) -> Iterator[Replicate]:
        first_number, first = self._first
        for number in numbers:
            replicate = first if number == first_number else self._generate(number)
            with located("data"):
                _check_alike(replicate, first, number)
            yield replicate

    @property
    def design(self) -> Design:
        _, first = self._first
        return first.design

    @cached_property
    def _first(self) -> tuple[int, Replicate]:
        """The first replicate in which the generator does not fail, after its number."""
        failures = []
        for number in range(_FIRST_TRIES):
            try:
                return number, self._generate(number)
            except FunctionError as error:
                failures.append(error)
        # This is no failure of one replicate, so it must not be a FunctionError.
        message = f"{failures[0]}; the next {_FIRST_TRIES - 1} failed too\n{failures[0].trace}"
        raise InputError(message.rstrip())

    def _generate(self, number: int) -> Replicate:
        target = self.data.generator
        options = dict(self.data.model_extra or {})
        with located("data"):
            function = function_named(target, self.folders.get(target), GENERATOR)
            if "lonlat" in function.keys:
                options["lonlat"] = self.data.lonlat
            function.check(options)
            self.seed_globals("data", number)
            with located(f"{target}, replicate {number}", path=False):
                convert = partial(_replicate, lonlat=self.data.lonlat)
                return function(options=options, convert=convert)


def _replicate(returned: Any, lonlat: bool) -> Replicate:
    parts = _parts(returned)
    data = Observations.of(parts["coords"], parts["values"], lonlat, parts.get("covariates"))
    sites, values = data.sites, data.values
    held = 0
    if "targets" in parts:
        coords, drift = data.targets(parts["targets"], parts.get("target_covariates"))
        hidden = _target_values(parts.get("target_values"), (len(values), len(coords)))
        sites = with_targets(sites, coords, drift)
        values = np.hstack([values, hidden])
        held = len(coords)
    check_size(values.size)
    truth = None
    if "truth" in parts:
        with located("truth", path=False):
            truth = replace(as_model(parts["truth"], sites.diameter), details={})
    estimands = _estimands(parts.get("estimands", {}))
    coefficients = np.array([estimands.get(name, math.nan) for name in sites.drift_names])
    return Replicate(sites, values, held, coefficients, truth, estimands)


def _parts(returned: Any) -> dict[str, Any]:
    if not isinstance(returned, Mapping):
        raise InputError(f"it must return a dict with coords and values, not {type(returned)}")
    for key in returned:
        if key not in _KEYS:
            raise unknown("key", key, _KEYS)
    parts = {
        key: value
        for key, value in returned.items()
        if value is not None and not (isinstance(value, Mapping) and not value)
    }
    for key in ("coords", "values"):
        if key not in parts:
            raise InputError(f'the key "{key}" is required')
    for key in ("target_values", "target_covariates"):
        if key in parts and "targets" not in parts:
            raise InputError(f"{key} go with targets")
    return parts


def _target_values(given: Any, shape: tuple[int, int]) -> Array:
    if given is None:
        return np.full(shape, np.nan)
    values = np.atleast_2d(as_floats(given, "target_values"))
    if values.shape != shape:
        raise InputError(
            f"target_values must have a value for each of the {shape[1]} targets and each "
            f"realization, not shape {np.shape(given)}"
        )
    if np.isinf(values).any():
        raise InputError("target_values must be finite; NaN marks a missing one")
    return values


def _estimands(given: Any) -> dict[str, float]:
    if not isinstance(given, Mapping):
        raise InputError(f"estimands must be a dict of names and true values, not {given!r}")
    estimands = {}
    for name, value in given.items():
        number = as_floats(value, f"the estimand {name}")
        if number.size != 1 or not np.isfinite(number).all():
            raise InputError(f"the estimand {name} must be one finite number, not {value!r}")
        estimands[str(name)] = float(number.item())
    return estimands


def _check_alike(replicate: Replicate, first: Replicate, number: int) -> None:
    """Refuse a replicate that holds other things than the first.

    Replicates may differ in their numbers of sites and of targets.
    """

    def contents(one: Replicate) -> dict[str, object]:
        return {
            "number of coordinates": one.sites.coords.shape[1],
            "number of realizations": len(one.values),
            "covariates": list(one.sites.drift_names),
            "estimands": sorted(one.estimands),
            "having targets": bool(one.held),
            "having a truth": one.truth is not None,
        }

    usual = contents(first)
    for what, own in contents(replicate).items():
        expected = usual[what]
        if own != expected:
            raise InputError(
                f"replicate {number} differs from the first in {what}: {own}, against {expected}"
            )

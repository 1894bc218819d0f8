"""Expand the `sweep` of a scenario or an estimator into a factorial design."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import yaml

from variolab.config.schema import safe_name
from variolab.errors import InputError, located
from variolab.options import Options, Spelled, values_of

MAX_SCENARIOS = 2000


class Variant(Options):
    """One member of the sweep called `family`, at that `place` in its order.

    `levels` has the value of each swept key, or its label where the values are not plain ones.
    `labels` has what each key adds to the member's name.
    """

    family: str
    place: int
    levels: dict[str, bool | int | float | str]
    labels: dict[str, str] = {}  # noqa: RUF012

    def name_if_only_swept(self, section: str) -> str:
        """Return the name that it would have in a sweep of the keys under `section` alone."""
        labels = [text for key, text in sorted(self.labels.items()) if key.split(".")[0] == section]
        return "_".join([self.family, *labels])


def expand(name: str, entry: Mapping[str, Any]) -> dict[str, tuple[dict[str, Any], Variant | None]]:
    """``sweep: {truth.range: [1, 2]}`` gives `<name>_range-1` and `<name>_range-2`.

    A mapping of labels to values, in place of the list, gives `<name>_<label>`. A name never
    depends on the other values or on the order of keys, since the random stream follows it.
    """
    base = {key: value for key, value in entry.items() if key != "sweep"}
    if entry.get("sweep") is None:
        return {name: (base, None)}
    with located("sweep"):
        if not isinstance(entry["sweep"], Mapping):
            raise InputError("expected keys with lists of values, such as `truth.range: [1, 2]`")
        factors = dict(sorted(_factors(entry["sweep"]).items()))
        if (count := math.prod(map(len, factors.values()))) > MAX_SCENARIOS:
            raise InputError(f"{count:,} scenarios are past the limit of {MAX_SCENARIOS:,}")
        members: dict[str, tuple[dict[str, Any], Variant | None]] = {}
        for place, labels in enumerate(itertools.product(*factors.values())):
            keys, chosen = base, {}
            for (key, levels), label in zip(factors.items(), labels, strict=True):
                keys = _with_value(keys, key.split("."), levels[label])
                chosen[key] = _level(key, levels, label)
            if (member := safe_name("_".join([name, *labels]))) in members:
                raise InputError(f'two of its members would be called "{member}"')
            by_key = dict(zip(factors, labels, strict=True))
            members[member] = keys, Variant(family=name, place=place, levels=chosen, labels=by_key)
        return members


def _level(key: str, levels: Mapping[str, Any], label: str) -> Any:
    values = values_of(dict(levels))
    plain = all(isinstance(x, str) or _is_finite(x) for x in values.values())
    if plain and len(set(values.values())) == len(values):
        return values[label]
    return label.removeprefix(f"{key.split('.')[-1]}-")


def _is_finite(value: Any) -> bool:
    return isinstance(value, int | float) and math.isfinite(value)


def _factors(sweep: Mapping[str, Any], prefix: str = "") -> dict[str, dict[str, Any]]:
    factors: dict[str, dict[str, Any]] = {}
    for key, levels in sweep.items():
        nested = key in ("truth", "sites", "outliers", "marginal") and isinstance(levels, Mapping)
        if nested and all(isinstance(values, list) for values in levels.values()):
            factors |= _factors(levels, f"{key}.")
            continue
        with located(prefix + key):
            if not isinstance(levels, list | Mapping) or not levels:
                raise InputError(f"expected a list of values, not {levels!r}")
            if isinstance(levels, list):
                labelled = {f"{key.split('.')[-1]}-{_label(value)}": value for value in levels}
                if len(labelled) < len(levels):
                    raise InputError("a value is listed twice")
                levels = labelled
            factors[prefix + key] = dict(levels)
    return factors


def _label(value: Any) -> str:
    if isinstance(value, Mapping):
        raise InputError("give each of these values a label: `{label: {...}, other: {...}}`")
    if isinstance(value, list):
        return "x".join(map(_label, value))
    # A number is named by its value, 1.5 for 1.50, unless YAML 1.1 takes it for text, as 1e-3.
    if isinstance(value, Spelled) and not isinstance(yaml.safe_load(value), str):
        value = value.value
    return str(value).replace(":", "-").replace("/", "-")


def _with_value(entry: Any, path: list[str], value: Any) -> Any:
    if not path:
        return value
    head, *rest = path
    if isinstance(entry, list) and head.isdigit() and int(head) < len(entry):
        return [_with_value(x, rest, value) if k == int(head) else x for k, x in enumerate(entry)]
    if not isinstance(entry, Mapping):
        raise InputError(f'cannot set "{head}" within {entry!r}')
    inner = entry.get(head, {})
    if head == "marginal" and isinstance(inner, str):  # which is short for this
        inner = {head: inner}
    return {**entry, head: _with_value(inner, rest, value)}

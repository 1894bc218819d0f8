"""What a method can answer and what it costs, as far as that is known before it runs."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import NamedTuple, Self

from variolab.models.base import Model
from variolab.models.geometry import Geometry
from variolab.models.sums import Sum

_DETAILS_OF_EVERY_FIT = {"diameter", "dimension", "longest_lag", "missing"}


class Cost(NamedTuple):
    """About how many `doubles` a method holds, and how many `flops` one fit takes.

    It may also visit all pairs of sites, as an empirical variogram does.
    """

    doubles: float = 0
    flops: float = 0
    visits_pairs: bool = True

    @classmethod
    def of_likelihood(cls, sites: int, neighbours: int, matrices: int, evaluations: int) -> "Cost":
        """Return the cost of the `evaluations`. An exact one holds that many n × n `matrices`."""
        if not neighbours:
            return cls(matrices * sites**2, evaluations * (sites**3 / 3 + 3e6), False)
        # With large data, most evaluations see only a part of the sites.
        seen = min(sites, 10_000 + sites / 10)
        return cls(2 * sites * neighbours, evaluations * seen * 8 * neighbours**2, False)

    def then(self, other: "Cost") -> "Cost":
        """Return the cost of both in turn."""
        visits_pairs = self.visits_pairs or other.visits_pairs
        return Cost(self.doubles + other.doubles, self.flops + other.flops, visits_pairs)


@dataclass(frozen=True)
class Capabilities:
    """Whether answers may have a `model`, predicted `means` and `distributions` of their own.

    `family` is the class of the models, and `names` those of their parameters and details. Both are
    None if the method chooses among models. `estimates` says which further kind it gives, and
    `diagnostics` whether it may give those under any name.
    """

    model: bool = True
    means: bool = False
    distributions: bool = False
    family: type[Model] | None = None
    names: frozenset[str] | None = None
    estimates: frozenset[str] = frozenset()
    diagnostics: bool = False

    @classmethod
    def unknown(cls) -> Self:
        """Return the capabilities of a user's function, which might return anything."""
        kinds = frozenset({"coefficients", "period", "any"})
        return cls(means=True, distributions=True, estimates=kinds, diagnostics=True)

    @classmethod
    def of_fits(cls, families: Sequence[type[Model]], details: Sequence[str]) -> Self:
        """Return the capabilities of an estimator that fits one family, or a sum of several."""
        family = families[0] if len(families) == 1 else Sum
        names = {item.name for item in (*fields(family), *fields(Geometry))}
        if len(families) > 1:
            for number, part in enumerate(families, 1):
                names |= {f"{number}.{part.name}.{item.name}" for item in fields(part)}
        return cls(family=family, names=frozenset({*names, *details, *_DETAILS_OF_EVERY_FIT}))

    def may_have(self, name: str) -> bool:
        """Return whether a fit may have a parameter or a detail of that `name`."""
        return self.model and (self.names is None or name in self.names)

    @property
    def may_be_bounded(self) -> bool:
        return self.model and (self.family is None or self.family.name != "power")

"""The result of a regression."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np
import scipy

from variolab.arrays import Array
from variolab.errors import InputError, unknown
from variolab.fields.sites import Sites
from variolab.models.base import Model


class WaldTest(NamedTuple):
    statistic: float
    df: int
    p_value: float


@dataclass(frozen=True, eq=False)
class Regression:
    """An interval is coef ± critical value × se. `variogram` is that of the errors."""

    names: tuple[str, ...]
    coef: Array
    covariance: Array
    critical_values: Array
    level: float
    variogram: Model = field(repr=False)
    slopes: tuple[int, ...] = field(repr=False)
    missing: int = 0

    @classmethod
    def of(
        cls, sites: Sites, coef: Array, covariance: Array, critical: Array, level: float, fit: Model
    ) -> Self:
        slopes = tuple(np.flatnonzero(np.ptp(sites.drift, axis=0)).tolist())
        return cls(sites.drift_names, coef, covariance, critical, level, fit, slopes)

    @property
    def se(self) -> Array:
        return np.sqrt(self.covariance.diagonal())

    @property
    def intervals(self) -> Array:
        """The lower and upper limit for each coefficient."""
        return self.coef[:, None] + np.outer(self.critical_values * self.se, [-1, 1])

    def wald(self, terms: Sequence[int | str] | None = None) -> WaldTest:
        """A chi-squared test that all the `terms` are 0: by default, all but the intercept."""
        chosen = list(self.slopes or range(len(self.coef))) if terms is None else self._find(terms)
        se = self.se[chosen]
        correlation = self.covariance[np.ix_(chosen, chosen)] / np.outer(se, se)
        z = self.coef[chosen] / se
        statistic = float(z @ np.linalg.solve(correlation, z))
        return WaldTest(statistic, len(z), float(scipy.special.chdtrc(len(z), statistic)))

    def _find(self, terms: Sequence[int | str]) -> list[int]:
        terms = [terms] if isinstance(terms, str | int) else terms
        places: dict[int | str, int] = {name: j for j, name in enumerate(self.names)}
        places |= {j: j for j in range(len(self.names))}
        for term in terms:
            if term not in places:
                raise unknown("term", term, self.names)
        if not len(terms):
            raise InputError("a Wald test needs a term")
        return sorted({places[term] for term in terms})

    def __str__(self) -> str:
        width = max(map(len, self.names))
        heads = ["coef", "se", "z", f"{100 * self.level:g}% from", "to"]
        lines = [" " * width + "".join(f"{head:>12}" for head in heads)]
        rows = np.column_stack([self.coef, self.se, self.coef / self.se, self.intervals])
        for name, row in zip(self.names, rows, strict=True):
            lines.append(f"{name:{width}}" + "".join(f"{number:12.4g}" for number in row))
        test = self.wald()
        tested = "all slopes are" if self.slopes else "the mean is"
        lines.append(
            f"Wald test that {tested} 0: {test.statistic:.4g} on {test.df} df, p = "
            f"{test.p_value:.2g}"
        )
        return "\n".join(lines + [f"{self.missing} missing values left out"] * (self.missing > 0))

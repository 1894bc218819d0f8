"""Tables and figures as data, before they take a format."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import matplotlib.figure


@dataclass(frozen=True)
class Cell:
    """A number and its Monte Carlo standard error. The scorecard judges those with an `id`.

    `beside` is what the parentheses show, where a paper has something other than the error there.
    """

    value: float
    se: float | None = None
    id: str | None = None
    style: str = ".3g"
    beside: float | None = None
    failures: int = 0

    @classmethod
    def mean(cls, values: ArrayLike, id: str | None = None, style: str = ".3g") -> Self:
        """Of the values that are not NaN; the others count as failures."""
        everything = np.asarray(values, float)
        scored = everything[~np.isnan(everything)]
        se = scored.std(ddof=1) / math.sqrt(len(scored)) if len(scored) > 1 else None
        value = scored.mean() if len(scored) else math.nan
        return cls(value, se, id, style, failures=len(everything) - len(scored))

    @classmethod
    def median(cls, values: ArrayLike, style: str = ".3g") -> Self:
        """With the standard error of Maritz & Jarrett (1978), from the order statistics."""
        from scipy.special import betainc

        everything = np.asarray(values, float)
        scored = np.sort(everything[~np.isnan(everything)])
        failures = len(everything) - len(scored)
        if len(scored) < 2:
            return cls(scored[0] if len(scored) else math.nan, style=style, failures=failures)
        middle = (len(scored) + 1) / 2
        weights = np.diff(betainc(middle, middle, np.linspace(0, 1, len(scored) + 1)))
        se = math.sqrt(weights @ (scored - weights @ scored) ** 2)
        return cls(float(np.median(scored)), se, style=style, failures=failures)

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "failed" if self.failures else "–"
        spread = self.se if self.beside is None else self.beside
        text = number(self.value, self.style)
        if spread is not None and not math.isnan(spread):
            text += f" ({number(spread, self.style if self.style[-1] != 'g' else '.2g')})"
        return text + (f" [{self.failures} failed]" if self.failures else "")


def number(value: float, style: str = ".3g") -> str:
    """In the `style` of a format string, but 1234 and not 1.23e+03."""
    if style.endswith("g") and 9.95 <= abs(value) < 1e7 and "e" in f"{value:{style}}":
        style = ".0f"
    return f"{value:z{style}}"


Entry = Cell | str


@dataclass(frozen=True)
class Table:
    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Entry]]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        rows = [[Cell(**e) if isinstance(e, dict) else e for e in row] for row in stored["rows"]]
        return cls(stored["caption"], stored["columns"], rows)

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers."""
        return [any(isinstance(r[j], Cell) for r in self.rows) for j in range(len(self.columns))]


@dataclass(frozen=True)
class Figure:
    caption: str
    drawing: "matplotlib.figure.Figure"


@dataclass
class Chapter:
    """What is shown of one study, scenario or data set. `findings` are no cause for doubt."""

    title: str
    notes: list[str] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)


def stand_in(what: str | None) -> str:
    return f"Stand-in data: not {what}, which could not be had." if what else ""

"""Tables and figures as data, before they take a format."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    import matplotlib.figure

BY_ERROR = "se"
"""The style in which a number ends at the second digit of its standard error."""
Z_95 = 1.959964


def _scored(values: ArrayLike) -> tuple[np.ndarray, int]:
    """Return the values that are not NaN, and the number of the others."""
    everything = np.asarray(values, float)
    failed = np.isnan(everything)
    return everything[~failed], int(failed.sum())


@dataclass(frozen=True)
class Cell:
    """A number and its Monte Carlo standard error. The scorecard judges those with an `id`.

    `beside` is what the parentheses show, where a paper has something other than the error there.
    A proportion shows its `interval` in their place.
    """

    value: float
    se: float | None = None
    id: str | None = None
    style: str = ".3g"
    beside: float | None = None
    failures: int = 0
    interval: Sequence[float] | None = None

    @classmethod
    def mean(cls, values: ArrayLike, id: str | None = None, style: str = ".3g") -> Self:
        """Return the mean of the values that are not NaN. The others count as failures."""
        scored, failures = _scored(values)
        se = scored.std(ddof=1) / math.sqrt(len(scored)) if len(scored) > 1 else None
        value = scored.mean() if len(scored) else math.nan
        return cls(value, se, id, style, failures=failures)

    @classmethod
    def median(cls, values: ArrayLike, style: str = ".3g") -> Self:
        """Return the median, with Maritz & Jarrett's (1978) error from the order statistics."""
        from variolab.metrics.performance import median

        scored, failures = _scored(values)
        found = median(scored)
        se = found.mcse if len(scored) > 1 else None
        return cls(found.value, se, style=style, failures=failures)

    def as_proportion(self, count: int) -> Self:
        """Return the cell with Wilson's (1927) 95% interval for a proportion p of `count` = n.

        That is (p + z²/2n ± z√(p(1 − p)/n + z²/4n²)) / (1 + z²/n). It has a width even at 0 and 1.
        """
        if not count:
            return self
        p = self.value
        ratio = Z_95**2 / count
        centre = (p + ratio / 2) / (1 + ratio)
        half = math.sqrt(ratio * p * (1 - p) + ratio**2 / 4) / (1 + ratio)
        lower = min(p, max(0.0, centre - half))
        upper = max(p, min(1.0, centre + half))
        return replace(self, style=".3f" if count > 100 else ".2f", interval=(lower, upper))

    @property
    def bar(self) -> tuple[float, float]:
        """The error bar's reach below and above: the interval, or two standard errors."""
        if self.interval:
            return self.value - self.interval[0], self.interval[1] - self.value
        reach = 2 * (self.se or 0)
        return reach, reach

    @classmethod
    def averaged(cls, means: Sequence[Self]) -> Self:
        """Average the means of independent scenarios. Those that lack the score do not count."""
        cells = [cell for cell in means if cell.failures or not math.isnan(cell.value)]
        if len(cells) < 2:
            return cells[0] if cells else cls(math.nan)
        se = math.hypot(*(cell.se or 0 for cell in cells)) / len(cells)
        failures = sum(cell.failures for cell in cells)
        return cls(float(np.mean([cell.value for cell in cells])), se or None, failures=failures)

    @classmethod
    def standard_deviation(cls, values: ArrayLike) -> Self:
        """Return the standard deviation, whose standard error follows from the fourth moment."""
        scored, failures = _scored(values)
        count = len(scored)
        if count < 2:
            return cls(math.nan, failures=failures)
        sd = float(scored.std(ddof=1))
        if sd == 0:
            return cls(0.0, failures=failures)
        kurtosis = np.mean(((scored - scored.mean()) / sd) ** 4)
        se = sd / 2 * math.sqrt((kurtosis - (count - 3) / (count - 1)) / count)
        return cls(sd, se, style=BY_ERROR, failures=failures)

    def __str__(self) -> str:
        if math.isnan(self.value):
            return "failed" if self.failures else "–"
        spread = self.se if self.beside is None else self.beside
        style, spread_style = self._styles()
        text = number(self.value, style)
        if self.interval:
            text += " [{}, {}]".format(*(number(limit, style) for limit in self.interval))
        elif spread is not None and not math.isnan(spread):
            text += f" ({number(spread, spread_style)})"
        return text + (f" [{self.failures} failed]" if self.failures else "")

    def _styles(self) -> tuple[str, str]:
        """Return the formats of the value and of what follows it in parentheses."""
        if self.style != BY_ERROR:
            return self.style, ".2g" if self.style.endswith("g") else self.style
        # An error that is missing, zero or mere round-off says nothing of the digits.
        if not 1e-9 * abs(self.value) < (self.se or 0) < math.inf:
            return ".3g", ".0f"
        # The value ends at this power of ten, which is that of the error's second digit.
        last = _exponent(f"{self.se:.1e}") - 1
        if -6 <= last <= 4:
            fixed = f".{max(0, -last)}f"
            return fixed, fixed
        decimals = max(0, _exponent(f"{self.value:e}") - last)
        return f".{decimals}e", ".1e"


def _exponent(scientific: str) -> int:
    return int(scientific.partition("e")[2])


def number(value: float, style: str = ".3g") -> str:
    """Format a value in the `style` of a format string, but as 1234 and not 1.23e+03."""
    if style.endswith("g") and 9.95 <= abs(value) < 1e7 and "e" in f"{value:{style}}":
        style = ".0f"
    return f"{value:z{style}}"


Entry = Cell | str


@dataclass(frozen=True)
class Table:
    """A table. In its first `grouped` columns, a label is printed only where it changes.

    The `notes` stand below it, and LaTeX refers to it by its `label`.
    """

    caption: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Entry]]
    grouped: int = 0
    notes: Sequence[str] = ()
    label: str = ""

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        rows = [[Cell(**e) if isinstance(e, dict) else e for e in row] for row in stored["rows"]]
        return replace(cls(**stored), rows=rows)

    @property
    def printed(self) -> list[list[Entry]]:
        return [
            [
                "" if j < self.grouped and row[: j + 1] == above[: j + 1] else entry
                for j, entry in enumerate(row)
            ]
            for row, above in zip(self.rows, [[], *self.rows], strict=False)
        ]

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers."""
        return [any(isinstance(r[j], Cell) for r in self.rows) for j in range(len(self.columns))]


@dataclass(frozen=True)
class Figure:
    caption: str
    drawing: "matplotlib.figure.Figure"


@dataclass
class Section:
    """The report on one study, scenario or data set.

    The `notes` may give cause for doubt, and the `findings` do not.
    """

    title: str
    notes: list[str] = field(default_factory=list)
    tables: dict[str, Table] = field(default_factory=dict)
    figures: dict[str, Figure] = field(default_factory=dict)
    findings: list[str] = field(default_factory=list)


def stand_in(what: str | None) -> str:
    return f"Stand-in data: not {what}, which could not be had." if what else ""

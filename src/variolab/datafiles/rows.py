"""What every format is read into, before its header is found."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

MOST_BYTES = 500_000_000
_NUMERAL = re.compile(r"\s*[-−+]?[.,]?\d[\d.,]*([eEdD][-+]?\d+)?\s*")

Rows = Iterable[tuple[int, Sequence[Any]]]
"""Cells, with the number of the line or row that they stand in."""


@dataclass(frozen=True)
class Reading:
    """One way to take a file apart. The header is among the first `header_within` rows."""

    rows: Rows
    delimiter: str = ""
    header_within: int = 200


def looks_numeric(cell: Any) -> bool:
    return bool(_NUMERAL.fullmatch(str(cell)))

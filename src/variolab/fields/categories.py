"""A covariate of classes, as columns of the mean."""

import re
from collections.abc import Collection, Sequence
from typing import Any

from variolab.arrays import Array

_NUMERAL = re.compile(r"\s*[-−+]?[.,]?\d[\d.,]*([eEdD][-+]?\d+)?\s*")


def looks_numeric(cell: Any) -> bool:
    return bool(_NUMERAL.fullmatch(str(cell)))


def are_names(texts: Collection[str]) -> bool:
    """Whether the `texts` name classes: none is a number. Among numbers, text is a mistake."""
    without_separators = (re.sub("[ '’]", "", text) for text in texts)
    return bool(texts) and not any(map(looks_numeric, without_separators))


def are_codes(texts: Sequence[str]) -> bool:
    """Whether the `texts` are digits that recur, as the codes of classes do and amounts do not."""
    distinct = set(texts)
    return 1 < len(distinct) <= len(texts) / 2 and all(text.strip().isdigit() for text in distinct)


def indicators(name: str, cells: Array, classes: Sequence[Any]) -> dict[str, Array]:
    """For each of the `classes`, a column such as ``soil=clay`` that is 1 in its rows."""
    columns = {}
    for kind in classes:
        shown = int(kind) if isinstance(kind, float) and kind.is_integer() else kind
        columns[f"{name}={shown}"] = 1.0 * (cells == kind)
    return columns

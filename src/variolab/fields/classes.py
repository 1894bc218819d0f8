"""A covariate of classes, as columns of the mean."""

from collections.abc import Sequence
from typing import Any

from variolab.arrays import Array


def indicators(name: str, cells: Array, classes: Sequence[Any]) -> dict[str, Array]:
    """For each of the `classes`, a column such as ``soil=clay`` that is 1 in its rows."""
    columns = {}
    for kind in classes:
        shown = int(kind) if isinstance(kind, float) and kind.is_integer() else kind
        columns[f"{name}={shown}"] = 1.0 * (cells == kind)
    return columns

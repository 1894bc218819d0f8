"""How many replicates a smaller Monte Carlo standard error would take."""

import math
from collections.abc import Iterator
from itertools import product

from variolab.report.comparison import Comparison
from variolab.report.content import Z_95, Cell


def replicates_needed(comparison: Comparison) -> str:
    """Say how many replicates would halve each standard error, and reach each target.

    An error falls as 1/√n, so reaching a target t from s takes n·(s/t)² replicates.
    """
    scenarios = comparison.scenarios
    counts = sorted({4 * scenario.replicates for scenario in scenarios.values()})
    listed = " or ".join(f"{count:,}" for count in counts)
    sentences = [f"It takes {listed} replicates to halve each Monte Carlo standard error."]
    targets = dict.fromkeys(item for s in scenarios.values() for item in s.target_mcse.items())
    for label, wanted in targets:
        needed = list(_needed_by_cell(comparison, label, wanted))
        goal = f"a Monte Carlo standard error of at most {wanted:g} in every cell of {label}"
        if needed:
            sentences.append(f"It takes about {max(2, math.ceil(max(needed))):,} for {goal}.")
        else:
            sentences.append(f"There are too few values to say how many it takes for {goal}.")
    return " ".join(sentences)


def _needed_by_cell(comparison: Comparison, label: str, wanted: float) -> Iterator[float]:
    """Yield the number of replicates at which each cell of `label` has the `wanted` error."""
    measures = [quantity for own in comparison.measures.values() for quantity in own.values()]
    quantities = [q for q in [*comparison.metrics, *measures] if f"{q}.".startswith(f"{label}.")]
    for name, scenario in comparison.scenarios.items():
        if scenario.target_mcse.get(label) != wanted:
            continue
        for quantity, estimator in product(quantities, scenario.estimators):
            error = _error(comparison.summary(name, quantity, estimator).mean)
            if error is not None:
                yield scenario.replicates * (error / wanted) ** 2


def _error(cell: Cell) -> float | None:
    """Return a cell's standard error, if it has one.

    A proportion of 0 or 1 has an estimated error of 0, so its interval gives the error instead.
    """
    if cell.interval and not cell.se:
        return (cell.interval[1] - cell.interval[0]) / (2 * Z_95)
    return cell.se if cell.se is not None and math.isfinite(cell.se) else None

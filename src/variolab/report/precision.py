"""How many replicates a smaller Monte Carlo standard error would take."""

import math

from variolab.report.comparison import Comparison
from variolab.report.content import Z_95, Cell


def replicates_needed(comparison: Comparison) -> str:
    """An error falls as 1/√n, so reaching a target t from s takes n·(s/t)² replicates."""
    scenarios = comparison.scenarios
    counts = sorted({4 * scenario.replicates for scenario in scenarios.values()})
    listed = " or ".join(f"{count:,}" for count in counts)
    sentences = [f"It takes {listed} replicates to halve each Monte Carlo standard error."]
    measures = [quantity for own in comparison.measures.values() for quantity in own.values()]
    for target in dict.fromkeys(item for s in scenarios.values() for item in s.target_mcse.items()):
        label, wanted = target
        needed = [
            scenario.replicates * (error / wanted) ** 2
            for name, scenario in scenarios.items()
            if target in scenario.target_mcse.items()
            for quantity in [*comparison.metrics, *measures]
            if f"{quantity}.".startswith(f"{label}.")
            for estimator in scenario.estimators
            if (error := _error(comparison.summary(name, quantity, estimator).mean)) is not None
        ]
        goal = f"a Monte Carlo standard error of at most {wanted:g} in every cell of {label}"
        if needed:
            sentences.append(f"It takes about {max(2, math.ceil(max(needed))):,} for {goal}.")
        else:
            sentences.append(f"There are too few values to say how many it takes for {goal}.")
    return " ".join(sentences)


def _error(cell: Cell) -> float | None:
    """A proportion of 0 or 1 has an estimated error of 0, and its interval says more."""
    if cell.interval and not cell.se:
        return (cell.interval[1] - cell.interval[0]) / (2 * Z_95)
    return cell.se if cell.se is not None and math.isfinite(cell.se) else None

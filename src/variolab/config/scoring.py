"""Whether the scenarios' metrics can score their fits, and can be compared across a sweep."""

from collections import defaultdict
from collections.abc import Mapping

from variolab.config.entries import Scenario
from variolab.errors import InputError, located
from variolab.metrics.forecasts import forecast
from variolab.metrics.prediction import MAX_SITES
from variolab.simulation.process import DataGeneratingProcess


def usual_metrics(world: DataGeneratingProcess) -> list[str]:
    """Those on the holdout alone, if they are the only exact ones."""
    held = ["rmse", "crps", "interval_coverage"] * bool(world.holdout)
    if held and world.marginal.marginal != "gaussian":
        return held
    small = len(world.design.sites) <= MAX_SITES
    return [*(["ise", "ipe", "lvr"] if small else ["ise", "nugget_error"]), *held]


def refuse_futile(scenarios: Mapping[str, Scenario]) -> None:
    """Refuse a metric that scores nothing in a file's `scenarios`, or that leaves a table empty.

    Scenarios often share one list of metrics, of which each has a use for some.
    """
    useful = {
        name: {label for label in scenario.metrics if _applies(scenario, label)}
        for name, scenario in scenarios.items()
    }
    anywhere = set().union(*useful.values())
    for name, scenario in scenarios.items():
        for label, metric in scenario.metrics.items():
            if label not in anywhere or not useful[name]:
                need = metric.implementation().needs
                assert need
                with located(f"scenarios.{name}.metrics.{label}"):
                    raise InputError(
                        f"it applies to none of the estimators ({', '.join(scenario.estimators)}), "
                        f"since it needs {need.what}"
                    )


def _applies(scenario: Scenario, label: str) -> bool:
    """A user's own method might return any fit, and a user's own metric states no need."""
    metric = scenario.metrics[label]
    need = metric.implementation().needs
    return need is None or any(
        method.name not in method.built_in
        or need.allows(forecast(method.name, method.parsed()), metric.parsed())
        for method in scenario.estimators.values()
    )


def compared(sweep: Mapping[str, Scenario]) -> dict[str, Scenario]:
    """The scenarios of a sweep, each told which of its metrics do not keep their limits."""
    seen: defaultdict[str, set[str]] = defaultdict(set)
    for scenario in sweep.values():
        for label, metric in scenario.metrics.items():
            if limits := metric.implementation().limits:
                seen[label].add(str(limits(scenario.world.design, metric.parsed(), None)))
    return {
        name: scenario.model_copy(
            update={"incomparable": tuple(m for m in scenario.metrics if len(seen[m]) > 1)}
        )
        for name, scenario in sweep.items()
    }

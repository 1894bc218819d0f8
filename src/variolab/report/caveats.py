"""What a reader must know of a scenario's numbers: their limits, blind spots and failures."""

from collections.abc import Iterable

from variolab.metrics.base import Limits
from variolab.store.results import Results


def limits(results: Results, name: str, metric: str) -> dict[str, Limits]:
    """For each estimator, the lags or frequencies over which the metric runs, if it has such."""
    scenario = results.scenario(name)
    choice = scenario.metrics[metric]
    # A user's function states no limits, and need not be imported to learn that.
    find = choice.implementation().limits if choice.name in choice.built_in else None
    if find is None:
        return {}
    design, options = results.design(name), choice.parsed()
    return {
        estimator: find(design, options, next(results.fits(name, estimator), None))
        for estimator in scenario.estimators
        if len(results.values(name, estimator, metric))
    }


def limits_in(results: Results, names: Iterable[str], metric: str) -> str:
    """For a caption. A limit that varies between the scenarios is given as its range."""
    found = [span for name in names for span in limits(results, name, metric).values()]

    def spread(values: list[float]) -> str:
        return "–".join(dict.fromkeys(f"{extreme(values):.4g}" for extreme in (min, max)))

    lows, highs = [span.low for span in found], [span.high for span in found]
    return f"{found[0].of} {spread(lows)} to {spread(highs)}"


def unseen_anisotropy(results: Results, names: Iterable[str]) -> str:
    """A warning if a metric compares curves that lie along different axes, or else nothing."""
    metrics: dict[str, None] = {}
    estimators: dict[str, None] = {}
    for name in names:
        scenario, true = results.scenario(name), results.truth(name).geometry
        blind = [
            label
            for label, choice in scenario.metrics.items()
            if choice.name in choice.built_in and choice.implementation().along_major_axis
        ]
        for estimator in scenario.estimators if blind else ():
            fitted = (fit.geometry for fit in results.fits(name, estimator))
            if any((true.anisotropic or own.anisotropic) and own != true for own in fitted):
                metrics |= dict.fromkeys(blind)
                estimators[estimator] = None
    if not estimators:
        return ""
    return (
        f"Warning: the anisotropy of {', '.join(estimators)} differs from the truth's, which "
        f"{', '.join(metrics)} cannot see: curves are compared along each model's own major axis. "
        "ipe and lvr do see it."
    )


def over_all_fits(results: Results, name: str, estimator: str, label: str) -> str:
    """The label of a mean or band of the estimator's fits, which leaves out those that failed."""
    failed = [outcome.model is None for outcome in results.outcomes(name, estimator)]
    return f"{label} ({sum(failed):,} of {len(failed):,} failed)" if any(failed) else label


def of_first_fit(results: Results, name: str, estimator: str, label: str) -> str:
    """The label of the first fit, which is not of the first replicate if that one failed."""
    first = next((o.replicate for o in results.outcomes(name, estimator) if o.model), 0)
    return f"{label} (replicate {first}; the earlier ones failed)" if first else label

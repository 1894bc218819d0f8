"""What a metric or a swept key is called on an axis."""

from variolab.config.entries import Scenario

_METRICS = {
    "coefficient_error": "Error of the coefficient",
    "coverage": "Coverage of the coefficient",
    "crps": "CRPS on the holdout",
    "curve_error": "Error of the semivariogram",
    "half_width": "Relative half-width",
    "interval_coverage": "Coverage on the holdout",
    "ipe": "Increase in prediction error",
    "ise": "Integrated squared error",
    "ise_spectrum": "ISE of the spectrum",
    "l2": "RMS error of the covariance",
    "log_likelihood": "Log-likelihood",
    "log_smoothing": "Log of the smoothing",
    "lvr": "Log variance ratio",
    "nugget_error": "Error of the nugget",
    "period_found": "Share of periods found",
    "rmse": "RMSE on the holdout",
    "se_ratio": "Relative standard error",
}
_KEYS = {
    "holdout": "Held-out sites",
    "missing": "Share missing",
    "outliers.sd": "Deviation of the outliers",
    "outliers.share": "Share of outliers",
    "sites.count": "Number of sites",
    "sites.shape": "Grid",
    "sites.strength": "Strength of the preference",
    "t_degrees": "Degrees of freedom",
    "truth.model": "True model",
}


def metric(scenario: Scenario, stored: str) -> str:
    """For a stored name. The label follows in parentheses if it tells two metrics apart."""
    label = scenario.metric_of(stored)
    name, part = scenario.metrics[label].name, stored[len(label) + 1 :]
    words = _METRICS.get(name) or _plain(label)
    twice = name in _METRICS and [m.name for m in scenario.metrics.values()].count(name) > 1
    return words + f" ({label})" * twice + f": {part}" * bool(part)


def key(swept: str) -> str:
    return _KEYS.get(swept) or _plain(swept.replace("truth.", "true ").replace(".", ": "))


def level(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _plain(name: str) -> str:
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]

"""What a method, a metric, a measure or a swept key is called in tables and figures."""

from collections.abc import Mapping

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
    "mae": "MAE on the holdout",
    "nugget_error": "Error of the nugget",
    "period_found": "Share of periods found",
    "rmse": "RMSE on the holdout",
    "se_ratio": "Relative standard error",
}
_MEASURES = {
    "bias": "Bias",
    "median_error": "Median error",
    "empirical_se": "Empirical SE",
    "model_se": "Model SE",
    "rmse": "RMSE",
    "coverage": "Coverage",
    "rejection_rate": "Rejection rate",
}
_KEYS = {
    "data.test": "Test sites",
    "data.train": "Training sites",
    "holdout": "Held-out sites",
    "missing": "Share missing",
    "outliers.sd": "Deviation of the outliers",
    "outliers.share": "Share of outliers",
    "sd_ratio": "Ratio of standard deviations",
    "sites.count": "Number of sites",
    "sites.shape": "Grid",
    "sites.strength": "Strength of the preference",
    "t_degrees": "Degrees of freedom",
    "train": "Sampled sites",
    "truth.model": "True model",
}


def metric(scenario: Scenario, stored: str) -> str:
    """Return the title of a stored metric, with its label if two metrics share that title."""
    label = scenario.metric_of(stored)
    part = stored[len(label) + 1 :]
    titles = {k: m.label or _METRICS.get(m.name) or _plain(k) for k, m in scenario.metrics.items()}
    title = titles[label]
    if list(titles.values()).count(title) > 1:
        title += f" ({label})"
    return f"{title}: {part}" if part else title


def measure(name: str) -> str:
    return _MEASURES[name]


def estimator(scenario: Scenario, name: str) -> str:
    """Return an estimator's `label`, or its name if it has none.

    A label that several estimators share is followed by what tells them apart.
    """
    label = scenario.estimators[name].label
    variant = scenario.estimator_variants.get(name)
    if not label:
        return name
    if [method.label for method in scenario.estimators.values()].count(label) == 1:
        return label
    return f"{label} ({described(variant.levels, variant.titles) if variant else name})"


def described(levels: Mapping[str, object], titles: Mapping[str, str]) -> str:
    return ", ".join(f"{key(swept, titles)}: {level(x)}" for swept, x in levels.items())


def key(swept: str, titles: Mapping[str, str]) -> str:
    """Return the title of a swept key. The `titles` are the user's own, and come first."""
    if swept in titles:
        return titles[swept]
    return _KEYS.get(swept) or _plain(swept.replace("truth.", "true ").replace(".", ": "))


def level(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _plain(name: str) -> str:
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]

"""Metrics by name."""

# These are paths, so that an edit to one metric rescores only the scenarios that use it.
METRICS = {
    "coefficient_error": "variolab.metrics.regression:COEFFICIENT_ERROR",
    "coverage": "variolab.metrics.regression:COVERAGE",
    "crps": "variolab.metrics.holdout:CRPS",
    "curve_error": "variolab.metrics.curves:CURVE_ERROR",
    "half_width": "variolab.metrics.regression:HALF_WIDTH",
    "interval_coverage": "variolab.metrics.holdout:INTERVAL_COVERAGE",
    "ipe": "variolab.metrics.prediction:IPE",
    "ise": "variolab.metrics.curves:ISE",
    "ise_spectrum": "variolab.metrics.spectra:ISE_SPECTRUM",
    "l2": "variolab.metrics.curves:L2",
    "log_likelihood": "variolab.metrics.likelihood:LOG_LIKELIHOOD",
    "log_smoothing": "variolab.metrics.spectra:LOG_SMOOTHING",
    "lvr": "variolab.metrics.prediction:LVR",
    "mae": "variolab.metrics.holdout:MAE",
    "nugget": "variolab.metrics.parameters:NUGGET",
    "nugget_error": "variolab.metrics.parameters:NUGGET_ERROR",
    "parameter": "variolab.metrics.parameters:PARAMETER",
    "period_found": "variolab.metrics.parameters:PERIOD_FOUND",
    "rmse": "variolab.metrics.holdout:RMSE",
    "se_ratio": "variolab.metrics.regression:SE_RATIO",
    "squared_log_error": "variolab.metrics.curves:SQUARED_LOG_ERROR",
    "standard_error": "variolab.metrics.regression:STANDARD_ERROR",
    "turning_points": "variolab.metrics.curves:TURNING_POINTS",
    "variance": "variolab.metrics.parameters:VARIANCE",
}
